//! Probes, tied to the nodes or the tool that they read.

use std::slice::from_ref;

use super::{Block, Model, locate};
use crate::element::Field;
use crate::engine::{NodalField, Snapshot, ToolReport, Totals};
use crate::error::{At, Error, Result};
use crate::job::{Component, Over, Probe};
use crate::mesh::{Selection, Xyz};
use crate::team::Team;
use crate::tensor::{self, Vector3};

/// A probe that is ready to be read.
#[derive(Clone)]
pub(crate) enum Gauge {
    Field(FieldGauge),
    /// A tool, what is read off it, the component of that, and a factor.
    Tool(usize, fn(&ToolReport) -> &[f64], Option<Component>, f64),
    /// The same of the whole body.
    Total(fn(&Totals) -> Vec<f64>, Option<Component>, f64),
    /// The body's volume times a factor.
    Volume(f64),
}

/// A probe of a nodal field.
#[derive(Clone)]
pub(crate) struct FieldGauge {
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
        let (mesh, size) = (model.mesh(), model.layout().block_size());
        let weighted = |on: &Selection, weight: f64| -> Result<Vec<_>> {
            let nodes = mesh.select_nodes(on).at("on")?.into_iter();
            let used: Vec<_> =
                nodes.filter(|&node| model.idle[node as usize * size..][..size].contains(&false)).collect();
            if used.is_empty() {
                return Err(Error::input("none of these nodes belongs to an element or an equation").at("on"));
            }
            Ok(used.into_iter().map(|node| (node, weight)).collect())
        };
        let reading = |field: &str, at: &Option<Xyz>, on: &Option<Selection>, component, over| {
            let (nodes, over) = match (at, on) {
                (Some(at), None) => (locate(mesh, at.0).at("at")?, None),
                (None, Some(on)) => (weighted(on, 1.0)?, Some(over)),
                _ => return Err(Error::input("a probe reads either `at` a point or `on` a group")),
            };
            Ok(FieldGauge { field: field.to_owned(), component, nodes, over })
        };
        let of_tool = |name: &str, read: fn(&ToolReport) -> &[f64], component, scale: f64| {
            let names = model.tools.iter().map(|tool| &tool.name);
            let tool = names.clone().position(|known| known == name);
            let tool = tool.ok_or_else(|| Error::unknown("tool", name, names).at("tool"))?;
            match pick(component, read(&ToolReport::default())) {
                Some(_) => Ok(Self::Tool(tool, read, component, scale)),
                None => Err(Error::input("a vector takes X, Y, Z or Magnitude").at("component")),
            }
        };
        let of_body = |read: fn(&Totals) -> Vec<f64>, component, scale: f64| {
            if model.is_porous() {
                return Err(Error::incompatible("a saturated body does not give its energy and momenta"));
            }
            let is_silent = |block: &&Block| !block.formulation.law().material().has_energy();
            let needs_energy = matches!(probe, Probe::StrainEnergy | Probe::TotalEnergy | Probe::Dissipation);
            if let Some(block) = model.blocks().iter().find(is_silent).filter(|_| needs_energy) {
                let message = format!("the material of part {} does not give its energy", block.part);
                return Err(Error::incompatible(message));
            }
            match pick(component, &read(&Totals::default())) {
                Some(_) => Ok(Self::Total(read, component, scale)),
                None => Err(Error::input("a vector takes X, Y, Z or Magnitude").at("component")),
            }
        };
        let gauge = match probe {
            Probe::Volume { scale } => return Ok(Self::Volume(*scale)),
            Probe::KineticEnergy => return of_body(|all| vec![all.kinetic], None, 1.0),
            Probe::StrainEnergy => return of_body(|all| vec![all.strain], None, 1.0),
            Probe::TotalEnergy => return of_body(|all| vec![all.kinetic + all.strain], None, 1.0),
            Probe::Dissipation => return of_body(|all| vec![all.dissipated], None, 1.0),
            Probe::Momentum { component, scale } => {
                return of_body(|all| all.momentum.as_slice().into(), Some(*component), *scale);
            }
            Probe::AngularMomentum { component, scale } => {
                return of_body(|all| all.angular_momentum.as_slice().into(), Some(*component), *scale);
            }
            Probe::Displacement { at, on, component, over } => {
                reading(Field::DISPLACEMENT, at, on, Some(*component), *over)?
            }
            Probe::Stress { at, on, component, over } => {
                reading(NodalField::STRESS, at, on, Some(*component), *over)?
            }
            Probe::Field { name, at, on, component, over } => reading(name, at, on, *component, *over)?,
            Probe::Reaction { on, component, scale } => {
                let component =
                    component.map(|axis| [Component::X, Component::Y, Component::Z][axis as usize]);
                FieldGauge {
                    field: NodalField::REACTION.to_owned(),
                    component,
                    nodes: weighted(on, *scale)?,
                    over: None,
                }
            }
            Probe::ToolForce { tool, component, scale } => {
                return of_tool(tool, |tool| tool.force.as_slice(), Some(*component), *scale);
            }
            Probe::ToolMoment { tool, component, scale } => {
                return of_tool(tool, |tool| tool.moment.as_slice(), Some(*component), *scale);
            }
            Probe::ToolPosition { tool, component } => {
                return of_tool(tool, |tool| tool.origin.as_slice(), Some(*component), 1.0);
            }
            Probe::ContactArea { tool, scale } => {
                return of_tool(tool, |tool| from_ref(&tool.area), None, *scale);
            }
            Probe::PeakPressure { tool } => {
                return of_tool(tool, |tool| from_ref(&tool.peak_pressure), None, 1.0);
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
        Ok(Self::Field(gauge))
    }

    /// The same on the nodes that one rank owns.
    pub(super) fn part(&self, team: &Team) -> Self {
        let Self::Field(gauge) = self else { return self.clone() };
        let own = |&(node, weight): &(u32, f64)| {
            Some((team.find(node as usize).filter(|&node| team.owns(node))? as u32, weight))
        };
        Self::Field(FieldGauge {
            field: gauge.field.clone(),
            nodes: gauge.nodes.iter().filter_map(own).collect(),
            ..*gauge
        })
    }

    /// Whether it reads a field of the body, and not a tool or the supports.
    pub fn reads_body(&self) -> bool {
        matches!(self, Self::Field(gauge) if gauge.field != NodalField::REACTION)
    }

    pub fn read(&self, snapshot: &Snapshot) -> Result<f64> {
        match *self {
            Self::Field(ref gauge) => Ok(gauge.of(snapshot.field(&gauge.field)?, snapshot.model().team())),
            Self::Volume(scale) => Ok(scale * snapshot.volume()),
            Self::Total(read, component, scale) => {
                Ok(scale * pick(component, &read(&snapshot.totals)).unwrap_or(f64::NAN))
            }
            Self::Tool(tool, read, component, scale) => {
                Ok(scale * pick(component, read(&snapshot.tools()[tool])).unwrap_or(f64::NAN))
            }
        }
    }
}

impl FieldGauge {
    pub fn of(&self, field: &NodalField, team: &Team) -> f64 {
        let value = |entries: &[f64]| pick(self.component, entries).unwrap_or(f64::NAN);
        let values = self.nodes.iter().map(|&(node, _)| value(field.at(node as usize)));
        match self.over {
            Some(Over::Mean) => {
                let [sum, count] = team.sum([values.sum(), self.nodes.len() as f64]);
                sum / count
            }
            Some(Over::Min) => team.min(values.fold(f64::INFINITY, f64::min)),
            Some(Over::Max) => team.max(values.fold(f64::NEG_INFINITY, f64::max)),
            None => {
                let sum = |i: usize| {
                    self.nodes.iter().map(|&(node, weight)| weight * field.at(node as usize)[i]).sum()
                };
                let mut sums: Vec<f64> = (0..field.components).map(sum).collect();
                team.add_up(&mut sums);
                value(&sums)
            }
        }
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
