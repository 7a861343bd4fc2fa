//! Checks of a material.

use super::samples::{Samples, check_tangent, misfit, settle};
use super::{Checks, Subject};
use crate::prelude::*;

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let material = subject.build::<dyn Material>()?;
    let mut samples = Samples::default();
    for _ in 0..3 {
        let mut old = vec![0.0; material.state().iter().map(|variable| variable.size).sum()];
        material.initialize(&mut old);
        let unloaded = update(&*material, Point::new(Vector6::zeros(), &old))?.0.tangent;
        for (time, strain) in (0..).map(f64::from).zip(samples.strain_path()) {
            let update = |strain, wants_tangent| {
                let mut point = Point::new(strain, &old);
                (point.time, point.wants_tangent) = (time, wants_tangent);
                update(&*material, point)
            };
            let (response, new) = update(strain, true)?;
            let stress = response.stress.as_slice();
            let stress_at = |strain| Ok(update(strain, true)?.0.stress);
            check_tangent(checks, material.tangent_kind(), (&strain, &response.tangent), &stress_at)?;
            update(strain * 1.1, true)?;
            let (again, state) = update(strain, true)?;
            checks.holds(
                "the same input gives the same stress and state",
                again.stress == response.stress && state == new,
            );
            let without = update(strain, false)?.0.stress;
            checks.at_most("the same stress without the tangent", misfit(without.as_slice(), stress), 1e-10);
            if let Some(stiffness) = material.linear_stiffness() {
                checks.at_most("linear, as declared", misfit((stiffness * strain).as_slice(), stress), 1e-10);
            }
            if let Some(ratio) = material.yield_ratio(&response.stress, &new) {
                checks.at_most("stress beyond the yield surface", ratio - 1.0, 1e-7);
            }
            if material.has_energy() && new == old && !material.iterates() {
                let step = strain * 1e-5;
                let change = update(strain + step, false)?.0.energy - update(strain - step, false)?.0.energy;
                let error = misfit(&[change], &[2.0 * response.stress.dot(&step)]);
                checks.at_most("stress against the slope of the energy", error, 1e-5);
            }
            if material.is_linear_at_rest() && new == old {
                let error = misfit(response.tangent.as_slice(), unloaded.as_slice());
                checks.at_most("the unloaded tangent while the state rests, as declared", error, 1e-10);
            }
            if !material.iterates() {
                let (twice, mut responses) = ([&old[..], &old].concat(), [Response::default(); 2]);
                let (mut shared, mut states) = (Point::new(strain, &twice), twice.clone());
                shared.time = time;
                material.update_all(&shared, &[strain * 0.5, strain], &mut states, &mut responses)?;
                let error = misfit(responses[1].stress.as_slice(), stress)
                    + misfit(responses[1].tangent.as_slice(), response.tangent.as_slice());
                checks.at_most("the same from `update_all`", error, 1e-10);
            }
            old = new;
        }
    }
    Ok(())
}

/// The response and the new state, once any local iteration has ended.
fn update(material: &dyn Material, point: Point) -> Result<(Response, Vec<f64>)> {
    let mut state = point.old.to_vec();
    let mut step = || {
        let (iterate, mut point) = (std::mem::replace(&mut state, point.old.to_vec()), point);
        point.iterate = &iterate;
        material.update(&point, &mut state)
    };
    let response = if material.iterates() { settle(&mut step)? } else { step()? };
    Ok((response, state))
}
