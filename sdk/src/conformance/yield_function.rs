//! Checks of a yield function.

use super::samples::{Samples, differences, distance, misfit};
use super::{Checks, Subject};
use crate::prelude::*;

/// The size of the sampled stresses.
const SCALE: f64 = 300.0;

/// States where principal stresses coincide or vanish, and formulas tend to divide by zero.
const SPECIAL: [[f64; 6]; 7] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, -1.0, 0.0, 0.0, 0.0, 0.0],
    [0.5, 0.5, 0.0, 0.5, 0.0, 0.0],
    [1.0, 1.0, 0.0, 0.0, 0.0, 0.0],
    [1.0, -1.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
];

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let criterion = subject.build::<dyn YieldFunction>()?;
    let mut samples = Samples::default();
    let special = SPECIAL.map(tensor::from_components);
    let stresses: Vec<_> = special.into_iter().chain((0..60).map(|_| samples.tensor())).collect();
    checks.at_most("value at zero stress", criterion.value(&Vector6::zeros()).abs(), 1e-6);
    for stress in special {
        checks.holds("positive in tension and shear", criterion.value(&(stress * SCALE)) > 0.0);
    }
    for stress in stresses.iter().map(|stress| stress * SCALE) {
        check_derivatives(&*criterion, &stress, checks)?;
        let value = criterion.value(&stress);
        for factor in [1e-3, 2.0, 1e6] {
            checks.at_most(
                "homogeneity",
                misfit(&[criterion.value(&(stress * factor))], &[value * factor]),
                1e-9,
            );
        }
        for reach in [0.05, 0.3, 1.0] {
            let chord = samples.tensor() * (reach * SCALE);
            let mean = 0.5 * (criterion.value(&(stress + chord)) + criterion.value(&(stress - chord)));
            checks.at_least("convexity along chords", (mean - value) / SCALE, -1e-9);
        }
        if criterion.is_von_mises() {
            checks.at_most(
                "von Mises' value, as declared",
                misfit(&[value], &[tensor::mises(&stress)]),
                1e-12,
            );
        }
    }
    Ok(())
}

fn check_derivatives(criterion: &dyn YieldFunction, stress: &Vector6, checks: &mut Checks) -> Result<()> {
    let ((first, gradient), (second, direction, hessian)) =
        (criterion.gradient(stress), criterion.hessian(stress));
    let values = [criterion.value(stress), first, second];
    checks.at_most(
        "values against `equivalent`",
        misfit(&values, &[criterion.derived_value(stress); 3]),
        1e-10,
    );

    let (at, step) = (stress.as_slice(), 1e-6 * SCALE);
    let slopes = differences(at, step, &mut |at| Ok(vec![criterion.value(&Vector6::from_column_slice(at))]))?;
    for gradient in [gradient, direction] {
        checks.at_most("gradient against finite differences", misfit(gradient.as_slice(), &slopes), 1e-5);
    }
    let mut gradient_at =
        |at: &[f64]| Ok(criterion.gradient(&Vector6::from_column_slice(at)).1.as_slice().to_vec());
    let curvatures = differences(at, step, &mut gradient_at)?;
    // A flat stretch of the surface has no curvature of its own to judge by.
    let typical = hessian.norm().max(gradient.norm() / SCALE);
    checks.at_most(
        "Hessian against finite differences",
        distance(hessian.as_slice(), &curvatures) / typical,
        1e-4,
    );
    if hessian.norm().is_finite() {
        let lowest = (hessian / typical).symmetric_eigenvalues().min();
        checks.at_least("convexity: lowest eigenvalue of the Hessian", lowest, -1e-7);
    }
    Ok(())
}
