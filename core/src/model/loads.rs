//! Turns loads into forces on unknowns.

use std::mem::{Discriminant, discriminant};

use super::Model;
use crate::element::{Formulation, Kinematics, Section};
use crate::error::{At, Error, Result};
use crate::job::Condition;
use crate::mesh::{Face, GaussPoint, Shape};
use crate::tensor::{Matrix3, Vector3};

/// One load at the factor 1.
pub(crate) struct Load {
    /// Its force on each unknown of the undeformed body.
    pub forces: Vec<(usize, f64)>,
    /// If it is a pressure, its value and faces.
    pressure: Option<(f64, Vec<Face>)>,
}

impl Load {
    /// Its pressure and faces, if it follows the body under these kinematics.
    pub fn follows(&self, kinematics: Kinematics) -> Option<&(f64, Vec<Face>)> {
        self.pressure.as_ref().filter(|_| kinematics != Kinematics::Small)
    }

    pub fn is_zero(&self) -> bool {
        self.forces.is_empty()
    }
}

/// What a later load must share to replace an earlier: the kind, the component and the target.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key(Discriminant<Condition>, Option<usize>, Target);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Target {
    Nodes(Vec<u32>),
    Faces(Vec<Face>),
    Cells(Vec<u32>),
}

/// Forces on nodes; a node may stand several times.
type Nodal = Vec<(u32, Vector3)>;

/// The loads of a condition.
pub(super) fn of(condition: &Condition, model: &Model) -> Result<Vec<(Key, Load)>> {
    let (mesh, on) = (model.mesh(), condition.target().0);
    let ((field, _), is_scalar) = (
        model.layout().nodal_field(None)?,
        matches!(condition, Condition::Source { .. } | Condition::Flux { .. }),
    );
    let target = match condition {
        Condition::Fix { .. }
        | Condition::Hold { .. }
        | Condition::Release { .. }
        | Condition::Velocity { .. } => return Ok(Vec::new()),
        Condition::Force { .. } => Target::Nodes(mesh.select_nodes(on).at("on")?),
        Condition::Traction { .. } | Condition::Pressure { .. } | Condition::Flux { .. } => {
            Target::Faces(mesh.select_faces(on).at("on")?)
        }
        _ => Target::Cells(mesh.select_cells(on).at("on")?),
    };
    if field.is_vector == is_scalar {
        let (load, kind) = if is_scalar { ("a source or flux", "vector") } else { ("a force", "scalar") };
        return Err(Error::input(format!("{load} cannot act on the {kind} field `{}`", field.name)));
    }
    let key = |axis: Option<usize>| Key(discriminant(condition), axis, target.clone());
    let by_component = |given: [Option<f64>; 3], shares: Nodal| {
        if given.iter().all(Option::is_none) {
            return Err(Error::input("the load has no component").help("give `x`, `y` or `z`"));
        }
        let along = |(axis, value): (usize, f64)| {
            let forces = shares.iter().map(|&(node, share)| (node, Vector3::ith(axis, share[axis] * value)));
            Ok((key(Some(axis)), load(model, forces.collect(), None)?))
        };
        (0..3).filter_map(|axis| Some((axis, given[axis]?))).map(along).collect()
    };
    let density = |cell: u32| {
        model.formulation(cell as usize).law().material().density().ok_or_else(|| {
            let part = model.part_of(cell as usize);
            Error::input(format!("this load needs a density, but the material of part {part} has none"))
                .help("give that material a density")
        })
    };
    let ones = Vector3::repeat(1.0);
    let (forces, pressure) = match (condition, &target) {
        (&Condition::Force { x, y, z, .. }, Target::Nodes(nodes)) => {
            return by_component([x, y, z], nodes.iter().map(|&node| (node, ones)).collect());
        }
        (&Condition::Traction { x, y, z, .. }, Target::Faces(faces)) => {
            return by_component([x, y, z], on_faces(model, faces, |area| ones * area.norm()));
        }
        (&Condition::BodyForce { x, y, z, .. }, Target::Cells(cells)) => {
            return by_component([x, y, z], on_cells(model, cells, |_, _| Ok(ones))?);
        }
        (&Condition::Pressure { value, .. }, Target::Faces(faces)) => {
            (on_faces(model, faces, |area| -value * area), Some((value, faces.clone())))
        }
        (&Condition::Source { value, .. }, Target::Cells(cells)) => {
            (on_cells(model, cells, |_, _| Ok(Vector3::x() * value))?, None)
        }
        (&Condition::Flux { value, .. }, Target::Faces(faces)) => {
            (on_faces(model, faces, |area| Vector3::x() * (value * area.norm())), None)
        }
        (&Condition::Gravity { acceleration, .. }, Target::Cells(cells)) => {
            (on_cells(model, cells, |cell, _| Ok(Vector3::from(acceleration.0) * density(cell)?))?, None)
        }
        (&Condition::Centrifugal { speed, axis, origin, .. }, Target::Cells(cells)) => {
            let no_axis = || Error::input("the axis has no direction").at("axis");
            let axis = Vector3::from(axis.0).try_normalize(0.0).ok_or_else(no_axis)?;
            let is_round = model.formulation(0).section() == Section::Axisymmetric;
            if is_round && (axis.x != 0.0 || axis.z != 0.0 || origin.0[0] != 0.0 || origin.0[2] != 0.0) {
                return Err(Error::input("an axisymmetric body can spin only about the y axis"));
            }
            let force = |cell, at: Vector3| {
                let arm = at - Vector3::from(origin.0);
                Ok((arm - axis * axis.dot(&arm)) * (speed * speed * density(cell)?))
            };
            (on_cells(model, cells, force)?, None)
        }
        _ => unreachable!("each load was given its kind of target"),
    };
    Ok(vec![(key(None), load(model, forces, pressure)?)])
}

