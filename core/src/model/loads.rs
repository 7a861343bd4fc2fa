//! Turns loads into forces on unknowns.

use std::borrow::Cow;
use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Model;
use super::part::Held;
use super::patch::Descent;
use crate::element::{Fluid, Formulation, Kinematics, Section};
use crate::error::{At, Error, Result};
use crate::job::{Condition, Value};
use crate::mesh::{Face, GaussPoint, Shape};
use crate::tensor::{Matrix3, Vector3};

/// One load at the factor 1.
pub(crate) struct Load {
    /// Its force on each unknown of the undeformed body, kept only while it is in force.
    forces: Mutex<Option<Vec<(usize, f64)>>>,
    /// The first and the last time of the steps in which it is.
    period: [f64; 2],
    is_zero: bool,
    recipe: Recipe,
    /// An acceleration, with the saturated blocks whose elements weigh themselves by it.
    pub gravity: Option<(Vector3, Vec<usize>)>,
}

/// How a load's forces are found.
struct Recipe {
    condition: Condition,
    key: Key,
    value: Value,
}

/// What a later load must share to replace an earlier.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    kind: Discriminant<Condition>,
    /// Where the field that it acts on lies in a block.
    offset: usize,
    axis: Option<usize>,
    /// Its local axes, as text.
    axes: Option<String>,
    target: Arc<Target>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Target {
    Nodes(Vec<u32>),
    Faces(Vec<Face>),
    Cells(Vec<u32>),
}

/// The targets of all loads, each of which is stored once.
#[derive(Default)]
pub(super) struct Targets(HashSet<Arc<Target>>);

impl Targets {
    fn share(&mut self, target: Target) -> Arc<Target> {
        self.0.get(&target).cloned().unwrap_or_else(|| {
            let target = Arc::new(target);
            self.0.insert(target.clone());
            target
        })
    }
}

/// Forces on nodes; a node may stand several times.
type Nodal = Vec<(u32, Vector3)>;

impl Load {
    /// Its pressure and faces, if it follows the body under these kinematics.
    pub fn follows(&self, kinematics: Kinematics) -> Option<(&Value, &[Face])> {
        match (&self.recipe.condition, &*self.recipe.key.target) {
            (Condition::Pressure { .. } | Condition::Drained { .. }, Target::Faces(faces)) => {
                (kinematics != Kinematics::Small).then_some((&self.recipe.value, faces))
            }
            _ => None,
        }
    }

    /// If it is centrifugal and follows the body: the acceleration that a displacement adds, and its cells.
    pub fn spin(&self, kinematics: Kinematics) -> Option<(Matrix3, &[u32])> {
        match (&self.recipe.condition, &*self.recipe.key.target) {
            (Condition::Centrifugal { speed, axis, .. }, Target::Cells(cells))
                if kinematics != Kinematics::Small =>
            {
                let axis = Vector3::from(axis.0).normalize();
                Some(((Matrix3::identity() - axis * axis.transpose()) * speed.powi(2), cells))
            }
            _ => None,
        }
    }

    /// Where the field that it acts on lies in a block.
    pub fn offset(&self) -> usize {
        self.recipe.key.offset
    }

