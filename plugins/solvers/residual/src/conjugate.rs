//! Preconditioned conjugate residuals.

use billet_krylov::{Krylov, Method, Run};
use billet_sdk::prelude::*;

/// Preconditioned conjugate residuals, for symmetric matrices. It takes an indefinite preconditioner
/// too, such as `Ilu` on a saddle point (Rey, Mocellin and Fourment 2005), and reports a breakdown.
#[parameters]
#[serde(default)]
struct ConjugateResidual {
    /// The preconditioner, which is kept from solve to solve while it pays.
    preconditioner: Slot<dyn Preconditioner>,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(ConjugateResidual: LinearSolver = |it, builder| {
    Ok(Krylov::new(Recurrence, builder.build(&it.preconditioner)?, it.max_iterations))
});

impl Default for ConjugateResidual {
    fn default() -> Self {
        Self { preconditioner: Slot::new("SmoothedAggregation"), max_iterations: 10_000 }
    }
}

struct Recurrence;

impl Method for Recurrence {
    const NAME: &str = "ConjugateResidual";

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        let [mut scaled, mut image, mut relief] = [(); 3].map(|()| vec![0.0; residual.len()]);
        run.preconditioner.apply(residual, &mut scaled)?;
        run.matrix.multiply(&scaled, &mut image);
        let (mut direction, mut product) = (scaled.clone(), image.clone());
        let (mut energy, start) = (vector::dot(&scaled, &image), vector::norm(&scaled));
        loop {
            run.preconditioner.apply(&product, &mut relief)?;
            let length = energy / vector::dot(&product, &relief);
            if !length.is_normal() {
                return Err(Error::increment("it has broken down").help("use `Gmres` or `Direct`"));
            }
            vector::add_scaled(solution, length, &direction);
            vector::add_scaled(residual, -length, &product);
            vector::add_scaled(&mut scaled, -length, &relief);
            if run.stops_at(vector::norm(residual)) || vector::norm(&scaled) <= crate::MOST_GAIN * start {
                return Ok(());
            }
            run.matrix.multiply(&scaled, &mut image);
            let last = std::mem::replace(&mut energy, vector::dot(&scaled, &image));
            vector::update(&mut direction, &scaled, |old, new| new + energy / last * old);
            vector::update(&mut product, &image, |old, new| new + energy / last * old);
        }
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        crate::needs_symmetry(Self::NAME, properties)
    }
}
