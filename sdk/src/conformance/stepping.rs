//! Checks of integrators, increment controls and forcing terms.

use super::{Checks, Subject};
use crate::prelude::*;

pub fn check_integrator(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let integrator = subject.build::<dyn Integrator>()?;
    let error = |count| prediction_error(&*integrator, count, |time| [time.exp(), (2.0 * time).sin()]);
    checks.at_least("order of the predictor", (error(32) / error(64)).log2(), 0.9);
    checks.at_most("motion predicted from rest", prediction_error(&*integrator, 4, |_| [1.0, -2.0]), 1e-12);
    if let Some(dynamics) = integrator.dynamics() {
        checks.holds("it keeps a velocity and an acceleration", integrator.rates() >= 2);
        checks.holds("its lag lies within the increment", (0.0..1.0).contains(&dynamics.lag));
    }
    if let Some(dynamics) = integrator.dynamics().filter(|_| integrator.rates() >= 2) {
        let [coarse, fine] = [32, 64].map(|count| oscillate(&*integrator, dynamics.lag, count, checks));
        checks.at_least("order on an oscillator", (coarse / fine).log2(), 0.9);
    }
    Ok(())
}

/// The error after `count` increments of ü + u̇ + u = 0, from time 0 to 1.
fn oscillate(integrator: &dyn Integrator, lag: f64, count: usize, checks: &mut Checks) -> f64 {
    let (mut position, mut rates) = ([1.0], vec![vec![0.0]; integrator.rates()]);
    (rates[0][0], rates[1][0]) = (-0.5, -0.5);
    for done in 0..count {
        let (old, old_rates) = (position, rates.clone());
        let start = Motion::new(1.0 / count as f64, done, &old, &old_rates);
        let residual = |end: f64| {
            let (mut velocity, mut acceleration) = ([0.0], [0.0]);
            let slopes = integrator.balance_rates(&start, &[end], &mut velocity, &mut acceleration);
            (acceleration[0] + velocity[0] + end + lag * (old[0] - end), slopes[0] + slopes[1] + 1.0 - lag)
        };
        let (force, slope) = residual(old[0]);
        position[0] -= force / slope;
        checks.at_most(
            "residual after one Newton step on a linear system",
            residual(position[0]).0.abs(),
            1e-8,
        );
        integrator.advance(&start, &position, &mut rates);
    }
    (position[0] - (-0.5_f64).exp() * 0.75_f64.sqrt().cos()).abs()
}

/// The error of the prediction in the last of `count` increments along `path`, from time 0 to 1.
fn prediction_error(integrator: &dyn Integrator, count: usize, path: fn(f64) -> [f64; 2]) -> f64 {
    let (time_step, mut error) = (1.0 / count as f64, 0.0);
    let mut rates = vec![vec![0.0; 2]; integrator.rates()];
    for done in 0..count {
        let (unknowns, end) = (path(done as f64 * time_step), path((done + 1) as f64 * time_step));
        let (old_rates, mut guess) = (rates.clone(), unknowns);
        let start = Motion::new(time_step, done, &unknowns, &old_rates);
        integrator.predict(&start, &mut guess);
        integrator.advance(&start, &end, &mut rates);
        error = super::samples::distance(&guess, &end);
    }
    error
}

pub fn check_increment(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let control = subject.build::<dyn IncrementControl>()?;
    for linear in [false, true] {
        let (mut pace, mut time) = (Pace::new(1.0, linear), 0.0);
        for _ in 0..1_000_000 {
            let size = control.size(&pace)?;
            checks.holds("sizes are positive and finite", size > 0.0 && size.is_finite());
            (pace, time) = (pace.after(size, 3, true), time + size);
            if time >= 1.0 {
                break;
            }
        }
        checks.holds("it reaches the end of a step", time >= 1.0);
    }
    let (mut pace, mut last) = (Pace::new(1.0, false), f64::INFINITY);
    for _ in 0..1000 {
        let Ok(size) = control.size(&pace) else { break };
        checks.holds("a failed increment is not tried again at its size", size < last);
        (pace, last) = (pace.after(size, 10, false), size);
    }
    checks.holds("it gives up if every attempt fails", control.size(&pace).is_err());
    Ok(())
}

/// Follows a model of inexact Newton, in which each linear iteration halves the linear residual.
pub fn check_forcing(subject: &Subject, checks: &mut Checks) -> Result<()> {
    const TARGET: f64 = 1e-10;
    let forcing = subject.build::<dyn Forcing>()?;
    let mut iterate = Iterate::new(1.0, TARGET);
    while iterate.residual > TARGET && iterate.number < 100 {
        let Accuracy { tolerance, budget, .. } = forcing.accuracy(&iterate);
        checks.holds("each solve must make progress", (0.0..1.0).contains(&tolerance) && budget != Some(0));
        let reached = budget.map_or(tolerance, |budget| tolerance.max(0.5f64.powf(budget as f64)));
        iterate =
            iterate.next(tolerance, reached, iterate.residual * (reached + 0.1 * iterate.residual), TARGET);
    }
    checks.at_most("residual of a model Newton iteration", iterate.residual, TARGET);
    Ok(())
}
