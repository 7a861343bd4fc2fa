//! Probes, tied to the nodes that they read.

use super::Model;
use crate::element::Field;
use crate::engine::{NodalField, Snapshot};
use crate::error::{At, Error, Result};
use crate::job::{Component, Over, Probe};
use crate::mesh::{GaussPoint, Mesh, Selection, Shape, Xyz};
use crate::tensor::{self, Vector3};

/// A probe that is ready to be read.
pub(crate) struct Gauge {
    field: String,
    component: Option<Component>,
    /// Each node with its weight.
    nodes: Vec<(u32, f64)>,
    /// How the weighted values become one; `None` sums them.
    over: Option<Over>,
}

impl Gauge {
    pub(super) fn new(name: &str, probe: &Probe, model: &Model) -> Result<Self> {
        if name == "time" || name.is_empty() {
            return Err(Error::input("a probe needs a name, and `time` is taken by the first column"));
        }
        let mesh = model.mesh();
        let weighted = |on: &Selection, weight: f64| -> Result<Vec<_>> {
            let nodes = mesh.select_nodes(on).at("on")?.into_iter();
            let used: Vec<_> =
                nodes.filter(|&node| !mesh.cells_of_nodes()[node as usize].is_empty()).collect();
            if used.is_empty() {
                return Err(Error::input("none of these nodes belongs to an element").at("on"));
            }
            Ok(used.into_iter().map(|node| (node, weight)).collect())
        };
        let reading = |field: &str, at: &Option<Xyz>, on: &Option<Selection>, component, over| {
            let (nodes, over) = match (at, on) {
                (Some(at), None) => (interpolation(mesh, at.0).at("at")?, None),
                (None, Some(on)) => (weighted(on, 1.0)?, Some(over)),
                _ => return Err(Error::input("a probe reads either `at` a point or `on` a group")),
            };
            Ok(Self { field: field.to_owned(), component, nodes, over })
        };
        let gauge = match probe {
            Probe::Displacement { at, on, component, over } => {
                reading(Field::DISPLACEMENT, at, on, Some(*component), *over)?
            }
            Probe::Stress { at, on, component, over } => {
                reading(NodalField::STRESS, at, on, Some(*component), *over)?
            }
            Probe::Field { name, at, on, component, over } => reading(name, at, on, *component, *over)?,
            Probe::Reaction { on, component, scale } => {
                let component = Some([Component::X, Component::Y, Component::Z][*component as usize]);
                Self {
                    field: NodalField::REACTION.to_owned(),
                    component,
                    nodes: weighted(on, *scale)?,
                    over: None,
                }
            }
        };
        let fields = NodalField::catalogue(model);
        let unknown =
            || Error::unknown("field", &gauge.field, fields.iter().map(|(name, _)| name)).at("name");
        let (_, components) = fields.iter().find(|(name, _)| *name == gauge.field).ok_or_else(unknown)?;
        if pick(gauge.component, &vec![0.0; *components]).is_none() {
            let fitting = match components {
                1 => "no component",
                3 => "X, Y, Z or Magnitude",
                _ => "XX, YY, ZZ, XY, XZ, YZ, Mises, Pressure or Magnitude",
            };
            return Err(Error::input(format!("the field `{}` takes {fitting}", gauge.field)).at("component"));
        }
        Ok(gauge)
    }

    pub fn read(&self, snapshot: &Snapshot) -> Result<f64> {
        let field = snapshot.field(&self.field)?;
        let value = |entries: &[f64]| pick(self.component, entries).unwrap_or(f64::NAN);
        let values = self.nodes.iter().map(|&(node, _)| value(field.at(node as usize)));
        Ok(match self.over {
            Some(Over::Mean) => values.sum::<f64>() / self.nodes.len() as f64,
            Some(Over::Min) => values.fold(f64::INFINITY, f64::min),
            Some(Over::Max) => values.fold(f64::NEG_INFINITY, f64::max),
            None => {
                let sum = |i: usize| {
                    self.nodes.iter().map(|&(node, weight)| weight * field.at(node as usize)[i]).sum()
                };
                value(&(0..field.components).map(sum).collect::<Vec<f64>>())
            }
        })
    }
}

