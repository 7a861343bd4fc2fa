//! The generalized projection (Brunssen 2008, 8.5).

use billet_linearization::{Guess, Linearization, Misfit};
use billet_sdk::prelude::*;

/// The backward Euler step for any yield function, solved at each point by Newton's method with a
/// line search. Its tangent is consistent, by the implicit function theorem.
#[parameters]
struct GeneralizedProjection {}

register!(GeneralizedProjection: Algorithm);

impl Algorithm for GeneralizedProjection {
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        _: &mut [f64],
    ) -> Result<(Response, PlasticState)> {
        if let Some(elastic) = law.elastic_update(point) {
            return Ok(elastic);
        }
        let trial_stress = law.trial_stress(point);
        let mut guess = radial_guess(law, point, &trial_stress);
        for _ in 0..200 {
            let linear = Linearization::new(law, point, &guess)?;
            let change = linear.change(linear.plastic_change());
            if linear.misfit.norm() <= 1e-11 * linear.misfit.flow_stress + 1e-13 * trial_stress.amax() {
                let state = law.flow(&point.old, guess.increment, &linear.misfit.direction);
                return Ok((Response::new(linear.stress(&change), linear.tangent(law, true)), state));
            }
            guess = line_search(law, point, &guess, &change, linear.misfit.norm());
        }
        Err(Error::increment("the projection onto the yield surface failed"))
    }
}

/// The trial stress with its deviator shrunk onto the yield surface, which is exact for von Mises.
fn radial_guess(law: &Plasticity, point: &PlasticPoint, trial_stress: &Vector6) -> Guess {
    let relative = trial_stress - point.old.back_stress;
    let (equivalent, direction) = law.criterion.gradient(&relative);
    let (flow_stress, slope) = law.hardening.flow_stress(point.old.equivalent);
    let drift = law.back_stress_step(point.old.equivalent, 0.0).rate(&point.old.back_stress, &direction);
    let increment =
        (equivalent - flow_stress) / (direction.dot(&(law.stiffness * direction + drift)) + slope.max(0.0));
    let shrinkage = 1.0 - law.hardening.flow_stress(point.old.equivalent + increment).0 / equivalent;
    Guess { relative_stress: relative - tensor::deviator(&relative) * shrinkage, increment }
}

/// Takes as much of Newton's step as lowers the residual.
///
/// On a flat stretch of the surface the step is as long as the trial stress, and would fly far past
/// the next corner, so it is first cut to the size of the surface.
fn line_search(
    law: &Plasticity,
    point: &PlasticPoint,
    guess: &Guess,
    change: &Guess,
    residual: f64,
) -> Guess {
    let reach = 0.5 * tensor::deviator(&guess.relative_stress).norm()
        / tensor::deviator(&change.relative_stress).norm();
    let mut length = reach.min(1.0).min(if change.increment < 0.0 {
        -0.9 * guess.increment / change.increment
    } else {
        1.0
    });
    let advanced = |length: f64| Guess {
        relative_stress: guess.relative_stress + change.relative_stress * length,
        increment: guess.increment + change.increment * length,
    };
    for _ in 0..30 {
        if Misfit::new(law, point, &advanced(length)).norm() <= (1.0 - 1e-4 * length) * residual {
            break;
        }
        length *= 0.5;
    }
    advanced(length)
}
