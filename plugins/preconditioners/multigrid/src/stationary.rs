//! Smoothing by any approximate inverse.

use std::sync::Arc;

use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

/// A level's matrix in single precision.
pub struct SingleMatrix {
    pattern: Arc<Lists>,
    block_size: usize,
    values: Vec<f32>,
}

impl SingleMatrix {
    /// A rounded copy.
    pub fn new(matrix: &BlockMatrix) -> Self {
        let mut values = vec![0.0; matrix.values().len()];
        vector::update(&mut values, matrix.values(), |_, value| value as f32);
        Self { pattern: matrix.pattern().clone(), block_size: matrix.block_size(), values }
    }

    /// Takes new values in the same pattern.
    pub fn refresh(&mut self, matrix: &BlockMatrix) {
        vector::update(&mut self.values, matrix.values(), |_, value| value as f32);
    }

    /// Its pattern, and its blocks as their columns.
    pub fn blocks<const B: usize>(&self) -> (&Lists, &[[[f32; B]; B]]) {
        (&self.pattern, self.values.as_chunks::<B>().0.as_chunks::<B>().0)
    }

    /// Writes `rhs` minus the product with `x` into `residual`.
    pub fn residual(&self, rhs: &[f32], x: &[f32], residual: &mut [f32]) {
        with_block_size!(self.block_size, B => self.residual_of::<B>(rhs, x, residual));
    }

    fn residual_of<const B: usize>(&self, rhs: &[f32], x: &[f32], residual: &mut [f32]) {
        let ((pattern, blocks), x) = (self.blocks::<B>(), x.as_chunks::<B>().0);
        parallel::chunks(
            residual.as_chunks_mut::<B>().0,
            (pattern.len() / 32).max(256),
            |first, residual| {
                machine::vectorized(
                    #[inline(always)]
                    || {
                        for (row, residual) in (first..).zip(residual) {
                            let mut sum = [0.0; B];
                            for (block, &column) in blocks[pattern.range(row)].iter().zip(&pattern[row]) {
                                add_block_product(&mut sum, block, &x[column as usize]);
                            }
                            (0..B).for_each(|i| residual[i] = rhs[row * B + i] - sum[i]);
                        }
                    },
                );
            },
        );
    }

    /// The spectral radius of `inverse` times the matrix, from below, by the power method.
    pub fn spectral_radius(&self, mut inverse: impl FnMut(&[f32], &mut [f32])) -> f32 {
        let size = self.pattern.len() * self.block_size;
        let mut vector: Vec<f32> =
            (0..size).map(|i| ((i as f64 * 0.618_033_988_749_895).powi(2).fract() - 0.5) as f32).collect();
        let norm =
            |vector: &[f32]| vector.iter().map(|&entry| f64::from(entry).powi(2)).sum::<f64>().sqrt() as f32;
        let (zeros, mut force, mut radius) = (vec![0.0; size], vec![0.0; size], norm(&vector));
        for _ in 0..20 {
            vector.iter_mut().for_each(|entry| *entry /= radius);
            self.residual(&zeros, &vector, &mut force);
            inverse(&force, &mut vector);
            radius = norm(&vector);
        }
        radius
    }
}

/// The relaxation x += inverse(residual), where `inverse` is given the matrix too.
pub struct Stationary<F> {
    matrix: SingleMatrix,
    inverse: F,
}

impl<F: FnMut(&SingleMatrix, &[f32], &mut [f32]) + Send + 'static> Stationary<F> {
    /// The relaxation of a level.
    pub fn boxed(matrix: SingleMatrix, inverse: F) -> Box<dyn Relaxation> {
        Box::new(Self { matrix, inverse })
    }
}

impl<F: FnMut(&SingleMatrix, &[f32], &mut [f32]) + Send> Relaxation for Stationary<F> {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        (self.inverse)(&self.matrix, rhs, solution);
        self.matrix.residual(rhs, solution, residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        let (mut residual, mut change) = (vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
        self.matrix.residual(rhs, solution, &mut residual);
        (self.inverse)(&self.matrix, &residual, &mut change);
        vector::update(solution, &change, |old, change| old + change);
    }

    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) {
        self.matrix.residual(rhs, solution, residual);
    }
}
