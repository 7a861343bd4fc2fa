//! A transfer that interpolates each component of a node alike.

use std::sync::Arc;

use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::Transfer;

/// A sparse matrix of weights from coarse nodes to fine ones. Fixed unknowns take and give nothing.
pub struct Interpolation {
    block_size: usize,
    to_fine: Weights,
    to_coarse: Weights,
    /// For each node, a bit for each fixed unknown.
    fine_masks: Vec<u8>,
    coarse_masks: Vec<u8>,
}

struct Weights {
    pattern: Lists,
    values: Vec<f32>,
}

impl Interpolation {
    /// `parents` lists the coarse nodes of each fine one, and `weights` goes with its items. `fixed`
    /// tells the fixed unknowns of the fine level and of the coarse one.
    pub fn new(
        parents: Lists,
        weights: Vec<f32>,
        block_size: usize,
        (fine, coarse): (&[bool], &[bool]),
    ) -> Self {
        let mask = |node: &[bool]| node.iter().rev().fold(0, |mask, &fixed| mask << 1 | u8::from(fixed));
        let [fine_masks, coarse_masks] =
            [fine, coarse].map(|fixed| fixed.chunks(block_size).map(mask).collect::<Vec<_>>());
        let (to_fine, children) =
            (Weights { pattern: parents.clone(), values: weights }, parents.transpose(coarse_masks.len()));
        let weight = |parent: usize, child: u32| -> f32 {
            to_fine.row(child as usize).filter(|(other, _)| *other == parent).map(|(_, weight)| weight).sum()
        };
        let of_parent = |parent: usize| children[parent].iter().map(move |&child| weight(parent, child));
        let to_coarse =
            Weights { values: (0..children.len()).flat_map(of_parent).collect(), pattern: children };
        Self { block_size, to_fine, to_coarse, fine_masks, coarse_masks }
    }

    /// From the corners of a mesh's cells to all their nodes, with the node that each corner is.
    /// None if no cell is quadratic.
    pub fn from_corners(origin: &Origin) -> Option<(Self, Vec<u32>)> {
        let (mesh, size) = (origin.mesh, origin.layout.block_size());
        if mesh.shapes().iter().all(|shape| shape.order() == 1)
            || origin.fixed.len() != size * mesh.node_count()
        {
            return None;
        }
        let mut is_corner = vec![false; mesh.node_count()];
        for (nodes, shape) in mesh.cells().iter().zip(mesh.shapes()) {
            nodes[..shape.corner_count()].iter().for_each(|&node| is_corner[node as usize] = true);
        }
        let corners: Vec<u32> =
            (0..mesh.node_count() as u32).filter(|&node| is_corner[node as usize]).collect();
        let mut numbers = vec![0; mesh.node_count()];
        corners.iter().zip(0..).for_each(|(&node, number)| numbers[node as usize] = number);
        let table =
            |shape: &Shape| shape.nodes().iter().map(|&at| shape.linear().values(at)).collect::<Vec<_>>();
        let tables: Vec<_> = Shape::ALL.iter().map(table).collect();
        let (mut parents, mut weights, mut row) = (Lists::default(), Vec::new(), Vec::<(u32, f32)>::new());
        for (node, cells) in mesh.cells_of_nodes().iter().enumerate() {
            row.clear();
            if is_corner[node] {
                row.push((numbers[node], 1.0));
            } else if let Some(&cell) = cells.first() {
                let nodes = &mesh.cells()[cell as usize];
                let local = nodes.iter().position(|&other| other as usize == node)?;
                let shares = nodes.iter().zip(&tables[mesh.shapes()[cell as usize] as usize][local]);
                for (&corner, &share) in shares.filter(|(_, share)| **share != 0.0) {
                    // A collapsed cell names a corner twice.
                    match row.iter_mut().find(|(known, _)| *known == numbers[corner as usize]) {
                        Some((_, sum)) => *sum += share as f32,
                        None => row.push((numbers[corner as usize], share as f32)),
                    }
                }
            }
            parents.push(row.iter().map(|(parent, _)| *parent));
            weights.extend(row.iter().map(|(_, weight)| weight));
        }
        let fixed = corners.iter().flat_map(|&node| &origin.fixed[node as usize * size..][..size]);
        Some((
            Self::new(parents, weights, size, (origin.fixed, &fixed.copied().collect::<Vec<_>>())),
            corners,
        ))
    }

