//! The steps that a cycle is made of.

use billet_sdk::prelude::*;

use crate::Transfer;

/// All levels, from the finest.
pub struct Stack {
    pub levels: Vec<Level>,
    pub coarsest: Coarsest,
}

/// A level that is smoothed.
pub struct Level {
    pub relaxation: Box<dyn Relaxation>,
    pub from_coarser: Box<dyn Transfer>,
    pub vectors: Vectors,
    residual: Vec<f32>,
}

/// The level that is solved.
pub struct Coarsest {
    pub solver: Box<dyn LinearSolver>,
    system: Option<(BlockMatrix, Properties)>,
    change: Change,
    vectors: Vectors,
}

#[derive(Default)]
pub struct Vectors {
    rhs: Vec<f32>,
    solution: Vec<f32>,
    /// Whether the solution counts as zero, whatever it holds.
    is_zero: bool,
}

impl Vectors {
    fn new(size: usize) -> Self {
        Self { rhs: vec![0.0; size], solution: vec![0.0; size], is_zero: true }
    }

    /// The right-hand side, to write a new one.
    pub fn pose(&mut self) -> &mut [f32] {
        self.is_zero = true;
        &mut self.rhs
    }

    pub fn solution(&mut self) -> &mut [f32] {
        if std::mem::take(&mut self.is_zero) {
            self.solution.fill(0.0);
        }
        &mut self.solution
    }
}

impl Level {
    pub fn new(size: usize, relaxation: Box<dyn Relaxation>, from_coarser: Box<dyn Transfer>) -> Self {
        Self { relaxation, from_coarser, vectors: Vectors::new(size), residual: vec![0.0; size] }
    }
}

impl Coarsest {
    pub fn new(solver: Box<dyn LinearSolver>) -> Self {
        Self { solver, system: None, change: Change::Pattern, vectors: Vectors::default() }
    }

    /// Has the solver start afresh with the next matrix.
    pub fn forget(&mut self) {
        self.change = Change::Pattern;
    }

    /// Takes a new matrix. The solver keeps its analysis if the pattern is the last one's.
    pub fn take(&mut self, matrix: BlockMatrix, properties: Properties) {
        let is_alike = |(last, _): &(BlockMatrix, _)| {
            (last.pattern(), last.block_size()) == (matrix.pattern(), matrix.block_size())
        };
        let is_known = self.change == Change::Nothing && self.system.as_ref().is_some_and(is_alike);
        self.change = if is_known { Change::Values } else { Change::Pattern };
        (self.vectors, self.system) = (Vectors::new(matrix.size()), Some((matrix, properties)));
    }

    pub fn solve(&mut self, rhs: &[f64], solution: &mut [f64]) -> Result<()> {
        let (matrix, properties) =
            self.system.as_ref().ok_or_else(|| Error::analysis("the multigrid cycle is not set up"))?;
        let mut system = System::new(matrix, *properties);
        system.change = std::mem::replace(&mut self.change, Change::Pattern);
        solution.fill(0.0);
        let solved = self.solver.solve(&system, rhs, solution, Accuracy::relative(1e-6));
        solved.map(|_| self.change = Change::Nothing).map_err(|error| error.context("on the coarsest level"))
    }
}

impl Stack {
    /// A level, and the vectors of the next.
    fn pair(&mut self, level: usize) -> (&mut Level, &mut Vectors) {
        let (finer, coarser) = self.levels.split_at_mut(level + 1);
        (&mut finer[level], coarser.first_mut().map_or(&mut self.coarsest.vectors, |next| &mut next.vectors))
    }
}

impl Levels for Stack {
    fn coarsest(&self) -> usize {
        self.levels.len()
    }

    fn descend(&mut self, level: usize, smooth: bool) {
        let (Level { relaxation, from_coarser, vectors, residual }, next) = self.pair(level);
        let Vectors { rhs, solution, is_zero } = vectors;
        match (*is_zero, smooth) {
            (true, true) => relaxation.before(rhs, solution, residual),
            (true, false) => residual.copy_from_slice(rhs),
            (false, _) => relaxation.residual(rhs, solution, residual),
        }
        if !*is_zero && smooth {
            let (defect, mut change) = (residual.clone(), vec![0.0; rhs.len()]);
            relaxation.before(&defect, &mut change, residual);
            vector::update(solution, &change, |old, change| old + change);
        }
        *is_zero &= !smooth;
        from_coarser.restrict(residual, next.pose());
    }

    fn solve_coarsest(&mut self) -> Result<()> {
        let rhs: Vec<f64> = self.coarsest.vectors.rhs.iter().copied().map(f64::from).collect();
        let mut solution = vec![0.0; rhs.len()];
        self.coarsest.solve(&rhs, &mut solution)?;
        vector::update(self.coarsest.vectors.solution(), &solution, |_, value| value as f32);
        Ok(())
    }

    fn ascend(&mut self, level: usize, smooth: bool) {
        let (Level { relaxation, from_coarser, vectors, .. }, next) = self.pair(level);
        from_coarser.prolong(next.solution(), vectors.solution());
        if smooth {
            relaxation.after(&vectors.rhs, &mut vectors.solution);
        }
    }
}
