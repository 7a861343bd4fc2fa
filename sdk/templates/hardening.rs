//! Isotropic hardening for Billet.

use billet_sdk::prelude::*;

/// Logarithmic hardening, Y = initial + gain ln(1 + rate α).
#[parameters]
#[serde(default)]
struct Template {
    /// The flow stress at first yield.
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: f64,
    /// The stress that the logarithm scales.
    #[schemars(range(min = 0))]
    gain: f64,
    /// How soon the curve bends.
    #[schemars(range(min = 0))]
    rate: f64,
}

register!(Template: Hardening);

impl Default for Template {
    fn default() -> Self {
        Self { initial: 250.0, gain: 60.0, rate: 100.0 }
    }
}

impl Hardening for Template {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        let argument = 1.0 + self.rate * plastic_strain;
        (self.initial + self.gain * argument.ln(), self.gain * self.rate / argument)
    }
}
