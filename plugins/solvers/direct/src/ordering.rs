//! Nested dissection of the block graph, and the scalar matrix in that order.

use billet_sdk::prelude::*;
use sprs::CsMat;

pub struct Ordering {
    /// The old block row at each new place.
    old: Vec<usize>,
    /// The new place of each old block row.
    new: Vec<usize>,
}

impl Ordering {
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        let pattern = matrix.pattern();
        let count = i32::try_from(pattern.items().len()).map_err(crate::too_large)?;
        let starts: Vec<i32> =
            (0..pattern.len()).map(|row| pattern.range(row).start as i32).chain([count]).collect();
        let neighbours: Vec<i32> = pattern.items().iter().map(|&column| column as i32).collect();
        let order = feral_metis::CscPattern::new(pattern.len(), &starts, &neighbours)
            .and_then(|graph| feral_metis::metis_order(&graph).ok())
            .ok_or_else(|| Error::analysis("nested dissection failed on the matrix's graph"))?;
        let old: Vec<usize> = order.into_iter().map(|row| row as usize).collect();
        let mut new = vec![0; old.len()];
        old.iter().enumerate().for_each(|(place, &row)| new[row] = place);
        Ok(Self { old, new })
    }

    /// The reordered matrix in compressed columns: all of it, or the upper triangle of a symmetric one.
    pub fn permuted(&self, matrix: &BlockMatrix, upper: bool) -> CsMat<f64> {
        let (pattern, size) = (matrix.pattern(), matrix.block_size());
        let (mut starts, mut indices, mut values, mut blocks) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        for (place, &row) in self.old.iter().enumerate() {
            blocks.clear();
            blocks
                .extend(pattern[row].iter().map(|&column| self.new[column as usize]).zip(pattern.range(row)));
            blocks.retain(|&(column, _)| !upper || column <= place);
            blocks.sort_unstable();
            for i in 0..size {
                for &(column, index) in &blocks {
                    let width = if upper && column == place { i + 1 } else { size };
                    indices.extend(column * size..column * size + width);
                    values.extend((0..width).map(|j| matrix.block(index)[j * size + i]));
                }
                starts.push(indices.len());
            }
        }
        let by_rows = CsMat::new((matrix.size(), matrix.size()), starts, indices, values);
        // The rows of the lower triangle are the columns of the upper.
        if upper { by_rows.transpose_into() } else { by_rows.into_csc() }
    }

    /// A vector in the new order.
    pub fn gather(&self, vector: &[f64]) -> Vec<f64> {
        let size = vector.len() / self.old.len();
        self.old.iter().flat_map(|&row| &vector[row * size..][..size]).copied().collect()
    }

    /// Adds a vector in the new order to one in the old.
    pub fn add_scattered(&self, ordered: &[f64], sum: &mut [f64]) {
        let size = sum.len() / self.old.len();
        for (values, &row) in ordered.chunks(size).zip(&self.old) {
            sum[row * size..].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
    }
}
