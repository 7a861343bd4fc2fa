//! A friction law for Billet.

use billet_sdk::prelude::*;

/// Coulomb's law that levels off under a high pressure p: τ = shear (1 - exp(-coefficient p / shear)).
#[parameters]
#[serde(default)]
struct Template {
    /// The ratio of shear to pressure, while the pressure is low.
    #[schemars(range(min = 0))]
    coefficient: f64,
    /// The stress that the limit tends to.
    #[schemars(extend("exclusiveMinimum" = 0))]
    shear: f64,
}

register!(Template: Friction);

impl Default for Template {
    fn default() -> Self {
        Self { coefficient: 0.2, shear: 100.0 }
    }
}

impl Friction for Template {
    fn limit(&self, rubbing: &Rubbing) -> Limit {
        let exponent = -self.coefficient * rubbing.pressure / self.shear;
        Limit::new(-self.shear * exponent.exp_m1(), self.coefficient * exponent.exp())
    }
}
