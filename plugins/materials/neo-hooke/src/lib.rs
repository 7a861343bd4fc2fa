//! The neo-Hookean material.

use billet_sdk::prelude::*;
use billet_sdk::tensor::IDENTITY;

/// Compressible neo-Hookean elasticity, W = shear (Ī₁ - 3) / 2 + bulk (J - 1)² / 2, for steps at
/// finite strain.
#[parameters(["NeoHooke(shear: 1, bulk: 50)"])]
struct NeoHooke {
    /// The shear modulus at small strain; twice a deck's C10.
    #[schemars(extend("exclusiveMinimum" = 0))]
    shear: f64,
    /// The bulk modulus at small strain; 2 over a deck's D1.
    #[schemars(extend("exclusiveMinimum" = 0))]
    bulk: f64,
    /// Mass per undeformed volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    density: Option<f64>,
}

register!(NeoHooke: Material);

impl Material for NeoHooke {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        // The stress is written in terms that vanish with the strain, so that small strains keep their digits.
        let twice = tensor::full(&point.strain) * 2.0;
        let squared_swelling = tensor::squared_swelling(&point.strain);
        let metric = Matrix3::identity() + twice;
        let Some(inverse) = metric.try_inverse().filter(|_| squared_swelling > -1.0) else {
            return Err(Error::increment("the material is squeezed to nothing"));
        };
        let volume = (1.0 + squared_swelling).sqrt();
        let (shear, pressure) =
            (self.shear * volume.powf(-2.0 / 3.0), self.bulk * volume * squared_swelling / (1.0 + volume));
        let (mean, pulled) = (metric.trace() / 3.0, tensor::mandel(&inverse));
        let deviator = tensor::full(&tensor::deviator(&point.strain)) * 2.0;
        let stress = tensor::mandel(&(inverse * deviator)) * shear + pulled * pressure;

        // Bonet and Wood 2008, 6.5.
        let mixed = IDENTITY * pulled.transpose();
        let tangent = tensor::congruence(&inverse) * (2.0 * (shear * mean - pressure))
            + pulled
                * pulled.transpose()
                * (2.0 / 3.0 * shear * mean + self.bulk * volume * (2.0 * volume - 1.0))
            - (mixed + mixed.transpose()) * (2.0 / 3.0 * shear);
        let distortion = metric.trace() * (-squared_swelling.ln_1p() / 3.0).exp_m1() + twice.trace();
        let energy =
            0.5 * (self.shear * distortion + self.bulk * (squared_swelling / (1.0 + volume)).powi(2));
        Ok(Response::new(stress, tangent).storing(energy))
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn density(&self) -> Option<f64> {
        self.density
    }

    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::GreenOnly
    }
}
