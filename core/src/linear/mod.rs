//! The block sparse matrix, and the traits of what solves it.

mod cycle;
pub(crate) mod eigen;
mod matrix;
pub mod vector;

pub use cycle::{Cycle, Levels};
pub use matrix::{BlockMatrix, add_block_product};

use crate::error::Result;
use crate::format::Destination;
use crate::mesh::Mesh;
use crate::model::{Layout, Model};
use crate::tensor::{Matrix3, Vector3};

/// What is known of a matrix before it is assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// It equals its transpose.
    pub symmetric: bool,
    /// Some unknowns are multipliers, so it has eigenvalues of both signs.
    pub saddle_point: bool,
}

impl Properties {
    /// Symmetric, and positive definite while the structure is stable.
    pub const DEFINITE: Self = Self { symmetric: true, saddle_point: false };
    /// Neither symmetric nor a saddle point.
    pub const UNSYMMETRIC: Self = Self { symmetric: false, saddle_point: false };
    /// Symmetric and indefinite.
    pub const SADDLE_POINT: Self = Self { symmetric: true, saddle_point: true };
}

/// How a matrix differs from the one of the last solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Change {
    /// It is the same.
    Nothing,
    /// It has other values in the same pattern.
    Values,
    /// It is the first, or has another pattern.
    Pattern,
}

/// A matrix with everything else that a solver may want to know.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct System<'a> {
    /// The matrix. A fixed unknown has a row and a column of zeros around a positive diagonal.
    pub matrix: &'a BlockMatrix,
    /// Its symmetry and definiteness.
    pub properties: Properties,
    /// How it differs from the last.
    pub change: Change,
    /// The discretization behind the matrix; a coarse or foreign matrix has none.
    pub origin: Option<Origin<'a>>,
    /// The near-null space of a matrix without an origin, if it is known.
    pub modes: Option<&'a [Vec<f64>]>,
}

/// The discretization behind a matrix.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Origin<'a> {
    /// The mesh; block row `n` belongs to node `n`.
    pub mesh: &'a Mesh,
    /// Where each field sits within a block.
    pub layout: &'a Layout,
    /// Which unknowns are fixed.
    pub fixed: &'a [bool],
    /// Nodes that are held in directions other than the axes, each with the projector onto the
    /// directions in which its first field is free. The matrix treats the others as fixed.
    pub freedoms: &'a [(usize, Matrix3)],
    /// The model, with its parts and their moduli.
    pub model: &'a Model,
    /// The stiffness of each cell.
    pub cells: &'a dyn CellMatrices,
    /// What the step will ask after this solve.
    pub outlook: Outlook,
    /// Where results go, if they are written.
    pub destination: Option<Destination<'a>>,
}

/// What a step asks of its solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outlook {
    /// One solve, or a few.
    Once,
    /// Many accurate solves of one matrix.
    SameMatrix,
    /// Many rough solves, each of new values.
    NewMatrices,
}

/// Is given a cell, the global index of each of its unknowns, and its matrix column by column.
pub type CellVisitor<'a> = dyn FnMut(usize, &[usize], &[f64]) + 'a;

/// The cells' own matrices, which are computed on request.
pub trait CellMatrices: Sync {
    /// Shows `visitor` the stiffness of each of `cells` at the start of the increment, without
    /// supports, contact or mass.
    fn visit(&self, cells: &[u32], visitor: &mut CellVisitor) -> Result<()>;
}

impl<'a> System<'a> {
    /// A new matrix with no mesh behind it.
    pub fn new(matrix: &'a BlockMatrix, properties: Properties) -> Self {
        Self { matrix, properties, change: Change::Pattern, origin: None, modes: None }
    }

    /// Vectors that cost little or no energy: the rigid-body modes, or else a constant for each
    /// unknown of a block. They vanish on fixed unknowns.
    pub fn near_null_space(&self) -> Vec<Vec<f64>> {
        if let Some(modes) = self.modes {
            return modes.to_vec();
        }
        let (block, size) = (self.matrix.block_size(), self.matrix.size());
        let constant = |component| (0..size).map(|unknown| f64::from(unknown % block == component)).collect();
        let mut modes: Vec<Vec<f64>> = (0..block).map(constant).collect();
        if let Some(Origin { mesh, layout, fixed, freedoms, .. }) = self.origin {
            modes.extend(layout.rotations(mesh));
            for mode in &mut modes {
                mode.iter_mut().zip(fixed).filter(|(_, fixed)| **fixed).for_each(|(value, _)| *value = 0.0);
                for (node, projector) in freedoms {
                    let entries = &mut mode[node * block..][..mesh.dimension()];
                    let free = projector * Vector3::from_fn(|i, _| entries.get(i).copied().unwrap_or(0.0));
                    entries.copy_from_slice(&free.as_slice()[..mesh.dimension()]);
                }
            }
        }
        modes
    }
}

