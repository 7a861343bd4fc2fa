//! Reads the linear constraints of a job: its equations, and its supports along local axes.

use std::collections::BTreeMap;

use super::Model;
use super::steps::Prescribed;
use crate::error::{At, Error, Result};
use crate::job::{Job, Term};
use crate::material::Orientation;
use crate::tensor::Vector3;

/// Unknowns whose sum, each times its factor, is zero.
pub(crate) struct Constraint {
    pub terms: Vec<(usize, f64)>,
    /// Which of the job's equations it comes from.
    pub equation: usize,
}

/// A support of a node along a unit vector.
#[derive(Clone, PartialEq)]
pub(crate) struct Local {
    pub node: usize,
    pub direction: Vector3,
    pub course: Prescribed,
}

impl Local {
    /// Directions count as one below this sine, since decks round them.
    pub const PARALLEL: f64 = 1e-4;
}

/// The constraints of all equations.
pub(super) fn equations(job: &Job, model: &Model) -> Result<Vec<Constraint>> {
    let mut constraints = Vec::new();
    for (equation, terms) in job.equations.iter().enumerate() {
        let rows = rows(terms, model).at(equation).at("equations")?;
        constraints.extend(rows.into_iter().map(|terms| Constraint { terms, equation }));
    }
    Ok(constraints)
}

/// One row for each place in the selections, whose nodes are in the order of their ids.
fn rows(terms: &[Term], model: &Model) -> Result<Vec<Vec<(usize, f64)>>> {
    let (mesh, (field, _)) = (model.mesh(), model.layout().nodal_field(None)?);
    let mut columns = Vec::new();
    for (index, Term(on, axis, factor)) in terms.iter().enumerate() {
        if *axis as usize >= field.components || !factor.is_finite() {
            let why = format!("the field `{}` has no component {axis:?}", field.name);
            return Err(
                Error::input(if factor.is_finite() { &why } else { "a factor must be finite" }).at(index)
            );
        }
        let mut nodes = mesh.select_nodes(on).at(index)?;
        nodes.sort_unstable_by_key(|&node| mesh.node_ids()[node as usize]);
        columns.extend((*factor != 0.0).then_some((nodes, *axis as usize, *factor)));
    }
    let Some(count) = columns.iter().map(|(nodes, ..)| nodes.len()).max() else {
        return Err(Error::input("this equation has no term").help("give it factors other than 0"));
    };
    if let Some((other, ..)) = columns.iter().find(|(nodes, ..)| ![1, count].contains(&nodes.len())) {
        return Err(Error::input(format!("this equation pairs {count} nodes with {}", other.len()))
            .help("each term takes one node, or as many as the others"));
    }
    let size = model.layout().block_size();
    let row = |place: usize| {
        let term = |(nodes, axis, factor): &(Vec<u32>, usize, f64)| {
            (nodes[place % nodes.len()] as usize * size + axis, *factor)
        };
        columns.iter().map(term).collect()
    };
    Ok((0..count).map(row).collect())
}

/// The direction of one of the `axes` at a place, which in a plane model must lie in its plane.
pub(super) fn direction(axes: &Orientation, axis: usize, at: Vector3, dimension: usize) -> Result<Vector3> {
    let direction: Vector3 = axes.axes_of_node(at.into()).at("axes")?.column(axis).into();
    if dimension == 2 && direction.z.abs() > 1e-9 {
        return Err(Error::input("this axis leaves the plane of the model")
            .help("make the third axis z")
            .at("axes"));
    }
    Ok(direction)
}

/// The supports in force.
#[derive(Clone, Default)]
pub(super) struct Supports {
    /// By unknown.
    pub fixed: BTreeMap<usize, Prescribed>,
    /// By node.
    locals: BTreeMap<usize, Vec<Local>>,
}

impl Supports {
    /// Fixes or frees an unknown, in place of any local support along its axis.
    pub fn set(&mut self, model: &Model, unknown: usize, course: Option<Prescribed>) {
        let size = model.layout().block_size();
        if unknown % size < model.mesh().dimension() {
            self.drop_along(unknown / size, Vector3::ith(unknown % size, 1.0));
        }
        match course {
            Some(course) => self.fixed.insert(unknown, course),
            None => self.fixed.remove(&unknown),
        };
    }

    /// Fixes or frees a node along a direction, in place of any support along it.
    pub fn set_local(&mut self, model: &Model, node: usize, direction: Vector3, course: Option<Prescribed>) {
        let (first, axis) = (node * model.layout().block_size(), direction.iamax());
        if direction.cross(&Vector3::ith(axis, 1.0)).norm() < Local::PARALLEL {
            self.fixed.remove(&(first + axis));
        }
        self.drop_along(node, direction);
        if let Some(course) =
            course.filter(|_| model.idle[first..][..model.mesh().dimension()].contains(&false))
        {
            self.locals.entry(node).or_default().push(Local { node, direction, course });
        }
    }

    pub fn drop_locals(&mut self, node: usize) {
        self.locals.remove(&node);
    }

    fn drop_along(&mut self, node: usize, direction: Vector3) {
        if let Some(own) = self.locals.get_mut(&node) {
            own.retain(|local| local.direction.cross(&direction).norm() >= Local::PARALLEL);
        }
    }

    /// The local supports, in the order of their nodes.
    pub fn locals(&self) -> Vec<Local> {
        self.locals.values().flatten().cloned().collect()
    }
}
