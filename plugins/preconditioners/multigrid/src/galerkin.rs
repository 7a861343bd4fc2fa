//! The coarse operator PᵀAP.
//!
//! Each row of AP is used at once and dropped: stored whole, AP would be as large as the matrix. Of a
//! symmetric product only the blocks on and above the diagonal are computed.

use std::ops::Range;
use std::sync::Arc;

use billet_sdk::prelude::*;

use crate::{Prolongator, RowAccumulator};

/// What some fine rows add to one coarse row, in no order. A block is `M` padded columns.
#[derive(Clone, Default)]
struct PartialRow<const M: usize, const W: usize> {
    columns: Vec<u32>,
    blocks: Vec<[[f64; W]; M]>,
}

impl<const M: usize, const W: usize> PartialRow<M, W> {
    fn block(&self, column: u32) -> Option<&[[f64; W]; M]> {
        self.columns.iter().position(|&other| other == column).map(|place| &self.blocks[place])
    }
}

pub fn product<const B: usize, const M: usize, const W: usize>(
    matrix: &BlockMatrix,
    prolongator: &Prolongator<B, M, W>,
    is_symmetric: bool,
) -> BlockMatrix {
    let rows = matrix.pattern().len();
    let pieces =
        parallel::map(parallel::ranges(rows, rows.div_ceil((rows / 16384).clamp(1, 32) * 2)), |rows| {
            machine::vectorized(
                #[inline(always)]
                || partial_rows(matrix, prolongator, rows, is_symmetric),
            )
        });
    let mut parts = vec![Vec::new(); prolongator.columns];
    pieces.iter().flatten().for_each(|(row, part)| parts[*row].push(part));
    let mut pattern = Lists::build(prolongator.columns, Vec::new, |row, columns, all: &mut Vec<u32>| {
        all.extend(parts[row].iter().flat_map(|part| &part.columns).chain([&(row as u32)]));
        all.sort_unstable();
        all.dedup();
        columns.append(all);
    });
    if is_symmetric {
        pattern = mirrored(&pattern);
    }
    let mut values = vec![0.0_f64; pattern.items().len() * M * M];
    // A fresh page that is read before it is written faults twice, the second time on all cores.
    parallel::chunks(&mut values, 1 << 16, |_, chunk| {
        machine::map_pages(chunk);
        chunk.fill(0.0);
    });
    let by_row = parallel::split(
        values.as_chunks_mut::<M>().0.as_chunks_mut::<M>().0,
        pattern.iter().map(<[u32]>::len),
    );
    parallel::map(by_row.into_iter().enumerate(), |(row, sums)| {
        let place = |column: u32| pattern[row].partition_point(|&other| other < column);
        for (&column, block) in parts[row].iter().flat_map(|part| part.columns.iter().zip(&part.blocks)) {
            let sum = &mut sums[place(column)];
            (0..M).for_each(|j| (0..M).for_each(|i| sum[j][i] += block[j][i]));
        }
        for (&column, sum) in
            pattern[row].iter().zip(&mut *sums).take(if is_symmetric { place(row as u32) } else { 0 })
        {
            for block in parts[column as usize].iter().filter_map(|part| part.block(row as u32)) {
                (0..M).for_each(|j| (0..M).for_each(|i| sum[j][i] += block[i][j]));
            }
        }
        // A coarse unknown that prolongs to nothing is cut loose, like a fixed one.
        let own = place(row as u32);
        let largest = (0..M).map(|i| sums[own][i][i].abs()).fold(0.0, f64::max);
        for i in 0..M {
            if sums[own][i][i] == 0.0 && sums.as_flattened().iter().all(|column| column[i] == 0.0) {
                sums[own][i][i] = if largest > 0.0 { largest } else { 1.0 };
            }
        }
    });
    BlockMatrix::from_values(Arc::new(pattern), M, values)
}

/// The symmetric pattern with this upper triangle, whose rows start on the diagonal.
fn mirrored(upper: &Lists) -> Lists {
    let lower = upper.transpose(upper.len());
    Lists::build(
        upper.len(),
        || (),
        |row, columns, ()| columns.extend(lower[row].iter().chain(&upper[row][1..])),
    )
}

#[inline(always)]
fn partial_rows<const B: usize, const M: usize, const W: usize>(
    matrix: &BlockMatrix,
    prolongator: &Prolongator<B, M, W>,
    rows: Range<usize>,
    is_symmetric: bool,
) -> Vec<(usize, PartialRow<M, W>)> {
    let mut partial = vec![PartialRow::<M, W>::default(); prolongator.columns];
    let mut product = RowAccumulator::<B, W>::new(prolongator.columns);
    // For each block of the product's row, its place in the coarse row at hand.
    let mut places = Vec::new();
    for row in rows {
        product.multiply(matrix, row, prolongator);
        let count = product.columns.len();
        for (coarse_row, left) in prolongator.row(row) {
            let PartialRow { columns, blocks } = &mut partial[coarse_row as usize];
            places.clear();
            places.resize(count + 1, usize::MAX);
            for (place, &column) in columns.iter().enumerate() {
                places[product.slot(column).unwrap_or(count)] = place;
            }
            let mut wide = [[0.0; W]; B];
            (0..B).for_each(|k| (0..W).for_each(|i| wide[k][i] = f64::from(left[k][i])));
            for ((&column, right), &place) in product.columns.iter().zip(&product.blocks).zip(&places) {
                if is_symmetric && column < coarse_row {
                    continue;
                }
                if place == usize::MAX {
                    columns.push(column);
                    blocks.push([[0.0; W]; M]);
                }
                let stored = &mut blocks[place.min(columns.len() - 1)];
                let (mut sum, right) = (*stored, *right);
                for j in 0..M {
                    machine::keep_loop_scalar();
                    for k in 0..B {
                        for i in 0..W {
                            sum[j][i] += wide[k][i] * right[k][j];
                        }
                    }
                }
                *stored = sum;
            }
        }
    }
    partial.into_iter().enumerate().filter(|(_, row)| !row.columns.is_empty()).collect()
}
