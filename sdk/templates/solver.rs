//! A linear solver for Billet.

use billet_sdk::prelude::*;

/// Conjugate gradients, scaled by the diagonal.
#[parameters]
#[serde(default)]
struct Template {
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(Template: LinearSolver);

impl Default for Template {
    fn default() -> Self {
        Self { max_iterations: 10_000 }
    }
}

impl LinearSolver for Template {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let (matrix, diagonal, load) = (system.matrix, system.matrix.diagonal(), vector::norm(rhs));
        let (mut residual, mut direction, mut product) =
            (rhs.to_vec(), vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
        let mut last_energy = 1.0;
        for iteration in 0..=self.max_iterations {
            let is_spent = accuracy.budget == Some(iteration);
            if is_spent || vector::norm(&residual) <= accuracy.tolerance * load {
                // The updated residual drifts from the true one.
                let norm = matrix.residual(rhs, solution, &mut residual);
                if is_spent || matrix.is_solved(norm, load, accuracy.tolerance, solution) {
                    return Ok(Solved::new(iteration, if load > 0.0 { norm / load } else { 0.0 }));
                }
                direction.fill(0.0);
            }
            let scaled: Vec<f64> = residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect();
            let energy = vector::dot(&residual, &scaled);
            vector::update(&mut direction, &scaled, |old, new| new + energy / last_energy * old);
            matrix.multiply(&direction, &mut product);
            let length = energy / vector::dot(&direction, &product);
            if !(length > 0.0 && length.is_finite()) {
                return Err(Error::increment("the matrix is not positive definite"));
            }
            vector::add_scaled(solution, length, &direction);
            vector::add_scaled(&mut residual, -length, &product);
            last_energy = energy;
        }
        Err(Error::increment("conjugate gradients did not converge").help("raise `max_iterations`"))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        if properties == Properties::DEFINITE {
            return Ok(());
        }
        Err(Error::input("conjugate gradients need a symmetric positive definite matrix").help("use `Auto`"))
    }
}
