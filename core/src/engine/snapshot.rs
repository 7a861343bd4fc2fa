//! A converged increment, as probes and writers see it.

use std::cell::OnceCell;

use super::contact::{ContactReport, ToolReport};
use super::evaluator::{Evaluator, Wanted};
use super::recovery::{self, NodalField};
use super::state::Inputs;
use super::totals::Totals;
use crate::error::{Error, Result};
use crate::material::StateVariable;
use crate::mesh::{Mesh, Shape};
use crate::model::Model;
use crate::parallel::Schedule;
use crate::tensor::{Matrix3, Vector6};

/// Where in the run an increment lies.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub step: usize,
    pub increment: usize,
    pub ends_step: bool,
}

/// The results of one converged increment. Stresses are computed when they are first asked for.
pub struct Snapshot<'a> {
    model: &'a Model,
    schedule: &'a Schedule,
    moment: Moment,
    inputs: Inputs<'a>,
    state: &'a [f64],
    internal: &'a [f64],
    tools: Vec<ToolReport>,
    pub(crate) totals: Totals,
    /// The fields of unknowns, the reaction and those of contact.
    primary: Vec<NodalField>,
    recovered: OnceCell<Vec<NodalField>>,
    pub(super) probes: OnceCell<Vec<(String, f64)>>,
}

