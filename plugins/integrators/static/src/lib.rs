//! The quasi-static integrator.

use billet_sdk::prelude::*;

/// Equilibrium without inertia at the end of each increment.
#[parameters]
#[serde(default)]
struct Static {
    /// Whether an increment starts from the last one's motion carried on, and not from rest.
    extrapolate: bool,
}

register!(Static: Integrator);

impl Default for Static {
    fn default() -> Self {
        Self { extrapolate: true }
    }
}

impl Integrator for Static {
    /// The mean velocity of the last increment.
    fn rates(&self) -> usize {
        1
    }

    fn predict(&self, start: &Motion, unknowns: &mut [f64]) {
        if self.extrapolate && start.increments_done > 0 {
            vector::add_scaled(unknowns, start.time_step, &start.rates[0]);
        }
    }

    fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]) {
        let time_step = start.time_step;
        rates[0].copy_from_slice(unknowns);
        vector::update(&mut rates[0], start.unknowns, |end, start| (end - start) / time_step);
    }
}
