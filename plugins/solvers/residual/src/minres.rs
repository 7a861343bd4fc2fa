//! Preconditioned MINRES.

use std::mem::swap;

use billet_krylov::{Krylov, Method, Run};
use billet_sdk::prelude::*;

/// MINRES (Paige and Saunders 1975), for symmetric matrices that may be indefinite. Its preconditioner
/// must be positive definite.
#[parameters]
#[serde(default)]
struct Minres {
    /// The preconditioner, which is kept from solve to solve while it pays.
    preconditioner: Slot<dyn Preconditioner>,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(Minres: LinearSolver = |it, builder| {
    Ok(Krylov::new(Lanczos, builder.build(&it.preconditioner)?, it.max_iterations))
});

impl Default for Minres {
    fn default() -> Self {
        Self { preconditioner: Slot::new("SmoothedAggregation"), max_iterations: 10_000 }
    }
}

struct Lanczos;

/// Preconditions `vector` into `scaled`, and returns its norm in that metric.
fn measure(run: &mut Run, vector: &[f64], scaled: &mut [f64]) -> Result<f64> {
    run.preconditioner.apply(vector, scaled)?;
    Some(vector::dot(vector, scaled).sqrt()).filter(|norm| norm.is_finite()).ok_or_else(|| {
        Error::increment("the preconditioner is not positive definite").help("use `Gmres` or `Direct`")
    })
}

impl Method for Lanczos {
    const NAME: &str = "Minres";

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        let zeros = || vec![0.0; residual.len()];
        let (mut basis, mut older_basis, mut scaled, mut next_scaled, mut image) =
            (residual.to_vec(), zeros(), zeros(), zeros(), zeros());
        // The last two directions, and their products with the matrix, which keep the true residual.
        let (mut directions, mut products) = ([zeros(), zeros()], [zeros(), zeros()]);
        let start = measure(run, &basis, &mut scaled)?;
        let (mut norm, mut older_norm, mut remainder) = (start, 1.0, start);
        let [(mut cos, mut sin), (mut older_cos, mut older_sin)] = [(1.0, 0.0); 2];
        loop {
            scaled.iter_mut().for_each(|entry| *entry /= norm);
            run.matrix.multiply(&scaled, &mut image);
            let diagonal = vector::dot(&image, &scaled);
            vector::update(&mut older_basis, &image, |older, image| image - norm / older_norm * older);
            vector::add_scaled(&mut older_basis, -diagonal / norm, &basis);
            swap(&mut basis, &mut older_basis);
            let next_norm = measure(run, &basis, &mut next_scaled)?;

            // Givens' rotations keep the tridiagonal matrix triangular.
            let turned = cos * diagonal - older_cos * sin * norm;
            let (pivot, above, far) =
                (turned.hypot(next_norm), sin * diagonal + older_cos * cos * norm, older_sin * norm);
            (older_cos, older_sin, cos, sin) = (cos, sin, turned / pivot, next_norm / pivot);
            for ([last, older], new) in [(&mut directions, &scaled), (&mut products, &image)] {
                vector::update(older, new, |older, new| (new - far * older) / pivot);
                vector::add_scaled(older, -above / pivot, last);
                swap(last, older);
            }
            vector::add_scaled(solution, cos * remainder, &directions[0]);
            vector::add_scaled(residual, -cos * remainder, &products[0]);
            (remainder, older_norm, norm) = (-sin * remainder, norm, next_norm);
            swap(&mut scaled, &mut next_scaled);
            if run.stops_at(vector::norm(residual)) || remainder.abs() <= crate::MOST_GAIN * start {
                return Ok(());
            }
        }
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        crate::needs_symmetry(Self::NAME, properties)
    }
}
