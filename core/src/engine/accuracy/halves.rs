//! Takes a cell through an increment once more, in one step and in two halves.

use super::Increment;
use crate::element::{CellData, Contribution, PointResult, Scheme};
use crate::error::Result;
use crate::mesh::Shape;

/// A cell at one time.
#[derive(Clone, Default)]
pub(super) struct CellState {
    time: f64,
    pub unknowns: Vec<f64>,
    pub state: Vec<f64>,
    pub force: Vec<f64>,
    pub tangent: Vec<f64>,
    pub results: Vec<PointResult>,
}

/// One cell in a converged increment.
pub(super) struct Retrace<'a> {
    increment: &'a Increment<'a>,
    cell: usize,
    pub indices: Vec<usize>,
    pub start: CellState,
    pub wants_tangent: bool,
}

impl<'a> Retrace<'a> {
    pub fn new(increment: &'a Increment<'a>, cell: usize) -> Self {
        let Increment { model, old, .. } = increment;
        let indices: Vec<usize> = model.unknowns_of(cell).collect();
        let start = CellState {
            time: old.time,
            unknowns: indices.iter().map(|&index| old.unknowns[index]).collect(),
            state: old.cells[model.state_span(cell..cell + 1)].to_vec(),
            ..CellState::default()
        };
        Self { increment, cell, indices, start, wants_tangent: false }
    }

    /// The end of the increment, reached from `from` in one step.
    pub fn end(&self, from: &CellState) -> Result<CellState> {
        let new = self.increment.new;
        self.step(from, new.time, self.indices.iter().map(|&index| new.unknowns[index]).collect())
    }

    /// Its middle, on the parabola through the last three states. A chord would hide that the path bends.
    pub fn middle(&self) -> Result<CellState> {
        let Increment { old, new, .. } = self.increment;
        let (second, quarter) = (new.differences()[1], 0.25 * self.increment.length().powi(2));
        let middle =
            |&index: &usize| old.unknowns[index].midpoint(new.unknowns[index]) - quarter * second[index];
        self.step(&self.start, old.time.midpoint(new.time), self.indices.iter().map(middle).collect())
    }

    /// The same state after an increment in which nothing moves.
    pub fn at_rest(&self, from: &CellState) -> Result<CellState> {
        self.step(from, from.time + 1e-9 * self.increment.length(), from.unknowns.clone())
    }

    fn step(&self, from: &CellState, time: f64, unknowns: Vec<f64>) -> Result<CellState> {
        /// The sweeps that a material gets if it iterates along with the structure.
        const MOST_SWEEPS: usize = 20;
        let Increment { model, stage, old, schemes, .. } = *self.increment;
        let (formulation, size, mut buffer) =
            (model.formulation(self.cell), unknowns.len(), [[0.0; 3]; Shape::MOST_NODES]);
        let nodes = model.mesh().gather(self.cell, &mut buffer);
        let old_rates: Vec<f64> =
            self.indices.iter().filter(|_| !schemes.is_empty()).map(|&index| old.rates[0][index]).collect();
        let results = vec![PointResult::default(); formulation.element().points().len()];
        let mut to = CellState { time, unknowns, state: from.state.clone(), results, ..CellState::default() };
        for sweep in 0..MOST_SWEEPS {
            let iterate = to.state.clone();
            (to.force, to.tangent) =
                (vec![0.0; size], vec![0.0; size * size * usize::from(self.wants_tangent)]);
            let data = CellData {
                nodes,
                unknowns: &to.unknowns,
                old_unknowns: &from.unknowns,
                old_rates: &old_rates,
                scheme: schemes.get(model.block_index(self.cell)).copied().unwrap_or(Scheme::default()),
                old: &from.state,
                iterate: &iterate,
                new: &mut to.state,
                time: from.time,
                time_step: time - from.time,
                kinematics: stage.kinematics,
                lag: 0.0,
                results: &mut to.results,
            };
            let tangent = self.wants_tangent.then_some(&mut to.tangent[..]);
            let residual = formulation.evaluate(data, Contribution::new(&mut to.force, tangent))?;
            if !formulation.law().material().iterates() || (sweep > 0 && residual <= 1e-8) {
                break;
            }
        }
        Ok(to)
    }
}
