//! Takes fixed unknowns out of a matrix, in a way that can be undone.

use super::journal::Journal;
use crate::linear::BlockMatrix;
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
    is_applied: bool,
}

impl Supported {
    pub fn new(matrix: BlockMatrix) -> Self {
        Self { matrix, masks: Vec::new(), journal: Journal::default(), is_applied: false }
    }

    /// The matrix, for an assembly that overwrites it.
    pub fn overwrite(&mut self) -> &mut BlockMatrix {
        self.is_applied = false;
        &mut self.matrix
    }

    /// Takes out the `fixed` unknowns, in place of any taken out before.
    pub fn fix(&mut self, fixed: &[bool]) {
        let Self { matrix, masks, journal, is_applied } = self;
        if std::mem::replace(is_applied, true) {
            journal.undo(matrix);
        }
        let mask = |site: &[bool]| site.iter().rev().fold(0, |mask, &fixed| mask << 1 | u8::from(fixed));
        let new: Vec<u8> = fixed.chunks(matrix.block_size()).map(mask).collect();
        if new == *masks {
            journal.renew(matrix);
        } else {
            *journal =
                Journal::new(matrix, &(0..new.len()).filter(|&site| new[site] != 0).collect::<Vec<_>>());
            *masks = new;
        }
        let diagonal_entry = |row: usize| matrix.block(matrix.diagonal_index(row))[0].abs();
        let typical = (0..masks.len()).map(diagonal_entry).find(|&entry| entry > 0.0).unwrap_or(1.0);
        with_block_size!(matrix.block_size(), B => journal.edit(matrix, |row, column, block| {
            clear::<B>(block, (masks[row], masks[column]), (row == column).then_some(typical));
        }));
    }

    /// Subtracts from `force` the original matrix times `motion`, which is zero on free unknowns.
    pub fn subtract_force_of(&self, motion: &[f64], force: &mut [f64]) {
        self.journal.subtract_force_of(&self.matrix, motion, force);
    }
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
