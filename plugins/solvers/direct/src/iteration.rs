//! Iterations that bring the solution from a set of factors to the accuracy asked for.

use billet_sdk::prelude::*;

/// Replaces a right-hand side by what the factors take for its solution.
pub type Inverse<'a> = &'a mut dyn FnMut(&mut [f64]);

/// A system to solve, with a right-hand side that is not zero.
pub struct Problem<'a> {
    pub matrix: &'a BlockMatrix,
    pub rhs: &'a [f64],
    pub tolerance: f64,
}

/// How an attempt ended.
pub struct Outcome {
    pub solved: Solved,
    pub converged: bool,
}

impl Problem<'_> {
    /// Iterative refinement, for factors that are exact but for rounding or for what `least` steps take back.
    pub fn refine(&self, inverse: Inverse, least: usize, solution: &mut [f64]) -> Outcome {
        const MOST_REFINEMENTS: usize = 4;
        let (scale, mut residual, mut refinements) = (vector::norm(self.rhs), self.rhs.to_vec(), 0);
        solution.fill(0.0);
        loop {
            inverse(&mut residual);
            vector::add_scaled(solution, 1.0, &residual);
            // In a very thin wall rounding leaves a large residual, yet the corrections die out. In a mechanism they do not.
            let has_settled = refinements > 0 && vector::norm(&residual) <= 1e-2 * vector::norm(solution);
            let norm = self.matrix.residual(self.rhs, solution, &mut residual);
            let converged = self.matrix.is_solved(norm, scale, self.tolerance, solution)
                || (has_settled && norm <= self.matrix.rounding_floor(solution));
            if (converged && refinements >= least) || refinements == MOST_REFINEMENTS || !norm.is_finite() {
                return Outcome { solved: Solved::new(0, norm / scale), converged };
            }
            refinements += 1;
        }
    }

    /// At most `limit` steps of flexible conjugate gradients (Notay 2000) if the matrix is taken to be
    /// `definite`, and else of GCR (Eisenstat, Elman and Schultz 1983).
    pub fn iterate(&self, inverse: Inverse, definite: bool, limit: usize, solution: &mut [f64]) -> Outcome {
        let scale = vector::norm(self.rhs);
        let rhs: Vec<f64> = self.rhs.iter().map(|force| force / scale).collect();
        let (mut residual, mut norm, mut target) = (rhs.clone(), 1.0, self.tolerance);
        // Each direction with its product. The methods differ in which of the two the residual is made
        // orthogonal to.
        let (mut steps, test) = (Vec::<([Vec<f64>; 2], f64)>::new(), usize::from(!definite));
        let (mut iterations, mut converged) = (0, false);
        solution.fill(0.0);
        while !converged && iterations < limit {
            iterations += 1;
            let (mut direction, mut product) = (residual.clone(), vec![0.0; rhs.len()]);
            inverse(&mut direction);
            self.matrix.multiply(&direction, &mut product);
            for (earlier, curvature) in &steps {
                let share = vector::dot(&product, &earlier[test]) / curvature;
                vector::add_scaled(&mut direction, -share, &earlier[0]);
                vector::add_scaled(&mut product, -share, &earlier[1]);
            }
            let step = [direction, product];
            let curvature = vector::dot(&step[1], &step[test]);
            if !(curvature > 0.0 && curvature.is_finite()) {
                return Outcome { solved: Solved::new(iterations, f64::NAN), converged };
            }
            let length = vector::dot(&residual, &step[test]) / curvature;
            vector::add_scaled(solution, length, &step[0]);
            vector::add_scaled(&mut residual, -length, &step[1]);
            steps.push((step, curvature));
            norm = vector::norm(&residual);
            if iterations == 1 && norm > target {
                target = target.max((0.25 * self.matrix.rounding_floor(solution)).min(1e-3));
            }
            if norm <= target || iterations == limit {
                norm = self.matrix.residual(&rhs, solution, &mut residual);
                converged = self.matrix.is_solved(norm, 1.0, self.tolerance, solution);
                steps.clear();
            }
        }
        solution.iter_mut().for_each(|value| *value *= scale);
        Outcome { solved: Solved::new(iterations, norm), converged }
    }
}
