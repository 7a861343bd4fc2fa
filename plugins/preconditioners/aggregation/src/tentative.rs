//! The prolongator that reproduces the near-null space on each aggregate.

use billet_multigrid::Prolongator;
use billet_sdk::prelude::*;

use crate::Aggregates;

/// The orthonormalized modes of each aggregate, and the modes on the coarse level.
pub fn prolongator<const B: usize, const M: usize, const W: usize>(
    aggregates: &Aggregates,
    modes: &[Vec<f64>],
) -> (Prolongator<B, M, W>, Vec<Vec<f64>>) {
    let Aggregates { of_node, members } = aggregates;
    let pieces =
        parallel::map(parallel::ranges(members.len(), 256), |range| {
            let (mut rows, mut factors, mut basis) = (Vec::new(), Vec::new(), Vec::new());
            for nodes in range.map(|aggregate| &members[aggregate]) {
                let unknowns = nodes.iter().flat_map(|&node| node as usize * B..(node as usize + 1) * B);
                basis.clear();
                basis.extend(unknowns.map(|unknown| std::array::from_fn::<f64, M, _>(|m| modes[m][unknown])));
                factors.push(orthonormalize(&mut basis));
                rows.extend(basis.iter().map(|row| {
                    std::array::from_fn::<f32, W, _>(|m| if m < M { row[m] as f32 } else { 0.0 })
                }));
            }
            (rows, factors)
        });
    let mut blocks = vec![[[0.0; W]; B]; of_node.items().len()];
    for (block, &node) in pieces.iter().flat_map(|(rows, _)| rows.as_chunks::<B>().0).zip(members.items()) {
        blocks[of_node.range(node as usize).start] = *block;
    }
    let coarse_mode =
        |m: usize| pieces.iter().flat_map(|(_, factors)| factors).flat_map(|factor| factor[m]).collect();
    (
        Prolongator::new(of_node.clone(), blocks.into_flattened().into_flattened(), members.len()),
        (0..M).map(coarse_mode).collect(),
    )
}

/// Gram-Schmidt on the columns of `rows`; returns the columns of the triangular factor.
/// A column that depends on the earlier ones, as on a line of nodes, becomes zero.
fn orthonormalize<const M: usize>(rows: &mut [[f64; M]]) -> [[f64; M]; M] {
    let dot = |rows: &[[f64; M]], i: usize, j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<f64>();
    let mut factor = [[0.0; M]; M];
    for j in 0..M {
        let original = dot(rows, j, j);
        for i in 0..j {
            factor[j][i] = dot(rows, i, j);
            rows.iter_mut().for_each(|row| row[j] -= factor[j][i] * row[i]);
        }
        let remainder = dot(rows, j, j);
        factor[j][j] = if remainder > 1e-18 * original { remainder.sqrt() } else { 0.0 };
        let scale = if factor[j][j] > 0.0 { factor[j][j].recip() } else { 0.0 };
        rows.iter_mut().for_each(|row| row[j] *= scale);
    }
    factor
}
