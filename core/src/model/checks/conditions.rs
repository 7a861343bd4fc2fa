//! Warns of supports that contradict each other, and of conditions that do nothing.

use std::collections::BTreeMap;

use crate::job::{Condition, Job};
use crate::log;
use crate::model::Model;
use crate::model::steps::{Prescribed, Stage};

/// A support that a later condition of the same step replaces.
pub(in crate::model) struct Override {
    /// The index of the later condition.
    pub condition: usize,
    pub unknown: usize,
    pub courses: [Prescribed; 2],
}

/// Warns of the overrides in the last of `stages` that change a value.
pub(in crate::model) fn check_overrides(overrides: &[Override], stages: &[Stage], model: &Model) {
    const SAMPLES: usize = 7;
    let Some((stage, earlier)) = stages.split_last().filter(|_| !overrides.is_empty()) else { return };
    let even = (1..=SAMPLES).map(|index| stage.start + stage.duration * index as f64 / SAMPLES as f64);
    let mut times: Vec<f64> = even.collect();
    for course in overrides.iter().flat_map(|it| &it.courses) {
        if let Prescribed::Scaled(_, by) | Prescribed::Varying(.., Some(by)) = course {
            times.extend(by.corners().filter(|&time| time > stage.start && time < stage.end()));
            times.sort_by(f64::total_cmp);
            times.dedup();
        }
    }
    // An expression such as sin(pi x) misses zero by rounding.
    let last = |course| stage.value(course, 0.0, stage.end()).abs();
    let rounding = 1e-12 * stage.supports.values().map(last).fold(0.0, f64::max);
    let differs = |Override { unknown, courses, .. }: &&Override| {
        // Where only the run tells the start, the two must agree from any.
        let starts = value_at_end(earlier, *unknown).map_or([0.0, model.mesh().extent()], |known| [known; 2]);
        starts.into_iter().any(|start| {
            times.iter().any(|&time| {
                let [a, b] = courses.each_ref().map(|course| stage.value(course, start, time));
                (a - b).abs() > rounding + 1e-9 * a.abs().max(b.abs())
            })
        })
    };
    let mut by_condition = BTreeMap::<usize, Vec<usize>>::new();
    overrides
        .iter()
        .filter(differs)
        .for_each(|it| by_condition.entry(it.condition).or_default().push(it.unknown));
    for (index, unknowns) in by_condition {
        let (step, count) = (earlier.len(), unknowns.len());
        let id = model.mesh().node_ids()[unknowns[0] / model.layout().block_size()];
        log::warn(format!(
            "steps.{step}.conditions.{index} overrides other values that the same step gives {count} unknowns, as at \
             node {id}; the later condition holds"
        ));
    }
}

/// The value of an unknown after these stages, if supports decide it.
fn value_at_end(stages: &[Stage], unknown: usize) -> Option<f64> {
    for stage in stages.iter().rev() {
        match stage.supports.get(&unknown)? {
            Prescribed::Held => {}
            course => return Some(stage.value(course, 0.0, stage.end())),
        }
    }
    Some(0.0)
}

/// What the loads of one condition come to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::model) enum Effect {
    Zero,
    /// Supports bear all of it.
    OnSupports,
    /// It acts on the body, or takes an earlier load away.
    Acts,
}

/// Warns of the conditions of a step that do nothing. `effects` has an entry for each that is a load.
pub(in crate::model) fn check_effects(job: &Job, step: usize, effects: &BTreeMap<usize, Effect>) {
    let is_released = || {
        let mut later = job.steps[step + 1..].iter().flat_map(|step| &step.conditions);
        later.any(|condition| matches!(condition, Condition::Release { .. }))
    };
    let idle = job.steps[step].conditions.iter().enumerate().filter_map(|(index, condition)| {
        let why = match (condition, effects.get(&index)) {
            // Its default pressure is zero.
            (Condition::Drained { .. }, _) => return None,
            (
                Condition::Hold { components: Some(axes), .. }
                | Condition::Release { components: Some(axes), .. },
                _,
            ) if axes.is_empty() => "does nothing: its list of `components` is empty",
            (_, Some(Effect::Zero)) => "loads nothing: its value or its amplitude is zero throughout",
            (_, Some(Effect::OnSupports)) if !is_released() => {
                "loads nothing but supports: every unknown that it acts on is fixed"
            }
            _ => return None,
        };
        Some((index, why))
    });
    let idle: Vec<_> = idle.collect();
    // A deck may give every node a load of its own, and some of those rightly do nothing.
    let is_nodal = |index: &usize| matches!(job.steps[step].conditions[*index], Condition::Force { .. });
    let others_act =
        effects.iter().filter(|(index, effect)| **effect == Effect::Acts && is_nodal(index)).count();
    let is_listed = |index: &usize| {
        others_act > 0
            && matches!(job.steps[step].conditions[*index].target().0, crate::mesh::Selection::Nodes(_))
    };
    for (index, why) in idle.into_iter().filter(|(index, _)| !is_listed(index)).take(5) {
        log::warn(format!("steps.{step}.conditions.{index} {why}"));
    }
}

/// Warns of a job whose results are all zero.
pub(in crate::model) fn check_action(model: &Model) {
    let acts = |stage: &Stage| {
        !stage.loads.is_empty()
            || stage.frequencies.is_some()
            || stage.velocities.iter().any(|(_, velocity)| *velocity != 0.0)
            || stage
                .supports
                .values()
                .chain(stage.ties.locals.iter().map(|it| &it.course))
                .any(Prescribed::moves)
    };
    if model.tools.is_empty() && model.initial.is_none() && !model.stages.iter().any(acts) {
        log::warn(
            "nothing acts on the body: the job has no load, no support that moves, no velocity and no tool",
        );
    }
}
