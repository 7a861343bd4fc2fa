//! Smoothed aggregation (Vaněk, Mandel and Brezina 1996).

mod aggregates;
mod pieces;
mod smoothing;
mod tentative;

use aggregates::Aggregates;
use billet_multigrid::{Coarsening, Coarser, Interpolation, Multigrid, Picture, Settings};
use billet_sdk::prelude::*;

/// Algebraic multigrid on aggregates of nodes that keep their rigid-body modes (Vaněk, Mandel and
/// Brezina 1996), in single precision. Aggregates do not cross jumps of the stiffness.
#[parameters]
#[serde(default)]
struct SmoothedAggregation {
    /// Two nodes may share an aggregate if the norm of their block exceeds this share of the
    /// geometric mean of their diagonal blocks' norms. It is halved on each coarser level.
    #[schemars(range(min = 0), extend("exclusiveMaximum" = 1))]
    threshold: f64,
    /// Whether the first coarse level of quadratic cells is that of their corners.
    linear_first: bool,
    /// A level with at most this many unknowns is the coarsest.
    #[schemars(range(min = 6))]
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

register!(SmoothedAggregation: Preconditioner = SmoothedAggregation::build);

impl Default for SmoothedAggregation {
    fn default() -> Self {
        Self {
            threshold: 0.0,
            linear_first: true,
            coarsest: 1500,
            smoother: Slot::new("GaussSeidel"),
            coarse_solver: Slot::new("Direct"),
            cycle: Slot::new("V"),
            report: false,
        }
    }
}

impl SmoothedAggregation {
    fn build(&self, builder: &Builder) -> Result<Multigrid<Self>> {
        let Self { smoother, cycle, coarse_solver, report, .. } = self;
        Multigrid::new(self.clone(), Settings { smoother, cycle, coarse_solver, report: *report }, builder)
    }
}

/// What passes from a level to the next.
struct Level {
    modes: Vec<Vec<f64>>,
    threshold: f64,
    /// The [piece](pieces) of each node, if the stiffness jumps.
    pieces: Option<Vec<u32>>,
    /// For a report, the node of this level that each of the finest belongs to, or -1.
    heirs: Vec<i32>,
    is_finest: bool,
}

impl Level {
    /// The level on some of its nodes.
    fn on(self, nodes: &[u32], block_size: usize) -> Self {
        let of_mode = |mode: &Vec<f64>| {
            nodes
                .iter()
                .flat_map(|&node| &mode[node as usize * block_size..][..block_size])
                .copied()
                .collect()
        };
        Self {
            modes: self.modes.iter().map(of_mode).collect(),
            pieces: self.pieces.map(|pieces| nodes.iter().map(|&node| pieces[node as usize]).collect()),
            heirs: self
                .heirs
                .iter()
                .map(|&node| nodes.binary_search(&(node as u32)).map_or(-1, |new| new as i32))
                .collect(),
            is_finest: false,
            ..self
        }
    }
}

impl Coarsening for SmoothedAggregation {
    type Level = Level;

    fn finest(&self, system: &System) -> Result<Level> {
        let pieces = system.origin.as_ref().and_then(pieces::of_nodes);
        let shown = system.origin.filter(|_| self.report).map_or(0, |origin| origin.mesh.node_count());
        // Two nodes of a stiff piece that only a soft cell joins are no neighbours.
        let threshold = if pieces.is_some() { self.threshold.max(2e-3) } else { self.threshold };
        Ok(Level {
            modes: system.near_null_space(),
            threshold,
            pieces,
            heirs: (0..shown as i32).collect(),
            is_finest: true,
        })
    }

    fn picture(&self, level: &Level) -> Option<Picture> {
        Some(Picture::Aggregates(level.heirs.clone()))
    }

    fn coarsen(&self, system: &System, matrix: &BlockMatrix, level: Level) -> Result<Option<Coarser<Level>>> {
        if matrix.size() <= self.coarsest {
            return Ok(None);
        }
        let origin = system.origin.filter(|_| level.is_finest && self.linear_first);
        if let Some((transfer, corners)) = origin.as_ref().and_then(Interpolation::from_corners) {
            return Ok(Some((Box::new(transfer), level.on(&corners, matrix.block_size()))));
        }
        let has_rigid_nodes = matrix.block_size() >= level.modes.len();
        let aggregates = Aggregates::new(matrix, level.threshold, level.pieces.as_deref(), has_rigid_nodes);
        // Where many small pieces are left, another level would be hardly smaller and much denser.
        let least_gain = if level.pieces.is_some() && !level.is_finest { 4 } else { 1 };
        if aggregates.members.is_empty()
            || least_gain * aggregates.members.len() * level.modes.len() >= matrix.size()
        {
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
        let heir = |&node: &i32| {
            usize::try_from(node)
                .ok()
                .and_then(|node| aggregates.of_node[node].first())
                .map_or(-1, |&it| it as i32)
        };
        let heirs = level.heirs.iter().map(heir).collect();
        let pieces = level.pieces.map(|pieces| {
            aggregates
                .members
                .iter()
                .map(|nodes| nodes.iter().map(|&node| pieces[node as usize]).max().unwrap_or(0))
                .collect()
        });
        Ok(Some((
            transfer,
            Level { modes, threshold: level.threshold / 2.0, pieces, heirs, is_finest: false },
        )))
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
