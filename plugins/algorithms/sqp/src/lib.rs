//! Plasticity by sequential quadratic programming (Wieners 2007; Brunssen 2008, 2.6).

use billet_linearization::{Guess, Linearization, Misfit};
use billet_sdk::prelude::*;

/// Sequential quadratic programming: a global iteration, not a local one. In each iteration of the
/// structure a point projects onto the half-space that linearizes the yield surface at its last stress,
/// and its own residual enters the test of convergence.
#[parameters]
struct Sqp {}

register!(Sqp: Algorithm);

impl Algorithm for Sqp {
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        memory: &mut [f64],
    ) -> Result<(Response, PlasticState)> {
        let last = Guess {
            relative_stress: Vector6::from_column_slice(&point.memory[..6]),
            increment: point.memory[6],
        };
        let mut remember = |guess: &Guess| {
            memory[..6].copy_from_slice(guess.relative_stress.as_slice());
            memory[6] = guess.increment;
        };
        // With no multiplier the half-space holds the whole elastic domain, so this is the same step.
        if let Some((response, state)) = (last.increment == 0.0).then(|| law.elastic_update(point)).flatten()
        {
            remember(&Guess { relative_stress: response.stress - state.back_stress, increment: 0.0 });
            return Ok((response, state));
        }
        let linear = Linearization::new(law, point, &last)?;
        // Equations 2.35 and 2.36: on the half-space's boundary, or inside it with no multiplier.
        let yielding =
            linear.misfit.direction != Vector6::zeros() && last.increment + linear.plastic_change() > 0.0;
        let change = linear.change(if yielding { linear.plastic_change() } else { -last.increment });
        let next = Guess {
            relative_stress: last.relative_stress + change.relative_stress,
            increment: last.increment + change.increment,
        };
        remember(&next);

        let misfit = Misfit::new(law, point, &next);
        let violation = if yielding { misfit.excess } else { misfit.excess.max(0.0) };
        let mut response = Response::new(linear.stress(&change), linear.tangent(law, yielding));
        response.residual = misfit.flow.norm().hypot(violation) / misfit.flow_stress;
        Ok((response, law.flow(&point.old, next.increment, &misfit.direction)))
    }

    /// The relative stress and the multiplier.
    fn memory(&self) -> usize {
        7
    }
}
