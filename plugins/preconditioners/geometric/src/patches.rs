//! The small systems that Vanka's smoother solves, found from the matrix alone.

use billet_sdk::prelude::*;

/// Each site that holds a multiplier, with all that it touches: a cell's pressure with its nodes. Any other site
/// that none of these covers stands alone.
pub fn find(matrix: &BlockMatrix) -> Lists {
    let (pattern, diagonal) = (matrix.pattern(), matrix.diagonal());
    let (mut patches, mut is_covered) = (Lists::default(), vec![false; pattern.len()]);
    for (site, entries) in diagonal.chunks(matrix.block_size()).enumerate() {
        if entries.iter().any(|&entry| entry <= 0.0) {
            patches.push(pattern[site].iter().copied());
            pattern[site].iter().for_each(|&other| is_covered[other as usize] = true);
        }
    }
    (0..pattern.len()).filter(|&site| !is_covered[site]).for_each(|site| patches.push([site as u32]));
    patches
}

/// Writes the inverse of the matrix among some sites, column by column. False if there is none.
#[inline(always)]
pub fn invert(matrix: &BlockMatrix, sites: &[u32], scratch: &mut Vec<f64>, inverse: &mut [f32]) -> bool {
    let (block_size, size) = (matrix.block_size(), sites.len() * matrix.block_size());
    scratch.clear();
    scratch.resize(size * size + size, 0.0);
    let (columns, pivot_column) = scratch.split_at_mut(size * size);
    for (a, &row) in sites.iter().enumerate() {
        for (b, &column) in sites.iter().enumerate() {
            let Some(index) = matrix.find(row as usize, column as usize) else { continue };
            for (j, entries) in matrix.block(index).chunks(block_size).enumerate() {
                columns[(b * block_size + j) * size + a * block_size..][..block_size]
                    .copy_from_slice(entries);
            }
        }
    }
    // Gauss and Jordan's elimination by columns, in place. Exchanged columns come back as exchanged rows.
    let mut exchanges = Vec::with_capacity(size);
    for step in 0..size {
        let magnitude = |column: &usize| columns[column * size + step].abs();
        let best = (step..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(step);
        (0..size * usize::from(best != step))
            .for_each(|row| columns.swap(step * size + row, best * size + row));
        exchanges.push(best);
        let own = &mut columns[step * size..][..size];
        let scale = std::mem::replace(&mut own[step], 1.0).recip();
        own.iter_mut().for_each(|entry| *entry *= scale);
        pivot_column.copy_from_slice(own);
        for (_, column) in columns.chunks_mut(size).enumerate().filter(|(other, _)| *other != step) {
            let factor = std::mem::take(&mut column[step]);
            if factor != 0.0 {
                column.iter_mut().zip(&*pivot_column).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
        }
    }
    for (step, &best) in exchanges.iter().enumerate().rev().filter(|(step, best)| step != *best) {
        columns.chunks_mut(size).for_each(|column| column.swap(step, best));
    }
    inverse.iter_mut().zip(&*columns).for_each(|(rounded, entry)| *rounded = *entry as f32);
    inverse.iter().fold(true, |is_finite, entry| is_finite & entry.is_finite())
}
