//! The stabilized biconjugate gradient method (van der Vorst 1992).

use billet_krylov::{Krylov, Method, Run};
use billet_sdk::prelude::*;

/// Stabilized biconjugate gradients (van der Vorst 1992), for unsymmetric matrices. Its memory is
/// fixed, and each iteration applies the matrix and the preconditioner twice.
#[parameters]
#[serde(default)]
struct BiCgStab {
    /// The preconditioner, applied from the right and kept from solve to solve while it pays.
    preconditioner: Slot<dyn Preconditioner>,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(BiCgStab: LinearSolver = |solver, builder| {
    Ok(Krylov::new(Recurrence, builder.build(&solver.preconditioner)?, solver.max_iterations))
});

impl Default for BiCgStab {
    fn default() -> Self {
        Self { preconditioner: Slot::new("SmoothedAggregation"), max_iterations: 10_000 }
    }
}

struct Recurrence;

impl Method for Recurrence {
    const NAME: &str = "BiCgStab";

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        let [shadow, mut direction, mut preconditioned, mut product, mut smoothed] =
            [(); 5].map(|()| residual.to_vec());
        let mut overlap = vector::dot(&shadow, residual);
        loop {
            run.preconditioner.apply(&direction, &mut preconditioned)?;
            run.matrix.multiply(&preconditioned, &mut product);
            let length = overlap / vector::dot(&shadow, &product);
            if !length.is_finite() {
                return Err(Error::increment("the recurrence broke down").help("use `Gmres`"));
            }
            vector::add_scaled(solution, length, &preconditioned);
            vector::add_scaled(residual, -length, &product);

            run.preconditioner.apply(residual, &mut preconditioned)?;
            run.matrix.multiply(&preconditioned, &mut smoothed);
            let damping =
                vector::dot(&smoothed, residual) / vector::dot(&smoothed, &smoothed).max(f64::MIN_POSITIVE);
            vector::add_scaled(solution, damping, &preconditioned);
            vector::add_scaled(residual, -damping, &smoothed);

            let next = vector::dot(&shadow, residual);
            let weight = next / overlap * length / damping;
            // With no new direction, it restarts from the true residual as its shadow.
            if run.stops_at(vector::norm(residual)) || !weight.is_normal() {
                return Ok(());
            }
            vector::add_scaled(&mut direction, -damping, &product);
            vector::update(&mut direction, residual, |old, residual| residual + weight * old);
            overlap = next;
        }
    }
}
