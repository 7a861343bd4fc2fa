//! The traits of Billet and the engine that calls them.
//!
//! This crate is internal. Plugins are written against `billet-sdk` and programs against
//! `billet-fem`, which re-export the parts that stay stable.

pub mod checkpoint;
pub mod contact;
pub mod element;
pub mod engine;
pub mod error;
pub mod files;
pub mod format;
pub mod host;
pub mod job;
pub mod linear;
pub mod log;
pub mod machine;
pub mod material;
pub mod memory;
pub mod mesh;
pub mod model;
pub mod parallel;
pub mod patch;
pub mod plugin;
pub mod remeshing;
pub mod stepping;
pub mod table;
pub mod team;
pub mod tensor;
pub mod text;

pub use error::{Error, Result};
