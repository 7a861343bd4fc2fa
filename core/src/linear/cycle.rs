//! The order in which a multigrid method visits its levels.

use crate::error::Result;

/// The levels of a multigrid method, numbered from the finest. Each has a right-hand side, and a
/// solution that is zero whenever it gets a new one.
pub trait Levels {
    /// The number of the coarsest level.
    fn coarsest(&self) -> usize;

    /// Gives the next level the residual of this one, after smoothing it if `smooth`.
    fn descend(&mut self, level: usize, smooth: bool);

    /// Solves the coarsest level.
    fn solve_coarsest(&mut self) -> Result<()>;

    /// Adds the solution of the next level to that of this one, and then smooths it if `smooth`.
    fn ascend(&mut self, level: usize, smooth: bool);
}

/// The order in which a multigrid method visits its levels.
pub trait Cycle: Send + Sync {
    /// Solves the finest level roughly.
    fn run(&self, levels: &mut dyn Levels) -> Result<()>;
}