    /// Its force on each unknown of the undeformed body.
    pub fn forces(&self, model: &Model, time: f64) -> Result<Cow<'_, [(usize, f64)]>> {
        if self.varies_in_time() {
            return self.recipe.forces(model, time).map(Cow::Owned);
        }
        if let Some(forces) = self.kept().clone() {
            return Ok(forces.into());
        }
        let is_idle = |load: &&Self| time < load.period[0] || time > load.period[1];
        model.loads.iter().filter(is_idle).for_each(Self::forget);
        let forces = self.recipe.forces(model, time)?;
        *self.kept() = Some(forces.clone());
        Ok(forces.into())
    }

    fn kept(&self) -> MutexGuard<'_, Option<Vec<(usize, f64)>>> {
        self.forces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frees its forces until they are asked for again.
    pub(super) fn forget(&self) {
        *self.kept() = None;
    }

    /// Notes a step in which it is in force.
    pub(super) fn keep_during(&mut self, start: f64, end: f64) {
        self.period = [self.period[0].min(start), self.period[1].max(end)];
    }

    /// Of a new load: whether it has forces, and only on such unknowns.
    pub(super) fn acts_only_on(&self, is_such: impl Fn(usize) -> bool) -> bool {
        let is_all = |forces: &Vec<(usize, f64)>| !forces.is_empty() && forces.iter().all(|it| is_such(it.0));
        self.gravity.is_none() && self.kept().as_ref().is_some_and(is_all)
    }

    /// The same load on a target in another model.
    fn moved_to(&self, target: Arc<Target>) -> Self {
        let Recipe { condition, key, value } = &self.recipe;
        let key = Key { target, axes: key.axes.clone(), ..*key };
        let recipe = Recipe { condition: condition.clone(), key, value: value.clone() };
        Self { forces: Mutex::default(), recipe, gravity: self.gravity.clone(), ..*self }
    }

    /// The part of it that acts on a fine patch.
    pub(super) fn on_patch(&self, patch: &Model, Descent { hosts, faces, twins }: &Descent) -> Result<Self> {
        let target = match &*self.recipe.key.target {
            Target::Nodes(all) => {
                let is_loaded =
                    |twin: &Option<usize>| twin.is_some_and(|twin| all.binary_search(&(twin as u32)).is_ok());
                Target::Nodes(
                    (0..).zip(*twins).filter(|(_, twin)| is_loaded(twin)).map(|(node, _)| node).collect(),
                )
            }
            Target::Faces(all) => Target::Faces(
                faces
                    .iter()
                    .filter(|(_, under)| all.binary_search(under).is_ok())
                    .map(|face| face.0)
                    .collect(),
            ),
            Target::Cells(all) => Target::Cells(
                (0..)
                    .zip(*hosts)
                    .filter(|(_, host)| all.binary_search(host).is_ok())
                    .map(|(cell, _)| cell)
                    .collect(),
            ),
        };
        let load = Self { gravity: None, ..self.moved_to(target.into()) };
        // Refused now, and not in the run, if it is not finite on the new nodes.
        if !load.varies_in_time() {
            load.recipe.forces(patch, 0.0)?;
        }
        Ok(load)
    }

    /// The part of it that acts on what one rank holds.
    pub(super) fn part(&self, held: &Held, targets: &mut Targets) -> Self {
        let target = match &*self.recipe.key.target {
            Target::Nodes(all) => {
                Target::Nodes(all.iter().filter_map(|&node| Some(held.site(node as usize)? as u32)).collect())
            }
            Target::Faces(all) => Target::Faces(
                all.iter().filter_map(|face| Some(Face { cell: held.cell(face.cell)?, ..*face })).collect(),
            ),
            Target::Cells(all) => Target::Cells(all.iter().filter_map(|&cell| held.cell(cell)).collect()),
        };
        self.moved_to(targets.share(target))
    }

    /// Its size, as the job gives it.
    pub fn value(&self) -> &Value {
        &self.recipe.value
    }

    /// The positions of the nodes that it acts on, some of them more than once.
    pub fn places(&self, mesh: &crate::mesh::Mesh) -> Vec<[f64; 3]> {
        let nodes: Vec<u32> = match &*self.recipe.key.target {
            Target::Nodes(nodes) => nodes.clone(),
            Target::Faces(faces) => faces.iter().flat_map(|&face| mesh.face_nodes(face)).collect(),
            Target::Cells(cells) => cells.iter().map(|&cell| mesh.cells()[cell as usize][0]).collect(),
        };
        nodes.into_iter().map(|node| mesh.positions()[node as usize]).collect()
    }

    pub fn varies_in_time(&self) -> bool {
        self.recipe.value.varies_in_time()
    }

    pub fn is_zero(&self) -> bool {
        self.is_zero && self.gravity.is_none() && !self.varies_in_time()
    }
}

