//! The cycle and the block kernels that Billet's multigrid methods share.
//!
//! A method only says how to coarsen: it supplies a [`Prolongator`] per level. The Galerkin
//! operators are formed in double precision; the cycle, which is bound by memory, runs in single.

mod accumulator;
mod cycle;
mod diagonal;
mod galerkin;
mod prolongator;

pub use accumulator::RowAccumulator;
pub use cycle::{Coarsening, Coarser, Multigrid};
pub use diagonal::{inverse_diagonal, single};
pub use prolongator::{Prolongator, Transfer};