/// When an iterative solve may stop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The norm of the residual to reach, relative to that of the right-hand side.
    pub tolerance: f64,
    /// If set, the caller wants the iterate after at most this many iterations, converged or not.
    pub budget: Option<usize>,
}

impl Accuracy {
    /// Solve to a relative residual.
    pub fn relative(tolerance: f64) -> Self {
        Self { tolerance, budget: None }
    }

    /// Stop after this many iterations at the latest.
    #[must_use]
    pub fn within(self, iterations: usize) -> Self {
        Self { budget: Some(iterations), ..self }
    }
}

/// What a linear solve achieved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// Krylov iterations or cycles; none for a factorization.
    pub iterations: usize,
    /// The norm of the residual, relative to that of the right-hand side.
    pub residual: f64,
    /// What it has learnt of the matrix on the way. The engine judges the stability of a structure by that.
    pub definiteness: Definiteness,
}

/// What a solve shows of the signs of a matrix's eigenvalues.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Definiteness {
    /// Nothing.
    #[default]
    Unknown,
    /// The curvature was positive in every direction that it took, and it would have failed otherwise.
    Unrefuted,
    /// All pivots of a factorization are positive.
    Definite,
    /// They are, but one is as small as rounding error.
    NearlySingular,
    /// One is not. Of an unsymmetric matrix, that is only a suspicion.
    Indefinite,
}

impl Solved {
    /// The outcome of a solve.
    pub fn new(iterations: usize, residual: f64) -> Self {
        Self { iterations, residual, definiteness: Definiteness::Unknown }
    }

    /// The same of a solve that has shown this of its matrix.
    #[must_use]
    pub fn showing(self, definiteness: Definiteness) -> Self {
        Self { definiteness, ..self }
    }
}

/// Solves linear systems, and keeps its set-up from one to the next.
pub trait LinearSolver: Send {
    /// Writes the solution for `rhs` into `solution`, which arrives as zeros.
    ///
    /// A solver that falls short of `accuracy` returns an error, never its last iterate.
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved>;

    /// Whether it can solve a system that several ranks share. It then gets this rank's rows, of which those that the
    /// model's [`Team`](crate::team::Team) owns are whole, and must solve for those.
    fn is_distributed(&self) -> bool {
        false
    }

    /// What it has learnt that outlasts a new [pattern](Change::Pattern). It goes into each checkpoint.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Is given that [`memory`](Self::memory) when a run resumes.
    fn recall(&mut self, _memory: &[f64]) {}

    /// Refuses, before the run, matrices that it cannot solve.
    fn accepts(&self, _properties: Properties) -> Result<()> {
        Ok(())
    }

    /// Refuses, before the run, a mesh that it cannot work on, or a matrix that comes without one.
    fn accepts_mesh(&self, _mesh: Option<&Mesh>) -> Result<()> {
        Ok(())
    }
}

/// An approximate inverse, for a Krylov method.
pub trait Preconditioner: Send {
    /// Builds it for a matrix.
    fn set_up(&mut self, system: &System) -> Result<()>;

    /// Writes the approximate solution for `residual` into `correction`.
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()>;

    /// Follows new values in the same pattern as cheaply as it can. The Krylov method calls
    /// [`set_up`](Self::set_up) again once the iterations that this costs outweigh it.
    fn refresh(&mut self, system: &System) -> Result<()> {
        self.set_up(system)
    }

    /// Refuses, before the run, matrices that it cannot serve.
    fn accepts(&self, _properties: Properties) -> Result<()> {
        Ok(())
    }

    /// Refuses, before the run, a mesh that it cannot work on, or a matrix that comes without one.
    fn accepts_mesh(&self, _mesh: Option<&Mesh>) -> Result<()> {
        Ok(())
    }
}

/// The relaxation method of a multigrid cycle.
pub trait Smoother: Send + Sync {
    /// Prepares it for the matrix of one level.
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>>;

    /// Refuses, before the run, matrices that it cannot smooth.
    fn accepts(&self, _properties: Properties) -> Result<()> {
        Ok(())
    }
}

/// A smoother on one level. It holds that level's matrix in single precision, laid out as it likes.
///
/// For a symmetric matrix, [`after`](Self::after) must be the adjoint of [`before`](Self::before).
pub trait Relaxation: Send {
    /// Smooths from a start of zero into `solution`, and writes the residual that remains.
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]);

    /// Smooths `solution` after the coarse correction.
    fn after(&mut self, rhs: &[f32], solution: &mut [f32]);

    /// Writes the residual of any `solution`, for a cycle that comes to a level twice.
    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]);

    /// Takes new values in the same pattern, or returns false to be prepared anew.
    fn refresh(&mut self, _matrix: &BlockMatrix) -> Result<bool> {
        Ok(false)
    }
}
