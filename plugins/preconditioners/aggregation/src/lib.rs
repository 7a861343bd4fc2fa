//! Smoothed aggregation (Vaněk, Mandel and Brezina 1996).

mod aggregates;
mod smoothing;
mod tentative;

use aggregates::Aggregates;
use billet_multigrid::{Coarsening, Coarser, Multigrid};
use billet_sdk::prelude::*;

/// Algebraic multigrid on aggregates of nodes that keep their rigid-body modes (Vaněk, Mandel and
/// Brezina 1996): one V-cycle in single precision.
#[parameters]
#[serde(default)]
struct SmoothedAggregation {
    /// Two nodes may share an aggregate if the norm of their block exceeds this share of the
    /// geometric mean of their diagonal blocks' norms. It is halved on each coarser level.
    #[schemars(range(min = 0), extend("exclusiveMaximum" = 1))]
    threshold: f64,
    /// A level with at most this many unknowns is the coarsest.
    #[schemars(range(min = 6))]
    coarsest: usize,
    /// The relaxation on the other levels.
    smoother: Slot<dyn Smoother>,
    /// The solver on the coarsest level.
    coarse_solver: Slot<dyn LinearSolver>,
}

register!(SmoothedAggregation: Preconditioner = SmoothedAggregation::build);

impl Default for SmoothedAggregation {
    fn default() -> Self {
        Self {
            threshold: 0.0,
            coarsest: 1500,
            smoother: Slot::new("GaussSeidel"),
            coarse_solver: Slot::new("Direct"),
        }
    }
}

impl SmoothedAggregation {
    fn build(&self, builder: &Builder) -> Result<Multigrid<Self>> {
        Ok(Multigrid::new(self.clone(), builder.build(&self.smoother)?, builder.build(&self.coarse_solver)?))
    }
}

/// What passes from a level to the next.
struct Level {
    modes: Vec<Vec<f64>>,
    threshold: f64,
}

impl Coarsening for SmoothedAggregation {
    type Level = Level;

    fn finest(&self, system: &System) -> Result<Level> {
        Ok(Level { modes: system.near_null_space(), threshold: self.threshold })
    }

    fn coarsen(&self, matrix: &BlockMatrix, level: Level) -> Result<Option<Coarser<Level>>> {
        if matrix.size() <= self.coarsest {
            return Ok(None);
        }
        let aggregates = Aggregates::new(matrix, level.threshold);
        if aggregates.members.is_empty() || aggregates.members.len() * level.modes.len() >= matrix.size() {
            return Ok(None);
        }
        let coarsen = match (matrix.block_size(), level.modes.len()) {
            (1, 1) => coarsen::<1, 1, 1>,
            (2, 2) => coarsen::<2, 2, 2>,
            (2, 3) => coarsen::<2, 3, 4>,
            (3, 3) => coarsen::<3, 3, 4>,
            (3, 6) => coarsen::<3, 6, 8>,
            (6, 6) => coarsen::<6, 6, 8>,
            (size, modes) => {
                let message = format!(
                    "smoothed aggregation has no kernel for {modes} modes on nodes of {size} unknowns"
                );
                return Err(Error::analysis(message).help("use `Direct`"));
            }
        };
        let (transfer, modes) = coarsen(matrix, &aggregates, &level.modes)?;
        Ok(Some((transfer, Level { modes, threshold: level.threshold / 2.0 })))
    }
}

fn coarsen<const B: usize, const M: usize, const W: usize>(
    matrix: &BlockMatrix,
    aggregates: &Aggregates,
    modes: &[Vec<f64>],
) -> Result<Coarser<Vec<Vec<f64>>>> {
    let (tentative, coarse_modes) = tentative::prolongator::<B, M, W>(aggregates, modes);
    Ok((Box::new(smoothing::smooth(matrix, &tentative, aggregates.members.len())?), coarse_modes))
}
