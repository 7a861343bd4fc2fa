//! Fills the strips of a front from the matrix and from its children's updates.

use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::real::Real;
use crate::strips::Strip;
use crate::symbolic::{EARLIER, Front, Symbolic};

/// Overwrites a strip of pivots with the matrix's entries, scaled from both sides.
pub fn scatter<T: Real>(
    symbolic: &Symbolic,
    (matrix, scales): (&BlockMatrix, &[f64]),
    front: &Front,
    strip: Strip,
    values: &mut [T],
) {
    values.fill(T::ZERO);
    let nodes = &symbolic.nodes(front)[strip.start / symbolic.block_size..];
    // A block row is a column of the transpose, which is the last side.
    for (values, is_mirrored) in values.rchunks_mut(strip.entries()).zip([false, true]) {
        let mirrors = is_mirrored.then(|| symbolic.mirrors());
        with_block_size!(symbolic.block_size, B => {
            scatter_side::<T, B>(symbolic, (matrix.blocks(), scales.as_chunks().0), mirrors, nodes, strip, values);
        });
    }
}

fn scatter_side<T: Real, const B: usize>(
    symbolic: &Symbolic,
    (blocks, scales): (&[[[f64; B]; B]], &[[f64; B]]),
    mirrors: Option<&[u32]>,
    nodes: &[usize],
    strip: Strip,
    values: &mut [T],
) {
    for (columns, &node) in values.chunks_mut(B * strip.height).zip(nodes) {
        for (index, &other) in symbolic.pattern.range(node).zip(&symbolic.pattern[node]) {
            if symbolic.targets[index] == EARLIER {
                continue;
            }
            let block = match mirrors {
                Some(mirrors) => blocks[mirrors[index] as usize],
                None => std::array::from_fn(|j| std::array::from_fn(|i| blocks[index][i][j])),
            };
            let (row, row_scales) = (symbolic.targets[index] as usize - strip.start, scales[other as usize]);
            for (j, scale) in scales[node].into_iter().enumerate() {
                let entries = &mut columns[j * strip.height + row..][..B];
                for i in 0..B {
                    entries[i] = T::rounded(block[j][i] * scale * row_scales[i]);
                }
            }
        }
    }
}

/// Adds to a strip what falls into it of a child's update.
#[inline(never)]
pub fn extend_add<T: Real>(symbolic: &Symbolic, child: &Front, update: &[T], strip: Strip, values: &mut [T]) {
    let (runs, sides) = (symbolic.runs(child), values.len() / strip.entries());
    let mut index = runs.partition_point(|run| run.in_parent().end <= strip.start);
    let Some(run) = runs.get(index) else { return };
    let first = run.from as usize + strip.start.saturating_sub(run.to as usize);
    machine::vectorized(
        #[inline(always)]
        || {
            for source in child.border.iter() {
                let (update, top) = (&update[source.span(sides)], source.start - child.pivots.columns());
                for from in first.max(top)..top + source.width {
                    index += usize::from(from == runs[index].in_border().end);
                    let run = runs[index];
                    let to = from - run.from as usize + run.to as usize - strip.start;
                    if to >= strip.width {
                        return;
                    }
                    for side in 0..sides {
                        let source =
                            &source.side(update, side)[(from - top) * source.height..][..source.height];
                        let target =
                            &mut values[side * strip.entries() + to * strip.height..][..strip.height];
                        add(&mut target[to..], &source[from - top..run.in_border().end - top]);
                        for run in &runs[index + 1..] {
                            let source = &source[run.from as usize - top..][..run.length as usize];
                            add(&mut target[run.to as usize - strip.start..], source);
                        }
                    }
                }
            }
        },
    );
}

/// Adds `source` to the start of `target`. Most runs are too short for the compiler's own vector loop.
#[inline(always)]
pub fn add<T: Real>(target: &mut [T], source: &[T]) {
    #[inline(always)]
    fn pieces<'a, 'b, T: Real, const N: usize>(
        (target, source): (&'a mut [T], &'b [T]),
    ) -> (&'a mut [T], &'b [T]) {
        let ((targets, target), (sources, source)) = (target.as_chunks_mut::<N>(), source.as_chunks::<N>());
        for (target, source) in targets.iter_mut().zip(sources) {
            machine::keep_loop_scalar();
            let (mut sum, source) = (*target, *source);
            for lane in 0..N {
                sum[lane] += source[lane];
            }
            *target = sum;
        }
        (target, source)
    }
    pieces::<T, 1>(pieces::<T, 2>(pieces::<T, 8>((&mut target[..source.len()], source))));
}
