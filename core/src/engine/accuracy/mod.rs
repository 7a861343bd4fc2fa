//! Estimates the error that the size of an increment causes.
//!
//! Every estimate is the relative error that the results of a step would have if all its increments were like this
//! one. So one tolerance serves them all, in any units.

mod excitation;
mod halves;
mod material;
mod motion;
mod shape;
mod tools;
mod updated;

pub(super) use excitation::{Excitation, missed_corner};
use motion::Peaks;
pub(super) use shape::{Distortion, distortion};
pub(super) use tools::Approach;
use updated::Drift;

use super::balance::Balance;
use super::mass::MassMatrix;
use super::state::State;
use crate::checkpoint::Checkpoint;
use crate::element::{Kinematics, Scheme};
use crate::error::{ErrorKind, Result};
use crate::linear::vector;
use crate::model::{Model, Stage};

/// A converged attempt at an increment.
pub(super) struct Increment<'a> {
    pub model: &'a Model,
    pub stage: &'a Stage,
    pub old: &'a State,
    pub new: &'a State,
    pub schemes: &'a [Scheme],
    pub fixed: &'a [bool],
    /// The mass, in a dynamic step of a solid.
    pub mass: Option<&'a MassMatrix<'a>>,
    /// The force of the cells' stresses at its end.
    pub cell_force: &'a [f64],
    /// The unknowns after its first solve, if it is the first of a smooth stretch and took any.
    pub first_iterate: Option<&'a [f64]>,
}

impl Increment<'_> {
    fn length(&self) -> f64 {
        self.new.time - self.old.time
    }
}

/// What an error comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Material,
    Contact,
    Inertia,
    Consolidation,
    Rotation,
    Path,
    Flow,
    UpdatedLagrange,
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Material => "the plastic path",
            Self::Contact => "the path of the contact forces",
            Self::Inertia => "the motion under inertia",
            Self::Consolidation => "the consolidation",
            Self::Rotation => "the rotation and strain within an increment",
            Self::Path => "a sharp turn of the path",
            Self::Flow => "the flow",
            Self::UpdatedLagrange => "UpdatedLagrange, which is of first order in strain and rotation",
        })
    }
}

/// One estimate of an increment's error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub source: Source,
    /// That of the step.
    pub error: f64,
    /// What counts against this increment alone, and may have it repeated.
    pub alone: f64,
    /// The power of the size with which it falls.
    order: f64,
    /// The size below which it is taken for a jump, which no increment resolves.
    pub shortest: f64,
}

impl Estimate {
    fn new(source: Source, error: f64, order: f64) -> Self {
        Self { source, error, alone: error, order, shortest: 0.0 }
    }

    /// The size that would have met a tolerance, where `length` gave this error.
    pub fn size_for(&self, tolerance: f64, length: f64) -> f64 {
        (length * (tolerance / self.error).powf(self.order.recip())).max(self.shortest)
    }
}

/// What the estimates keep from increment to increment of one step.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimator {
    /// The lengths of the last two increments, as far as they lie on this smooth stretch; the last comes first.
    earlier: [f64; 2],
    peaks: Peaks,
    contact_force: f64,
    /// The work that materials have dissipated in the step, and in the last attempt.
    dissipated: [f64; 2],
}

