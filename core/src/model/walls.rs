//! Faces along which a field may slide but not pass: `Slide`, and `Impermeable`.

use std::collections::{BTreeMap, BTreeSet};

use super::Model;
use super::amplitude::Amplitude;
use super::steps::Prescribed;
use crate::element::Fluid;
use crate::error::{At, Error, Result};
use crate::job::Condition;
use crate::mesh::Face;
use crate::tensor::{Matrix3, Vector3};

/// Faces whose normals differ by more than 30° meet in an edge.
const SAME_WALL: f64 = 0.866;

/// A vector on a node that is held in a direction other than the axes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Skew {
    pub node: usize,
    /// Where its field lies in the node's block.
    pub offset: usize,
    /// The projector onto the directions in which it is free, or fixed by a support.
    pub free: Matrix3,
}

/// The faces that the conditions so far have made walls.
#[derive(Clone, Default)]
pub(super) struct Walls {
    sliding: BTreeSet<Face>,
    sealed: BTreeSet<Face>,
}

impl Skew {
    /// Takes the held directions out of a global vector.
    pub fn project(&self, model: &Model, values: &mut [f64]) {
        let shifted = &mut values[self.offset..];
        let old = model.vector_at(shifted, self.node);
        model.add_at(shifted, self.node, &(self.free * old - old));
    }
}

