//! A Gauss-point algorithm for Billet.

use billet_sdk::prelude::*;

/// Returns to the yield surface along its successive normals (Ortiz and Simo 1986).
#[parameters]
#[serde(default)]
struct Template {
    /// The distance from the surface at which it stops, relative to the flow stress.
    #[schemars(range(min = 1e-14, max = 1e-4))]
    tolerance: f64,
}

register!(Template: Algorithm);

impl Default for Template {
    fn default() -> Self {
        Self { tolerance: 1e-11 }
    }
}

impl Algorithm for Template {
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        _: &mut [f64],
    ) -> Result<(Response, PlasticState)> {
        if let Some(elastic) = law.elastic_update(point) {
            return Ok(elastic);
        }
        let mut state = point.old;
        for _ in 0..100 {
            let stress = law.stiffness * (point.strain - state.plastic_strain);
            let (equivalent, normal) = law.criterion.gradient(&(stress - state.back_stress));
            let (flow_stress, slope) = law.hardening.flow_stress(state.equivalent);
            let relaxation = law.stiffness * normal;
            let drift = law.back_stress_step(state.equivalent, 0.0).rate(&state.back_stress, &normal);
            let modulus = normal.dot(&(relaxation + drift)) + slope;
            if (equivalent - flow_stress).abs() <= self.tolerance * flow_stress {
                let tangent = law.stiffness - relaxation * relaxation.transpose() / modulus;
                return Ok((Response::new(stress, tangent), state));
            }
            state = law.flow(&state, (equivalent - flow_stress) / modulus, &normal);
        }
        Err(Error::increment("the stress did not return to the yield surface"))
    }

    /// The continuum tangent is not the derivative of this update.
    fn tangent_kind(&self, _: &Plasticity) -> TangentKind {
        TangentKind::APPROXIMATE
    }
}
