//! The transfer between two levels.

use billet_sdk::prelude::*;

/// A prolongator of any block size.
pub trait Transfer: Send + Sync {
    /// Adds the prolongation of `coarse` to `fine`.
    fn prolong(&self, coarse: &[f32], fine: &mut [f32]);

    /// Writes the transpose times `fine` into `coarse`.
    fn restrict(&self, fine: &[f32], coarse: &mut [f32]);

    /// The coarse operator PᵀAP.
    fn galerkin(&self, matrix: &BlockMatrix, properties: Properties) -> BlockMatrix;
}

impl<T: Transfer + ?Sized> Transfer for std::sync::Arc<T> {
    fn prolong(&self, coarse: &[f32], fine: &mut [f32]) {
        T::prolong(self, coarse, fine);
    }

    fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        T::restrict(self, fine, coarse);
    }

    fn galerkin(&self, matrix: &BlockMatrix, properties: Properties) -> BlockMatrix {
        T::galerkin(self, matrix, properties)
    }
}

/// A sparse matrix from coarse blocks of `M` unknowns to fine blocks of `B`.
///
/// A block is stored by rows, each padded with zeros to `W` entries, the width of a vector register.
pub struct Prolongator<const B: usize, const M: usize, const W: usize> {
    pub(crate) pattern: Lists,
    values: Vec<f32>,
    pub(crate) columns: usize,
    /// Pieces of rows for the restriction, each with the columns that it reaches.
    pieces: Vec<(std::ops::Range<usize>, std::ops::Range<usize>)>,
}

impl<const B: usize, const M: usize, const W: usize> Prolongator<B, M, W> {
    /// A prolongator from this many coarse blocks, with the entries of all its blocks.
    pub fn new(pattern: Lists, values: Vec<f32>, columns: usize) -> Self {
        assert!(M <= W && values.len() == pattern.items().len() * B * W);
        let reach = |rows: std::ops::Range<usize>| {
            let reached = pattern.items()[pattern.span(rows.clone())].iter().map(|&column| column as usize);
            (rows, reached.clone().min().unwrap_or(0)..reached.max().map_or(0, |last| last + 1))
        };
        let pieces = parallel::ranges(pattern.len(), (pattern.len() / 16).max(1024)).map(reach).collect();
        Self { pattern, values, columns, pieces }
    }

    /// The columns and blocks of a row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, &[[f32; W]; B])> {
        self.pattern[row]
            .iter()
            .copied()
            .zip(&self.values.as_chunks().0.as_chunks().0[self.pattern.range(row)])
    }
}

impl<const B: usize, const M: usize, const W: usize> Transfer for Prolongator<B, M, W> {
    fn prolong(&self, coarse: &[f32], fine: &mut [f32]) {
        let pad = |block: &[f32; M]| std::array::from_fn(|m| if m < M { block[m] } else { 0.0 });
        let coarse: Vec<[f32; W]> = coarse.as_chunks().0.iter().map(pad).collect();
        parallel::chunks(fine.as_chunks_mut::<B>().0, (self.pattern.len() / 16).max(1024), |first, fine| {
            machine::vectorized(
                #[inline(always)]
                || {
                    for (row, fine) in (first..).zip(fine) {
                        let mut sums = [[0.0; W]; B];
                        for (column, block) in self.row(row) {
                            let values = &coarse[column as usize];
                            for i in 0..B {
                                machine::keep_loop_scalar();
                                for m in 0..W {
                                    sums[i][m] += block[i][m] * values[m];
                                }
                            }
                        }
                        (0..B).for_each(|i| fine[i] += sums[i].iter().sum::<f32>());
                    }
                },
            );
        });
    }

    fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        let fine = fine.as_chunks::<B>().0;
        let partial_sums = parallel::map(&self.pieces, |(rows, reach)| {
            let mut sums = vec![[0.0; W]; reach.len()];
            machine::vectorized(
                #[inline(always)]
                || {
                    for row in rows.clone() {
                        for (column, block) in self.row(row) {
                            let sum = &mut sums[column as usize - reach.start];
                            let mut value = *sum;
                            add_block_product(&mut value, block, &fine[row]);
                            *sum = value;
                        }
                    }
                },
            );
            sums
        });
        coarse.fill(0.0);
        for ((_, reach), sums) in self.pieces.iter().zip(partial_sums) {
            for (total, sum) in coarse.as_chunks_mut::<M>().0[reach.clone()].iter_mut().zip(sums) {
                (0..M).for_each(|m| total[m] += sum[m]);
            }
        }
    }

    fn galerkin(&self, matrix: &BlockMatrix, properties: Properties) -> BlockMatrix {
        crate::galerkin::product(matrix, self, properties.symmetric)
    }
}
