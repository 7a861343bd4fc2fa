//! Incomplete Cholesky that keeps the largest entries of each column.

use billet_sdk::prelude::*;

use crate::Inverse;

const NONE: u32 = u32::MAX;

/// The factor of the matrix, scaled to a unit diagonal, plus `shift` times the identity.
pub fn factorize(matrix: &BlockMatrix, fill: usize, shift: f64) -> Option<Inverse> {
    let (size, block, pattern) = (matrix.size(), matrix.block_size(), matrix.pattern());
    let scales: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.sqrt().recip()).collect();
    let (mut starts, mut entries, mut pivots) = (vec![0], Vec::<(u32, f32)>::new(), Vec::with_capacity(size));
    // Each finished column waits in the list of the next row that it has, with its place there.
    let (mut heads, mut links, mut places) = (vec![NONE; size], vec![NONE; size], vec![0; size]);
    let (mut work, mut seen, mut rows) = (vec![0.0_f64; size], vec![NONE; size], Vec::<u32>::new());
    let mut remainders = vec![1.0 + shift; size];
    for column in 0..size {
        let mut add = |rows: &mut Vec<u32>, row: u32, value: f64| {
            if std::mem::replace(&mut seen[row as usize], column as u32) != column as u32 {
                rows.push(row);
                work[row as usize] = 0.0;
            }
            work[row as usize] += value;
        };
        for (index, &node) in pattern.range(column / block).zip(&pattern[column / block]) {
            for (row, j) in (node as usize * block..).zip(0..block).filter(|&(row, _)| row > column) {
                let entry = matrix.block(index)[j * block + column % block];
                if entry != 0.0 {
                    add(&mut rows, row as u32, entry * scales[row] * scales[column]);
                }
            }
        }
        let (most, mut earlier) = (rows.len().saturating_add(fill), heads[column]);
        while earlier != NONE {
            let (own, next) = (earlier as usize, links[earlier as usize]);
            let (factor, below) =
                (f64::from(entries[places[own]].1), &entries[places[own] + 1..starts[own + 1]]);
            below.iter().for_each(|&(row, value)| add(&mut rows, row, -factor * f64::from(value)));
            if let Some(&(row, _)) = below.first() {
                (places[own], links[own]) =
                    (places[own] + 1, std::mem::replace(&mut heads[row as usize], earlier));
            }
            earlier = next;
        }
        let pivot =
            Some(remainders[column].sqrt()).filter(|pivot| *pivot > 1e-6 && scales[column].is_finite())?;
        if rows.len() > most {
            rows.select_nth_unstable_by(most, |&a, &b| {
                work[b as usize].abs().total_cmp(&work[a as usize].abs())
            });
            rows.truncate(most);
        }
        rows.sort_unstable();
        if let Some(&row) = rows.first() {
            (places[column], links[column]) =
                (entries.len(), std::mem::replace(&mut heads[row as usize], column as u32));
        }
        for row in rows.drain(..) {
            let value = work[row as usize] / pivot;
            remainders[row as usize] -= value * value;
            entries.push((row, value as f32));
        }
        starts.push(entries.len());
        pivots.push(pivot.recip() as f32);
    }
    Some(Box::new(move |rhs, x| {
        (0..size).for_each(|i| x[i] = rhs[i] * scales[i] as f32);
        for (column, ends) in starts.windows(2).enumerate() {
            let value = x[column] * pivots[column];
            x[column] = value;
            entries[ends[0]..ends[1]].iter().for_each(|&(row, entry)| x[row as usize] -= entry * value);
        }
        for (column, ends) in starts.windows(2).enumerate().rev() {
            let mut sums = [0.0_f32; 4];
            entries[ends[0]..ends[1]]
                .iter()
                .rev()
                .enumerate()
                .for_each(|(k, &(row, entry))| sums[k % 4] += entry * x[row as usize]);
            x[column] = (x[column] - sums.iter().sum::<f32>()) * pivots[column];
        }
        (0..size).for_each(|i| x[i] *= scales[i] as f32);
    }))
}
