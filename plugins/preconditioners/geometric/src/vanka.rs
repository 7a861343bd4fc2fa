//! Block Gauss-Seidel over overlapping patches (Vanka 1986).

use billet_multigrid::SingleMatrix;
use billet_sdk::parallel::{Schedule, Shared};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::patches;

/// Solves for one cell after another, each with its pressure and all its nodes (Vanka 1986; Obaid 2017, 4.1.3). It keeps
/// the inverse of each cell's system. Without a pressure it is Gauss-Seidel.
#[parameters]
#[serde(default)]
#[derive(Copy)]
struct Vanka {
    /// The sweeps on each side of the coarse correction.
    #[schemars(range(min = 1, max = 100))]
    sweeps: usize,
    /// The share of each correction that is taken.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 2))]
    relaxation: f32,
}

register!(Vanka: Smoother);

impl Default for Vanka {
    fn default() -> Self {
        Self { sweeps: 2, relaxation: 1.0 }
    }
}

impl Smoother for Vanka {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        with_block_size!(matrix.block_size(), B => Ok(Box::new(Sweeps::<B>::new(*self, matrix)?)))
    }
}

struct Sweeps<const B: usize> {
    settings: Vanka,
    matrix: SingleMatrix,
    patches: Lists,
    /// Runs of patches, in rounds in which none writes what another reads.
    schedule: Schedule,
    /// For each run, the inverses one after another.
    inverses: Vec<Vec<f32>>,
}

impl<const B: usize> Sweeps<B> {
    fn new(settings: Vanka, matrix: &BlockMatrix) -> Result<Self> {
        let (patches, pattern) = (patches::find(matrix), matrix.pattern());
        let length = patches.len().div_ceil((patches.len() / 256 / 4 * 4).clamp(1, 16));
        let schedule =
            Schedule::new(parallel::ranges(patches.len(), length).collect(), pattern.len(), |run| {
                patches.items()[patches.span(run)]
                    .iter()
                    .flat_map(|&site| &pattern[site as usize])
                    .map(|&site| site as usize)
            });
        let entries =
            |run: &std::ops::Range<usize>| run.clone().map(|patch| (B * patches[patch].len()).pow(2)).sum();
        let inverses = schedule.pieces().iter().map(|run| vec![0.0; entries(run)]).collect();
        let mut sweeps = Self { settings, matrix: SingleMatrix::new(matrix), patches, schedule, inverses };
        sweeps.invert(matrix).map(|()| sweeps)
    }

    fn invert(&mut self, matrix: &BlockMatrix) -> Result<()> {
        let patches = &self.patches;
        let outcomes =
            parallel::map(self.schedule.pieces().iter().zip(&mut self.inverses), |(run, inverses)| {
                let (mut scratch, mut inverses) = (Vec::new(), &mut inverses[..]);
                machine::vectorized(
                    #[inline(always)]
                    || {
                        for sites in run.clone().map(|patch| &patches[patch]) {
                            let own = inverses.split_off_mut(..(B * sites.len()).pow(2))?;
                            patches::invert(matrix, sites, &mut scratch, own).then_some(())?;
                        }
                        Some(())
                    },
                )
            });
        let singular = || Error::increment("the system of one cell is singular").help("use `Direct`");
        outcomes.into_iter().collect::<Option<()>>().ok_or_else(singular)
    }

    // Each run writes its own sites while it reads their neighbours.
    #[allow(unsafe_code)]
    fn sweep<const FORWARD: bool>(&self, rhs: &[f32], solution: &mut [f32]) {
        let ((pattern, blocks), rounds) = (self.matrix.blocks::<B>(), self.schedule.rounds());
        let (rhs, solution) = (rhs.as_chunks::<B>().0, Shared::new(solution.as_chunks_mut::<B>().0));
        let turn = |index: usize, count: usize| if FORWARD { index } else { count - 1 - index };
        for round in (0..rounds.len()).map(|index| &rounds[turn(index, rounds.len())]) {
            parallel::for_each(round.len(), |task| {
                let (run, mut inverses) =
                    (&self.schedule.pieces()[round[task]], &self.inverses[round[task]][..]);
                let (mut defect, mut change) = (Vec::<f32>::new(), Vec::<f32>::new());
                machine::vectorized(
                    #[inline(always)]
                    || {
                        for sites in
                            (0..run.len()).map(|index| &self.patches[run.start + turn(index, run.len())])
                        {
                            let size = B * sites.len();
                            let inverse = match FORWARD {
                                true => inverses.split_off(..size * size),
                                false => inverses.split_off(inverses.len() - size * size..),
                            };
                            defect.resize(size, 0.0);
                            for place in (0..sites.len()).map(|index| turn(index, sites.len())) {
                                let (row, mut force) = (sites[place] as usize, [0.0; B]);
                                let (blocks, columns) = (&blocks[pattern.range(row)], &pattern[row]);
                                // The processor fetches ahead only along a steady direction.
                                for at in (0..columns.len()).map(|index| turn(index, columns.len())) {
                                    // SAFETY: this run touches the site, so no other run of the round does.
                                    add_block_product(&mut force, &blocks[at], unsafe {
                                        solution.get(columns[at] as usize)
                                    });
                                }
                                let own = &mut defect.as_chunks_mut::<B>().0[place];
                                (0..B).for_each(|i| {
                                    own[i] = self.settings.relaxation * (rhs[row][i] - force[i])
                                });
                            }
                            change.resize(size, 0.0);
                            multiply::<FORWARD>(inverse.unwrap_or_default(), &defect, &mut change);
                            for (&site, change) in sites.iter().zip(change.as_chunks::<B>().0) {
                                // SAFETY: as above.
                                let own = unsafe { &mut solution.slice(site as usize, 1)[0] };
                                (0..B).for_each(|i| own[i] += change[i]);
                            }
                        }
                    },
                );
            });
        }
    }
}

/// Writes the product of a square matrix, given by columns, and a vector.
#[inline(always)]
fn multiply<const FORWARD: bool>(matrix: &[f32], vector: &[f32], product: &mut [f32]) {
    // The sums of a quadrilateral with its pressure fit into the registers.
    if let Ok(product) = <&mut [f32; 40]>::try_from(&mut *product) {
        let mut sums = [0.0; 40];
        for at in (0..40).map(|index| if FORWARD { index } else { 39 - index }) {
            let (column, factor) = (&matrix.as_chunks::<40>().0[at], vector[at]);
            machine::keep_loop_scalar();
            (0..40).for_each(|i| sums[i] += column[i] * factor);
        }
        *product = sums;
        return;
    }
    product.fill(0.0);
    for (column, factor) in matrix.chunks(vector.len()).zip(vector) {
        product.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * factor);
    }
}

impl<const B: usize> Relaxation for Sweeps<B> {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        solution.fill(0.0);
        (0..self.settings.sweeps).for_each(|_| self.sweep::<true>(rhs, solution));
        self.matrix.residual(rhs, solution, residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        (0..self.settings.sweeps).for_each(|_| self.sweep::<false>(rhs, solution));
    }

    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) {
        self.matrix.residual(rhs, solution, residual);
    }

    fn refresh(&mut self, matrix: &BlockMatrix) -> Result<bool> {
        self.matrix.refresh(matrix);
        self.invert(matrix).map(|()| true)
    }
}