/// The results at one integration point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PointReport<'a> {
    /// Cauchy's stress in global axes.
    pub stress: Vector6,
    /// The strain in global axes; Green's in the total Lagrange form.
    pub strain: Vector6,
    /// The material's axes as columns, unless they are the global ones.
    pub axes: Option<Matrix3>,
    /// The material's state variables with their values.
    pub state: Vec<(&'a StateVariable, &'a [f64])>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn new(
        model: &'a Model,
        schedule: &'a Schedule,
        moment: Moment,
        inputs: Inputs<'a>,
        state: &'a [f64],
        (internal, reactions): (&'a [f64], &[f64]),
    ) -> Self {
        let nodal = || model.layout().fields().iter().filter(|(field, _)| !field.on_cells);
        let total = |index: usize| inputs.unknowns[index] + model.travelled(index);
        let of_unknowns = |field| NodalField::of_unknowns(model, field, None, total);
        let reaction = |index: usize| reactions[index];
        let reactions = nodal()
            .take(1)
            .map(|field| NodalField::of_unknowns(model, field, Some(NodalField::REACTION), reaction));
        let thickness = super::thickness::field(model, inputs.unknowns, inputs.kinematics);
        let primary = nodal()
            .map(of_unknowns)
            .chain(reactions.chain(thickness).map(|it| it.refreshed(model)))
            .collect();
        let (tools, totals, recovered, probes) = Default::default();
        Self { model, schedule, moment, inputs, state, internal, tools, totals, primary, recovered, probes }
    }

    /// With the totals, and the velocity if the step is dynamic or the body flows.
    pub(super) fn with_motion(mut self, totals: Totals, velocity: Option<&[f64]>) -> Self {
        if self.model.is_dynamic() || self.model.flows() {
            let (field, entry) =
                (&self.model.layout().fields()[0], |index| velocity.map_or(0.0, |all| all[index]));
            self.primary.push(NodalField::of_unknowns(self.model, field, Some(NodalField::VELOCITY), entry));
        }
        Self { totals, ..self }
    }

    pub(super) fn with_contact(mut self, contact: ContactReport) -> Self {
        self.primary.extend(contact.fields.into_iter().map(|field| field.refreshed(self.model)));
        Self { tools: contact.tools, ..self }
    }

    /// As an iterate that has failed: with its residual, and without stresses if its cells give none.
    pub(super) fn unconverged(mut self, residual: NodalField) -> Self {
        self.primary.push(residual.refreshed(self.model));
        if self.fields().is_err() {
            self.recovered.get_or_init(Vec::new);
        }
        self
    }

    /// The model.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// The undeformed mesh, or the last that a remeshing made.
    pub fn mesh(&self) -> &'a Mesh {
        self.model.mesh()
    }

    /// The mesh in its deformed shape.
    pub fn deformed_mesh(&self) -> Mesh {
        match self.model.layout().fields().first().is_some_and(|(field, _)| field.is_vector) {
            true => self.model.moved_mesh(self.inputs.unknowns),
            false => self.mesh().clone(),
        }
    }

    pub(crate) fn volume(&self) -> f64 {
        volume(self.model, self.inputs.unknowns)
    }

    /// The time, which runs on from step to step.
    pub fn time(&self) -> f64 {
        self.inputs.time
    }

    /// The index of the step.
    pub fn step(&self) -> usize {
        self.moment.step
    }

    /// The number of the increment, from 1 and through all steps.
    pub fn increment(&self) -> usize {
        self.moment.increment
    }

    /// Whether this is the last increment of its step.
    pub fn ends_step(&self) -> bool {
        self.moment.ends_step
    }

    /// Whether output is due after this many `increments` of the step: at its end, and at the given `times`, or
    /// without those after each multiple of `every`.
    pub fn is_due(&self, increments: usize, every: usize, times: Option<&[f64]>) -> bool {
        let is_now = |time: &f64| (time - self.time()).abs() <= 1e-9 * time;
        self.ends_step() || times.map_or(increments.is_multiple_of(every), |times| times.iter().any(is_now))
    }

    /// All fields on the nodes: the unknowns, `reaction`, those of contact, `stress` and the materials' state.
    /// If several ranks share the model, all must ask for them.
    pub fn fields(&self) -> Result<impl Iterator<Item = &NodalField>> {
        if self.recovered.get().is_none() {
            let fields = self.model.team.agree(recovery::recover(
                self.model,
                self.schedule,
                self.inputs,
                self.state,
            ))?;
            self.recovered
                .get_or_init(|| fields.into_iter().map(|field| field.refreshed(self.model)).collect());
        }
        Ok(self.primary.iter().chain(self.recovered.get().into_iter().flatten()))
    }

    /// The nodal field with this name.
    pub fn field(&self, name: &str) -> Result<&NodalField> {
        if let Some(field) = self.primary.iter().find(|field| field.name == name) {
            return Ok(field);
        }
        let known = || NodalField::catalogue(self.model).into_iter().map(|(name, _)| name);
        self.fields()?.find(|field| field.name == name).ok_or_else(|| Error::unknown("field", name, known()))
    }

    /// The strain of the [points](Self::points), recovered on the nodes. It is computed anew at each call.
    pub fn strain(&self) -> Result<NodalField> {
        recovery::tensors(self.model, self.inputs, self.state, 1.0).map(|[_, strain]| strain)
    }

    /// The name and the value of each probe.
    pub fn probes(&self) -> impl Iterator<Item = (&str, f64)> {
        self.probes.get().into_iter().flatten().map(|(name, value)| (name.as_str(), *value))
    }

    /// The tools, in the job's order.
    pub fn tools(&self) -> &[ToolReport] {
        &self.tools
    }

    /// All unknowns, laid out as [`Model::layout`] says. Displacements count from [`mesh`](Self::mesh).
    pub fn unknowns(&self) -> &'a [f64] {
        self.inputs.unknowns
    }

    /// The internal force on each unknown: the reactions plus the applied loads and contact forces.
    pub fn internal_force(&self) -> &'a [f64] {
        self.internal
    }

    /// The results at each integration point of a cell.
    pub fn points(&self, cell: usize) -> Result<Vec<PointReport<'a>>> {
        let (formulation, state) =
            (self.model.formulation(cell), &self.state[self.model.state_span(cell..cell + 1)]);
        let mut evaluator = Evaluator::new(self.model, self.inputs, Wanted::Results);
        evaluator.evaluate(cell, &mut state.to_vec())?;
        let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
        let nodes = self.mesh().gather(cell, &mut buffer);
        let report = |(point, result): (usize, &crate::element::PointResult)| {
            let own = &state[formulation.point_state(point)];
            let variables = formulation.law().variables();
            Ok(PointReport {
                stress: result.stress,
                strain: result.strain,
                axes: formulation.axes_at(nodes, point)?,
                state: variables
                    .map(|(offset, variable)| (variable, &own[offset..][..variable.size]))
                    .collect(),
            })
        };
        evaluator.results.iter().enumerate().map(report).collect()
    }
}

/// The volume of the body with these unknowns; in plane stress, at its first thickness.
pub(super) fn volume(model: &Model, unknowns: &[f64]) -> f64 {
    let moves = model.layout().fields().first().is_some_and(|(field, _)| field.is_vector);
    let (team, mut buffer) = (model.team(), [[0.0; 3]; Shape::MOST_NODES]);
    let of_cell = |cell: usize| {
        let nodes = if moves {
            model.gather_moved(cell, unknowns, &mut buffer)
        } else {
            model.mesh().gather(cell, &mut buffer)
        };
        let formulation = model.formulation(cell);
        formulation.element().points().iter().map(|point| formulation.volume(point, nodes)).sum::<f64>()
    };
    team.sum([(0..model.mesh().cell_count()).filter(|&cell| team.owns_cell(cell)).map(of_cell).sum()])[0]
}
