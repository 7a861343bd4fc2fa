//! Block ILU(k) (Saad 2003, 10.3). On a symmetric matrix it is the incomplete Cholesky factorization.

use std::collections::BTreeMap;

use billet_multigrid::single;
use billet_sdk::nalgebra::SMatrix;
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::Inverse;

/// With `is_definite`, a pivot that is not positive definite counts as bad.
pub fn factorize(matrix: &BlockMatrix, level: u8, shift: f64, is_definite: bool) -> Option<Inverse> {
    let pattern = if level == 0 { Lists::clone(matrix.pattern()) } else { fill(matrix.pattern(), level) };
    with_block_size!(matrix.block_size(), B => factorize_blocks::<B>(matrix, pattern, shift, is_definite))
}

/// The entries that at most `most` eliminations in a row bring about.
fn fill(pattern: &Lists, most: u8) -> Lists {
    let (mut filled, mut levels) = (Lists::default(), Vec::<u8>::new());
    for (row, columns) in (0..).zip(pattern.iter()) {
        let mut entries: BTreeMap<u32, u8> = columns.iter().map(|&column| (column, 0)).collect();
        let mut next = 0;
        while let Some((&pivot, &level)) = entries.range(next..row).next() {
            next = pivot + 1;
            let above = filled[pivot as usize].iter().zip(&levels[filled.range(pivot as usize)]);
            for (&column, &other) in
                above.filter(|(column, other)| **column > pivot && level + **other < most)
            {
                entries
                    .entry(column)
                    .and_modify(|old| *old = (*old).min(level + other + 1))
                    .or_insert(level + other + 1);
            }
        }
        filled.push(entries.keys().copied());
        levels.extend(entries.values());
    }
    filled
}

fn factorize_blocks<const B: usize>(
    matrix: &BlockMatrix,
    pattern: Lists,
    shift: f64,
    is_definite: bool,
) -> Option<Inverse> {
    // Left of the diagonal the multipliers, on it the inverse pivot, and right of it the upper factor.
    let mut values = vec![SMatrix::<f64, B, B>::zeros(); pattern.items().len()];
    let (mut diagonals, mut places) = (Vec::with_capacity(pattern.len()), vec![usize::MAX; pattern.len()]);
    for row in 0..pattern.len() {
        pattern.range(row).zip(&pattern[row]).for_each(|(index, &column)| places[column as usize] = index);
        for (block, &column) in
            matrix.blocks::<B>()[matrix.pattern().range(row)].iter().zip(&matrix.pattern()[row])
        {
            values[places[column as usize]] = (*block).into();
        }
        let diagonal = places[row];
        (0..B).for_each(|i| values[diagonal][(i, i)] *= 1.0 + shift);
        for index in pattern.range(row).start..diagonal {
            let pivot = pattern.items()[index] as usize;
            let multiplier = values[index] * values[diagonals[pivot]];
            values[index] = multiplier;
            for upper in diagonals[pivot] + 1..pattern.range(pivot).end {
                let (place, change) = (places[pattern.items()[upper] as usize], values[upper]);
                if let Some(target) = values.get_mut(place) {
                    *target -= multiplier * change;
                }
            }
        }
        let scale = values[diagonal].amax().recip();
        let pivot =
            Some(values[diagonal] * scale).filter(|pivot| !is_definite || pivot.cholesky().is_some())?;
        values[diagonal] = Some(pivot.try_inverse()? * scale).filter(|inverse| inverse.sum().is_finite())?;
        diagonals.push(diagonal);
        pattern[row].iter().for_each(|&column| places[column as usize] = usize::MAX);
    }
    let blocks: Vec<[[f32; B]; B]> = values.iter().map(|block| single(&block.data.0)).collect();
    Some(Box::new(move |rhs, solution| {
        solution.copy_from_slice(rhs);
        let x = solution.as_chunks_mut::<B>().0;
        let remainder = |x: &[[f32; B]], row: usize, span: std::ops::Range<usize>| {
            let mut sum = [0.0; B];
            for (block, &column) in blocks[span.clone()].iter().zip(&pattern.items()[span]) {
                add_block_product(&mut sum, block, &x[column as usize]);
            }
            std::array::from_fn(|i| x[row][i] - sum[i])
        };
        for row in 0..x.len() {
            x[row] = remainder(x, row, pattern.range(row).start..diagonals[row]);
        }
        for row in (0..x.len()).rev() {
            let force = remainder(x, row, diagonals[row] + 1..pattern.range(row).end);
            x[row] = [0.0; B];
            add_block_product(&mut x[row], &blocks[diagonals[row]], &force);
        }
    }))
}
