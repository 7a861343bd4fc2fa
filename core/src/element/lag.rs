//! The stress of a whole increment, for energy-momentum integrators.

use crate::material::Response;
use crate::tensor::{Matrix6, Vector6};

/// What a point keeps of the last increment's end: strain, stress and stored energy.
pub(super) const MEMORY: usize = 13;

pub(super) fn remember(memory: &mut [f64], strain: &Vector6, response: &Response) {
    memory[..6].copy_from_slice(strain.as_slice());
    memory[6..12].copy_from_slice(response.stress.as_slice());
    memory[12] = response.energy;
}

/// Turns the response at the increment's end into that of the whole increment.
///
/// It is the weighted mean of the stresses at both ends, which for a linear law is the stress of the
/// mean strain. A nonlinear `hyperelastic` law gets the correction along the change of strain that
/// makes the work at a lag of 1/2 equal the change of its energy (Gonzalez 2000).
pub(super) fn blend(response: &mut Response, memory: &[f64], strain: &Vector6, lag: f64, hyperelastic: bool) {
    let (change, old_stress) =
        (strain - Vector6::from_column_slice(&memory[..6]), Vector6::from_column_slice(&memory[6..12]));
    let Response { stress, tangent, energy, .. } = *response;
    response.stress = stress * (1.0 - lag) + old_stress * lag;
    response.tangent *= 1.0 - lag;
    // The defect is of third order in the change, and below this size it is rounding error.
    let square = change.norm_squared();
    if hyperelastic && square > 1e-12 {
        let factor = (energy - memory[12] - 0.5 * (stress + old_stress).dot(&change)) / square;
        let slope =
            ((stress - old_stress - tangent.tr_mul(&change)) * 0.5 - change * (2.0 * factor)) / square;
        response.stress += change * factor;
        response.tangent += Matrix6::identity() * factor + change * slope.transpose();
    }
}
