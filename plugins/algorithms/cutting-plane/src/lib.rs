//! The tangent cutting plane algorithm (Ortiz and Simo 1986; Brunssen 2008, 2.5).

use billet_sdk::prelude::*;

/// Returns to the yield surface along its successive normals, and so needs no Hessian. Its tangent is
/// the continuum one, with which Newton's method converges only linearly.
#[parameters]
struct CuttingPlane {}

register!(CuttingPlane: Algorithm);

impl Algorithm for CuttingPlane {
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        _: &mut [f64],
    ) -> Result<(Response, PlasticState)> {
        if let Some(elastic) = law.elastic_update(point) {
            return Ok(elastic);
        }
        let (mut stress, mut state) = (law.trial_stress(point), point.old);
        for _ in 0..200 {
            let (equivalent, direction) = law.criterion.gradient(&(stress - state.back_stress));
            let (flow_stress, slope) = law.hardening.flow_stress(state.equivalent);
            let relaxation = law.stiffness * direction;
            let drift = law.back_stress_step(state.equivalent, 0.0).rate(&state.back_stress, &direction);
            let modulus = direction.dot(&(relaxation + drift)) + slope;
            if (equivalent - flow_stress).abs() <= 1e-12 * flow_stress + 1e-15 * stress.amax() {
                return Ok((
                    Response::new(stress, law.stiffness - relaxation * relaxation.transpose() / modulus),
                    state,
                ));
            }
            // Stress and plastic strain move along the same normal, so that Hooke's law keeps holding.
            let increment = (equivalent - flow_stress) / modulus;
            stress -= relaxation * increment;
            state = law.flow(&state, increment, &direction);
        }
        Err(Error::increment("the cutting plane return failed"))
    }

    fn tangent_kind(&self, _: &Plasticity) -> TangentKind {
        TangentKind::APPROXIMATE
    }
}
