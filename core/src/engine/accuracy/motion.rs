//! The error of integration in time, from divided differences of the unknowns.
//!
//! The integrator's own velocities and accelerations would not serve: after an impact they alternate from
//! increment to increment, whatever its size.

use super::{Estimate, Increment, Source};
use crate::engine::state::State;
use crate::linear::vector;
use crate::model::Model;

/// The largest norms that a step has seen, by which its errors are judged.
#[derive(Clone, Copy, Default)]
pub(super) struct Peaks {
    pub displacement: f64,
    pub velocity: f64,
    pub pressure: f64,
}

/// A single increment may take up this share of the whole step's tolerance, so that a kink can pass.
const SHARE_OF_ONE: f64 = 1.0 / 30.0;
/// While a tool touches, errors add up over this many increments at most: nodes that chatter are noise, not drift.
const MOST_IN_CONTACT: f64 = 100.0;
/// A touch that changes the velocity by less than this share is no impact.
const IMPACT: f64 = 0.005;

/// Under inertia. A scheme of second order misses Δt³ u‴ / 12 in each increment (Zienkiewicz and Xie 1991), and the
/// θ-scheme (θ - 1/2) Δt² ü besides. `third` is the third divided difference.
pub(super) fn of_inertia(increment: &Increment, third: &[f64], peaks: &mut Peaks) -> Vec<Estimate> {
    let &Increment { model, stage, old, new, mass, fixed, .. } = increment;
    let (team, length, [velocity, second]) = (model.team(), increment.length(), new.differences());
    let mut is_counted: Vec<bool> = (0..fixed.len()).map(|unknown| model.moves(unknown)).collect();
    let norm = |values: &[f64], is_counted: &[bool]| {
        let mut values = values.to_vec();
        vector::update(&mut values, is_counted, |value, is_counted| if is_counted { value } else { 0.0 });
        mass.map_or_else(|| team.norm(&values), |mass| team.dot(&values, &mass.product(&values)).abs().sqrt())
    };
    let unit = norm(&vec![1.0; fixed.len()], &is_counted);
    peaks.displacement =
        peaks.displacement.max(norm(&new.unknowns, &is_counted)).max(unit * negligible(model));
    // Strain energy counts as a velocity too, so that a slow push need not resolve the tremor that it leaves.
    let strained = mass.map_or(0.0, |_| team.dot(&new.unknowns, increment.cell_force).abs().sqrt());
    let steady = peaks.displacement / stage.duration;
    peaks.velocity = peaks.velocity.max(norm(velocity, &is_counted)).max(strained).max(steady);

    // Supports and tools move their nodes exactly.
    vector::update(&mut is_counted, fixed, |is_counted, fixed| is_counted && !fixed);
    let (size, grips) = (model.layout().block_size(), || old.contact.grips.iter().chain(&new.contact.grips));
    for node in grips().map(|grip| model.interfaces[grip.interface].surface.members[grip.member].node) {
        is_counted[node * size..][..size].fill(false);
    }
    let [bend, jerk] =
        [2.0 * length.powi(2) * norm(second, &is_counted), 6.0 * length.powi(3) * norm(third, &is_counted)];
    // Errors at the start are judged against the little that has moved, so they add up over no more than that time.
    let count = stage.duration.min(10.0 * (new.time - stage.start)) / length;
    let (touches, dynamics) = (team.any(grips().next().is_some()), stage.integrator.dynamics());
    let dispersion = dynamics.map_or(0.0, |it| it.dispersion).max(1.0 / 12.0);
    let count = if touches { count.min(MOST_IN_CONTACT) } else { count };

    // A mode of amplitude A with Ω = ω Δt gathers the error A min(2, count c Ω³), where c is the dispersion. Both terms bound the sum over modes.
    let gathered = |count: f64| {
        (count * dispersion * jerk).min(2.0_f64.cbrt() * (count * dispersion).powf(2.0 / 3.0) * bend)
            / peaks.displacement
    };
    let damped =
        |count: f64| count * (stage.integrator.theta().unwrap_or(0.5) - 0.5) * bend / peaks.displacement;
    let shortest = if touches { 0.25 * transit_time(model) } else { 0.0 };
    let estimate = |error, alone, order| Estimate { source: Source::Inertia, error, alone, order, shortest };
    let few = count.min(SHARE_OF_ONE.recip());
    // Modes that hold energy stay resolved even where their displacement is small, or the scheme would damp them away.
    let weight = if touches { 1.0 } else { 0.4 * f64::from(dynamics.is_none_or(|it| it.is_dissipative)) };
    let ringing = weight * dispersion * jerk / (length * peaks.velocity);
    let mut estimates = vec![
        estimate(gathered(count), gathered(few), 2.0),
        estimate(damped(count), damped(few), 1.0),
        estimate(3.0 * ringing, ringing / 1.5, 2.0),
    ];
    // The long increments of a flight would dilute the differences of an impact, so its change of velocity counts.
    let has_grip = |state: &State, interface: usize| {
        team.any(state.contact.grips.iter().any(|grip| grip.interface == interface))
    };
    if (0..model.interfaces.len()).any(|interface| has_grip(new, interface) && !has_grip(old, interface)) {
        let mut change = velocity.to_vec();
        let before = if old.time > stage.start { old.differences()[0] } else { &old.rates[0] };
        vector::add_scaled(&mut change, -1.0, before);
        let kick = norm(&change, &is_counted) / peaks.velocity;
        estimates.extend((kick > IMPACT).then(|| estimate(0.5 * kick, 0.5 * kick, 1.0)));
    }
    estimates
}

