//! Standard interpolation (Stüben 2001, A.7.2).

use std::collections::BTreeMap;

use billet_multigrid::{Prolongator, Transfer};
use billet_sdk::prelude::*;

use crate::rows::Rows;

/// The prolongator from the coarse unknowns to nodes of `B` unknowns.
pub fn standard<const B: usize>(rows: &Rows, is_coarse: &[bool], truncation: f64) -> Box<dyn Transfer> {
    let number = |count: &mut u32, &is: &bool| Some(std::mem::replace(count, *count + u32::from(is)));
    let numbers: Vec<u32> = is_coarse.iter().scan(0, number).collect();
    let pieces =
        parallel::map(parallel::ranges(is_coarse.len() / B, (is_coarse.len() / B / 16).max(256)), |nodes| {
            let (mut pattern, mut values, mut equation) =
                (Lists::default(), Vec::new(), vec![0.0; is_coarse.len()]);
            for node in nodes {
                let mut blocks = BTreeMap::<u32, [f32; B]>::new();
                for (i, row) in (node * B..).take(B).enumerate() {
                    let own = if is_coarse[row] {
                        vec![(row as u32, 1.0)]
                    } else {
                        weights(rows, row, is_coarse, truncation, &mut equation)
                    };
                    for (parent, weight) in own {
                        blocks.entry(numbers[parent as usize]).or_insert([0.0; B])[i] = weight as f32;
                    }
                }
                pattern.push(blocks.keys().copied());
                values.extend(blocks.values().flatten());
            }
            (pattern, values)
        });
    let (patterns, values): (Vec<_>, Vec<Vec<f32>>) = pieces.into_iter().unzip();
    let count = is_coarse.iter().filter(|&&is| is).count();
    Box::new(Prolongator::<B, 1, 1>::new(Lists::concatenate(&patterns), values.concat(), count))
}

/// The weights of a fine unknown. Its strong fine neighbours are first replaced by their own
/// equations; then the coarse unknowns stand for all the others. `equation` comes and goes as zeros.
fn weights(
    rows: &Rows,
    row: usize,
    is_coarse: &[bool],
    truncation: f64,
    equation: &mut [f64],
) -> Vec<(u32, f64)> {
    let (mut columns, mut parents) = (Vec::new(), rows.strong[row].to_vec());
    for (column, value) in rows.of(row) {
        let other = column as usize;
        if is_coarse[other] || rows.strong[row].binary_search(&column).is_err() {
            equation[other] += value;
            columns.push(column);
            continue;
        }
        parents.extend(&rows.strong[other]);
        for (further, entry) in rows.of(other) {
            equation[further as usize] -= value * entry / rows.diagonal[other];
            columns.push(further);
        }
    }
    parents.retain(|&parent| is_coarse[parent as usize] && equation[parent as usize] < 0.0);
    parents.sort_unstable();
    parents.dedup();
    let largest = parents.iter().map(|&parent| -equation[parent as usize]).fold(0.0, f64::max);
    let kept = parents.into_iter().map(|parent| (parent, -equation[parent as usize]));
    let mut kept: Vec<_> = kept.filter(|(_, pull)| *pull >= truncation * largest).collect();
    // Positive couplings go to the diagonal.
    let (mut diagonal, mut pull) = (rows.diagonal[row] + std::mem::take(&mut equation[row]), 0.0);
    for value in columns.into_iter().map(|column| std::mem::take(&mut equation[column as usize])) {
        (diagonal, pull) = (diagonal + value.max(0.0), pull - value.min(0.0));
    }
    let scale = pull / (diagonal * kept.iter().map(|(_, pull)| pull).sum::<f64>());
    kept.iter_mut().for_each(|(_, weight)| *weight *= scale);
    kept.retain(|(_, weight)| weight.is_finite());
    kept
}
