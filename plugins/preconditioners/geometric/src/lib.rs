//! Geometric multigrid over uniform refinements, with Vanka's smoother (Obaid 2017, 4.1.3).

mod patches;
mod refinements;
mod vanka;

use billet_krylov::{Krylov, Method, Run};
use billet_multigrid::{Ladder, Multigrid, Settings};
use billet_sdk::prelude::*;
use refinements::Refinements;

/// Multigrid on the meshes that `Refined` has passed through, with Galerkin operators, for any fields. As a solver it
/// repeats its cycle; on a saddle point it preconditions `Gmres`.
#[parameters]
#[serde(default)]
struct Geometric {
    /// The relaxation on all levels but the coarsest.
    smoother: Slot<dyn Smoother>,
    /// The solver on the coarsest level.
    coarse_solver: Slot<dyn LinearSolver>,
    /// The order of the levels. `Cg` needs a symmetric one, V or W.
    cycle: Slot<dyn Cycle>,
    /// As a solver, the cycles after which it has failed; by default 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    max_cycles: Option<usize>,
    /// As a solver, the share to which it lowers every residual at least, whatever the strategy asks for.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    reduction: Option<f64>,
    /// Whether the first hierarchy is measured, printed and written to the results.
    report: bool,
}

register!(Geometric: Preconditioner = |it, builder| match (it.max_cycles, it.reduction) {
    (None, None) => it.cycle(builder),
    _ => Err(Error::input("a preconditioner is one cycle, and takes neither `max_cycles` nor `reduction`")),
});
register!(Geometric: LinearSolver = |it, builder| {
    let solver = Krylov::new(Repetition, Box::new(it.cycle(builder)?), it.max_cycles.unwrap_or(100));
    Ok(Solver { solver, reduction: it.reduction.unwrap_or(1.0) })
});

impl Default for Geometric {
    fn default() -> Self {
        let (smoother, coarse_solver, cycle) = (Slot::new("Vanka"), Slot::new("Direct"), Slot::new("F"));
        Self { smoother, coarse_solver, cycle, max_cycles: None, reduction: None, report: false }
    }
}

impl Geometric {
    fn cycle(&self, builder: &Builder) -> Result<Multigrid<Ladder<Refinements>>> {
        let Self { smoother, coarse_solver, cycle, report, .. } = self;
        Multigrid::new(
            Ladder::new(Refinements),
            Settings { smoother, cycle, coarse_solver, report: *report },
            builder,
        )
    }
}

/// One cycle after another, each on the residual that the last has left.
struct Repetition;

impl Method for Repetition {
    const NAME: &str = "Geometric";

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        let [mut correction, mut force] = [(); 2].map(|()| vec![0.0; residual.len()]);
        loop {
            run.preconditioner.apply(residual, &mut correction)?;
            vector::add_scaled(solution, 1.0, &correction);
            run.matrix.multiply(&correction, &mut force);
            vector::add_scaled(residual, -1.0, &force);
            if run.stops_at(vector::norm(residual)) {
                return Ok(());
            }
        }
    }
}

struct Solver {
    solver: Krylov<Repetition>,
    reduction: f64,
}

impl LinearSolver for Solver {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        mut accuracy: Accuracy,
    ) -> Result<Solved> {
        accuracy.tolerance = accuracy.tolerance.min(self.reduction);
        self.solver.solve(system, rhs, solution, accuracy)
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        self.solver.accepts(properties)
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        billet_multigrid::Meshes::accepts(&Refinements, mesh).and_then(|()| self.solver.accepts_mesh(mesh))
    }
}
