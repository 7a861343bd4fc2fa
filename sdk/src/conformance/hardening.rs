//! Checks of isotropic and kinematic hardening.

use super::samples::Samples;
use super::{Checks, Subject};
use crate::prelude::*;

/// A plastic strain between 1e-4 and 1. None is round, so none is the corner of a table.
fn plastic_strain(samples: &mut Samples) -> f64 {
    10f64.powf(2.0 * samples.number() - 2.0)
}

/// The relative error of the slope that `curve` returns with its value.
fn slope_error(curve: impl Fn(f64) -> (f64, f64), at: f64) -> f64 {
    let (step, (value, slope)) = (1e-5 * at, curve(at));
    let expected = (curve(at + step).0 - curve(at - step).0) / (2.0 * step);
    (slope - expected).abs() / (expected.abs() + 1e-4 * value.abs() / at).max(f64::MIN_POSITIVE)
}

pub fn check_isotropic(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let hardening = subject.build::<dyn Hardening>()?;
    let (initial, slope) = hardening.flow_stress(0.0);
    checks.holds(
        "a positive flow stress and a finite slope at first yield",
        initial > 0.0 && slope.is_finite(),
    );
    let mut samples = Samples::default();
    for _ in 0..50 {
        let error = slope_error(|at| hardening.flow_stress(at), plastic_strain(&mut samples));
        checks.at_most("slope against finite differences", error, 1e-4);
    }
    Ok(())
}

pub fn check_kinematic(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let kinematic = subject.build::<dyn Kinematic>()?;
    let mut samples = Samples::default();
    for _ in 0..50 {
        let (start, increment) = (plastic_strain(&mut samples), 0.1 * plastic_strain(&mut samples));
        let step = |increment| kinematic.step(start, increment);
        let rest = step(0.0);
        checks.at_most("no change without flow", (rest.retained.0 - 1.0).abs() + rest.growth.0.abs(), 1e-12);
        let error = slope_error(|at| step(at).growth, increment);
        checks.at_most("slope of `growth` against finite differences", error, 1e-4);
        let error = slope_error(|at| step(at).retained, increment);
        checks.at_most("slope of `retained` against finite differences", error, 1e-4);
        if !kinematic.recovers() {
            checks.at_most("no recovery, as declared", (step(increment).retained.0 - 1.0).abs(), 1e-12);
        }
    }
    Ok(())
}
