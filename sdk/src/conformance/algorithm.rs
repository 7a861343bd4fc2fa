//! Checks of a Gauss-point algorithm.

use super::samples::{Samples, check_tangent, misfit, settle};
use super::{Checks, Subject};
use crate::prelude::*;

const SHEAR: f64 = 80e3;
const YIELD_STRESS: f64 = 250.0;
const SLOPE: f64 = 2000.0;
const KINEMATIC_MODULUS: f64 = 5000.0;

/// Von Mises' function, made orthotropic by a bias towards one pair of axes.
struct Quadric {
    bias: f64,
}

impl YieldFunction for Quadric {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let normal =
            (s.yy - s.zz).powi(2) + (s.zz - s.xx).powi(2) + (s.xx - s.yy).powi(2) * (1.0 + self.bias);
        (normal * 0.5 + (s.yz.powi(2) + s.xz.powi(2) + s.xy.powi(2) * (1.0 - self.bias)) * 3.0).sqrt()
    }

    fn is_von_mises(&self) -> bool {
        self.bias == 0.0
    }
}

/// Linear hardening plus a part that saturates.
struct Voce {
    gain: f64,
}

impl Hardening for Voce {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        let remaining = self.gain * (-50.0 * plastic_strain).exp();
        (YIELD_STRESS + SLOPE * plastic_strain + self.gain - remaining, SLOPE + 50.0 * remaining)
    }
}

/// Armstrong and Frederick's rule, which without recovery is Prager's.
struct Recovery(f64);

impl Kinematic for Recovery {
    fn step(&self, _: f64, increment: f64) -> BackStressStep {
        let retained = 1.0 / (1.0 + self.0 * increment);
        let growth = (KINEMATIC_MODULUS * increment * retained, KINEMATIC_MODULUS * retained * retained);
        BackStressStep::new((retained, -self.0 * retained * retained), growth)
    }

    fn recovers(&self) -> bool {
        self.0 > 0.0
    }
}

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let algorithm = subject.build::<dyn Algorithm>()?;
    let mut accepted = false;
    for (bias, gain) in [(0.0, 0.0), (0.0, 120.0), (0.4, 120.0)] {
        for recovery in [None, Some(0.0), Some(60.0)] {
            let law = Plasticity::new(
                tensor::isotropic(170e3, SHEAR),
                Box::new(Quadric { bias }),
                Box::new(Voce { gain }),
                recovery.map(|recovery| Box::new(Recovery(recovery)) as _),
            );
            if algorithm.accepts(&law).is_ok() {
                accepted = true;
                let has_closed_form = gain == 0.0 && recovery.is_none_or(|recovery| recovery == 0.0);
                follow_path(&*algorithm, &law, has_closed_form, checks)?;
            }
        }
    }
    checks.holds("it accepts one of the test laws", accepted);
    Ok(())
}

fn follow_path(
    algorithm: &dyn Algorithm,
    law: &Plasticity,
    has_closed_form: bool,
    checks: &mut Checks,
) -> Result<()> {
    let (mut old, mut memory) = (PlasticState::default(), vec![0.0; algorithm.memory()]);
    for strain in Samples::default().strain_path() {
        let point = PlasticPoint::new(strain, old, &memory, true);
        let (response, new, remembered) = update(algorithm, law, point)?;
        let (stress, increment) = (response.stress, new.equivalent - old.equivalent);
        let excess = law.yield_ratio(&stress, &new) - 1.0;
        let is_elastic = law.elastic_update(&point).is_some();
        checks.at_most("stress on the yield surface", if is_elastic { excess } else { excess.abs() }, 1e-7);
        checks.holds(
            "it flows only outside the surface",
            if is_elastic { increment.abs() <= 1e-12 } else { increment > 0.0 },
        );
        let work = (stress - new.back_stress).dot(&(new.plastic_strain - old.plastic_strain));
        checks.at_least("dissipation", work / YIELD_STRESS, -1e-12);
        let hooke = law.stiffness * (strain - new.plastic_strain);
        checks.at_most(
            "Hooke's law with the plastic strain",
            misfit(stress.as_slice(), hooke.as_slice()),
            1e-8,
        );
        if has_closed_form {
            let (expected, back_stress) = radial_return(law, &point);
            checks.at_most("closed-form radial return", misfit(stress.as_slice(), expected.as_slice()), 1e-8);
            checks.at_most(
                "closed-form back stress",
                (new.back_stress - back_stress).norm() / YIELD_STRESS,
                1e-8,
            );
        }
        let stress_at =
            |strain| Ok(update(algorithm, law, PlasticPoint::new(strain, old, &memory, true))?.0.stress);
        check_tangent(checks, algorithm.tangent_kind(law), (&strain, &response.tangent), &stress_at)?;
        (old, memory) = (new, remembered);
    }
    Ok(())
}

/// The response, state and memory, once any local iteration has ended.
fn update(
    algorithm: &dyn Algorithm,
    law: &Plasticity,
    point: PlasticPoint,
) -> Result<(Response, PlasticState, Vec<f64>)> {
    let (mut state, mut memory) = (point.old, point.memory.to_vec());
    let mut step = || {
        let last = std::mem::replace(&mut memory, point.memory.to_vec());
        let response;
        (response, state) =
            algorithm.update(law, &PlasticPoint::new(point.strain, point.old, &last, true), &mut memory)?;
        Ok(response)
    };
    let response = if algorithm.memory() > 0 { settle(&mut step)? } else { step()? };
    Ok((response, state, memory))
}

/// Stress and back stress for von Mises' function with linear hardening (Simo and Hughes 1998, 3.3).
fn radial_return(law: &Plasticity, point: &PlasticPoint) -> (Vector6, Vector6) {
    let (trial_stress, old) = (law.trial_stress(point), &point.old);
    let modulus = if law.kinematic.is_some() { KINEMATIC_MODULUS } else { 0.0 };
    let radius = tensor::deviator(&trial_stress) - old.back_stress;
    let excess = tensor::mises(&radius) - YIELD_STRESS - SLOPE * old.equivalent;
    let flow = radius * (1.5 / tensor::mises(&radius) * excess.max(0.0) / (3.0 * SHEAR + SLOPE + modulus));
    (trial_stress - flow * (2.0 * SHEAR), old.back_stress + flow * (2.0 / 3.0 * modulus))
}