impl Estimator {
    /// The errors of the attempt that has just converged, after `increments_done` on the same smooth stretch.
    /// `flow_time` is how long an increment of flow may last by its strain.
    pub fn estimate(
        &mut self,
        balance: &mut Balance,
        increments_done: usize,
        flow_time: Option<f64>,
    ) -> Result<Vec<Estimate>> {
        if increments_done == 0 {
            self.earlier = [0.0; 2];
        }
        let [velocity, second, third] = self.differences(&balance.increment(), increments_done);
        balance.keep_differences([velocity, second]);
        let (increment, mut all) = (balance.increment(), Vec::new());
        let Increment { model, stage, old, new, .. } = increment;
        if model.flows() {
            let error = flow_time.map(|time| 0.008 * increment.length() / time);
            all.extend(error.map(|error| Estimate::new(Source::Flow, error, 1.0)));
            let is_forced = !stage.loads.is_empty() || model.tools.iter().any(|tool| tool.drive.is_some());
            if is_forced && self.earlier[0] > 0.0 {
                all.push(motion::of_forced_flow(&increment, increment.length() + self.earlier[0]));
            }
            all.retain(|estimate| estimate.error > 0.0);
            return Ok(all);
        }
        let strain = (stage.kinematics != Kinematics::Small)
            .then(|| distortion(model, Some(&old.unknowns), &new.unknowns).change);
        if let Some(strain) = strain {
            // A fifth of a radian counts as 1 %. Newton's method then has no other equilibrium within reach.
            let error = 0.05 * strain;
            all.push(Estimate {
                shortest: 1e-4 * stage.duration,
                ..Estimate::new(Source::Rotation, error, 1.0)
            });
            if !stage.is_dynamic() {
                all.extend(motion::of_path(&increment, increment.length() + self.earlier[0]));
            }
        }
        // The first increment of a consolidation may hold the jump of a sudden load.
        let has_history = self.earlier[0] > 0.0;
        if stage.is_dynamic() && (has_history || increments_done == 0) {
            all.extend(motion::of_inertia(&increment, &third, &mut self.peaks));
        } else if model.is_porous() && !stage.is_dynamic() {
            all.extend(
                Some(motion::of_consolidation(&increment, &mut self.peaks)).filter(|_| self.earlier[1] > 0.0),
            );
        }
        let remembers = model.has_history();
        let rubs = model.interfaces.iter().any(|interface| interface.friction.is_some());
        let has_path = !model.interfaces.is_empty() && (remembers || rubs) && !stage.is_dynamic();
        let of_tools = if has_path { tools::estimate(&increment, &mut self.contact_force) } else { None };
        if remembers {
            let (estimates, dissipated) =
                material::estimate(&increment, self.dissipated[0], strain.unwrap_or(0.0));
            self.dissipated[1] = dissipated;
            // A tool may do all its work in a small part of the step, so its own way tells what is short.
            let shortest = |own: f64| of_tools.map_or(own, |tools| tools.shortest);
            all.extend(estimates.into_iter().map(|it| Estimate { shortest: shortest(it.shortest), ..it }));
        }
        all.extend(of_tools);
        if stage.kinematics == Kinematics::UpdatedLagrange {
            all.extend(Self::of_updated_lagrange(balance)?.into_iter().flatten());
        }
        all.retain(|estimate| estimate.error > 0.0);
        Ok(all)
    }

    fn of_updated_lagrange(balance: &mut Balance) -> Result<Option<[Estimate; 2]>> {
        let drift = match Drift::new(&balance.increment()) {
            Err(error) if error.kind() == ErrorKind::Increment => return Ok(None),
            drift => drift?,
        };
        // Without an answer, all of the drift counts as stress.
        let load = drift.load(balance.model);
        let motion = balance.respond(&load, 1e-3).unwrap_or_else(|_| vec![0.0; load.len()]);
        Ok(Some(drift.estimates(&balance.increment(), &motion)))
    }

    /// The first three divided differences of the unknowns in time. A stretch starts from its known rates: those of
    /// the integrator under inertia, and else that of the tangent problem, which the first solve gave.
    fn differences(&self, increment: &Increment, increments_done: usize) -> [Vec<f64>; 3] {
        let &Increment { stage, old, new, first_iterate, .. } = increment;
        let (length, [last, before]) = (increment.length(), self.earlier);
        let divided = |later: &[f64], earlier: &[f64], factor: f64, span: f64| {
            let mut difference = later.to_vec();
            vector::update(&mut difference, earlier, |later, earlier| (later - factor * earlier) / span);
            difference
        };
        let velocity = divided(&new.unknowns, &old.unknowns, 1.0, length);
        let second = match first_iterate {
            _ if last > 0.0 => divided(&velocity, old.differences()[0], 1.0, length + last),
            _ if stage.is_dynamic() && increments_done == 0 => divided(&velocity, &old.rates[0], 1.0, length),
            Some(first) if !stage.is_dynamic() => divided(&new.unknowns, first, 1.0, length * length),
            _ => vec![0.0; velocity.len()],
        };
        let third = match stage.is_dynamic() {
            true if last > 0.0 => divided(&second, old.differences()[1], 1.0, length + last + before),
            true => divided(&second, &old.rates[1], 0.5, length),
            false => Vec::new(),
        };
        [velocity, second, third]
    }

    /// Takes the last attempt, of this length, as an increment.
    pub fn commit(&mut self, length: f64) {
        self.earlier = [length, self.earlier[0]];
        self.dissipated = [self.dissipated[0] + self.dissipated[1], 0.0];
    }

    pub fn save(&self, to: &mut Checkpoint) {
        let Self { earlier: [last, before], peaks, contact_force, dissipated: [dissipated, _] } = *self;
        let Peaks { displacement, velocity, pressure } = peaks;
        to.put("estimator", &[last, before, displacement, velocity, pressure, contact_force, dissipated]);
    }

    /// A checkpoint without estimates goes on as the start of a step would.
    pub fn load(from: &Checkpoint) -> Result<Self> {
        let stored = if from.has("estimator") { from.array("estimator")? } else { Default::default() };
        let [last, before, displacement, velocity, pressure, contact_force, dissipated] = stored;
        let peaks = Peaks { displacement, velocity, pressure };
        Ok(Self { earlier: [last, before], peaks, contact_force, dissipated: [dissipated, 0.0] })
    }
}
