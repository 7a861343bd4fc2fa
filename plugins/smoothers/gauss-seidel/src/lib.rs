//! Block Gauss-Seidel smoothing on all cores.
//!
//! The rows are cut into slabs, and slabs that do not touch are swept at once. That is true
//! Gauss-Seidel in a fixed order, whatever the number of threads.

mod triangle;

use billet_multigrid::{inverse_diagonal, single};
use billet_sdk::parallel::{Schedule, Shared};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;
use triangle::Triangle;

/// Gauss-Seidel on the nodes' blocks: forwards before the coarse correction, backwards after it.
#[parameters(["GaussSeidel", "GaussSeidel(sweeps: 2)"])]
#[serde(default)]
struct GaussSeidel {
    /// The sweeps on each side of the coarse correction.
    #[schemars(range(min = 1, max = 100))]
    sweeps: usize,
}

register!(GaussSeidel: Smoother);

impl Default for GaussSeidel {
    fn default() -> Self {
        Self { sweeps: 1 }
    }
}

impl Smoother for GaussSeidel {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        with_block_size!(matrix.block_size(), B => Ok(Box::new(Sweeps::<B>::new(matrix, self.sweeps)?)))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        billet_multigrid::refuse_saddle_point("GaussSeidel", properties)
    }
}

/// The matrix, split by the order of the sweep. From a start of zero the sweep reads only the
/// earlier half and its residual only the later, so both together cost one product.
struct Sweeps<const B: usize> {
    count: usize,
    schedule: Schedule,
    /// The place of each row in the sweep.
    ranks: Vec<u32>,
    diagonal: Vec<[[f32; B]; B]>,
    inverses: Vec<[[f32; B]; B]>,
    earlier: Triangle<B>,
    later: Triangle<B>,
}

impl<const B: usize> Sweeps<B> {
    fn new(matrix: &BlockMatrix, count: usize) -> Result<Self> {
        let schedule = slabs(matrix);
        let mut ranks = vec![0; matrix.pattern().len()];
        let order = schedule.rounds().iter().flatten().flat_map(|&slab| schedule.pieces()[slab].clone());
        order.zip(0..).for_each(|(row, rank)| ranks[row] = rank);
        let (earlier, later) = Triangle::split(matrix, &ranks);
        let mut sweeps =
            Self { count, schedule, ranks, diagonal: Vec::new(), inverses: Vec::new(), earlier, later };
        sweeps.refresh(matrix).map(|_| sweeps)
    }

    // Each slab writes its own rows while it reads its neighbours'; a copy would cost a third more.
    #[allow(unsafe_code)]
    fn sweep<const FORWARD: bool, const FROM_ZERO: bool>(&self, rhs: &[f32], solution: &mut [f32]) {
        let (rhs, solution) = (rhs.as_chunks::<B>().0, Shared::new(solution.as_chunks_mut::<B>().0));
        let rounds = self.schedule.rounds();
        for round in
            (0..rounds.len()).map(|index| &rounds[if FORWARD { index } else { rounds.len() - 1 - index }])
        {
            parallel::for_each(round.len(), |task| {
                let rows = &self.schedule.pieces()[round[task]];
                machine::vectorized(
                    #[inline(always)]
                    || {
                        for step in 0..rows.len() {
                            let row = if FORWARD { rows.start + step } else { rows.end - 1 - step };
                            // SAFETY: a neighbour lies in this slab or in one that rests during this round.
                            let value = |column: usize| unsafe { *solution.get(column) };
                            let mut force = [0.0; B];
                            self.earlier.add_row::<FORWARD>(row, value, &mut force);
                            if !FROM_ZERO {
                                self.later.add_row::<FORWARD>(row, value, &mut force);
                            }
                            (0..B).for_each(|i| force[i] = rhs[row][i] - force[i]);
                            let mut new = [0.0; B];
                            add_block_product(&mut new, &self.inverses[row], &force);
                            // SAFETY: the row lies in this slab, which no other slab of the round reads.
                            unsafe { solution.slice(row, 1)[0] = new };
                        }
                    },
                );
            });
        }
    }
}

impl<const B: usize> Relaxation for Sweeps<B> {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        self.sweep::<true, true>(rhs, solution);
        let mut change = None;
        for _ in 1..self.count {
            let change = change.insert(solution.to_vec());
            self.sweep::<true, false>(rhs, solution);
            vector::update(change, solution, |old, new| new - old);
        }
        // Each row was in balance until the later unknowns changed.
        self.later.negated_product(change.as_deref().unwrap_or(solution), residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        (0..self.count).for_each(|_| self.sweep::<false, false>(rhs, solution));
    }

    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) {
        let (rhs, x) = (rhs.as_chunks::<B>().0, solution.as_chunks::<B>().0);
        parallel::chunks(residual.as_chunks_mut::<B>().0, (x.len() / 32).max(256), |first, residual| {
            for (row, residual) in (first..).zip(residual) {
                let mut force = [0.0; B];
                add_block_product(&mut force, &self.diagonal[row], &x[row]);
                self.earlier.add_row::<true>(row, |column| x[column], &mut force);
                self.later.add_row::<true>(row, |column| x[column], &mut force);
                (0..B).for_each(|i| residual[i] = rhs[row][i] - force[i]);
            }
        });
    }

    fn refresh(&mut self, matrix: &BlockMatrix) -> Result<bool> {
        Triangle::fill([&mut self.earlier, &mut self.later], matrix, &self.ranks);
        let blocks = matrix.blocks::<B>();
        self.diagonal.resize(self.ranks.len(), [[0.0; B]; B]);
        parallel::chunks(&mut self.diagonal, 2048, |first, diagonal| {
            (first..)
                .zip(diagonal)
                .for_each(|(row, block)| *block = single(&blocks[matrix.diagonal_index(row)]));
        });
        self.inverses = inverse_diagonal::<B>(matrix)?.iter().map(single).collect();
        Ok(true)
    }
}

/// Slabs of rows, in rounds in which no two are coupled.
fn slabs(matrix: &BlockMatrix) -> Schedule {
    /// Fewer entries than this are not worth a task.
    const SMALLEST: usize = 20_000;
    let (pattern, rows) = (matrix.pattern(), matrix.pattern().len());
    let reach = |row: usize| (pattern[row][0] as usize, pattern[row][pattern[row].len() - 1] as usize);
    let mut bands: Vec<usize> = (0..rows).step_by(1 + rows / 512).map(|row| reach(row).1 - row).collect();
    bands.sort_unstable();
    // Slabs wider than the band need two rounds only; a multiple of four fills those evenly.
    let count = (rows / (1 + bands[bands.len() * 19 / 20])).min(matrix.values().len() / SMALLEST).min(32);
    let size = rows.div_ceil((count / 4 * 4).max(1));
    let count = rows.div_ceil(size);
    Schedule::new(parallel::ranges(rows, size).collect(), count * count, |slab| {
        let (low, high) = slab
            .clone()
            .map(reach)
            .fold((rows, 0), |(low, high), (first, last)| (low.min(first), high.max(last)));
        let own = slab.start / size;
        (low / size..=high / size).map(move |other| own.min(other) * count + own.max(other))
    })
}
