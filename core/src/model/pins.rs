//! Pins the rigid motions that no load drives, if a job asks for that.

use std::collections::BTreeMap;

use super::{Model, Prescribed, Stage};
use crate::error::Result;
use crate::linear::vector;

/// Loads count as balanced if their resultant is below this share of their sizes. Decks round them.
const BALANCED: f64 = 1e-4;
/// The share of a force that rounding may turn into any direction.
const STRAY: f64 = 1e-6;

/// Whether the loads of a step do work on any of these motions, at its end or at a corner.
pub(super) fn are_driven(motions: &[Vec<f64>], model: &Model, stage: &Stage) -> Result<bool> {
    let even = (1..=4).map(|quarter| stage.start + 0.25 * f64::from(quarter) * stage.duration);
    for time in even.chain(stage.corners.iter().copied().take(100)) {
        let (mut works, mut size) = (vec![0.0; motions.len()], 0.0);
        for (load, amplitude) in &stage.loads {
            let factor = amplitude.at(time);
            for &(unknown, force) in model.loads[*load].forces(model, time)?.iter() {
                works
                    .iter_mut()
                    .zip(motions)
                    .for_each(|(work, motion)| *work += factor * force * motion[unknown]);
                size +=
                    (factor * force).abs() * motions.iter().map(|it| it[unknown].abs()).fold(STRAY, f64::max);
            }
        }
        if vector::norm(&works) > BALANCED * size {
            return Ok(true);
        }
    }
    Ok(false)
}

/// One free unknown for each motion, by Gauss's elimination with pivoting. Holding these stops the motions and
/// strains nothing.
pub(super) fn choose(mut motions: Vec<Vec<f64>>, model: &Model, stage: &Stage) -> Vec<usize> {
    let size = model.layout().block_size();
    let mut is_free: Vec<bool> = model.idle.iter().map(|idle| !idle).collect();
    stage.ties.rows.iter().for_each(|tie| is_free[tie.unknown] = false);
    stage.skews.iter().for_each(|skew| is_free[skew.node * size..][..size].fill(false));
    let mut pins = Vec::new();
    while let Some(motion) = motions.pop() {
        let candidates = (0..motion.len()).filter(|&unknown| is_free[unknown]);
        // Rounded, so that equal entries give the same pin in any units.
        let Some(pin) = candidates.max_by_key(|&unknown| (motion[unknown].abs() * 1e6).round() as u64) else {
            break;
        };
        for other in &mut motions {
            let share = other[pin] / motion[pin];
            vector::add_scaled(other, -share, &motion);
        }
        pins.push(pin);
    }
    pins
}

/// Adds supports that hold these unknowns where the step finds them.
pub(super) fn hold(stage: &mut Stage, pins: &[usize]) {
    let mut supports: BTreeMap<_, _> =
        stage.supports.iter().map(|(&at, course)| (at, course.clone())).collect();
    supports.extend(pins.iter().map(|&pin| (pin, Prescribed::Held)));
    stage.supports = supports.into_iter().collect();
}
