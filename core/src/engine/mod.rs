//! Runs a model: steps, increments, iterations, results.

mod analysis;
mod assembly;
mod balance;
mod contact;
mod course;
mod evaluator;
mod identity;
mod impact;
mod inertia;
mod journal;
mod loads;
mod mass;
mod memory;
mod modes;
mod observer;
mod patch;
mod recovery;
mod remeshing;
mod scales;
mod session;
mod snapshot;
mod solver;
mod state;
mod supports;
mod thickness;
mod tied;
mod totals;
mod transfer;
mod unloaded;

pub use analysis::Analysis;
pub use contact::ToolReport;
pub use modes::Modes;
pub use observer::{Iteration, Observer, Seconds, Statistics, interruption};
pub use recovery::NodalField;
pub use snapshot::{PointReport, Snapshot};
pub(crate) use totals::Totals;
