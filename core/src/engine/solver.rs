//! The job's linear solver, and what it has to be told.

use super::evaluator::{Evaluator, Wanted};
use super::observer::Statistics;
use super::state::{Inputs, State};
use crate::element::Kinematics;
use crate::error::Result;
use crate::format::Destination;
use crate::linear::{
    Accuracy, BlockMatrix, CellMatrices, CellVisitor, Change, Definiteness, LinearSolver, Origin, Outlook,
    Properties, Solved, System,
};
use crate::model::{Model, Skew, Stage, Ties};
use crate::tensor::Matrix3;

pub(super) struct Solver<'a> {
    model: &'a Model,
    inner: &'a mut dyn LinearSolver,
    destination: Option<Destination<'a>>,
    properties: Properties,
    outlook: Outlook,
    kinematics: Kinematics,
    /// Which unknowns the matrices have fixed.
    pub fixed: Vec<bool>,
    pub skews: &'a [Skew],
    pub ties: &'a Ties,
    /// What the last solve has shown of its matrix.
    pub definiteness: Definiteness,
    change: Change,
    /// Whether the step is linear, and whether a checkpoint could be taken since the last nonlinear solve. In both cases
    /// the plugin gets a new matrix as a new pattern, so that nothing depends on what a checkpoint cannot hold.
    is_linear: bool,
    forgets: bool,
    /// The solves and their iterations, since they were last taken.
    counts: (usize, usize),
}

impl<'a> Solver<'a> {
    pub fn new(
        model: &'a Model,
        inner: &'a mut dyn LinearSolver,
        destination: Option<Destination<'a>>,
    ) -> Self {
        let (properties, outlook, kinematics) = (Properties::DEFINITE, Outlook::Once, Kinematics::Small);
        let (fixed, change, counts) = (model.idle.clone(), Change::Pattern, (0, 0));
        Self {
            model,
            inner,
            destination,
            properties,
            outlook,
            kinematics,
            fixed,
            skews: &[],
            ties: Ties::NONE,
            definiteness: Definiteness::Unknown,
            change,
            is_linear: false,
            forgets: false,
            counts,
        }
    }

    pub fn begin_step(&mut self, stage: &'a Stage, fixed: Vec<bool>) {
        (self.skews, self.ties) = (&stage.skews, &stage.ties);
        let is_linear = self.model.is_linear(stage);
        self.is_linear = is_linear;
        self.outlook = match stage.frequencies {
            None if !is_linear => Outlook::NewMatrices,
            None if stage
                .control
                .size(&stage.pace(self.model))
                .is_ok_and(|size| 4.0 * size > stage.duration) =>
            {
                Outlook::Once
            }
            _ => Outlook::SameMatrix,
        };
        (self.fixed, self.properties, self.kinematics) =
            (fixed, self.model.properties(stage), stage.kinematics);
    }

    /// The same for many solves of the unloaded body's stiffness.
    pub fn begin_linear_step(&mut self, stage: &'a Stage, fixed: Vec<bool>) {
        self.begin_step(stage, fixed);
        (self.outlook, self.properties) = (Outlook::SameMatrix, Properties::DEFINITE);
    }

    pub fn properties(&self) -> Properties {
        self.properties
    }

    pub fn expect_new_pattern(&mut self) {
        self.change = Change::Pattern;
    }

    pub fn forget(&mut self) {
        self.forgets = true;
    }

    pub fn memory(&self) -> Vec<f64> {
        self.inner.memory()
    }

    pub fn expect_one_solve(&mut self) {
        self.outlook = Outlook::Once;
    }

    /// Notes that the last matrix that the plugin has solved, for another model, had the same pattern.
    pub fn expect_same_pattern(&mut self) {
        self.change = Change::Values;
    }

    /// Whether the plugin is set up for this model's pattern.
    pub fn knows_pattern(&self) -> bool {
        self.change != Change::Pattern && !self.forgets
    }

    pub fn count_into(&mut self, statistics: &mut Statistics) {
        let (solves, iterations) = std::mem::take(&mut self.counts);
        statistics.linear_solves += solves;
        statistics.linear_iterations += iterations;
    }

    /// Notes that the next matrix has other values than the last.
    pub fn expect_new_values(&mut self) {
        self.change = self.change.max(Change::Values);
    }

    /// Solves a matrix whose nodes in `freedoms` are free only in the directions given. `old` is the
    /// state at the start of the increment.
    pub fn solve(
        &mut self,
        (matrix, freedoms, old): (&BlockMatrix, &[(usize, Matrix3)], &State),
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let Self { model, outlook, destination, kinematics, ref fixed, .. } = *self;
        let cells = &AtRest(model, Inputs::at_rest(old, kinematics));
        let mut freedoms = freedoms.to_vec();
        freedoms.extend(self.skews.iter().filter(|skew| skew.offset == 0).map(|skew| (skew.node, skew.free)));
        freedoms.sort_by_key(|(node, _)| *node);
        let (mesh, layout) = (model.mesh(), model.layout());
        let origin = Origin { mesh, layout, fixed, freedoms: &freedoms, model, cells, outlook, destination };
        // A solver that fails may be left without a set-up, so the change stands until one succeeds.
        let change = model.team.max(std::mem::replace(&mut self.change, Change::Pattern) as u8 as f64);
        let change = match [Change::Nothing, Change::Values, Change::Pattern][change as usize] {
            Change::Values if self.is_linear || self.forgets => Change::Pattern,
            change => change,
        };
        self.forgets &= self.is_linear;
        let system =
            System { matrix, properties: self.properties, change, origin: Some(origin), modes: None };
        solution.fill(0.0);
        self.counts.0 += 1;
        let solved = model.team.agree(self.inner.solve(&system, rhs, solution, accuracy))?;
        model.team.refresh(solution, matrix.block_size());
        (self.change, self.counts.1) = (Change::Nothing, self.counts.1 + solved.iterations);
        self.definiteness = solved.definiteness;
        self.clear_fixed(solution);
        Ok(solved)
    }

    /// Leaves of some forces what acts on the free unknowns.
    pub fn reduce(&self, forces: &mut [f64]) {
        self.ties.gather(forces);
        self.clear_fixed(forces);
    }

    pub fn clear_fixed(&self, vector: &mut [f64]) {
        crate::linear::vector::update(vector, &self.fixed, |value, fixed| if fixed { 0.0 } else { value });
        self.skews.iter().for_each(|skew| skew.project(self.model, vector));
    }
}

/// The cells in a converged state.
struct AtRest<'a>(&'a Model, Inputs<'a>);

impl CellMatrices for AtRest<'_> {
    fn visit(&self, cells: &[u32], visitor: &mut CellVisitor) -> Result<()> {
        let mut evaluator = Evaluator::new(self.0, self.1, Wanted::Tangent);
        for cell in cells.iter().map(|&cell| cell as usize) {
            evaluator.evaluate_aside(cell)?;
            visitor(cell, &evaluator.indices, &evaluator.tangent);
        }
        Ok(())
    }
}
