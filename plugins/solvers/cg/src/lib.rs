//! Preconditioned conjugate gradients.

use billet_krylov::{Krylov, Method, Run};
use billet_sdk::prelude::*;

/// Preconditioned conjugate gradients, for symmetric positive definite matrices.
#[parameters]
#[serde(default)]
struct Cg {
    /// The preconditioner, which is kept from solve to solve while it pays.
    preconditioner: Slot<dyn Preconditioner>,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(Cg: LinearSolver = |cg, builder| {
    Ok(Krylov::new(Vectors::default(), builder.build(&cg.preconditioner)?, cg.max_iterations))
});

impl Default for Cg {
    fn default() -> Self {
        Self { preconditioner: Slot::new("SmoothedAggregation"), max_iterations: 10_000 }
    }
}

#[derive(Default)]
struct Vectors([Vec<f64>; 3]);

impl Method for Vectors {
    const NAME: &str = "Cg";
    const SHOWS: Definiteness = Definiteness::Unrefuted;

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        self.0.iter_mut().for_each(|vector| vector.resize(residual.len(), 0.0));
        let [direction, product, preconditioned] = &mut self.0;
        run.preconditioner.apply(residual, direction)?;
        let mut energy = vector::dot(residual, direction);
        loop {
            run.matrix.multiply(direction, product);
            let curvature = vector::dot(direction, product);
            if !(curvature > 0.0 && energy > 0.0) {
                return Err(Error::increment("the matrix is not positive definite").help(
                    "the structure may be unstable or a mechanism; `Direct` solves indefinite systems",
                ));
            }
            let length = energy / curvature;
            vector::add_scaled(solution, length, direction);
            vector::add_scaled(residual, -length, product);
            if run.stops_at(vector::norm(residual)) {
                return Ok(());
            }
            run.preconditioner.apply(residual, preconditioned)?;
            // This form (Notay 2000) bears the rounding of a single-precision preconditioner.
            let weight = -vector::dot(preconditioned, product) / curvature;
            vector::update(direction, preconditioned, |old, new| new + weight * old);
            energy = vector::dot(residual, direction);
        }
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        let flaw = match properties {
            Properties { symmetric: false, .. } => {
                "unsymmetric, from a follower pressure, friction or a material"
            }
            Properties { saddle_point: true, .. } => "a saddle point",
            _ => return Ok(()),
        };
        Err(Error::input(format!("Cg needs a symmetric positive definite matrix, but this job's is {flaw}"))
            .help("use `Gmres`, `BiCgStab`, `Direct` or `Auto`"))
    }
}