/// The loads of a condition, which are checked at `time`.
pub(super) fn of(
    condition: &Condition,
    model: &Model,
    time: f64,
    targets: &mut Targets,
) -> Result<Vec<(Key, Load)>> {
    let (mesh, layout, on) = (model.mesh(), model.layout(), condition.target().0);
    let target = match condition {
        Condition::Fix { .. }
        | Condition::Hold { .. }
        | Condition::Slide { .. }
        | Condition::Impermeable { .. }
        | Condition::Release { .. }
        | Condition::Velocity { .. } => return Ok(Vec::new()),
        Condition::Force { .. } => Target::Nodes(mesh.select_nodes(on).at("on")?),
        Condition::Traction { .. }
        | Condition::Pressure { .. }
        | Condition::Flux { .. }
        | Condition::Drained { .. } => Target::Faces(mesh.select_faces(on).at("on")?),
        _ => Target::Cells(mesh.select_cells(on).at("on")?),
    };
    let target = targets.share(target);
    let &(ref field, offset) = match condition {
        Condition::Traction { field, .. } | Condition::BodyForce { field, .. } => {
            layout.nodal_field(field.as_deref()).at("field")?
        }
        Condition::Drained { .. } => layout.fluid()?,
        _ => layout.nodal_field(None)?,
    };
    let is_scalar = matches!(condition, Condition::Source { .. } | Condition::Flux { .. });
    if field.is_vector == is_scalar {
        let (load, kind) = if is_scalar { ("a source or flux", "vector") } else { ("a force", "scalar") };
        return Err(Error::input(format!("{load} cannot act on the {kind} field `{}`", field.name)));
    }
    let parts: Vec<(usize, Option<usize>, Value)> = match condition {
        Condition::Force { x, y, z, .. }
        | Condition::Traction { x, y, z, .. }
        | Condition::BodyForce { x, y, z, .. } => [x, y, z]
            .into_iter()
            .zip(0..)
            .filter_map(|(value, axis)| Some((offset, Some(axis), value.clone()?)))
            .collect(),
        Condition::Drained { pressure, .. } => {
            let offsets =
                [Some(offset), (field.fluid == Some(Fluid::Absolute)).then_some(0)].into_iter().flatten();
            offsets.map(|offset| (offset, None, pressure.clone().unwrap_or(Value::Number(0.0)))).collect()
        }
        _ => vec![(offset, None, condition.values().pop().cloned().unwrap_or(Value::Number(1.0)))],
    };
    if parts.is_empty() {
        return Err(Error::input("the load has no component").help("give `x`, `y` or `z`"));
    }
    let load = |(offset, axis, value)| {
        let axes = condition.axes().map(|axes| format!("{axes:?}"));
        let key = Key { kind: discriminant(condition), offset, axis, axes, target: target.clone() };
        let recipe = Recipe { condition: condition.clone(), key: key.clone(), value };
        let (forces, gravity) = (recipe.forces(model, time)?, recipe.gravity(model)?);
        let (is_zero, period) = (forces.is_empty(), [f64::INFINITY, f64::NEG_INFINITY]);
        Ok((key, Load { forces: Mutex::new(Some(forces)), period, is_zero, gravity, recipe }))
    };
    parts.into_iter().map(load).collect()
}

