//! Evaluates one cell after another, in buffers that are allocated once.

use super::state::Inputs;
use crate::element::{CellData, Contribution, Kinematics, PointResult, Scheme};
use crate::error::Result;
use crate::mesh::Shape;
use crate::model::Model;

/// What an evaluation yields besides the force.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Force,
    Tangent,
    Results,
}

pub(super) struct Evaluator<'a> {
    model: &'a Model,
    inputs: Inputs<'a>,
    pub wanted: Wanted,
    nodes: [[f64; 3]; Shape::MOST_NODES],
    unknowns: Vec<f64>,
    old_unknowns: Vec<f64>,
    old_rates: Vec<f64>,
    scratch: Vec<f64>,
    /// The global index of each of the last cell's unknowns.
    pub indices: Vec<usize>,
    pub force: Vec<f64>,
    pub tangent: Vec<f64>,
    pub results: Vec<PointResult>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model, inputs: Inputs<'a>, wanted: Wanted) -> Self {
        let (nodes, unknowns, old_unknowns, scratch, indices, force, tangent, results) = Default::default();
        Self {
            model,
            inputs,
            wanted,
            nodes,
            unknowns,
            old_unknowns,
            old_rates: Vec::new(),
            scratch,
            indices,
            force,
            tangent,
            results,
        }
    }

    /// Evaluates a cell into the buffers, and drops its new state.
    pub fn evaluate_aside(&mut self, cell: usize) -> Result<()> {
        let mut state = std::mem::take(&mut self.scratch);
        refill(&mut state, self.inputs.old.cells[self.model.state_span(cell..cell + 1)].iter().copied());
        self.evaluate(cell, &mut state).map(|_| self.scratch = state)
    }

    /// Evaluates a cell into the buffers and `state`, and returns the largest residual of its points.
    #[inline]
    pub fn evaluate(&mut self, cell: usize, state: &mut [f64]) -> Result<f64> {
        let Inputs { old, iterate, unknowns, halfway, schemes, wants_secant, time, kinematics, lag } =
            self.inputs;
        let (formulation, span) = (self.model.formulation(cell), self.model.state_span(cell..cell + 1));
        refill(&mut self.indices, self.model.unknowns_of(cell));
        refill(&mut self.unknowns, self.indices.iter().map(|&index| unknowns[index]));
        refill(&mut self.old_unknowns, self.indices.iter().map(|&index| old.unknowns[index]));
        let scheme =
            Scheme { wants_secant, ..schemes.get(self.model.block_index(cell)).copied().unwrap_or_default() };
        if !schemes.is_empty() {
            refill(
                &mut self.old_rates,
                self.indices.iter().map(|&index| old.rates.first().map_or(0.0, |rates| rates[index])),
            );
        }
        let size = self.indices.len();
        let nodes = if kinematics == Kinematics::Flow {
            // The element sees a small strain from the shape half way through the increment.
            let (count, dimension) = (self.model.mesh().cells()[cell].len(), self.model.mesh().dimension());
            for (index, &(site, component)) in self.model.block(cell).places.iter().enumerate() {
                if usize::from(site) < count && usize::from(component) < dimension {
                    self.unknowns[index] -= std::mem::take(&mut self.old_unknowns[index]);
                }
            }
            self.model.gather_moved(cell, halfway, &mut self.nodes)
        } else {
            self.model.mesh().gather(cell, &mut self.nodes)
        };
        refill(&mut self.force, std::iter::repeat_n(0.0, size));
        match self.wanted {
            Wanted::Force => {}
            Wanted::Tangent => refill(&mut self.tangent, std::iter::repeat_n(0.0, size * size)),
            Wanted::Results => {
                self.results.resize(formulation.element().points().len(), PointResult::default())
            }
        }
        let data = CellData {
            nodes,
            unknowns: &self.unknowns,
            old_unknowns: &self.old_unknowns,
            old_rates: &self.old_rates,
            scheme,
            old: &old.cells[span.clone()],
            iterate: &iterate[span],
            new: state,
            time: old.time,
            time_step: time - old.time,
            kinematics,
            lag,
            results: &mut self.results,
        };
        let tangent = (self.wanted == Wanted::Tangent).then_some(&mut self.tangent[..]);
        let outcome = formulation.evaluate(data, Contribution::new(&mut self.force, tangent));
        outcome.map_err(|error| error.context(format!("element {}", self.model.mesh().cell_ids()[cell])))
    }
}

#[inline(always)]
fn refill<T>(buffer: &mut Vec<T>, values: impl Iterator<Item = T>) {
    buffer.clear();
    buffer.extend(values);
}