fn load(model: &Model, mut nodal: Nodal, pressure: Option<(f64, Vec<Face>)>) -> Result<Load> {
    let (field, offset) = model.layout().nodal_field(None)?;
    nodal.sort_by_key(|&(node, _)| node);
    let mut forces = Vec::new();
    for shares in nodal.chunk_by(|a, b| a.0 == b.0) {
        let (node, force) = (shares[0].0 as usize, shares.iter().map(|(_, force)| force).sum::<Vector3>());
        if field.components == 2 && force.z.abs() > 1e-9 * force.norm() {
            return Err(Error::input("a plane or axisymmetric model cannot carry a load along z"));
        }
        for axis in (0..field.components).filter(|&axis| force[axis] != 0.0) {
            let unknown = node * model.layout().block_size() + offset + axis;
            if model.idle[unknown] {
                let id = model.mesh().node_ids()[node];
                return Err(Error::input(format!("node {id} is loaded, but belongs to no element")));
            }
            forces.push((unknown, force[axis]));
        }
    }
    Ok(Load { forces, pressure })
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

/// Integrates a force that is given by the outward vector of an area.
fn on_faces(model: &Model, faces: &[Face], force: impl Fn(Vector3) -> Vector3) -> Nodal {
    let (mesh, mut forces) = (model.mesh(), Nodal::new());
    for &face in faces {
        let (formulation, shape) = (model.formulation(face.cell as usize), mesh.side(face).shape);
        let nodes: Vec<_> = mesh.face_nodes(face).map(|node| mesh.positions()[node as usize]).collect();
        for point in model.block(face.cell as usize).face_rule(face) {
            let tangents = point.jacobian(&nodes, shape.dimension());
            let scale = point.weight * formulation.depth(point.position(&nodes)[0]);
            let force = force(tangents.column(0).cross(&tangents.column(1)) * scale);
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
    pressure: f64,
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
            let share = -pressure * point.weight * point.values[a];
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
