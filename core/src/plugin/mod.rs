//! How a name in a job becomes a trait object.

mod builder;
mod guard;
mod kind;
pub mod library;
mod rates;
mod registry;
pub mod schema;
mod slot;

pub use builder::{Builder, Workshop};
pub(crate) use guard::Guard;
pub use guard::{Fault, Guarded};
pub use kind::{Instance, KINDS, Kind, KindInfo};
pub use rates::TypicalRates;
pub use registry::{Entry, Parameters, Registry};
pub use slot::{FileName, Slot};
