//! A time integrator for Billet.

use billet_sdk::prelude::*;

/// Static equilibrium, with each increment started from a running mean of the past velocities.
#[parameters]
#[serde(default)]
struct Template {
    /// The weight of the last increment in that mean.
    #[schemars(range(min = 0, max = 1))]
    weight: f64,
}

register!(Template: Integrator);

impl Default for Template {
    fn default() -> Self {
        Self { weight: 0.8 }
    }
}

impl Integrator for Template {
    fn rates(&self) -> usize {
        1
    }

    fn predict(&self, start: &Motion, unknowns: &mut [f64]) {
        if start.increments_done > 0 {
            vector::add_scaled(unknowns, start.time_step, &start.rates[0]);
        }
    }

    fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]) {
        let weight = if start.increments_done > 0 { self.weight } else { 1.0 };
        for (i, mean) in rates[0].iter_mut().enumerate() {
            let velocity = (unknowns[i] - start.unknowns[i]) / start.time_step;
            *mean = weight * velocity + (1.0 - weight) * start.rates[0][i];
        }
    }
}
