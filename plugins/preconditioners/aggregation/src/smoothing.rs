//! One damped Jacobi step on the tentative prolongator.

use billet_multigrid::{Prolongator, RowAccumulator, inverse_diagonal, single};
use billet_sdk::prelude::*;

/// (1 - ω D⁻¹A) times `tentative`, with ω = 4 / (3 ρ(D⁻¹A)).
pub fn smooth<const B: usize, const M: usize, const W: usize>(
    matrix: &BlockMatrix,
    tentative: &Prolongator<B, M, W>,
    columns: usize,
) -> Result<Prolongator<B, M, W>> {
    let inverses = inverse_diagonal::<B>(matrix)?;
    let damping = 4.0 / 3.0 / spectral_radius(matrix, &inverses);
    let rows = inverses.len();
    let pattern = Lists::build(
        rows,
        || (),
        |row, reached, ()| {
            // A node outside all aggregates is fixed, and takes no correction.
            if tentative.row(row).next().is_some() {
                let start = reached.len();
                for (aggregate, _) in
                    matrix.pattern()[row].iter().flat_map(|&node| tentative.row(node as usize))
                {
                    if !reached[start..].iter().rev().any(|&known| known == aggregate) {
                        reached.push(aggregate);
                    }
                }
            }
        },
    );
    let mut blocks = vec![0.0_f32; pattern.items().len() * B * W];
    let pieces = parallel::ranges(rows, (rows / 32).max(512));
    let lengths = pieces.clone().map(|rows| pattern.span(rows).len());
    parallel::map(
        pieces.zip(parallel::split(blocks.as_chunks_mut::<W>().0.as_chunks_mut::<B>().0, lengths)),
        |(rows, out)| {
            machine::map_pages(out);
            let (mut product, mut out) = (RowAccumulator::<B, W>::new(columns), out.iter_mut());
            machine::vectorized(
                #[inline(always)]
                || {
                    for row in rows {
                        let Some((own, unsmoothed)) = tentative.row(row).next() else { continue };
                        product.multiply(matrix, row, tentative);
                        // The product meets its columns in the same order as the pattern did.
                        for ((&column, pulled), out) in
                            product.columns.iter().zip(&product.blocks).zip(&mut out)
                        {
                            let (mut block, kept) = ([[0.0; W]; B], f64::from(column == own));
                            for i in 0..B {
                                machine::keep_loop_scalar();
                                for m in 0..W {
                                    block[i][m] = kept * f64::from(unsmoothed[i][m]);
                                }
                                for k in 0..B {
                                    let factor = damping * inverses[row][k][i];
                                    for m in 0..W {
                                        block[i][m] -= factor * pulled[k][m];
                                    }
                                }
                            }
                            *out = single(&block);
                        }
                    }
                },
            );
        },
    );
    Ok(Prolongator::new(pattern, blocks, columns))
}

/// The spectral radius of D⁻¹A, by the power method on a window of rows.
///
/// The highest modes are local, and the damping of a prolongator needs no bound, so a window serves
/// as well as the whole matrix at a fraction of the cost.
fn spectral_radius<const B: usize>(matrix: &BlockMatrix, inverses: &[[[f64; B]; B]]) -> f64 {
    let (pattern, blocks) = (matrix.pattern(), matrix.blocks::<B>());
    let length = (pattern.len() / 16).max(2000).min(pattern.len());
    let first = (pattern.len() - length) / 2;
    let noise = |index: usize| {
        (index as u32).wrapping_mul(2_654_435_761).rotate_left(13).wrapping_mul(2_246_822_519) as i32
    };
    let mut vector: Vec<[f64; B]> =
        (0..length).map(|row| std::array::from_fn(|i| f64::from(noise(row * B + i)))).collect();
    let (mut next, mut radius) = (vector.clone(), 1.0);
    for _ in 0..10 {
        parallel::chunks(&mut next, 512, |start, next| {
            for (row, next) in (first + start..).zip(next) {
                let mut sum = [0.0; B];
                for (block, &column) in blocks[pattern.range(row)].iter().zip(&pattern[row]) {
                    if let Some(entry) = vector.get((column as usize).wrapping_sub(first)) {
                        add_block_product(&mut sum, block, entry);
                    }
                }
                *next = [0.0; B];
                add_block_product(next, &inverses[row], &sum);
            }
        });
        radius = vector::norm(next.as_flattened()) / vector::norm(vector.as_flattened());
        std::mem::swap(&mut vector, &mut next);
    }
    radius.max(1.0)
}
