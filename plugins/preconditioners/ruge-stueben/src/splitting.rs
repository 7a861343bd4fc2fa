//! Chooses the coarse unknowns.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use billet_sdk::prelude::*;

/// Whether each unknown is coarse. The one that most others depend on becomes coarse and makes those
/// fine; what a fine one depends on counts twice (Stüben 2001, A.7.1).
pub fn split(strong: &Lists) -> Vec<bool> {
    let dependents = strong.transpose(strong.len());
    let mut worth: Vec<u32> = dependents.iter().map(|list| list.len() as u32).collect();
    // An unknown that depends on nothing is left to the smoother, unless others need it.
    let is_loose = |unknown: usize| strong[unknown].is_empty() && dependents[unknown].is_empty();
    let mut is_coarse: Vec<Option<bool>> =
        (0..strong.len()).map(|unknown| is_loose(unknown).then_some(false)).collect();
    let mut queue: BinaryHeap<_> = worth.iter().copied().zip((0..strong.len() as u32).map(Reverse)).collect();
    while let Some((known, Reverse(chosen))) = queue.pop() {
        let chosen = chosen as usize;
        if is_coarse[chosen].is_some() || known < worth[chosen] {
            continue;
        }
        if known > worth[chosen] {
            queue.push((worth[chosen], Reverse(chosen as u32)));
            continue;
        }
        is_coarse[chosen] = Some(true);
        for fine in dependents[chosen].iter().map(|&fine| fine as usize) {
            if is_coarse[fine].is_none() {
                is_coarse[fine] = Some(false);
                for &needed in strong[fine].iter().filter(|&&needed| is_coarse[needed as usize].is_none()) {
                    worth[needed as usize] += 1;
                    queue.push((worth[needed as usize], Reverse(needed)));
                }
            }
        }
        strong[chosen]
            .iter()
            .for_each(|&other| worth[other as usize] = worth[other as usize].saturating_sub(1));
    }
    is_coarse.into_iter().map(|choice| choice == Some(true)).collect()
}
