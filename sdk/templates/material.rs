//! A material for Billet.

use billet_sdk::prelude::*;

/// The standard linear solid: a share of the shear modulus relaxes, integrated by backward Euler.
#[parameters]
#[serde(default)]
struct Template {
    /// The bulk modulus.
    #[schemars(extend("exclusiveMinimum" = 0))]
    bulk: f64,
    /// The instantaneous shear modulus.
    #[schemars(extend("exclusiveMinimum" = 0))]
    shear: f64,
    /// The share of it that relaxes.
    #[schemars(range(min = 0, max = 1))]
    share: f64,
    /// The relaxation time.
    #[schemars(extend("exclusiveMinimum" = 0))]
    time: f64,
}

register!(Template: Material);

impl Default for Template {
    fn default() -> Self {
        Self { bulk: 175e3, shear: 80e3, share: 0.5, time: 1.0 }
    }
}

impl Material for Template {
    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response> {
        let creep = point.time_step / (self.time + point.time_step);
        let old = Vector6::from_column_slice(point.old);
        let viscous_strain = old + (tensor::deviator(&point.strain) - old) * creep;
        state.copy_from_slice(viscous_strain.as_slice());
        let stress = tensor::isotropic(self.bulk, self.shear) * point.strain
            - viscous_strain * (2.0 * self.shear * self.share);
        Ok(Response::new(stress, tensor::isotropic(self.bulk, self.shear * (1.0 - self.share * creep))))
    }

    fn state(&self) -> Vec<StateVariable> {
        vec![StateVariable::tensor("viscous_strain")]
    }
}
