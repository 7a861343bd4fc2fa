//! A multigrid smoother for Billet.

use billet_sdk::prelude::*;

/// A Jacobi sweep that divides by each row's absolute sum, and so needs no damping to converge.
#[parameters]
struct Template {}

register!(Template: Smoother);

impl Smoother for Template {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        let (pattern, size) = (matrix.pattern(), matrix.block_size());
        let mut rows = vec![Vec::new(); matrix.size()];
        for row in 0..pattern.len() {
            for (index, &column) in pattern.range(row).zip(&pattern[row]) {
                for (k, &entry) in matrix.block(index).iter().enumerate() {
                    rows[row * size + k % size].push((column as usize * size + k / size, entry as f32));
                }
            }
        }
        let sums = rows.iter().map(|row| row.iter().map(|(_, entry)| entry.abs()).sum()).collect();
        Ok(Box::new(ScalarRows { rows, sums, residual: vec![0.0; matrix.size()] }))
    }
}

struct ScalarRows {
    /// The columns and entries of each row.
    rows: Vec<Vec<(usize, f32)>>,
    sums: Vec<f32>,
    residual: Vec<f32>,
}

impl ScalarRows {
    fn find_residual(&mut self, rhs: &[f32], solution: &[f32]) {
        for (i, row) in self.rows.iter().enumerate() {
            self.residual[i] = rhs[i] - row.iter().map(|&(j, entry)| entry * solution[j]).sum::<f32>();
        }
    }
}

impl Relaxation for ScalarRows {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        (0..rhs.len()).for_each(|i| solution[i] = rhs[i] / self.sums[i]);
        self.find_residual(rhs, solution);
        residual.copy_from_slice(&self.residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        self.find_residual(rhs, solution);
        (0..rhs.len()).for_each(|i| solution[i] += self.residual[i] / self.sums[i]);
    }
}