impl Recipe {
    fn nodal(&self, model: &Model, time: f64) -> Result<Nodal> {
        let (Key { offset, axis, target, .. }, value) =
            (&self.key, |at: Vector3| self.value.at(at.into(), time));
        let (axis, axes) = (axis.unwrap_or(0), self.condition.axes());
        axes.map(|axes| axes.axes_of_node([0.0; 3])).transpose().at("axes")?;
        let along = |at: Vector3| match axes.and_then(|axes| axes.axes_of_node(at.into()).ok()) {
            Some(axes) => axes.column(axis) * value(at),
            None => Vector3::ith(axis, value(at)),
        };
        let density = |cell: u32| {
            let formulation = model.formulation(cell as usize);
            let known = if formulation.element().is_porous() {
                Some(0.0)
            } else {
                formulation.law().material().density()
            };
            known.ok_or_else(|| {
                let part = model.part_of(cell as usize);
                Error::input(format!("this load needs a density, but the material of part {part} has none"))
                    .help("give that material a density")
            })
        };
        match (&self.condition, &**target) {
            (_, Target::Nodes(nodes)) => {
                Ok(nodes.iter().map(|&node| (node, along(model.position(node as usize)))).collect())
            }
            (Condition::Pressure { .. }, Target::Faces(faces)) => {
                Ok(on_faces(model, faces, |_, at, area| -value(at) * area))
            }
            (Condition::Drained { .. }, Target::Faces(faces)) => {
                // The fluid's own balance bears its share of the pressure, which the skeleton is spared.
                let is_absolute = model.layout().fluid()?.0.fluid == Some(Fluid::Absolute);
                let share = |cell: usize| match model.formulation(cell).law().material().pores(1.0) {
                    Some(pores) if is_absolute => pores.porosity * if *offset == 0 { -1.0 } else { 1.0 },
                    _ => 1.0,
                };
                Ok(on_faces(model, faces, |cell, at, area| -share(cell) * value(at) * area))
            }
            (_, Target::Faces(faces)) => Ok(on_faces(model, faces, |_, at, area| along(at) * area.norm())),
            (Condition::Gravity { acceleration, .. }, Target::Cells(cells)) => {
                on_cells(model, cells, |cell, _| Ok(Vector3::from(acceleration.0) * density(cell)?))
            }
            (&Condition::Centrifugal { speed, axis, origin, .. }, Target::Cells(cells)) => {
                let no_axis = || Error::input("the axis has no direction").at("axis");
                let axis = Vector3::from(axis.0).try_normalize(0.0).ok_or_else(no_axis)?;
                let is_round = model.formulation(0).section() == Section::Axisymmetric;
                if is_round && (axis.x != 0.0 || axis.z != 0.0 || origin.0[0] != 0.0 || origin.0[2] != 0.0) {
                    return Err(Error::input("an axisymmetric body can spin only about the y axis"));
                }
                if model.is_porous() {
                    return Err(Error::input("a saturated body cannot spin").help("use `Gravity`"));
                }
                on_cells(model, cells, |cell, at| {
                    let arm = at - Vector3::from(origin.0);
                    Ok((arm - axis * axis.dot(&arm)) * (speed * speed * density(cell)?))
                })
            }
            (_, Target::Cells(cells)) => on_cells(model, cells, |_, at| Ok(along(at))),
        }
    }

    fn forces(&self, model: &Model, time: f64) -> Result<Vec<(usize, f64)>> {
        let (mut nodal, mut forces) = (self.nodal(model, time)?, Vec::new());
        nodal.sort_by_key(|&(node, _)| node);
        for shares in nodal.chunk_by(|a, b| a.0 == b.0) {
            let (node, force) =
                (shares[0].0 as usize, shares.iter().map(|(_, force)| force).sum::<Vector3>());
            let (id, dimension) = (model.mesh().node_ids()[node], model.mesh().dimension());
            if !force.sum().is_finite() {
                return Err(Error::input(format!(
                    "`{}` is not a finite number at node {id} and time {time}",
                    self.value
                )));
            }
            if dimension == 2 && force.z.abs() > 1e-9 * force.norm() {
                return Err(Error::input("a plane or axisymmetric model cannot carry a load along z"));
            }
            for axis in (0..dimension).filter(|&axis| force[axis] != 0.0) {
                let unknown = node * model.layout().block_size() + self.key.offset + axis;
                if model.idle[unknown] {
                    return Err(Error::input(format!(
                        "node {id} is loaded, but belongs to no element with that field"
                    )));
                }
                forces.push((unknown, force[axis]));
            }
        }
        Ok(forces)
    }

