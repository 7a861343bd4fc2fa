//! The cycle and the block kernels that Billet's multigrid methods share.
//!
//! A method only says how to coarsen: it supplies a [`Transfer`] per level. The Galerkin
//! operators are formed in double precision; the cycle, which is bound by memory, runs in single.

mod accumulator;
mod diagonal;
mod galerkin;
mod hierarchy;
mod interpolation;
mod ladder;
mod levels;
mod prolongator;
mod report;
mod stationary;

pub use accumulator::RowAccumulator;
pub use diagonal::{inverse_diagonal, refuse_saddle_point, single};
pub use hierarchy::{Coarsening, Coarser, Multigrid, Settings, Upkeep};
pub use interpolation::Interpolation;
pub use ladder::{Ladder, Meshes};
pub use prolongator::{Prolongator, Transfer};
pub use report::Picture;
pub use stationary::{SingleMatrix, Stationary};
