//! Newmark's formulas, with the balance taken inside the increment (Brunssen 2008, 4.11 to 4.14).

use billet_sdk::prelude::*;

pub struct Scheme {
    alpha_m: f64,
    pub beta: f64,
    gamma: f64,
    /// Its lag is α_f.
    pub dynamics: Dynamics,
}

impl Scheme {
    pub fn new(
        (alpha_m, alpha_f): (f64, f64),
        (beta, gamma): (Option<f64>, Option<f64>),
        blend: Blend,
    ) -> Self {
        let gamma = gamma.unwrap_or(0.5 - alpha_m + alpha_f);
        let beta = beta.unwrap_or(0.25 * (gamma + 0.5).powi(2));
        let mut dynamics = Dynamics::new(alpha_f, blend);
        dynamics.dispersion = ((12.0 * beta - 1.0) / 24.0 - 0.5 * (gamma - 0.5) * alpha_f).abs();
        dynamics.is_dissipative = gamma > 0.5;
        Self { alpha_m, beta, gamma, dynamics }
    }

    /// The scheme that damps low frequencies least, for a spectral radius at high ones (4.45).
    pub fn damped(rho_inf: f64, blend: Blend) -> Self {
        Self::new(((2.0 * rho_inf - 1.0) / (rho_inf + 1.0), rho_inf / (rho_inf + 1.0)), (None, None), blend)
    }

    /// Whether it is stable for linear problems at any increment.
    pub fn is_stable(&self) -> bool {
        let least_gamma = 0.5 + (self.dynamics.lag - self.alpha_m);
        least_gamma >= 0.5 && self.gamma >= least_gamma - 1e-12 && 2.0 * self.beta >= self.gamma - 1e-12
    }

    /// The velocity and the acceleration of one unknown at the increment's end.
    fn end_rates(&self, start: &Motion, unknowns: &[f64], i: usize) -> (f64, f64) {
        let (step, velocity, acceleration) = (start.time_step, start.rates[0][i], start.rates[1][i]);
        let surplus = (unknowns[i] - start.unknowns[i]) / step - velocity;
        let change = (surplus / step - 0.5 * acceleration) / self.beta;
        // Written so, the acceleration drops out of the midpoint rule's velocity without rounding.
        let ratio = self.gamma / self.beta;
        (velocity + ratio * surplus + (1.0 - 0.5 * ratio) * step * acceleration, acceleration + change)
    }
}

impl Integrator for Scheme {
    /// The velocity, the acceleration, and the mean velocity of the last increment.
    fn rates(&self) -> usize {
        3
    }

    fn dynamics(&self) -> Option<Dynamics> {
        Some(self.dynamics)
    }

    /// After an impact the velocity rings too fast for the increment, and would turn thin cells
    /// inside out. The mean velocity is free of that.
    fn predict(&self, start: &Motion, unknowns: &mut [f64]) {
        vector::add_scaled(
            unknowns,
            start.time_step,
            &start.rates[if start.increments_done > 0 { 2 } else { 0 }],
        );
    }

    fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]) {
        for i in 0..unknowns.len() {
            (rates[0][i], rates[1][i]) = self.end_rates(start, unknowns, i);
            rates[2][i] = (unknowns[i] - start.unknowns[i]) / start.time_step;
        }
    }

    fn balance_rates(
        &self,
        start: &Motion,
        unknowns: &[f64],
        velocity: &mut [f64],
        acceleration: &mut [f64],
    ) -> [f64; 2] {
        let (step, alpha_f) = (start.time_step, self.dynamics.lag);
        let by_acceleration = (1.0 - self.alpha_m) / (self.beta * step * step);
        let kept = 1.0 - (1.0 - self.alpha_m) / (2.0 * self.beta);
        for i in 0..unknowns.len() {
            let surplus = unknowns[i] - start.unknowns[i] - step * start.rates[0][i];
            velocity[i] =
                (1.0 - alpha_f) * self.end_rates(start, unknowns, i).0 + alpha_f * start.rates[0][i];
            acceleration[i] = by_acceleration * surplus + kept * start.rates[1][i];
        }
        [(1.0 - alpha_f) * self.gamma / (self.beta * step), by_acceleration]
    }

    /// Equations 4.34 and 4.35, divided by (1 - α_m) / γ. The sign of R₃ is the one that 4.32 gives.
    fn impact_velocity(&self, start: &Motion, unknowns: &[f64], velocity: &mut [f64]) -> [f64; 2] {
        let step = start.time_step;
        let by_acceleration = step * (2.0 * self.beta + self.alpha_m - 1.0) / (2.0 * (1.0 - self.alpha_m));
        for (i, velocity) in velocity.iter_mut().enumerate() {
            let mean = (unknowns[i] - start.unknowns[i]) / step;
            *velocity = 2.0 * mean - start.rates[0][i] + by_acceleration * start.rates[1][i];
        }
        [self.beta / self.gamma, self.gamma / (1.0 - self.alpha_m)]
    }

    fn kick(&self, start: &Motion, jump: &[f64], rates: &mut [Vec<f64>]) {
        vector::add_scaled(&mut rates[0], 1.0, jump);
        vector::add_scaled(&mut rates[1], 1.0 / (self.gamma * start.time_step), jump);
    }
}