    fn gravity(&self, model: &Model) -> Result<Option<(Vector3, Vec<usize>)>> {
        let (Condition::Gravity { acceleration, .. }, Target::Cells(cells)) =
            (&self.condition, &*self.key.target)
        else {
            return Ok(None);
        };
        let is_hit = |block: usize| cells.iter().any(|&cell| model.block_index(cell as usize) == block);
        let blocks: Vec<usize> = (0..model.blocks().len())
            .filter(|&block| model.blocks()[block].formulation.element().is_porous() && is_hit(block))
            .collect();
        let is_missed = |cell: usize| {
            blocks.contains(&model.block_index(cell)) && cells.binary_search(&(cell as u32)).is_err()
        };
        if (0..model.mesh().cell_count()).any(is_missed) {
            return Err(Error::input("gravity must act on the whole of a saturated part").at("on"));
        }
        if model.mesh().dimension() == 2 && acceleration.0[2] != 0.0 {
            return Err(Error::input("a plane or axisymmetric model cannot carry a load along z"));
        }
        Ok((!blocks.is_empty()).then(|| (acceleration.0.into(), blocks)))
    }
}

/// Integrates a force per volume, given by cell and position.
fn on_cells(model: &Model, cells: &[u32], force: impl Fn(u32, Vector3) -> Result<Vector3>) -> Result<Nodal> {
    let (mesh, mut buffer) = (model.mesh(), [[0.0; 3]; Shape::MOST_NODES]);
    let mut sums = vec![Vector3::zeros(); mesh.node_count()];
    for &cell in cells {
        let (nodes, formulation) =
            (mesh.gather(cell as usize, &mut buffer), model.formulation(cell as usize));
        for point in formulation.element().points() {
            let force = force(cell, point.position(nodes).into())? * formulation.volume(point, nodes);
            for (&node, share) in mesh.cells()[cell as usize].iter().zip(&point.values) {
                sums[node as usize] += force * *share;
            }
        }
    }
    Ok((0..).zip(sums).filter(|(_, force)| *force != Vector3::zeros()).collect())
}

/// Integrates a force that is given by cell, position and the outward vector of an area.
fn on_faces(model: &Model, faces: &[Face], force: impl Fn(usize, Vector3, Vector3) -> Vector3) -> Nodal {
    let (mesh, mut forces) = (model.mesh(), Nodal::new());
    for &face in faces {
        let (formulation, shape) = (model.formulation(face.cell as usize), mesh.side(face).shape);
        let nodes: Vec<_> = mesh.face_nodes(face).map(|node| mesh.positions()[node as usize]).collect();
        for point in model.block(face.cell as usize).face_rule(face) {
            let tangents = point.jacobian(&nodes, shape.dimension());
            let scale = point.weight * formulation.depth(point.position(&nodes)[0]);
            let force = force(
                face.cell as usize,
                point.position(&nodes).into(),
                tangents.column(0).cross(&tangents.column(1)) * scale,
            );
            forces
                .extend(mesh.face_nodes(face).zip(&point.values).map(|(node, share)| (node, force * *share)));
        }
    }
    forces
}

/// Calls `add` with the force of a pressure on each node of a deformed face, and with the
/// derivatives of that force by the position of each node.
pub(crate) fn pressure_on_face(
    formulation: &Formulation,
    rule: &[GaussPoint],
    nodes: &[[f64; 3]],
    pressure: impl Fn(&GaussPoint) -> f64,
    mut add: impl FnMut(usize, Vector3, &[Matrix3]),
) {
    let dimension = formulation.element().shape().dimension() - 1;
    let depth_slope = formulation.depth(1.0) - formulation.depth(0.0);
    for a in 0..nodes.len() {
        let (mut force, mut derivatives) = (Vector3::zeros(), [Matrix3::zeros(); 9]);
        for point in rule {
            let tangents = point.jacobian(nodes, dimension);
            let (first, second) = (tangents.column(0), tangents.column(1));
            let (normal, depth) = (first.cross(&second), formulation.depth(point.position(nodes)[0]));
            let share = -pressure(point) * point.weight * point.values[a];
            force += normal * (share * depth);
            for (b, [along_first, along_second, _]) in point.gradients.iter().enumerate() {
                let turning = (first * *along_second - second * *along_first).cross_matrix();
                let widening = normal * Vector3::x().transpose() * (depth_slope * point.values[b]);
                derivatives[b] += (turning * depth + widening) * share;
            }
        }
        add(a, force, &derivatives[..nodes.len()]);
    }
}
