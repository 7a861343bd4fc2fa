//! The blocks on one side of the diagonal, in single precision.

use billet_multigrid::single;
use billet_sdk::prelude::*;

pub struct Triangle<const B: usize> {
    pattern: Lists,
    values: Vec<f32>,
}

impl<const B: usize> Triangle<B> {
    /// Room for the blocks whose column ranks before their row, and for those whose column ranks after it.
    pub fn split(matrix: &BlockMatrix, ranks: &[u32]) -> (Self, Self) {
        let pattern = matrix.pattern();
        let [earlier, later] = [std::cmp::Ordering::Less, std::cmp::Ordering::Greater].map(|side| {
            let pattern = Lists::build(
                pattern.len(),
                || (),
                |row, columns, ()| {
                    columns.extend(
                        pattern[row]
                            .iter()
                            .filter(|&&column| ranks[column as usize].cmp(&ranks[row]) == side),
                    );
                },
            );
            Self { values: vec![0.0; pattern.items().len() * B * B], pattern }
        });
        (earlier, later)
    }

    /// Copies the values of `matrix` into the triangles that [`split`](Self::split) made of its pattern.
    pub fn fill(triangles: [&mut Self; 2], matrix: &BlockMatrix, ranks: &[u32]) {
        let (pattern, blocks) = (matrix.pattern(), matrix.blocks::<B>());
        let pieces = parallel::ranges(pattern.len(), (pattern.len() / 32).max(256));
        let [before, after] = triangles.map(|Self { pattern, values }| {
            let blocks = values.as_chunks_mut::<B>().0.as_chunks_mut::<B>().0;
            parallel::split(blocks, pieces.clone().map(|rows| pattern.span(rows).len()))
        });
        parallel::map(pieces.zip(before.into_iter().zip(after)), |(rows, (before, after))| {
            machine::map_pages(before);
            machine::map_pages(after);
            let (mut before, mut after) = (before.iter_mut(), after.iter_mut());
            machine::vectorized(
                #[inline(always)]
                || {
                    for row in rows {
                        for (block, &column) in blocks[pattern.range(row)].iter().zip(&pattern[row]) {
                            let slot = match ranks[column as usize].cmp(&ranks[row]) {
                                std::cmp::Ordering::Less => before.next(),
                                std::cmp::Ordering::Greater => after.next(),
                                std::cmp::Ordering::Equal => None,
                            };
                            slot.into_iter().for_each(|slot| *slot = single(block));
                        }
                    }
                },
            );
        });
    }

    /// Adds a row times the vector whose blocks `value` gives. A backward sweep reads each row
    /// backwards too, since the processor fetches ahead only along a steady direction.
    #[inline(always)]
    pub fn add_row<const FORWARD: bool>(
        &self,
        row: usize,
        value: impl Fn(usize) -> [f32; B],
        sum: &mut [f32; B],
    ) {
        let blocks = self.values.as_chunks::<B>().0.as_chunks::<B>().0;
        let (blocks, columns) = (&blocks[self.pattern.range(row)], &self.pattern[row]);
        for step in 0..columns.len() {
            let at = if FORWARD { step } else { columns.len() - 1 - step };
            add_block_product(sum, &blocks[at], &value(columns[at] as usize));
        }
    }

    /// Writes minus the product with `x` into `y`.
    pub fn negated_product(&self, x: &[f32], y: &mut [f32]) {
        let x = x.as_chunks::<B>().0;
        parallel::chunks(y.as_chunks_mut::<B>().0, (x.len() / 32).max(256), |first, y| {
            machine::vectorized(
                #[inline(always)]
                || {
                    for (row, y) in (first..).zip(y) {
                        let mut sum = [0.0; B];
                        self.add_row::<true>(row, |column| x[column], &mut sum);
                        (0..B).for_each(|i| y[i] = -sum[i]);
                    }
                },
            );
        });
    }
}
