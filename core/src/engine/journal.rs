//! Changes to a few rows and columns of a matrix that can be undone.

use crate::linear::{BlockMatrix, add_block_product};
use crate::tensor::{Matrix3, Vector3};
use crate::with_block_size;

/// Replaces the first `dimension` entries that lie `stride` apart by their product with a projector.
#[inline]
pub(super) fn transform(projector: &Matrix3, entries: &mut [f64], stride: usize, dimension: usize) {
    let old = Vector3::from_fn(|i, _| if i < dimension { entries[i * stride] } else { 0.0 });
    (0..dimension).zip(&(projector * old)).for_each(|(i, new)| entries[i * stride] = *new);
}

/// The blocks in some rows and columns of a matrix, as they were.
#[derive(Default)]
pub(super) struct Journal {
    /// The block row and index of each.
    blocks: Vec<(usize, usize)>,
    originals: Vec<f64>,
}

impl Journal {
    /// Keeps the rows and columns of `sites`, which are in rising order.
    pub fn new(matrix: &BlockMatrix, sites: &[usize]) -> Self {
        let (pattern, mut blocks) = (matrix.pattern(), Vec::new());
        let mut is_listed = vec![false; pattern.len()];
        sites.iter().for_each(|&site| is_listed[site] = true);
        for &row in sites {
            for (index, column) in pattern.range(row).zip(pattern[row].iter().map(|&column| column as usize))
            {
                blocks.push((row, index));
                if !is_listed[column] {
                    blocks.extend(matrix.find(column, row).map(|mirror| (column, mirror)));
                }
            }
        }
        blocks.sort_unstable();
        let mut journal = Self { originals: vec![0.0; blocks.len() * matrix.block_size().pow(2)], blocks };
        journal.renew(matrix);
        journal
    }

    /// Keeps the same blocks as they are now.
    pub fn renew(&mut self, matrix: &BlockMatrix) {
        with_block_size!(matrix.block_size(), B => {
            let (originals, now) = (self.originals.as_chunks_mut().0.as_chunks_mut().0, matrix.blocks::<B>());
            originals.iter_mut().zip(&self.blocks).for_each(|(original, &(_, index))| *original = now[index]);
        });
    }

    /// Calls `change` with the block row, the block column and the entries of each block that it keeps.
    #[inline]
    pub fn edit(&self, matrix: &mut BlockMatrix, mut change: impl FnMut(usize, usize, &mut [f64])) {
        for &(row, index) in &self.blocks {
            change(row, matrix.pattern().items()[index] as usize, matrix.block_mut(index));
        }
    }

    pub fn undo(&self, matrix: &mut BlockMatrix) {
        for (&(_, index), original) in
            self.blocks.iter().zip(self.originals.chunks(matrix.block_size().pow(2)))
        {
            matrix.block_mut(index).copy_from_slice(original);
        }
    }

    /// Subtracts from `force` the original matrix times any `motion`.
    pub fn subtract_product(&self, matrix: &BlockMatrix, motion: &[f64], force: &mut [f64]) {
        let mut kept = self.blocks.iter().map(|(_, index)| index).zip(0..).peekable();
        with_block_size!(matrix.block_size(), B => {
            let (originals, motion) = (self.originals.as_chunks::<B>().0.as_chunks::<B>().0, motion.as_chunks::<B>().0);
            for (row, force) in force.as_chunks_mut::<B>().0.iter_mut().enumerate() {
                let mut sum = [0.0; B];
                for (index, &column) in matrix.pattern().range(row).zip(&matrix.pattern()[row]) {
                    let original = kept.next_if(|(kept, _)| **kept == index);
                    let block = original.map_or(&matrix.blocks::<B>()[index], |(_, number)| &originals[number]);
                    add_block_product(&mut sum, block, &motion[column as usize]);
                }
                (0..B).for_each(|i| force[i] -= sum[i]);
            }
        });
    }

    /// Subtracts from `force` the kept blocks times `motion`. That is the original matrix times
    /// `motion` on the kept rows, and on all rows if only the kept sites move.
    pub fn subtract_force_of(&self, matrix: &BlockMatrix, motion: &[f64], force: &mut [f64]) {
        let size = matrix.block_size();
        for (&(row, index), original) in self.blocks.iter().zip(self.originals.chunks(size * size)) {
            let motion = &motion[matrix.pattern().items()[index] as usize * size..];
            for (column, travel) in original.chunks(size).zip(motion) {
                force[row * size..]
                    .iter_mut()
                    .zip(column)
                    .for_each(|(force, value)| *force -= value * travel);
            }
        }
    }
}
