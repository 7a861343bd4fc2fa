//! Block ILU(k) (Saad 2003, 10.3). On a symmetric matrix it is the incomplete Cholesky factorization.

use std::ops::Range;

use billet_multigrid::single;
use billet_sdk::nalgebra::SMatrix;
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::Inverse;

/// With `is_definite`, a pivot that is not positive definite counts as bad.
pub fn factorize(matrix: &BlockMatrix, level: u8, shift: f64, is_definite: bool) -> Option<Inverse> {
    let pattern = if level == 0 { Lists::clone(matrix.pattern()) } else { fill(matrix.pattern(), level) };
    with_block_size!(matrix.block_size(), B => factorize_blocks::<B>((matrix, 0), &pattern, shift, is_definite))
}

/// The factors without fill of the square that some rows form with their columns.
pub fn factorize_slab(matrix: &BlockMatrix, rows: Range<usize>) -> Option<Inverse> {
    let mut pattern = Lists::default();
    for row in rows.clone() {
        let inside = matrix.pattern()[row].iter().filter(|&&column| rows.contains(&(column as usize)));
        pattern.push(inside.map(|column| column - rows.start as u32));
    }
    with_block_size!(matrix.block_size(), B => factorize_blocks::<B>((matrix, rows.start), &pattern, 0.0, false))
}

/// The entries that at most `most` eliminations in a row bring about.
fn fill(pattern: &Lists, most: u8) -> Lists {
    let (mut filled, mut levels) = (Lists::default(), Vec::<u8>::new());
    let (mut level_of, mut entries) = (vec![u8::MAX; pattern.len()], Vec::new());
    for (row, columns) in (0..).zip(pattern.iter()) {
        columns.clone_into(&mut entries);
        columns.iter().for_each(|&column| level_of[column as usize] = 0);
        let mut next = 0;
        while entries[next] < row {
            let (pivot, level) = (entries[next], level_of[entries[next] as usize]);
            next += 1;
            let above = filled[pivot as usize].iter().zip(&levels[filled.range(pivot as usize)]);
            for (&column, &other) in above.rev().take_while(|(column, _)| **column > pivot && level < most) {
                let known = &mut level_of[column as usize];
                if level + other < most {
                    if *known == u8::MAX {
                        entries.insert(entries.partition_point(|&entry| entry < column), column);
                    }
                    *known = (*known).min(level + other + 1);
                }
            }
        }
        filled.push(entries.iter().copied());
        levels.extend(entries.iter().map(|&column| std::mem::replace(&mut level_of[column as usize], u8::MAX)));
    }
    filled
}

/// `pattern` is that of the factors of the matrix from the row and column `first` on.
fn factorize_blocks<const B: usize>(
    (matrix, first): (&BlockMatrix, usize),
    pattern: &Lists,
    shift: f64,
    is_definite: bool,
) -> Option<Inverse> {
    // The multipliers; and the inverse pivot of each row, followed by the upper factor.
    let (mut lower, mut upper) = (Triangle::<f32, B>::default(), Triangle::<f64, B>::default());
    lower.blocks.reserve(pattern.items().len() / 2);
    upper.blocks.reserve(pattern.items().len() / 2 + pattern.len());
    let (mut own, mut places) = (Vec::<SMatrix<f64, B, B>>::new(), vec![usize::MAX; pattern.len()]);
    machine::vectorized(
        #[inline(always)]
        || {
            for (row, columns) in pattern.iter().enumerate() {
                columns.iter().enumerate().for_each(|(place, &column)| places[column as usize] = place);
                own.clear();
                own.resize(columns.len(), SMatrix::zeros());
                let given = matrix.pattern().range(first + row);
                for (block, &column) in matrix.blocks::<B>()[given].iter().zip(&matrix.pattern()[first + row]) {
                    let place = places.get((column as usize).wrapping_sub(first));
                    place.into_iter().for_each(|&place| own[place] = (*block).into());
                }
                let diagonal = places[row];
                (0..B).for_each(|i| own[diagonal][(i, i)] *= 1.0 + shift);
                for (place, &pivot) in columns[..diagonal].iter().enumerate() {
                    let above = &upper.blocks[upper.pattern.range(pivot as usize)];
                    let multiplier = product(&own[place].data.0, &above[0]);
                    lower.blocks.push(single(&multiplier));
                    for (block, &column) in above.iter().zip(&upper.pattern[pivot as usize]).skip(1) {
                        if let Some(target) = own.get_mut(places[column as usize]) {
                            let change = product(&multiplier, block);
                            let entries = target.data.0.as_flattened_mut().iter_mut();
                            entries.zip(change.as_flattened()).for_each(|(entry, change)| *entry -= change);
                        }
                    }
                }
                let scale = own[diagonal].amax().recip();
                let pivot = Some(own[diagonal] * scale).filter(|pivot| !is_definite || pivot.cholesky().is_some())?;
                own[diagonal] = Some(pivot.try_inverse()? * scale).filter(|inverse| inverse.sum().is_finite())?;
                lower.pattern.push(columns[..diagonal].iter().copied());
                upper.pattern.push(columns[diagonal..].iter().copied());
                upper.blocks.extend(own[diagonal..].iter().map(|block| block.data.0));
                columns.iter().for_each(|&column| places[column as usize] = usize::MAX);
            }
            Some(())
        },
    )?;
    let upper = Triangle { blocks: upper.blocks.iter().map(single).collect(), pattern: upper.pattern };
    Some(Box::new(move |rhs, solution| substitute(&lower, &upper, rhs.as_chunks().0, solution.as_chunks_mut().0)))
}

#[derive(Default)]
struct Triangle<T, const B: usize> {
    pattern: Lists,
    blocks: Vec<[[T; B]; B]>,
}

#[inline(always)]
fn product<const B: usize>(left: &[[f64; B]; B], right: &[[f64; B]; B]) -> [[f64; B]; B] {
    let mut product = [[0.0; B]; B];
    for j in 0..B {
        add_block_product(&mut product[j], left, &right[j]);
    }
    product
}

fn substitute<const B: usize>(lower: &Triangle<f32, B>, upper: &Triangle<f32, B>, rhs: &[[f32; B]], x: &mut [[f32; B]]) {
    machine::vectorized(
        #[inline(always)]
        || {
            for row in 0..x.len() {
                let mut sum = [0.0; B];
                for (block, &column) in lower.blocks[lower.pattern.range(row)].iter().zip(&lower.pattern[row]) {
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
