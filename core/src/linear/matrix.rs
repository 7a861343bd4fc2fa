//! A square sparse matrix of small dense blocks.

use std::ops::{Add, Mul};
use std::sync::Arc;

use super::vector;
use crate::mesh::Lists;
use crate::team::Team;
use crate::{machine, parallel};

/// Evaluates an expression with a constant that equals a matrix's block size.
///
/// ```
/// let entries = billet_core::with_block_size!(3, B => [[0.0; B]; B].as_flattened().len());
/// assert_eq!(entries, 9);
/// ```
#[macro_export]
macro_rules! with_block_size {
    ($size:expr, $B:ident => $body:expr) => {
        $crate::with_block_size!(@ $size, $B, $body, 1 2 3 4 5 6)
    };
    (@ $size:expr, $B:ident, $body:expr, $($n:literal)*) => {
        match $size {
            $($n => { const $B: usize = $n; $body })*
            size => unreachable!("no matrix has blocks of {size}"),
        }
    };
}

/// A square matrix in block compressed rows.
///
/// The pattern is symmetric and holds the diagonal, each row's columns rise, and a block is stored
/// column by column.
#[derive(Clone, Debug)]
pub struct BlockMatrix {
    pattern: Arc<Lists>,
    block_size: usize,
    values: Vec<f64>,
}

impl BlockMatrix {
    /// The most unknowns that one block row can hold.
    pub const LARGEST_BLOCK: usize = 6;

    /// A matrix of zeros, given the block columns of each block row.
    pub fn zeros(pattern: Arc<Lists>, block_size: usize) -> Self {
        let values = vec![0.0; pattern.items().len() * block_size * block_size];
        Self::from_values(pattern, block_size, values)
    }

    /// A matrix with these values.
    ///
    /// # Panics
    /// If the block size is above [`LARGEST_BLOCK`](Self::LARGEST_BLOCK) or the values do not fit.
    pub fn from_values(pattern: Arc<Lists>, block_size: usize, values: Vec<f64>) -> Self {
        assert!((1..=Self::LARGEST_BLOCK).contains(&block_size));
        assert_eq!(values.len(), pattern.items().len() * block_size * block_size);
        Self { pattern, block_size, values }
    }

    /// The block columns of each block row.
    pub fn pattern(&self) -> &Arc<Lists> {
        &self.pattern
    }

    /// The rows of one block.
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// The number of scalar rows.
    pub fn size(&self) -> usize {
        self.pattern.len() * self.block_size
    }

    /// The entries of all blocks.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The entries of all blocks, to change.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// All blocks, each as its columns.
    ///
    /// # Panics
    /// If `B` is not the block size.
    pub fn blocks<const B: usize>(&self) -> &[[[f64; B]; B]] {
        assert_eq!(B, self.block_size);
        self.values.as_chunks().0.as_chunks().0
    }

    /// The index of the block in a block row and column.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let offset = self.pattern[row].binary_search(&(column as u32)).ok()?;
        Some(self.pattern.range(row).start + offset)
    }

    /// The entries of the block with this index.
    pub fn block(&self, index: usize) -> &[f64] {
        let area = self.block_size * self.block_size;
        &self.values[index * area..][..area]
    }

    /// The entries of the block with this index, to change.
    pub fn block_mut(&mut self, index: usize) -> &mut [f64] {
        let area = self.block_size * self.block_size;
        &mut self.values[index * area..][..area]
    }

    /// The index of a row's diagonal block.
    pub fn diagonal_index(&self, row: usize) -> usize {
        self.find(row, row).expect("the pattern holds the diagonal")
    }

    /// The scalar diagonal.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.size()];
        let size = self.block_size;
        parallel::chunks(&mut diagonal, 4096 * size, |start, chunk| {
            for (row, entries) in (start / size..).zip(chunk.chunks_mut(size)) {
                let block = self.block(self.diagonal_index(row));
                entries.iter_mut().enumerate().for_each(|(i, entry)| *entry = block[i * (size + 1)]);
            }
        });
        diagonal
    }

    /// Writes the product with `x` into `y`.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        assert!(x.len() == self.size() && y.len() == self.size());
        with_block_size!(self.block_size, B => self.multiply_blocks::<B>(x, y));
    }

    fn multiply_blocks<const B: usize>(&self, x: &[f64], y: &mut [f64]) {
        let (blocks, x, pattern) = (self.blocks::<B>(), x.as_chunks::<B>().0, &*self.pattern);
        parallel::chunks(y.as_chunks_mut::<B>().0, (pattern.len() / 32).max(256), |first, y| {
            machine::vectorized(
                #[inline(always)]
                || {
                    for (row, y) in (first..).zip(y) {
                        let mut sum = [0.0; B];
                        for (block, &column) in blocks[pattern.range(row)].iter().zip(&pattern[row]) {
                            // By itself the processor does not fetch ahead into the next page.
                            machine::prefetch(block.as_ptr().wrapping_byte_add(4096));
                            add_block_product(&mut sum, block, &x[column as usize]);
                        }
                        *y = sum;
                    }
                },
            );
        });
    }

    /// Writes `rhs` minus the product with `x` into `residual`, and returns its norm.
    pub fn residual(&self, rhs: &[f64], x: &[f64], residual: &mut [f64]) -> f64 {
        self.multiply(x, residual);
        vector::update(residual, rhs, |product, rhs| rhs - product);
        vector::norm(residual)
    }

    /// The norm below which a residual at `x` is rounding error, so that no solver can lower it.
    ///
    /// In a slender structure this lies well above the unit roundoff times the load.
    pub fn rounding_floor(&self, x: &[f64]) -> f64 {
        self.rounding_floor_among(x, &Team::default())
    }

    /// The same for a matrix whose rows several ranks share.
    pub fn rounding_floor_among(&self, x: &[f64], team: &Team) -> f64 {
        let mut terms = self.diagonal();
        vector::update(&mut terms, x, |diagonal, x| diagonal * x);
        16.0 * f64::EPSILON * team.norm(&terms)
    }

    /// Whether the norm of the true residual at `x` meets `tolerance`, relative to the norm of the
    /// right-hand side, or is as near to it as rounding allows.
    pub fn is_solved(&self, residual: f64, rhs: f64, tolerance: f64, x: &[f64]) -> bool {
        // A singular matrix has a huge `x` and so a huge floor, which must not excuse it.
        residual <= tolerance * rhs || (residual <= 1e-3 * rhs && residual <= self.rounding_floor(x))
    }
}

/// Adds the product of a block, given as its columns, and `x` to `sum`.
#[inline(always)]
pub fn add_block_product<T, const R: usize, const C: usize>(sum: &mut [T; R], block: &[[T; R]; C], x: &[T; C])
where
    T: Copy + Add<Output = T> + Mul<Output = T>,
{
    // The product is formed apart from `sum`, so that successive blocks wait on one addition only.
    let mut product = block[0];
    for i in 0..R {
        product[i] = product[i] * x[0];
    }
    for j in 1..C {
        for i in 0..R {
            product[i] = product[i] + block[j][i] * x[j];
        }
    }
    for i in 0..R {
        sum[i] = sum[i] + product[i];
    }
}