    fn product<const B: usize>(&self, matrix: &BlockMatrix) -> BlockMatrix {
        let (pattern, blocks, count) = (matrix.pattern(), matrix.blocks::<B>(), self.coarse_masks.len());
        let pieces = parallel::map(parallel::ranges(count, (count / 16).max(64)), |rows| {
            let (mut lists, mut values) = (Lists::default(), Vec::new());
            // A row of PᵀA, and then one of PᵀAP.
            let (mut wide, mut narrow) = (Row::<B>::new(pattern.len()), Row::<B>::new(count));
            machine::vectorized(
                #[inline(always)]
                || {
                    for row in rows {
                        for (fine, weight) in self.to_coarse.row(row) {
                            for (block, &inner) in blocks[pattern.range(fine)].iter().zip(&pattern[fine]) {
                                let mut block = *block;
                                if inner as usize == fine {
                                    (0..B)
                                        .filter(|&i| is_set(self.fine_masks[fine], i))
                                        .for_each(|i| block[i][i] = 0.0);
                                }
                                wide.add(inner as usize, weight, &block);
                            }
                        }
                        narrow.add(row, 0.0, &[[0.0; B]; B]);
                        for (&inner, block) in wide.columns.iter().zip(&wide.blocks) {
                            for (column, weight) in self.to_fine.row(inner as usize) {
                                narrow.add(column, weight, block);
                            }
                        }
                        narrow.columns.sort_unstable();
                        lists.push(narrow.columns.iter().copied());
                        for column in narrow.columns.iter().map(|&column| column as usize) {
                            let block = &mut narrow.blocks[narrow.slots[column] as usize];
                            self.fix(block, row, column);
                            values.extend_from_slice(block.as_flattened());
                        }
                        wide.clear();
                        narrow.clear();
                    }
                },
            );
            (lists, values)
        });
        let (lists, values): (Vec<_>, Vec<_>) = pieces.into_iter().unzip();
        BlockMatrix::from_values(Arc::new(Lists::concatenate(&lists)), B, values.concat())
    }

    /// Cuts loose the coarse unknowns that are fixed or prolong to nothing.
    fn fix<const B: usize>(&self, block: &mut [[f64; B]; B], row: usize, column: usize) {
        let largest = (0..B).map(|i| block[i][i].abs()).fold(0.0, f64::max);
        for j in 0..B {
            let is_fixed =
                |i: &usize| is_set(self.coarse_masks[row], *i) || is_set(self.coarse_masks[column], j);
            (0..B).filter(is_fixed).for_each(|i| block[j][i] = 0.0);
            if row == column && block[j][j] == 0.0 {
                block[j][j] = if largest > 0.0 { largest } else { 1.0 };
            }
        }
    }
}

/// A sparse row of blocks that is being summed.
struct Row<const B: usize> {
    /// Where each column's block is.
    slots: Vec<u32>,
    columns: Vec<u32>,
    blocks: Vec<[[f64; B]; B]>,
}

impl<const B: usize> Row<B> {
    fn new(width: usize) -> Self {
        Self { slots: vec![u32::MAX; width], columns: Vec::new(), blocks: Vec::new() }
    }

    #[inline(always)]
    fn add(&mut self, column: usize, weight: f32, block: &[[f64; B]; B]) {
        if self.slots[column] == u32::MAX {
            self.slots[column] = self.columns.len() as u32;
            self.columns.push(column as u32);
            self.blocks.push([[0.0; B]; B]);
        }
        let (sum, block) = (&mut self.blocks[self.slots[column] as usize], *block);
        for (sum, entry) in sum.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
            *sum += f64::from(weight) * entry;
        }
    }

    fn clear(&mut self) {
        self.columns.drain(..).for_each(|column| self.slots[column as usize] = u32::MAX);
        self.blocks.clear();
    }
}

fn is_set(mask: u8, bit: usize) -> bool {
    mask >> bit & 1 == 1
}

impl Weights {
    #[inline]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f32)> {
        self.pattern[row]
            .iter()
            .map(|&column| column as usize)
            .zip(self.values[self.pattern.range(row)].iter().copied())
    }

    /// Adds the product with `x` to `y`, without the fixed unknowns of either.
    fn add_product<const B: usize>(&self, (x, x_masks): (&[f32], &[u8]), (y, y_masks): (&mut [f32], &[u8])) {
        let x = x.as_chunks::<B>().0;
        parallel::chunks(y.as_chunks_mut::<B>().0, (self.pattern.len() / 16).max(2048), |first, y| {
            for (row, y) in (first..).zip(y) {
                for (column, weight) in self.row(row) {
                    let mask = x_masks[column] | y_masks[row];
                    (0..B).for_each(|i| y[i] += if is_set(mask, i) { 0.0 } else { weight * x[column][i] });
                }
            }
        });
    }
}

impl Transfer for Interpolation {
    fn prolong(&self, coarse: &[f32], fine: &mut [f32]) {
        let (from, to) = ((coarse, &self.coarse_masks[..]), (fine, &self.fine_masks[..]));
        with_block_size!(self.block_size, B => self.to_fine.add_product::<B>(from, to));
    }

    fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        coarse.fill(0.0);
        let (from, to) = ((fine, &self.fine_masks[..]), (coarse, &self.coarse_masks[..]));
        with_block_size!(self.block_size, B => self.to_coarse.add_product::<B>(from, to));
    }

    fn galerkin(&self, matrix: &BlockMatrix, _: Properties) -> BlockMatrix {
        with_block_size!(self.block_size, B => self.product::<B>(matrix))
    }
}
