//! The radial return (Simo and Hughes 1998, 3.3; Brunssen 2008, 2.4).

use billet_sdk::prelude::*;

/// The backward Euler step for von Mises' function and isotropic elasticity, where it comes down to
/// one scalar equation. Its tangent is consistent.
#[parameters]
struct RadialReturn {}

register!(RadialReturn: Algorithm);

impl Algorithm for RadialReturn {
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        _: &mut [f64],
    ) -> Result<(Response, PlasticState)> {
        if let Some(elastic) = law.elastic_update(point) {
            return Ok(elastic);
        }
        let (trial_stress, old, shear) = (law.trial_stress(point), &point.old, law.stiffness[(3, 3)] / 2.0);
        let deviator = tensor::deviator(&trial_stress);
        // Newton's method on the increment, kept inside a bracket of its root.
        let (mut increment, mut low, mut high) = (0.0, 0.0, f64::INFINITY);
        for _ in 0..100 {
            let step = law.back_stress_step(old.equivalent, increment);
            let (flow_stress, slope) = law.hardening.flow_stress(old.equivalent + increment);
            let radius = deviator - old.back_stress * step.retained.0;
            let equivalent = (1.5 * radius.norm_squared()).sqrt();
            let direction = radius * (1.5 / equivalent);
            let excess = equivalent - 3.0 * shear * increment - step.growth.0 - flow_stress;
            let drift = old.back_stress * step.retained.1;
            let modulus = 3.0 * shear + step.growth.1 + slope + direction.dot(&drift);
            if excess.abs() <= 1e-12 * flow_stress + 1e-15 * equivalent {
                let mut response =
                    Response::new(trial_stress - direction * (2.0 * shear * increment), law.stiffness);
                if point.wants_tangent {
                    // The direction turns with the strain, and with the increment if the back stress recovers.
                    let shrinkage = 3.0 * shear * increment / equivalent;
                    let across = drift - direction * (2.0 / 3.0 * direction.dot(&drift));
                    let along = direction * (2.0 * shear * (1.0 / modulus - shrinkage / (3.0 * shear)))
                        - across * (shrinkage / modulus);
                    response.tangent -= tensor::isotropic(0.0, shear * shrinkage);
                    response.tangent.ger(-2.0 * shear, &along, &direction, 1.0);
                }
                return Ok((response, law.flow(old, increment, &direction)));
            }
            *(if excess > 0.0 { &mut low } else { &mut high }) = increment;
            increment += excess / modulus;
            if !(increment > low && increment < high) {
                increment = if high.is_finite() { 0.5 * (low + high) } else { low + excess / (3.0 * shear) };
            }
        }
        Err(Error::increment("the radial return failed").help("the hardening curve may fall too steeply"))
    }

    fn accepts(&self, law: &Plasticity) -> Result<()> {
        let need = match (law.criterion.is_von_mises(), law.shear_modulus) {
            (false, _) => "the VonMises criterion",
            (_, None) => "isotropic elasticity",
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "RadialReturn needs {need}, since only then is the return along the radius"
        ))
        .help("use GeneralizedProjection, Sqp or CuttingPlane"))
    }
}
