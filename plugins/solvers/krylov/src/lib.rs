//! What Billet's Krylov solvers share: when to set the preconditioner up again, and when to stop.

mod upkeep;

use billet_sdk::prelude::*;
use upkeep::Upkeep;

/// The iteration of one Krylov method.
pub trait Method: Send {
    /// Its name in messages.
    const NAME: &str;
    /// What it shows of a matrix by solving it.
    const SHOWS: Definiteness = Definiteness::Unknown;

    /// Iterates on the error of `solution`, whose residual is `residual`, until `run` says to stop,
    /// or until it must restart. It may overwrite `residual`.
    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()>;

    /// Refuses matrices that it cannot solve.
    fn accepts(&self, _properties: Properties) -> Result<()> {
        Ok(())
    }
}

/// What a method works with, and the count of its iterations.
pub struct Run<'a> {
    /// The matrix.
    pub matrix: &'a BlockMatrix,
    /// The preconditioner, set up.
    pub preconditioner: &'a mut dyn Preconditioner,
    target: f64,
    iterations: usize,
    limit: usize,
}

impl Run<'_> {
    /// Counts an iteration that left a residual of this norm, and says whether to stop.
    pub fn stops_at(&mut self, norm: f64) -> bool {
        self.iterations += 1;
        norm <= self.target || self.iterations >= self.limit || !norm.is_finite()
    }
}

/// A Krylov method with its preconditioner. It trusts only the true residual.
pub struct Krylov<M> {
    method: M,
    preconditioner: Box<dyn Preconditioner>,
    max_iterations: usize,
    upkeep: Upkeep,
}

impl<M: Method> Krylov<M> {
    /// A solver that fails after `max_iterations`.
    pub fn new(method: M, preconditioner: Box<dyn Preconditioner>, max_iterations: usize) -> Self {
        Self { method, preconditioner, max_iterations, upkeep: Upkeep::default() }
    }
}

impl<M: Method> LinearSolver for Krylov<M> {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        // At unit norm, single precision has range enough in any system of units.
        let scale = vector::norm(rhs);
        if scale == 0.0 {
            self.upkeep.skip(system.change);
            return Ok(Solved::new(0, 0.0));
        }
        let rhs: Vec<f64> = rhs.iter().map(|force| force / scale).collect();
        let (mut residual, mut norm) = (rhs.clone(), 1.0);
        let (matrix, target) = (system.matrix, accuracy.tolerance);
        let limit = accuracy.budget.map_or(self.max_iterations, |budget| budget.min(self.max_iterations));
        self.upkeep.follow(&mut *self.preconditioner, system)?;
        let (mut iterations, mut start) = (0, (0, norm));
        while !matrix.is_solved(norm, 1.0, target, solution) && Some(iterations) != accuracy.budget {
            if iterations >= limit || !norm.is_finite() {
                self.upkeep = Upkeep::default();
                return Err(Error::increment(format!(
                    "{} did not converge: after {iterations} iterations the relative residual is {norm:.1e}, not {target:.1e}",
                    M::NAME
                ))
                .help("raise `max_iterations`, choose a stronger preconditioner, or use `Direct`"));
            }
            let patience = self.upkeep.patience(target).unwrap_or(limit);
            let mut run = Run {
                matrix,
                preconditioner: &mut *self.preconditioner,
                target,
                iterations,
                limit: limit.min(patience),
            };
            let outcome = self.method.iterate(&mut run, &mut residual, solution);
            iterations = run.iterations;
            norm = matrix.residual(&rhs, solution, &mut residual);
            let wore_out =
                self.upkeep.is_stale() && (outcome.is_err() || iterations >= patience && norm > target);
            if wore_out {
                self.upkeep.set_up(&mut *self.preconditioner, system)?;
                start = (iterations, norm);
            } else {
                outcome.map_err(|error| error.context(M::NAME))?;
            }
        }
        self.upkeep.record(iterations - start.0, norm / start.1);
        solution.iter_mut().for_each(|value| *value *= scale);
        Ok(Solved::new(iterations, norm).showing(M::SHOWS))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        self.method.accepts(properties).and_then(|()| self.preconditioner.accepts(properties))
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        self.preconditioner.accepts_mesh(mesh).at("preconditioner")
    }
}
