//! What a strategy needs to solve on two grids: a coarse linear mesh, and a fine patch on it that follows the tools.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::linear::{Accuracy, LinearSolver, Solved};
use crate::stepping::{Equations, Residual};

/// The fine grid of the whole body. The patch is a window on it, so history stays at its Gauss points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum FineGrid {
    /// Each coarse cell cut into so many along its three axes.
    Divided(u32, u32, u32),
    /// So many equal cells along x, y and z of a body that is a box. They need not match the coarse ones.
    Lattice(u32, u32, u32),
}

/// The patch that a strategy [asks for](crate::stepping::Strategy::patch).
#[non_exhaustive]
pub struct PatchPlan {
    /// The grid that it is cut from.
    pub grid: FineGrid,
    /// The edge of the cube around each tool that it starts as; by default eight coarse faces.
    pub size: Option<f64>,
    /// By what share of the flow stress the elastic stress may pass it, at the rim and beyond.
    pub overstress: f64,
    /// Whether the coarse mesh also bears the force of the fine correction, the block A_Hh of (7.2).
    pub feedback: bool,
    /// The solver of the coarse mesh, if it is not of the job's kind.
    pub coarse_solver: Option<Box<dyn LinearSolver>>,
}

impl PatchPlan {
    /// A patch of the default size.
    pub fn new(grid: FineGrid, overstress: f64) -> Self {
        Self { grid, size: None, overstress, feedback: false, coarse_solver: None }
    }
}

/// How the patch answers a motion of its rim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// By the tangent and the contact laws of its last solve.
    Tangent,
    /// Elastically, while its contact forces and its plastic strain stay as they are.
    Elastic,
}

/// The equations of one increment on two grids (Brunssen 2008, 6.1, 6.2 and 6.6).
///
/// As [`Equations`] they are those of the patch, whose rim the coarse mesh holds where it is now.
pub trait TwoGrids: Equations {
    /// The length of a vector on the coarse mesh.
    fn coarse_size(&self) -> usize;

    /// Writes the forces that are out of balance on the coarse mesh, under the contact stress and the plastic
    /// strain of the patch's last evaluation or, after a solve, those that its direction foretells.
    fn coarse_residual(&mut self, forces: &mut [f64]) -> Residual;

    /// Writes the motion of the coarse mesh under `forces`, without making it.
    fn solve_coarse(&mut self, forces: &[f64], motion: &mut [f64], accuracy: Accuracy) -> Result<Solved>;

    /// Moves the coarse mesh, and the whole patch with it. The patch must then be evaluated.
    fn carry(&mut self, motion: &[f64]);

    /// After a solve: moves the coarse mesh, and adds the patch's answer to its direction.
    fn drag(&mut self, motion: &[f64], answer: Answer, accuracy: Accuracy) -> Result<Solved>;

    /// Prepares the patch to be solved again from the start. Its first solve takes the last active set
    /// if it keeps its contact, and else the empty one. It may also keep what it has moved against the coarse mesh in this increment.
    fn restart(&mut self, keeps_contact: bool, keeps_motion: bool);
}
