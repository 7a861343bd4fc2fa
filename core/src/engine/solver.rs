//! The job's linear solver, and what it has to be told.

use crate::error::Result;
use crate::linear::{Accuracy, BlockMatrix, Change, LinearSolver, Origin, Properties, Solved, System};
use crate::model::Model;
use crate::tensor::Matrix3;

pub(super) struct Solver<'a> {
    model: &'a Model,
    inner: &'a mut dyn LinearSolver,
    pub properties: Properties,
    /// Which unknowns the matrices have fixed.
    pub fixed: Vec<bool>,
    change: Change,
    /// The solves and their iterations, since they were last taken.
    pub counts: (usize, usize),
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model, inner: &'a mut dyn LinearSolver) -> Self {
        let (properties, fixed) = (Properties::DEFINITE, model.idle.clone());
        Self { model, inner, properties, fixed, change: Change::Pattern, counts: (0, 0) }
    }

    /// Notes that the next matrix has other values than the last.
    pub fn expect_new_values(&mut self) {
        self.change = self.change.max(Change::Values);
    }

    /// Solves a matrix whose nodes in `freedoms` are free only in the directions given.
    pub fn solve(
        &mut self,
        (matrix, freedoms): (&BlockMatrix, &[(usize, Matrix3)]),
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let origin =
            Origin { mesh: self.model.mesh(), layout: self.model.layout(), fixed: &self.fixed, freedoms };
        // A solver that fails may be left without a set-up, so the change stands until one succeeds.
        let change = std::mem::replace(&mut self.change, Change::Pattern);
        let system = System { matrix, properties: self.properties, change, origin: Some(origin) };
        solution.fill(0.0);
        self.counts.0 += 1;
        let solved = self.inner.solve(&system, rhs, solution, accuracy)?;
        (self.change, self.counts.1) = (Change::Nothing, self.counts.1 + solved.iterations);
        self.clear_fixed(solution);
        Ok(solved)
    }

    pub fn clear_fixed(&self, vector: &mut [f64]) {
        crate::linear::vector::update(vector, &self.fixed, |value, fixed| if fixed { 0.0 } else { value });
    }
}
