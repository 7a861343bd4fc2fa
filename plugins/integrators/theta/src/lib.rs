//! The one-step θ-scheme (Obaid 2017, 3.49).

use billet_sdk::prelude::*;

/// The θ-scheme on displacement and velocity, for saturated bodies and for solids. The pore pressure is implicit.
#[parameters(["Theta", "Theta(theta: 1)"])]
#[serde(default)]
struct Theta {
    /// The weight of the increment's end: 0.5 is Crank and Nicolson's rule, of second order and without damping,
    /// and 1 is backward Euler.
    #[schemars(range(min = 0.5, max = 1))]
    theta: f64,
}

register!(Theta: Integrator);

impl Default for Theta {
    fn default() -> Self {
        Self { theta: 0.5 }
    }
}

impl Theta {
    fn velocity(&self, start: &Motion, index: usize, end: f64) -> f64 {
        ((end - start.unknowns[index]) / start.time_step - (1.0 - self.theta) * start.rates[0][index])
            / self.theta
    }
}

impl Integrator for Theta {
    /// The velocity, and the mean acceleration of the last increment.
    fn rates(&self) -> usize {
        2
    }

    fn predict(&self, start: &Motion, unknowns: &mut [f64]) {
        vector::add_scaled(unknowns, start.time_step, &start.rates[0]);
    }

    fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]) {
        for (index, &end) in unknowns.iter().enumerate() {
            rates[0][index] = self.velocity(start, index, end);
            rates[1][index] = (rates[0][index] - start.rates[0][index]) / start.time_step;
        }
    }

    fn dynamics(&self) -> Option<Dynamics> {
        let mut dynamics = Dynamics::new(1.0 - self.theta, Blend::Forces);
        dynamics.is_dissipative = self.theta > 0.5;
        Some(dynamics)
    }

    fn theta(&self) -> Option<f64> {
        Some(self.theta)
    }

    fn balance_rates(
        &self,
        start: &Motion,
        unknowns: &[f64],
        velocity: &mut [f64],
        acceleration: &mut [f64],
    ) -> [f64; 2] {
        for (index, &end) in unknowns.iter().enumerate() {
            velocity[index] = (end - start.unknowns[index]) / start.time_step;
            acceleration[index] =
                (self.velocity(start, index, end) - start.rates[0][index]) / start.time_step;
        }
        [start.time_step.recip(), (self.theta * start.time_step.powi(2)).recip()]
    }
}
