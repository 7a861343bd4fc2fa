//! The moving fine patch over a linear coarse mesh (Brunssen 2008, 6 and 7).

mod block;
mod staggered;

use billet_sdk::prelude::*;
use billet_sdk::serde;
use block::Blocks;
use staggered::Updates;

/// Keeps the job's mesh coarse and linear, and solves contact and plasticity on a fine patch that
/// follows the tools (Brunssen 2008, 6 and 7). It is for small strain, in static steps, on Hex8 cells.
#[parameters(["MovingPatch", "MovingPatch(scheme: Staggered(updates: U3))"])]
#[serde(default)]
struct MovingPatch {
    /// The fine grid that the patch is cut from.
    grid: FineGrid,
    /// The edge of the cube around each tool that the patch starts as; by default eight coarse faces.
    /// It grows when yielding or contact reaches its rim.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    size: Option<f64>,
    /// By what share of the flow stress the elastic stress may pass it, at the rim and beyond.
    #[schemars(range(min = 0))]
    overstress: f64,
    /// Whether the coarse mesh also bears the force of the fine correction, the block of (7.2) that the thesis
    /// drops. That is more accurate where the coarse cells are as stiff as the fine ones that follow them.
    feedback: bool,
    /// How the two grids are brought into balance.
    scheme: Coupling,
    /// The strategy for the nonlinear equations. Its forcing term decides where a block iteration stops.
    newton: Slot<dyn Strategy>,
    /// The block steps after which an iteration between the grids has failed.
    #[schemars(range(min = 1))]
    max_block_steps: usize,
    /// The solver of the coarse mesh; by default one like the job's.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    coarse_solver: Option<Slot<dyn LinearSolver>>,
}

/// How the two grids are brought into balance.
#[parameters]
#[derive(Copy)]
enum Coupling {
    /// The patch and the coarse mesh are solved in turn (Algorithm 3).
    Staggered {
        /// What each solve of the patch takes over from the one before.
        #[serde(default)]
        updates: Updates,
        /// The residual at which the turns end, relative to the forces at work.
        #[serde(default = "tolerance")]
        #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
        tolerance: f64,
    },
    /// Newton's method on both grids (Algorithm 6), with block Jacobi for its linear systems.
    BlockJacobi,
    /// The same with block Gauss-Seidel.
    BlockGaussSeidel,
    /// The same with the single step of the Schur complement method (7.6), which converges linearly.
    Schur,
    /// Block Gauss-Seidel within the generalized conjugate residual method. Only this converges on a
    /// body that is much softer than its patch, as a sheet in a frame is.
    Accelerated,
}

register!(MovingPatch: Strategy = MovingPatch::build);

fn tolerance() -> f64 {
    1e-8
}

impl Default for MovingPatch {
    fn default() -> Self {
        Self {
            grid: FineGrid::Divided(2, 2, 2),
            size: None,
            overstress: 0.05,
            feedback: false,
            scheme: Coupling::Accelerated,
            newton: Slot::new("Newton"),
            max_block_steps: 100,
            coarse_solver: None,
        }
    }
}

impl MovingPatch {
    fn build(&self, builder: &Builder) -> Result<TwoGridStrategy> {
        let mut newton = builder.build(&self.newton)?;
        if newton.patch().is_some() {
            return Err(Error::input("a patch cannot have a patch of its own").at("newton"));
        }
        let mut plan = PatchPlan::new(self.grid, self.overstress);
        (plan.size, plan.feedback) = (self.size, self.feedback);
        plan.coarse_solver = self.coarse_solver.as_ref().map(|slot| builder.build(slot)).transpose()?;
        Ok(TwoGridStrategy { plan: Some(plan), newton, scheme: self.scheme, most: self.max_block_steps })
    }
}

struct TwoGridStrategy {
    plan: Option<PatchPlan>,
    newton: Box<dyn Strategy>,
    scheme: Coupling,
    most: usize,
}

impl Strategy for TwoGridStrategy {
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()> {
        self.newton.solve(equations)
    }

    fn needs_secant(&self) -> bool {
        self.newton.needs_secant()
    }

    fn patch(&mut self) -> Option<PatchPlan> {
        self.plan.take()
    }

    fn solve_on_patch(&mut self, grids: &mut dyn TwoGrids) -> Result<()> {
        match self.scheme {
            Coupling::Staggered { updates, tolerance } => {
                staggered::solve(grids, &mut *self.newton, updates, tolerance, self.most)
            }
            scheme => self.newton.solve(&mut Blocks::new(grids, scheme, self.most)),
        }
    }
}

/// The failure of an iteration between the grids.
fn stalled(steps: usize, residual: f64) -> Error {
    Error::increment(format!(
        "the two grids do not agree after {steps} block steps, at a relative residual of {residual:.1e}"
    ))
    .help("a body that is much softer than its patch needs `scheme: Accelerated`, or a larger patch")
}
