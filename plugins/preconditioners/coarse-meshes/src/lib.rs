//! Multigrid on coarse meshes of tetrahedra (Rey, Mocellin and Fourment 2005; Vi 2017, 1.4).

mod meshes;

use billet_multigrid::{Ladder, Multigrid, Settings};
use billet_sdk::prelude::*;
use meshes::Coarsened;
pub use meshes::{Method, Weights, interpolations};

macro_rules! method {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[parameters]
        #[serde(default)]
        struct $name {
            /// How many times fewer nodes each mesh has than the one before.
            #[schemars(range(min = 2, max = 100))]
            ratio: f64,
            /// The number of nodes at which the coarsening ends.
            #[schemars(range(min = 10))]
            coarsest: usize,
            /// Whether a pressure's stabilization grows with the coarse cells. Without that, the coarse matrices are
            /// the papers' plain Galerkin products.
            restabilize: bool,
            /// The relaxation on all levels but the coarsest.
            smoother: Slot<dyn Smoother>,
            /// The solver on the coarsest level.
            coarse_solver: Slot<dyn LinearSolver>,
            /// The order of the levels.
            cycle: Slot<dyn Cycle>,
            /// Whether the first hierarchy is measured, printed and written to the results.
            report: bool,
        }

        impl Default for $name {
            fn default() -> Self {
                let [smoother, coarse_solver, cycle] = ["BlockJacobi", "Direct", "V"];
                let (smoother, coarse_solver, cycle) = (Slot::new(smoother), Slot::new(coarse_solver), Slot::new(cycle));
                Self { ratio: 8.0, coarsest: 700, restabilize: true, smoother, coarse_solver, cycle, report: false }
            }
        }

        impl $name {
            fn build(&self, builder: &Builder) -> Result<impl Preconditioner + use<>> {
                let &Self { ratio, coarsest, restabilize, ref smoother, ref coarse_solver, ref cycle, report } = self;
                let meshes = Coarsened { method: Method::$name, ratio, coarsest, restabilize };
                Multigrid::new(Ladder::new(meshes), Settings { smoother, cycle, coarse_solver, report }, builder)
            }
        }
    };
}

method! {
    /// Multigrid for tetrahedra, saddle points too, on meshes that keep some of the fine nodes (Rey, Mocellin and
    /// Fourment 2005). The meshes last until the next remeshing. On a saddle point it needs `Gmres`.
    NodeNested
}

method! {
    /// Multigrid for tetrahedra, saddle points too, on coarse meshes with nodes of their own (Vi 2017, 1.4).
    /// The meshes last until the next remeshing. On a saddle point it needs `Gmres`.
    NonNested
}

register!(NodeNested: Preconditioner = NodeNested::build);
register!(NonNested: Preconditioner = NonNested::build);
