//! The generalized aggregation multilevel method (Fish and Belsky 1997).

mod aggregates;
mod eigen;
mod sites;
mod spectrum;

use billet_multigrid::{Coarsening, Coarser, Multigrid, Picture, Settings};
use billet_sdk::prelude::*;
use sites::Sites;

/// Multigrid on aggregates of elements, each of which keeps its lowest eigenvectors (Fish and Belsky
/// 1997). It needs no rigid-body modes and copes with shells and stiff inclusions, at a dear set-up.
#[parameters(["Gam", "Gam(tracing: 0.5, coarsest: 100)"])]
#[serde(default)]
struct Gam {
    /// The largest eigenvalue of K φ = λ diag(K) φ whose vector an aggregate keeps. More gives fewer
    /// iterations and a larger coarse level.
    #[schemars(range(min = 1e-8, max = 1))]
    gamma: f64,
    /// If given, aggregates trace the stiffness: each starts from the stiffest element at hand, and
    /// takes only the neighbours that are at least this many times as stiff.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    tracing: Option<f64>,
    /// A coarse level with at most this many unknowns is the last.
    coarsest: usize,
    /// The relaxation on the other levels.
    smoother: Slot<dyn Smoother>,
    /// The solver on the coarsest level.
    coarse_solver: Slot<dyn LinearSolver>,
    /// The order of the levels.
    cycle: Slot<dyn Cycle>,
    /// Whether the first hierarchy is measured, printed and written to the results.
    report: bool,
}

register!(Gam: Preconditioner = |gam, builder| {
    let Gam { smoother, cycle, coarse_solver, report, .. } = gam;
    Multigrid::new(gam.clone(), Settings { smoother, cycle, coarse_solver, report: *report }, builder)
});

impl Default for Gam {
    fn default() -> Self {
        Self {
            gamma: 0.005,
            tracing: None,
            coarsest: 60_000,
            smoother: Slot::new("Mic"),
            coarse_solver: Slot::new("Direct"),
            cycle: Slot::new("W"),
            report: false,
        }
    }
}

fn origin<'a>(system: &System<'a>) -> Result<Origin<'a>> {
    let origin = system
        .origin
        .filter(|origin| origin.fixed.len() == origin.layout.block_size() * origin.mesh.node_count());
    origin.ok_or_else(no_elements)
}

fn no_elements() -> Error {
    Error::input("Gam needs the elements behind a matrix, with all unknowns on their nodes")
        .help("use `SmoothedAggregation` or `RugeStueben`")
}

impl Coarsening for Gam {
    type Level = Sites;

    fn finest(&self, system: &System) -> Result<Sites> {
        Ok(Sites::of_nodes(&origin(system)?))
    }

    fn coarsen(&self, system: &System, matrix: &BlockMatrix, sites: Sites) -> Result<Option<Coarser<Sites>>> {
        if !sites.are_nodes() && matrix.size() <= self.coarsest {
            return Ok(None);
        }
        let origin = origin(system)?;
        let aggregates = aggregates::form(&origin, &sites, self.tracing)?;
        let diagonal = matrix.diagonal();
        let bases = parallel::map(&aggregates, |aggregate| {
            spectrum::basis(&origin, &sites, aggregate, &diagonal, self.gamma)
        });
        let (transfer, coarse) =
            sites.coarsen(&aggregates, &bases.into_iter().collect::<Result<Vec<_>>>()?)?;
        let (fine_count, coarse_count) = (sites.unknown_count(), coarse.unknown_count());
        if sites.are_nodes() && 2 * coarse_count > fine_count {
            log::warn(format!(
                "Gam keeps {coarse_count} of {fine_count} unknowns on its coarse level; each supported node is an aggregate of its own"
            ));
        }
        Ok((coarse_count > 0 && 10 * coarse_count < 8 * fine_count).then_some((transfer, coarse)))
    }

    fn picture(&self, sites: &Sites) -> Option<Picture> {
        Some(Picture::Aggregates(sites.of_node.iter().map(|&site| site as i32).collect()))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        match properties.symmetric {
            true => Ok(()),
            false => Err(Error::input("Gam needs a symmetric matrix").help("use `SmoothedAggregation`")),
        }
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        mesh.map(drop).ok_or_else(no_elements)
    }
}
