//! A forcing term for Billet.

use billet_sdk::prelude::*;

/// A tolerance that shrinks by one factor with each iteration, for superlinear convergence.
#[parameters]
#[serde(default)]
struct Template {
    /// That factor, which is also the first tolerance.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    factor: f64,
}

register!(Template: Forcing);

impl Default for Template {
    fn default() -> Self {
        Self { factor: 0.1 }
    }
}

impl Forcing for Template {
    fn accuracy(&self, iterate: &Iterate) -> Accuracy {
        Accuracy::relative(self.factor.powf(iterate.number as f64 + 1.0).max(iterate.final_tolerance()))
    }
}