/// In a static step at finite strain. An increment that ends about as far from its prediction as it is long may have
/// jumped to another branch, such as the mirror image of a buckle. `span` is its length and that of the one before.
pub(super) fn of_path(increment: &Increment, span: f64) -> Option<Estimate> {
    let &Increment { model, stage, old, new, .. } = increment;
    let (team, length, [velocity, second]) = (model.team(), increment.length(), new.differences());
    // A node that closes or opens turns the path in any increment, however short.
    if model.is_porous() || team.any(old.contact.grips.len() != new.contact.grips.len()) {
        return None;
    }
    let scale = (length * team.norm(velocity)).max(0.1 * team.norm(&new.unknowns)).max(negligible(model));
    let miss = length * span * team.norm(second) / scale;
    let shortest = 2e-5 * stage.stretch_around(old.time.midpoint(new.time)).width();
    (miss > 0.75).then(|| Estimate { shortest, ..Estimate::new(Source::Path, 0.03 * miss.min(1.0), 1.0) })
}

/// In a flow whose velocity follows from forces. The midpoint rule misses Δt² v̈ / 24 of the velocity, and the steep
/// rise of a power law has v̈ = v̇² / v. `span` is the length of the increment and of the one before.
pub(super) fn of_forced_flow(increment: &Increment, span: f64) -> Estimate {
    let &Increment { model, stage, old, new, .. } = increment;
    let norm = |values: &[f64]| {
        let own = |(unknown, value): (usize, &f64)| if model.moves(unknown) { *value } else { 0.0 };
        model.team().norm(&values.iter().enumerate().map(own).collect::<Vec<_>>())
    };
    let [velocity, second] = new.differences();
    let steady = norm(&new.unknowns).max(1e3 * negligible(model)) / stage.duration;
    let change = span * norm(second) / norm(velocity).max(steady);
    let shortest = 1e-3 * stage.stretch_around(old.time.midpoint(new.time)).width();
    Estimate { shortest, ..Estimate::new(Source::Flow, 0.1 * change * change, 2.0) }
}

/// In consolidation. Backward Euler misses Δt² ü / 2 in each increment. Diffusion forgets, so these do not add up:
/// on e⁻ᵗ the largest error is 0.26 of the root of that, and under a periodic load up to 0.7.
pub(super) fn of_consolidation(increment: &Increment, peaks: &mut Peaks) -> Estimate {
    let &Increment { model, new, fixed, .. } = increment;
    let (size, [_, second]) = (model.layout().block_size(), new.differences());
    let norm = |values: &[f64], is_counted: &dyn Fn(usize) -> bool| {
        let own = |(unknown, value): (usize, &f64)| if is_counted(unknown) { *value } else { 0.0 };
        model.team().norm(&values.iter().enumerate().map(own).collect::<Vec<_>>())
    };
    let moves = |unknown: usize| model.moves(unknown);
    let is_pressure =
        |unknown: usize| unknown / size >= model.mesh().node_count() && unknown.is_multiple_of(size);
    let displacement = norm(&new.unknowns, &moves);
    peaks.displacement = peaks.displacement.max(displacement).max(negligible(model));
    // Against the pressure that such a strain of the skeleton would bear, a little of it is nothing.
    let modulus = model.team().max(model.moduli(0).map_or(0.0, |(_, shear)| shear));
    let drained = 0.01 * modulus * peaks.displacement / model.mesh().extent();
    peaks.pressure = peaks.pressure.max(norm(&new.unknowns, &is_pressure)).max(drained);
    let bends = [
        norm(second, &|unknown| moves(unknown) && !fixed[unknown]) / peaks.displacement,
        norm(second, &is_pressure) / peaks.pressure,
    ];
    let error = 0.5 * increment.length() * bends.into_iter().fold(0.0, f64::max).sqrt();
    let shortest = 1e-5 * increment.stage.stretch_around(new.time - 0.5 * increment.length()).width();
    Estimate { shortest, ..Estimate::new(Source::Consolidation, error, 1.0) }
}

/// A displacement that the rounding of the coordinates would hide.
fn negligible(model: &Model) -> f64 {
    1e-12 * model.mesh().extent()
}

/// The shortest time in which a pressure wave crosses a cell. The mesh shows nothing faster.
fn transit_time(model: &Model) -> f64 {
    let mesh = model.mesh();
    let of_cell = |cell: usize| {
        let ((bulk, shear), density) =
            (model.moduli(cell)?, model.formulation(cell).law().material().density()?);
        let nodes = &mesh.cells()[cell];
        let lengths =
            nodes[1..].iter().map(|&node| model.position(node as usize) - model.position(nodes[0] as usize));
        // A shell has no waves through its thickness.
        let mut lengths: Vec<f64> = lengths.map(|edge| edge.norm()).filter(|&length| length > 0.0).collect();
        lengths.sort_by(f64::total_cmp);
        let least = lengths.get(usize::from(model.formulation(cell).element().is_shell()))?;
        Some(least / ((bulk + 4.0 / 3.0 * shear) / density).sqrt())
    };
    let least = model.team().min((0..mesh.cell_count()).filter_map(of_cell).fold(f64::INFINITY, f64::min));
    if least.is_finite() { least } else { 0.0 }
}