fn pick(component: Option<Component>, entries: &[f64]) -> Option<f64> {
    use Component::*;
    match (component, entries) {
        (None, &[value]) => Some(value),
        (Some(axis @ (X | Y | Z)), [_, _, _]) => Some(entries[axis as usize]),
        (Some(Magnitude), [_, _, _]) => Some(Vector3::from_column_slice(entries).norm()),
        (Some(pair @ (XX | YY | ZZ | XY | XZ | YZ)), [_, _, _, _, _, _]) => {
            Some(entries[pair as usize - XX as usize])
        }
        (Some(invariant), _) => {
            let tensor = tensor::from_components(entries.try_into().ok()?);
            match invariant {
                Magnitude => Some(tensor.norm()),
                Mises => Some(tensor::mises(&tensor)),
                Pressure => Some(-tensor::trace(&tensor) / 3.0),
                _ => None,
            }
        }
        _ => None,
    }
}

/// The nodes and weights that interpolate at a point of the undeformed body.
fn interpolation(mesh: &Mesh, point: [f64; 3]) -> Result<Vec<(u32, f64)>> {
    /// How far outside a cell, in its reference coordinates, a point on a curved boundary may lie.
    const SLACK: f64 = 0.02;
    let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
    let inside = (0..mesh.cell_count()).filter_map(|cell| {
        let (shape, nodes) = (mesh.shapes()[cell], mesh.gather(cell, &mut buffer));
        let is_near = |axis: usize| {
            let (low, high) = nodes
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
            (point[axis] - 0.5 * (low + high)).abs() <= 0.75 * (high - low)
        };
        let at = (0..shape.dimension()).all(is_near).then(|| invert(shape, nodes, point))??;
        // The linear shape functions are all positive exactly inside the cell.
        let outside = shape.linear().values(at).into_iter().fold(0.0, |worst: f64, value| worst.max(-value));
        (outside <= SLACK).then_some((outside, cell, at))
    });
    let Some((_, cell, at)) = inside.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        let [low, high] = mesh.bounds();
        return Err(Error::input("the point lies outside the mesh")
            .help(format!("the mesh spans {low:?} to {high:?}")));
    };
    Ok(mesh.cells()[cell].iter().copied().zip(mesh.shapes()[cell].values(at)).collect())
}

/// The reference coordinates of a point, by Newton's method from the cell's centre.
fn invert(shape: Shape, nodes: &[[f64; 3]], point: [f64; 3]) -> Option<[f64; 3]> {
    // At the tip of a collapsed cell the Jacobian is singular.
    let distance =
        |a: &[f64; 3], b: &[f64; 3]| (0..shape.dimension()).map(|i| (a[i] - b[i]).abs()).sum::<f64>();
    let size = nodes.iter().map(|node| distance(node, &nodes[0])).fold(0.0, f64::max);
    if let Some(node) = nodes.iter().position(|node| distance(node, &point) <= 1e-9 * size) {
        return Some(shape.nodes()[node]);
    }
    let mut at = shape.nodes().iter().map(|&node| Vector3::from(node)).sum::<Vector3>() / nodes.len() as f64;
    for _ in 0..20 {
        let here = GaussPoint::new(shape, at.into(), 0.0);
        let mut miss = Vector3::from(point) - Vector3::from(here.position(nodes));
        miss.rows_range_mut(shape.dimension()..).fill(0.0);
        let step = here.jacobian(nodes, shape.dimension()).try_inverse()? * miss;
        at += step;
        if step.norm() < 1e-8 {
            return Some(at.into());
        }
    }
    None
}
