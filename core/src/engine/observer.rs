//! What a run reports while it goes.

use std::time::Instant;

use super::{Audit, Modes, Snapshot};
use crate::checkpoint::Checkpoint;
use crate::error::{Error, Result};

/// One iterate of the nonlinear equations.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Iteration {
    /// The index of the step.
    pub step: usize,
    /// The number of the increment that is being tried, from 1 and through all steps.
    pub increment: usize,
    /// The time that it is to reach.
    pub time: f64,
    /// How many linear solves of this attempt went before.
    pub number: usize,
    /// The norm of the residual, relative to the forces at work.
    pub residual: f64,
    /// The iterations of the linear solve that led here.
    pub linear_iterations: usize,
}

/// Follows a run.
pub trait Observer: Send {
    /// A strategy has accepted an iterate.
    fn iteration(&mut self, _iteration: &Iteration) {}

    /// An attempt to reach `time` has failed and will be repeated with a smaller increment.
    fn cut_back(&mut self, _time: f64, _cause: &Error) {}

    /// An increment has converged, with these values of the probes.
    fn increment(&mut self, _snapshot: &Snapshot, _probes: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Whether it looks at the mesh and the fields of the increment of this number. If nothing does, a
    /// moving patch shows itself alone, and is spared combining the two grids.
    fn wants(&self, _increment: usize, _ends_step: bool) -> bool {
        true
    }

    /// A run with a moving patch has ended, and this remains once all tools and loads are taken away.
    fn unloaded(&mut self, _snapshot: &Snapshot) -> Result<()> {
        Ok(())
    }

    /// A step has found natural frequencies.
    fn modes(&mut self, _modes: &Modes) -> Result<()> {
        Ok(())
    }

    /// Whether the run is to stop. One that writes results does so at a checkpoint, and ends in an error.
    fn is_interrupted(&mut self) -> bool {
        false
    }

    /// The run could go on from here in another process.
    #[doc(hidden)]
    fn checkpoint(
        &mut self,
        _checkpoint: Checkpoint,
        _statistics: &Statistics,
        _is_last: bool,
    ) -> Result<()> {
        Ok(())
    }
}

/// How an interrupted run ends.
pub fn interruption() -> Error {
    Error::analysis("the run was interrupted").help("go on with the same command and --resume")
}

/// The work that a run has done, failed attempts included.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Statistics {
    /// Converged increments.
    pub increments: usize,
    /// Attempts that failed, erred too much or ended unstable.
    pub cutbacks: usize,
    /// Corrections of the unknowns.
    pub newton_iterations: usize,
    /// Linear systems solved.
    pub linear_solves: usize,
    /// Iterations of the linear solver.
    pub linear_iterations: usize,
    /// Times that the mesh was made anew.
    pub remeshings: usize,
    /// With a moving patch, the solves on the coarse mesh: one for each block step.
    pub coarse_solves: usize,
    /// And the most nodes that the patch had.
    pub patch_nodes: usize,
    /// Wall-clock time by phase.
    pub seconds: Seconds,
    /// What the run has found in checking itself.
    pub audit: Audit,
}

/// Wall-clock time by phase.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the job and the mesh.
    pub read: f64,
    /// Building and checking the model.
    pub prepare: f64,
    /// Evaluating forces and tangents.
    pub assemble: f64,
    /// Finding gaps and contact forces.
    pub contact: f64,
    /// Solving linear systems.
    pub solve: f64,
    /// Judging the mesh or the patch, making it anew and carrying the state over.
    pub remesh: f64,
    /// Computing and writing results.
    pub write: f64,
    /// The whole run.
    pub total: f64,
}

/// Runs `work`, and adds the time that it takes to `seconds`.
pub(super) fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
