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
        Ok(Box::new(ScalarRows { rows, sums }))
    }
}

struct ScalarRows {
    /// The columns and entries of each row.
    rows: Vec<Vec<(usize, f32)>>,
    sums: Vec<f32>,
}

impl Relaxation for ScalarRows {
    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) {
        for (i, row) in self.rows.iter().enumerate() {
            residual[i] = rhs[i] - row.iter().map(|&(j, entry)| entry * solution[j]).sum::<f32>();
        }
    }

    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        (0..rhs.len()).for_each(|i| solution[i] = rhs[i] / self.sums[i]);
        self.residual(rhs, solution, residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        let mut residual = vec![0.0; rhs.len()];
        self.residual(rhs, solution, &mut residual);
        (0..rhs.len()).for_each(|i| solution[i] += residual[i] / self.sums[i]);
    }
}
