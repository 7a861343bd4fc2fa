//! How a name in a job becomes a trait object.

mod builder;
mod kind;
mod registry;
pub mod schema;

pub use builder::{Builder, FileName, Slot};
pub use kind::{Instance, KINDS, Kind, KindInfo};
pub use registry::{Entry, Parameters, Registry};
