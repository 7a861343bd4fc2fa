//! Groups the nodes of a level into aggregates.

use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

pub struct Aggregates {
    /// For each node its aggregate, or none if nothing couples to it.
    pub of_node: Lists,
    /// The nodes of each aggregate.
    pub members: Lists,
}

const FREE: u32 = u32::MAX;

impl Aggregates {
    /// No aggregate has nodes of two `pieces`, but a node that is alone in its own may join another,
    /// unless it has rigid motions to lose.
    pub fn new(matrix: &BlockMatrix, threshold: f64, pieces: Option<&[u32]>, has_rigid_nodes: bool) -> Self {
        let strong =
            with_block_size!(matrix.block_size(), B => strong_neighbours::<B>(matrix, threshold, pieces));
        let (mut seeded, mut count) = (vec![FREE; strong.len()], 0);
        for (node, neighbours) in strong.iter().enumerate() {
            let stays_alone = || {
                pieces.is_some_and(|pieces| has_rigid_nodes || pieces[node] > 0) && is_coupled(matrix, node)
            };
            if seeded[node] == FREE
                && (!neighbours.is_empty() || stays_alone())
                && neighbours.iter().all(|&n| seeded[n as usize] == FREE)
            {
                neighbours.iter().for_each(|&neighbour| seeded[neighbour as usize] = count);
                seeded[node] = count;
                count += 1;
            }
        }
        // Every other node has a neighbour in an aggregate, and joins the one that it is tied to most.
        let of_node = Lists::build(
            strong.len(),
            || (),
            |node, aggregate, ()| {
                if seeded[node] != FREE {
                    return aggregate.push(seeded[node]);
                }
                let tie = |&neighbour: &u32| {
                    matrix.find(node, neighbour as usize).map_or(0.0, |at| squared_norm(matrix.block(at)))
                };
                let near = if pieces.is_some() && strong[node].is_empty() && is_coupled(matrix, node) {
                    &matrix.pattern()[node]
                } else {
                    &strong[node]
                };
                let taken = near.iter().filter(|&&neighbour| seeded[neighbour as usize] != FREE);
                let nearest =
                    taken.map(|neighbour| (tie(neighbour), *neighbour)).max_by(|a, b| a.0.total_cmp(&b.0));
                aggregate.extend(nearest.map(|(_, neighbour)| seeded[neighbour as usize]));
            },
        );
        Self { members: of_node.transpose(count as usize), of_node }
    }
}

fn is_coupled(matrix: &BlockMatrix, node: usize) -> bool {
    let mut others =
        matrix.pattern().range(node).filter(|&index| matrix.pattern().items()[index] as usize != node);
    others.any(|index| squared_norm(matrix.block(index)) > 0.0)
}

#[inline(always)]
fn squared_norm(block: &[f64]) -> f64 {
    block.iter().map(|entry| entry * entry).sum()
}

fn strong_neighbours<const B: usize>(matrix: &BlockMatrix, threshold: f64, pieces: Option<&[u32]>) -> Lists {
    let (pattern, blocks) = (matrix.pattern(), matrix.blocks::<B>());
    let mut scales = vec![0.0; pattern.len()];
    parallel::chunks(&mut scales, 4096, |first, scales| {
        for (row, scale) in (first..).zip(scales) {
            *scale = threshold * squared_norm(blocks[matrix.diagonal_index(row)].as_flattened()).sqrt();
        }
    });
    Lists::build(
        pattern.len(),
        || (),
        |row, strong, ()| {
            for (block, &column) in blocks[pattern.range(row)].iter().zip(&pattern[row]) {
                if column as usize != row
                    && pieces.is_none_or(|pieces| pieces[row] == pieces[column as usize])
                    && squared_norm(block.as_flattened()) > scales[row] * scales[column as usize]
                {
                    strong.push(column);
                }
            }
        },
    )
}
