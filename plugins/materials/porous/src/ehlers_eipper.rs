//! A skeleton with a point of compaction.

use billet_sdk::prelude::*;

/// A hyperelastic skeleton that stiffens without bound as its pores close (Obaid 2017, 2.228), for steps at finite
/// strain: W = μ (I₁ - 3) / 2 - μ ln J + λ n (J - 1) - λ n² ln((J - 1 + n) / n).
#[parameters(["EhlersEipper(shear: 5.583e6, lame: 8.375e6, porosity: 0.33)"])]
struct EhlersEipper {
    /// Lamé's μ.
    #[schemars(extend("exclusiveMinimum" = 0))]
    shear: f64,
    /// Lamé's λ.
    #[schemars(range(min = 0))]
    lame: f64,
    /// The share n of the undeformed volume that can be squeezed out.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    porosity: f64,
}

register!(EhlersEipper: Material);

impl Material for EhlersEipper {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let Self { shear, lame, porosity } = *self;
        let (twice, squared_swelling) =
            (tensor::full(&point.strain) * 2.0, tensor::squared_swelling(&point.strain));
        let volume = (1.0 + squared_swelling).sqrt();
        let swelling = squared_swelling / (1.0 + volume);
        let pores = porosity + swelling;
        let inverse = (Matrix3::identity() + twice).try_inverse().filter(|_| pores > 0.0);
        let inverse = inverse
            .ok_or_else(|| Error::increment("the skeleton is squeezed past its point of compaction"))?;
        let (tension, pulled) = (lame * porosity * swelling / pores, tensor::mandel(&inverse));
        let stress = tensor::mandel(&(inverse * twice)) * shear + pulled * (volume * tension);
        let stiffening = volume * (tension + volume * lame * (porosity / pores).powi(2));
        let tangent = tensor::congruence(&inverse) * (2.0 * (shear - volume * tension))
            + pulled * pulled.transpose() * stiffening;
        let energy = shear * (0.5 * twice.trace() - swelling.ln_1p())
            + lame * porosity * (swelling - porosity * (swelling / porosity).ln_1p());
        Ok(Response::new(stress, tangent).storing(energy))
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::GreenOnly
    }
}
