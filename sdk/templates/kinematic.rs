//! Kinematic hardening for Billet.

use billet_sdk::prelude::*;

/// Prager's rule with a modulus that fades: dβ = ⅔ saturation rate exp(-rate α) dεp.
#[parameters]
#[serde(default)]
struct Template {
    /// The stress that it adds in the end, in monotonic tension.
    #[schemars(range(min = 0))]
    saturation: f64,
    /// How quickly the modulus fades.
    #[schemars(range(min = 0))]
    rate: f64,
}

register!(Template: Kinematic);

impl Default for Template {
    fn default() -> Self {
        Self { saturation: 100.0, rate: 10.0 }
    }
}

impl Kinematic for Template {
    fn step(&self, plastic_strain: f64, increment: f64) -> BackStressStep {
        let remaining = self.saturation * (-self.rate * plastic_strain).exp();
        let growth = -remaining * (-self.rate * increment).exp_m1();
        BackStressStep::new((1.0, 0.0), (growth, self.rate * (remaining - growth)))
    }
}
