//! Runs Billet's jobs from Rust.
//!
//! ```
//! let job = r#"(
//!     mesh: Box(size: (10, 2, 1), cells: (5, 1, 1)),
//!     materials: {"steel": Elastic(young: 210e3, poisson: 0)},
//!     parts: [(material: "steel")],
//!     steps: [(conditions: [Fix(on: "x0", x: 0, y: 0, z: 0), Pressure(on: "x1", value: -210)])],
//!     probes: {"tip": Displacement(at: (10, 1, 0.5), component: X)},
//! )"#;
//! let results = billet_fem::Job::from_ron(job)?.set("solver", "Direct")?.run()?;
//! assert!((results.last("tip")? - 0.01).abs() < 1e-12);
//! # Ok::<(), billet_fem::Error>(())
//! ```
//!
//! A plugin that is registered anywhere in the same program is available to its jobs.

mod builtin;
mod cli;
mod job;
mod plugins;
mod reference;
mod report;
mod results;

pub use billet_core::engine::{Audit, Iteration, Observer, Seconds, Statistics};
pub use billet_core::error::{Error, ErrorKind, Place, Result};
pub use billet_sdk as sdk;
pub use cli::main;
pub use job::{Job, Run};
pub use plugins::Plugins;
pub use results::Results;
