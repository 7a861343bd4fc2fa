//! Block ILU(k) (Saad 2003, 10.3). On a symmetric matrix it is the incomplete Cholesky factorization.

use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::Inverse;
use crate::factors::Factors;

/// With `is_definite`, a pivot that is not positive definite counts as bad.
pub fn factorize(matrix: &BlockMatrix, level: u8, shift: f64, is_definite: bool) -> Option<Inverse> {
    let pattern: &Lists = if level == 0 { matrix.pattern() } else { &fill(matrix.pattern(), level) };
    with_block_size!(matrix.block_size(), B => {
        let mut factors = Factors::<B>::new(pattern);
        let raise = |_, pivot: &mut [[f64; B]; B]| (0..B).for_each(|i| pivot[i][i] *= 1.0 + shift);
        factors.factorize(matrix, 0, raise, is_definite)?;
        Some(Box::new(move |rhs, solution| factors.solve(rhs, solution)))
    })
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
        levels
            .extend(entries.iter().map(|&column| std::mem::replace(&mut level_of[column as usize], u8::MAX)));
    }
    filled
}
