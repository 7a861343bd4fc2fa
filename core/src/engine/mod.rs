//! Runs a model: steps, increments, iterations, results.

mod analysis;
mod assembly;
mod balance;
mod evaluator;
mod observer;
mod recovery;
mod snapshot;
mod state;
mod supports;

pub use analysis::Analysis;
pub use observer::{Iteration, Observer, Seconds, Statistics};
pub use recovery::NodalField;
pub use snapshot::{PointReport, Snapshot};
