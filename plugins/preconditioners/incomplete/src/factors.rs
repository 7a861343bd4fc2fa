//! Block LU factors in a given pattern. Each row is eliminated in double precision, and kept in single.

use billet_multigrid::single;
use billet_sdk::nalgebra::SMatrix;
use billet_sdk::prelude::*;

pub struct Factors<const B: usize> {
    /// The multipliers.
    lower: Triangle<B>,
    /// The inverse pivot of each row, followed by the upper factor.
    upper: Triangle<B>,
}

struct Triangle<const B: usize> {
    pattern: Lists,
    blocks: Vec<[[f32; B]; B]>,
}

impl<const B: usize> Factors<B> {
    pub fn new(pattern: &Lists) -> Self {
        let [lower, upper] = [true, false].map(|is_lower| {
            let mut half = Lists::default();
            for (row, columns) in (0..).zip(pattern.iter()) {
                half.push(columns.iter().copied().filter(|&column| (column < row) == is_lower));
            }
            Triangle { blocks: vec![[[0.0; B]; B]; half.items().len()], pattern: half }
        });
        Self { lower, upper }
    }

    /// Factorizes the matrix from the row and column `first` on, with each diagonal block as `raise` leaves it,
    /// given its row. None at a bad pivot.
    pub fn factorize(
        &mut self,
        matrix: &BlockMatrix,
        first: usize,
        raise: impl Fn(usize, &mut [[f64; B]; B]),
        is_definite: bool,
    ) -> Option<()> {
        let Self { lower, upper } = self;
        let (mut own, mut places) = (Vec::<[[f64; B]; B]>::new(), vec![usize::MAX; lower.pattern.len()]);
        machine::vectorized(
            #[inline(always)]
            || {
                for row in 0..lower.pattern.len() {
                    let (columns, diagonal) =
                        (lower.pattern[row].iter().chain(&upper.pattern[row]), lower.pattern[row].len());
                    columns.clone().enumerate().for_each(|(place, &column)| places[column as usize] = place);
                    own.clear();
                    own.resize(diagonal + upper.pattern[row].len(), [[0.0; B]; B]);
                    let given = &matrix.blocks::<B>()[matrix.pattern().range(first + row)];
                    for (block, &column) in given.iter().zip(&matrix.pattern()[first + row]) {
                        if let Some(&place) = places.get((column as usize).wrapping_sub(first)) {
                            own[place] = *block;
                        }
                    }
                    raise(first + row, &mut own[diagonal]);
                    for (place, pivot) in lower.pattern[row].iter().map(|&pivot| pivot as usize).enumerate() {
                        let above = &upper.blocks[upper.pattern.range(pivot)];
                        let multiplier = product(&own[place], &above[0]);
                        own[place] = multiplier;
                        for (block, &column) in above.iter().zip(&upper.pattern[pivot]).skip(1) {
                            if let Some(target) = own.get_mut(places[column as usize]) {
                                let change = product(&multiplier, block);
                                let entries = target.as_flattened_mut().iter_mut();
                                entries
                                    .zip(change.as_flattened())
                                    .for_each(|(entry, change)| *entry -= change);
                            }
                        }
                    }
                    own[diagonal] = inverse(own[diagonal].into(), is_definite)?;
                    let (before, after) = (lower.pattern.range(row), upper.pattern.range(row));
                    let kept = lower.blocks[before].iter_mut().chain(&mut upper.blocks[after]);
                    kept.zip(&own).for_each(|(kept, block)| *kept = single(block));
                    columns.for_each(|&column| places[column as usize] = usize::MAX);
                }
                Some(())
            },
        )
    }

    pub fn solve(&self, rhs: &[f32], solution: &mut [f32]) {
        let (Self { lower, upper }, rhs, x) = (self, rhs.as_chunks::<B>().0, solution.as_chunks_mut::<B>().0);
        machine::vectorized(
            #[inline(always)]
            || {
                for row in 0..x.len() {
                    let mut sum = [0.0; B];
                    for (block, &column) in
                        lower.blocks[lower.pattern.range(row)].iter().zip(&lower.pattern[row])
                    {
                        add_block_product(&mut sum, block, &x[column as usize]);
                    }
                    (0..B).for_each(|i| x[row][i] = rhs[row][i] - sum[i]);
                }
                for row in (0..x.len()).rev() {
                    let (blocks, mut sum) = (&upper.blocks[upper.pattern.range(row)], [0.0; B]);
                    for (block, &column) in blocks[1..].iter().zip(&upper.pattern[row][1..]).rev() {
                        add_block_product(&mut sum, block, &x[column as usize]);
                    }
                    (0..B).for_each(|i| sum[i] = x[row][i] - sum[i]);
                    x[row] = [0.0; B];
                    add_block_product(&mut x[row], &blocks[0], &sum);
                }
            },
        );
    }
}

fn inverse<const B: usize>(pivot: SMatrix<f64, B, B>, is_definite: bool) -> Option<[[f64; B]; B]> {
    let scale = pivot.amax().recip();
    let pivot = Some(pivot * scale).filter(|pivot| !is_definite || pivot.cholesky().is_some())?;
    Some(pivot.try_inverse()? * scale)
        .filter(|inverse| inverse.sum().is_finite())
        .map(|inverse| inverse.data.0)
}

#[inline(always)]
fn product<const B: usize>(left: &[[f64; B]; B], right: &[[f32; B]; B]) -> [[f64; B]; B] {
    let mut product = [[0.0; B]; B];
    for j in 0..B {
        add_block_product(&mut product[j], left, &std::array::from_fn(|i| f64::from(right[j][i])));
    }
    product
}
