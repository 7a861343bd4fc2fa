//! Takes fixed unknowns out of a matrix, in a way that can be undone.

use super::journal::{Journal, transform};
use super::tied;
use crate::linear::BlockMatrix;
use crate::mesh::Lists;
use crate::model::{Skew, Ties};
use crate::tensor::Matrix3;
use crate::with_block_size;

/// A tangent whose fixed rows and columns are zero but for the diagonal.
///
/// The blocks that this changes are kept, so the supports can change without a new assembly and the
/// force of a prescribed displacement can still be found.
pub(super) struct Supported {
    pub matrix: BlockMatrix,
    /// For each site, a bit for each fixed unknown.
    masks: Vec<u8>,
    journal: Journal,
    /// The blocks as they were before ties, which come first, and before skew supports, which come next.
    tied: Journal,
    skewed: Journal,
    dimension: usize,
    is_applied: bool,
}

impl Supported {
    pub fn new(matrix: BlockMatrix, dimension: usize) -> Self {
        Self {
            matrix,
            masks: Vec::new(),
            journal: Journal::default(),
            tied: Journal::default(),
            skewed: Journal::default(),
            dimension,
            is_applied: false,
        }
    }

    /// The matrix, for an assembly that overwrites it.
    pub fn overwrite(&mut self) -> &mut BlockMatrix {
        self.is_applied = false;
        &mut self.matrix
    }

    /// Takes out the `fixed` unknowns and the directions that `skews` hold, and brings in `ties`, in place of any before.
    pub fn fix(&mut self, fixed: &[bool], skews: &[Skew], ties: &Ties) {
        let Self { matrix, masks, journal, tied, skewed, dimension, is_applied } = self;
        if std::mem::replace(is_applied, true) {
            journal.undo(matrix);
            skewed.undo(matrix);
            tied.undo(matrix);
        }
        let diagonal_entry = |row: usize| matrix.block(matrix.diagonal_index(row))[0].abs();
        let typical =
            (0..matrix.pattern().len()).map(diagonal_entry).find(|&entry| entry > 0.0).unwrap_or(1.0);
        *tied = if ties.is_empty() { Journal::default() } else { tied::apply(matrix, ties, typical) };
        *skewed = if skews.is_empty() { Journal::default() } else { project(matrix, skews, *dimension) };
        let mask = |site: &[bool]| site.iter().rev().fold(0, |mask, &fixed| mask << 1 | u8::from(fixed));
        let new: Vec<u8> = fixed.chunks(matrix.block_size()).map(mask).collect();
        if new == *masks {
            journal.renew(matrix);
        } else {
            *journal =
                Journal::new(matrix, &(0..new.len()).filter(|&site| new[site] != 0).collect::<Vec<_>>());
            *masks = new;
        }
        with_block_size!(matrix.block_size(), B => journal.edit(matrix, |row, column, block| {
            clear::<B>(block, (masks[row], masks[column]), (row == column).then_some(typical));
        }));
    }

    /// The matrix without the blocks that the supports have emptied.
    pub fn into_compact(self) -> BlockMatrix {
        let (matrix, mut pattern, mut values) = (&self.matrix, Lists::default(), Vec::new());
        let is_free = |site: usize| u32::from(self.masks[site]).count_ones() < matrix.block_size() as u32;
        for (row, columns) in matrix.pattern().iter().enumerate() {
            let is_kept = |(_, column): &(usize, &u32)| {
                **column as usize == row || (is_free(row) && is_free(**column as usize))
            };
            let kept = matrix.pattern().range(row).zip(columns).filter(is_kept);
            values.extend(kept.clone().flat_map(|(index, _)| matrix.block(index)));
            pattern.push(kept.map(|(_, column)| *column));
        }
        BlockMatrix::from_values(pattern.into(), matrix.block_size(), values)
    }

    /// Subtracts from `force` the matrix, as it was before unknowns were fixed, times any `motion`.
    pub fn subtract_product(&self, motion: &[f64], force: &mut [f64]) {
        self.journal.subtract_product(&self.matrix, motion, force);
    }

    /// Subtracts from `force` the assembled matrix times `motion`, which is zero but on tied unknowns.
    pub fn subtract_force_of_tied(&self, motion: &[f64], force: &mut [f64]) {
        self.tied.subtract_force_of(&self.matrix, motion, force);
    }

    /// Subtracts from `force` the original matrix times `motion`, which is zero on free unknowns.
    pub fn subtract_force_of(&self, motion: &[f64], force: &mut [f64]) {
        self.journal.subtract_force_of(&self.matrix, motion, force);
    }
}

/// Projects the held directions out of rows and columns, and gives them the stiffness of their node.
fn project(matrix: &mut BlockMatrix, skews: &[Skew], dimension: usize) -> Journal {
    let nodes: Vec<usize> = skews.chunk_by(|a, b| a.node == b.node).map(|own| own[0].node).collect();
    let (journal, size) = (Journal::new(matrix, &nodes), matrix.block_size());
    let on = |node: usize| {
        skews[skews.partition_point(|skew| skew.node < node)..]
            .iter()
            .take_while(move |skew| skew.node == node)
    };
    journal.edit(matrix, |row, column, block| {
        let diagonal: [f64; BlockMatrix::LARGEST_BLOCK] =
            std::array::from_fn(|i| block.get(i * (size + 1)).map_or(0.0, |entry| entry.abs()));
        for skew in on(row) {
            (0..size).for_each(|j| transform(&skew.free, &mut block[j * size + skew.offset..], 1, dimension));
        }
        for skew in on(column) {
            (0..size)
                .for_each(|i| transform(&skew.free, &mut block[skew.offset * size + i..], size, dimension));
        }
        for &Skew { offset, free, .. } in on(row).filter(|_| row == column) {
            let held = (Matrix3::identity() - free)
                * (diagonal[offset..][..dimension].iter().sum::<f64>() / dimension as f64);
            for j in 0..dimension {
                (0..dimension).for_each(|i| block[(offset + j) * size + offset + i] += held[(i, j)]);
            }
        }
    });
    journal
}

/// Clears rows and columns of a block. A block on the diagonal keeps a positive entry for each.
#[inline(always)]
fn clear<const B: usize>(block: &mut [f64], (rows, columns): (u8, u8), typical: Option<f64>) {
    for (j, column) in block.as_chunks_mut::<B>().0[..B].iter_mut().enumerate() {
        let (own, is_fixed) = (column[j], columns >> j & 1 == 1);
        *column = std::array::from_fn(|i| if is_fixed || rows >> i & 1 == 1 { 0.0 } else { column[i] });
        if let (Some(typical), true) = (typical, is_fixed) {
            column[j] = if own > 0.0 { own } else { typical };
        }
    }
}