impl Walls {
    pub fn follow(&mut self, condition: &Condition, model: &Model) -> Result<()> {
        let (mesh, on) = (model.mesh(), condition.target().0);
        let faces = || mesh.select_faces(on).at("on");
        match condition {
            Condition::Slide { .. } if !model.layout().nodal_field(None)?.0.is_vector => {
                return Err(Error::input("only a displacement can slide"));
            }
            Condition::Slide { .. } => self.sliding.extend(faces()?),
            Condition::Impermeable { .. } => {
                self.sealed.extend(model.layout().fluid().and_then(|_| faces())?)
            }
            Condition::Drained { .. } => faces()?.iter().for_each(|face| _ = self.sealed.remove(face)),
            Condition::Release { components: None, .. } => {
                let nodes = mesh.select_nodes(on).at("on")?;
                self.sliding
                    .retain(|&face| !mesh.face_nodes(face).all(|node| nodes.binary_search(&node).is_ok()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds the walls that lie along the axes to `supports`, and returns the others.
    pub fn hold(&self, model: &Model, supports: &mut BTreeMap<usize, Prescribed>) -> Result<Vec<Skew>> {
        let mut skews = hold(model, &self.sliding, (0, Prescribed::Held), supports)?;
        let members = model.interfaces.iter().flat_map(|interface| &interface.surface.members);
        let touchable: BTreeSet<usize> = members.map(|member| member.node).collect();
        if let Some(skew) = skews.iter().find(|skew| touchable.contains(&skew.node)) {
            let id = model.mesh().node_ids()[skew.node];
            return Err(Error::input(format!(
                "node {id} slides on an inclined wall, and a tool may touch it"
            ))
            .help("make that wall a tool too"));
        }
        let Ok(&(ref field, offset)) = model.layout().fluid() else { return Ok(skews) };
        let moves = |face: &&Face| !is_closed(model, **face, 0, (supports, &skews));
        if let Some(face) = self.sealed.iter().find(moves).filter(|_| field.fluid == Some(Fluid::Absolute)) {
            let id = model.mesh().cell_ids()[face.cell as usize];
            return Err(Error::incompatible(format!("an impermeable face of element {id} is free to move"))
                .help("where the fluid's own velocity is the unknown, hold such faces by `Slide`; or use `formulation: Uwp`"));
        }
        let at_rest = Prescribed::Scaled(0.0, Amplitude::ramp((0.0, 1.0), (1.0, 1.0)));
        skews.extend(hold(model, &self.sealed, (offset, at_rest), supports)?);
        skews.sort_by_key(|skew| (skew.node, skew.offset));
        Ok(skews)
    }
}

/// The unknown by which the pore pressure is fixed, if no face of the body moves or drains, so that only its
/// differences are determined (Obaid 2017, 3.9).
pub(super) fn gauge(model: &Model, held: (&BTreeMap<usize, Prescribed>, &[Skew])) -> Option<usize> {
    let (mesh, (_, fluid)) = (model.mesh(), model.layout().fluid().ok()?);
    let (_, pressure) = model.layout().fields().iter().find(|(field, _)| field.on_cells)?;
    let mut faces = (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell));
    let is_tight = |face: Face| {
        !mesh.is_on_boundary(face) || [0, *fluid].iter().all(|&offset| is_closed(model, face, offset, held))
    };
    let is_porous = model.blocks().iter().all(|block| block.formulation.element().is_porous());
    (is_porous && faces.all(is_tight)).then(|| mesh.node_count() * model.layout().block_size() + pressure)
}

/// Whether all nodes of a face are held square to it.
fn is_closed(
    model: &Model,
    face: Face,
    offset: usize,
    (supports, skews): (&BTreeMap<usize, Prescribed>, &[Skew]),
) -> bool {
    let normal = areas(model, face).iter().sum::<Vector3>().normalize();
    model.mesh().face_nodes(face).map(|node| node as usize).all(|node| {
        let skew = skews.binary_search_by_key(&(node, offset), |skew| (skew.node, skew.offset));
        let free = skew.map_or(normal, |index| skews[index].free * normal);
        free.component_mul(&free_axes(model, node, offset, supports)).norm() < 0.3
    })
}

/// 1 for each axis along which no support fixes a node's field.
fn free_axes(model: &Model, node: usize, offset: usize, supports: &BTreeMap<usize, Prescribed>) -> Vector3 {
    let first = node * model.layout().block_size() + offset;
    Vector3::from_fn(|axis, _| {
        f64::from(axis < model.mesh().dimension() && !supports.contains_key(&(first + axis)))
    })
}

/// The outward vector of area that belongs to each node of a face.
fn areas(model: &Model, face: Face) -> Vec<Vector3> {
    let (mesh, shape) = (model.mesh(), model.mesh().side(face).shape);
    let nodes: Vec<_> = mesh.face_nodes(face).map(|node| mesh.positions()[node as usize]).collect();
    let mut areas = vec![Vector3::zeros(); nodes.len()];
    for point in model.block(face.cell as usize).face_rule(face) {
        let tangents = point.jacobian(&nodes, shape.dimension());
        let area = tangents.column(0).cross(&tangents.column(1)) * point.weight;
        areas.iter_mut().zip(&point.values).for_each(|(sum, share)| *sum += area * *share);
    }
    areas
}

/// A node's normal is its vector of area, so that nothing leaks between the nodes of a curved wall
/// (Engelman, Sani and Gresho 1982).
fn hold(
    model: &Model,
    faces: &BTreeSet<Face>,
    (offset, course): (usize, Prescribed),
    supports: &mut BTreeMap<usize, Prescribed>,
) -> Result<Vec<Skew>> {
    let mut normals: BTreeMap<usize, Vec<Vector3>> = BTreeMap::new();
    for &face in faces {
        let areas = areas(model, face);
        let whole: Vector3 = areas.iter().sum();
        for (node, area) in model.mesh().face_nodes(face).zip(areas) {
            // The corners of some quadratic faces have no area of their own.
            let area = if area.dot(&whole) > 1e-3 * whole.norm_squared() { area } else { whole * 1e-3 };
            let walls = normals.entry(node as usize).or_default();
            match walls.iter_mut().find(|wall| wall.normalize().dot(&area.normalize()).abs() > SAME_WALL) {
                Some(wall) => *wall += area * wall.dot(&area).signum(),
                None => walls.push(area),
            }
        }
    }
    let mut skews = Vec::new();
    for (node, walls) in normals {
        let (first, axes) =
            (node * model.layout().block_size() + offset, free_axes(model, node, offset, supports));
        let mut free = Matrix3::from_diagonal(&axes);
        for normal in walls.iter().map(Vector3::normalize) {
            let Some(new) = (free * normal).try_normalize(0.1) else { continue };
            let drags = |axis: usize| {
                normal[axis].abs() > 1e-6 && supports.get(&(first + axis)).is_some_and(Prescribed::moves)
            };
            if (0..model.mesh().dimension()).any(drags) {
                let id = model.mesh().node_ids()[node];
                return Err(Error::input(format!(
                    "node {id} lies on an inclined wall, and a support moves it"
                ))
                .help("give all its components by `Fix`"));
            }
            free -= new * new.transpose();
        }
        for axis in 0..3 {
            if free[(axis, axis)] < 1e-12 {
                supports.extend((axes[axis] == 1.0).then(|| (first + axis, course.clone())));
                free.row_mut(axis).fill(0.0);
                free.column_mut(axis).fill(0.0);
                free[(axis, axis)] = 1.0;
            }
        }
        skews.extend(((free - Matrix3::identity()).amax() > 0.1).then_some(Skew { node, offset, free }));
    }
    Ok(skews)
}
