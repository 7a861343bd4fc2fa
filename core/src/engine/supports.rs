//! Takes fixed unknowns out of a matrix, in a way that can be undone.

use crate::linear::BlockMatrix;

/// A tangent whose fixed rows and columns are zero but for the diagonal.
///
/// The blocks that this changes are kept, so the supports can change without a new assembly and the
/// force of a prescribed displacement can still be found.
pub(super) struct Supported {
    pub matrix: BlockMatrix,
    /// The block row and index of each changed block.
    changed: Vec<(usize, usize)>,
    originals: Vec<f64>,
}

impl Supported {
    pub fn new(matrix: BlockMatrix) -> Self {
        Self { matrix, changed: Vec::new(), originals: Vec::new() }
    }

    /// The matrix, for an assembly that overwrites it.
    pub fn overwrite(&mut self) -> &mut BlockMatrix {
        self.changed.clear();
        self.originals.clear();
        &mut self.matrix
    }

    /// Takes out the `fixed` unknowns, in place of any taken out before.
    pub fn fix(&mut self, fixed: &[bool]) {
        let (size, pattern) = (self.matrix.block_size(), self.matrix.pattern().clone());
        for (&(_, index), original) in self.changed.iter().zip(self.originals.chunks(size * size)) {
            self.matrix.block_mut(index).copy_from_slice(original);
        }
        self.overwrite();
        let of_site = |site: usize| &fixed[site * size..][..size];
        let is_touched = |site: usize| of_site(site).contains(&true);
        for row in (0..pattern.len()).filter(|&row| is_touched(row)) {
            for (index, &column) in pattern.range(row).zip(&pattern[row]) {
                self.changed.push((row, index));
                if !is_touched(column as usize) {
                    self.changed.extend(
                        self.matrix.find(column as usize, row).map(|mirror| (column as usize, mirror)),
                    );
                }
            }
        }
        let diagonal_entry = |row: usize| self.matrix.block(self.matrix.diagonal_index(row))[0].abs();
        let typical = (0..pattern.len()).map(diagonal_entry).find(|&entry| entry > 0.0).unwrap_or(1.0);
        for &(row, index) in &self.changed {
            let (column, block) = (pattern.items()[index] as usize, self.matrix.block_mut(index));
            self.originals.extend_from_slice(block);
            for (entry, value) in block.iter_mut().enumerate() {
                let (i, j) = (entry % size, entry / size);
                if of_site(row)[i] || of_site(column)[j] {
                    *value = match (row, i) == (column, j) {
                        true if *value > 0.0 => *value,
                        true => typical,
                        false => 0.0,
                    };
                }
            }
        }
    }

    /// Subtracts from `force` the original matrix times `motion`, which is zero on free unknowns.
    pub fn subtract_force_of(&self, motion: &[f64], force: &mut [f64]) {
        let size = self.matrix.block_size();
        for (&(row, index), original) in self.changed.iter().zip(self.originals.chunks(size * size)) {
            let column = self.matrix.pattern().items()[index] as usize;
            for (entry, value) in original.iter().enumerate() {
                force[row * size + entry % size] -= value * motion[column * size + entry / size];
            }
        }
    }
}
