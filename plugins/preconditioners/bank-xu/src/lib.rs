//! Hierarchical bases, BPX and multigrid on coarsened triangulations (Bank and Xu 1996).

mod cavity;
mod descent;
mod elimination;
mod hierarchy;
mod patchwork;
mod quality;
mod relaxation;
mod triangulation;

use billet_multigrid::{Multigrid, Settings};
use billet_sdk::prelude::*;
pub use descent::Descent;
use hierarchy::{Hierarchy, Method};
pub use triangulation::{Role, Triangulation};

/// The hierarchical basis of any mesh of triangles (Bank and Xu 1996): each vertex belongs to one level.
#[parameters(["HierarchicalBasis(form: Multigrid)", "HierarchicalBasis(form: Additive)"])]
struct HierarchicalBasis {
    /// How the levels are combined.
    #[serde(default)]
    form: Form,
    /// The number of vertices at which the coarsening ends.
    #[serde(default = "coarsest")]
    #[schemars(range(min = 3))]
    coarsest: usize,
    /// Whether the first hierarchy is measured, printed and written to the results.
    #[serde(default)]
    report: bool,
}

/// How the levels of a hierarchical basis are combined.
#[parameters]
#[derive(Copy, Default)]
enum Form {
    /// A V-cycle with symmetric Gauss-Seidel on each level's new vertices (HBMG).
    #[default]
    Multigrid,
    /// The sum of the inverse diagonals.
    Additive,
}

/// Bramble, Pasciak and Xu's sum of diagonal scalings, on the levels that Bank and Xu (1996) find in any
/// mesh of triangles.
#[parameters]
struct Bpx {
    /// The number of vertices at which the coarsening ends.
    #[serde(default = "coarsest")]
    #[schemars(range(min = 3))]
    coarsest: usize,
    /// Whether the first hierarchy is measured, printed and written to the results.
    #[serde(default)]
    report: bool,
}

/// Multigrid on the levels that Bank and Xu (1996) find in any mesh of triangles.
#[parameters]
#[serde(default)]
struct BankXu {
    /// The number of vertices at which the coarsening ends.
    #[schemars(range(min = 3))]
    coarsest: usize,
    /// The relaxation on all levels but the coarsest.
    smoother: Slot<dyn Smoother>,
    /// The solver on the coarsest level.
    coarse_solver: Slot<dyn LinearSolver>,
    /// The order of the levels.
    cycle: Slot<dyn Cycle>,
    /// Whether the first hierarchy is measured, printed and written to the results.
    report: bool,
}

register!(HierarchicalBasis: Preconditioner = |it, builder| {
    let method = match it.form {
        Form::Multigrid => Method::BasisMultigrid,
        Form::Additive => Method::AdditiveBasis,
    };
    BankXu { coarsest: it.coarsest, report: it.report, ..BankXu::default() }.build(method, builder)
});
register!(Bpx: Preconditioner = |it, builder| {
    BankXu { coarsest: it.coarsest, report: it.report, ..BankXu::default() }.build(Method::Bpx, builder)
});
register!(BankXu: Preconditioner = |it, builder| it.build(Method::Multigrid, builder));

fn coarsest() -> usize {
    300
}

impl Default for BankXu {
    fn default() -> Self {
        Self {
            coarsest: coarsest(),
            smoother: Slot::new("GaussSeidel"),
            coarse_solver: Slot::new("Direct"),
            cycle: Slot::new("V"),
            report: false,
        }
    }
}

impl BankXu {
    fn build(&self, method: Method, builder: &Builder) -> Result<Multigrid<Hierarchy>> {
        let Self { coarsest, smoother, coarse_solver, cycle, report } = self;
        let settings = Settings { smoother, cycle, coarse_solver, report: *report };
        Multigrid::new(Hierarchy { method, coarsest: *coarsest }, settings, builder)
    }
}
