//! All that the author of a Billet plugin needs.
//!
//! A plugin is a struct of parameters, a trait and one line that registers it:
//!
//! ```
//! use billet_sdk::prelude::*;
//!
//! /// Increments that each take the same share of the step.
//! #[parameters]
//! struct Equal {
//!     /// How many there are.
//!     #[schemars(range(min = 1))]
//!     count: u32,
//! }
//!
//! impl IncrementControl for Equal {
//!     fn size(&self, pace: &Pace) -> Result<f64> {
//!         match pace.last {
//!             Some(attempt) if !attempt.converged => Err(Error::analysis("an increment failed")),
//!             _ => Ok(pace.duration / f64::from(self.count)),
//!         }
//!     }
//! }
//!
//! register!(Equal: IncrementControl);
//! ```

pub mod conformance;
mod exports;
mod register;

pub use billet_core::{files, log, machine, memory, parallel, tensor, text, with_block_size};
pub use billet_macros::parameters;
pub use {nalgebra, num_dual, schemars, serde};

/// Errors.
pub mod error {
    pub use billet_core::error::{At, Error, ErrorKind, Place, Result};
}

/// Parameters that name other plugins or files.
pub mod plugin {
    pub use billet_core::job::Pairs;
    pub use billet_core::job::syntax::quote;
    pub use billet_core::plugin::library::open as open_library;
    pub use billet_core::plugin::{Builder, FileName, Slot, TypicalRates};
}

/// Nodes, cells, groups and reference shapes.
pub mod mesh {
    pub use billet_core::mesh::{
        Face, GaussPoint, Group, Lists, Location, Locator, Mesh, Selection, Shape, Side, Xyz, frame,
        interpolate,
    };
}

/// Elements.
pub mod element {
    pub use billet_core::element::{Cell, Contribution, Element, Field, Fluid, Kinematics, Scheme, Section};
}

/// Materials, and the pieces of plasticity.
pub mod material {
    pub use billet_core::material::{
        Algorithm, BackStressStep, Derivatives, Dual, Hardening, Kinematic, Material, Orientation,
        PlasticPoint, PlasticState, Plasticity, Point, Pores, Response, Role, StateVariable, StrainMeasure,
        Stress, TangentKind, YieldFunction,
    };
}

/// Contact formulations, friction laws and tool shapes.
pub mod contact {
    pub use billet_core::contact::{
        Contact, ContactPoint, Friction, Limit, Rubbing, Status, ToolShape, Traction, Vector2, Viscosity,
        Wall,
    };
}

/// Remeshers.
pub mod remeshing {
    pub use billet_core::remeshing::{Body, Remesher};
}

/// Matrices, linear solvers, preconditioners and smoothers.
pub mod linear {
    pub use billet_core::linear::{
        Accuracy, BlockMatrix, CellMatrices, CellVisitor, Change, Cycle, Definiteness, Levels, LinearSolver,
        Origin, Outlook, Preconditioner, Properties, Relaxation, Smoother, Solved, System, add_block_product,
        vector,
    };
    pub use billet_core::model::Layout;
    pub use billet_core::team::Team;
}

/// Integrators, increment controls, strategies and forcing terms.
pub mod stepping {
    pub use billet_core::patch::{Answer, FineGrid, PatchPlan, TwoGrids};
    pub use billet_core::stepping::{
        Attempt, Blend, Dynamics, Equations, Forcing, IncrementControl, Integrator, Iterate, Mass, Motion,
        Pace, PreviousSolve, Residual, Strategy, Tangent,
    };
}

/// Readers of meshes and decks, and writers of results.
pub mod format {
    pub use billet_core::engine::{Modes, NodalField, PointReport, Snapshot, ToolReport};
    pub use billet_core::format::{DeckOptions, Destination, MeshSource, Reader, Translation, Writer};
    pub use billet_core::job::calculate;
    pub use billet_core::model::Model;
}

/// Every trait, and the types in their signatures.
pub mod prelude {
    pub use crate::contact::*;
    pub use crate::element::*;
    pub use crate::error::*;
    pub use crate::format::*;
    pub use crate::linear::*;
    pub use crate::material::*;
    pub use crate::mesh::*;
    pub use crate::plugin::{Builder, FileName, Pairs, Slot, TypicalRates};
    pub use crate::remeshing::*;
    pub use crate::stepping::*;
    pub use crate::tensor::{self, Matrix3, Matrix6, Vector3, Vector6};
    pub use crate::{files, log, machine, memory, parallel, parameters, register};
}

#[doc(hidden)]
pub mod internal {
    pub use billet_core::plugin::Entry;
    pub use inventory;
}
