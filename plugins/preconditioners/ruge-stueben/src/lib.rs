//! Classical algebraic multigrid (Ruge and Stüben 1987; Brunssen 2008, 3.2.3).

mod interpolation;
mod rows;
mod splitting;

use billet_multigrid::{Coarsening, Coarser, Multigrid, Picture, Settings};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;
use rows::Rows;

/// Classical algebraic multigrid (Ruge and Stüben 1987) with Stüben's standard interpolation. It needs
/// nothing but the matrix and is at its best on Poisson's equation; it knows no rigid rotations.
#[parameters(["RugeStueben", "RugeStueben(by_unknown: false, coarsest: 100)"])]
#[serde(default)]
struct RugeStueben {
    /// Whether each component of the nodes is coarsened on its own. If not, the matrix is taken as a
    /// scalar one, as in Brunssen 2008.
    by_unknown: bool,
    /// A coupling is strong if it is at least this share of the row's most negative.
    #[schemars(range(min = 0, max = 1))]
    threshold: f64,
    /// Weights of the interpolation below this share of the row's largest are dropped.
    #[schemars(range(min = 0, max = 1))]
    truncation: f64,
    /// A level with at most this many unknowns is the coarsest.
    #[schemars(range(min = 1))]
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

register!(RugeStueben: Preconditioner = |it, builder| {
    let RugeStueben { smoother, cycle, coarse_solver, report, .. } = it;
    Multigrid::new(it.clone(), Settings { smoother, cycle, coarse_solver, report: *report }, builder)
});

impl Default for RugeStueben {
    fn default() -> Self {
        Self {
            by_unknown: true,
            threshold: 0.25,
            truncation: 0.2,
            coarsest: 1000,
            smoother: Slot::new("GaussSeidel"),
            coarse_solver: Slot::new("Direct"),
            cycle: Slot::new("V"),
            report: false,
        }
    }
}

/// Which of the finest unknowns each unknown of a level is.
struct Level {
    finest: Vec<usize>,
    block_size: usize,
    node_count: usize,
}

impl Coarsening for RugeStueben {
    type Level = Level;

    fn finest(&self, system: &System) -> Result<Level> {
        let node_count = system.origin.map_or(0, |origin| origin.mesh.node_count());
        Ok(Level {
            finest: (0..system.matrix.size()).collect(),
            block_size: system.matrix.block_size(),
            node_count,
        })
    }

    fn coarsen(&self, _: &System, matrix: &BlockMatrix, level: Level) -> Result<Option<Coarser<Level>>> {
        if matrix.size() <= self.coarsest {
            return Ok(None);
        }
        let component = |unknown: usize| level.finest[unknown] % level.block_size;
        let rows = Rows::new(matrix, self.threshold, |i, j| !self.by_unknown || component(i) == component(j));
        let is_coarse = splitting::split(&rows.strong);
        let finest: Vec<usize> =
            level.finest.iter().zip(&is_coarse).filter(|(_, is)| **is).map(|(own, _)| *own).collect();
        if finest.is_empty() || 10 * finest.len() > 9 * matrix.size() {
            return Ok(None);
        }
        let transfer = with_block_size!(matrix.block_size(), B => interpolation::standard::<B>(&rows, &is_coarse, self.truncation));
        Ok(Some((transfer, Level { finest, ..level })))
    }

    /// Each node that keeps an unknown is shown as an aggregate of its own.
    fn picture(&self, level: &Level) -> Option<Picture> {
        let mut numbers = vec![-1; level.node_count];
        for (unknown, number) in level.finest.iter().zip(0..) {
            numbers.get_mut(unknown / level.block_size).into_iter().for_each(|own| *own = number);
        }
        Some(Picture::Aggregates(numbers))
    }
}
