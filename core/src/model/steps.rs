//! Works out which supports and loads are in force in each step, and how they vary.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::amplitude::Amplitude;
use super::checks::conditions::{self, Effect, Override};
use super::constraints::{self, Supports};
use super::rigid::Linkage;
use super::supports::{Shared, SupportMap};
use super::walls::{self, Skew, Walls};
use super::{Load, Model, Ties, dynamics, loads};
use crate::element::Kinematics;
use crate::error::{At, Error, Result};
use crate::job::{Axis, Condition, Job, Pairs, Preload, Step, Value};
use crate::mesh::Selection;
use crate::plugin::TypicalRates;
use crate::stepping::{Blend, IncrementControl, Integrator, Pace};

/// One step, with all that earlier steps left in force.
pub(crate) struct Stage {
    pub start: f64,
    pub duration: f64,
    pub kinematics: Kinematics,
    pub integrator: Arc<dyn Integrator>,
    pub control: Arc<dyn IncrementControl>,
    /// What the job's laws read their typical rates from.
    pub rates: TypicalRates,
    pub supports: SupportMap,
    /// In the order of their nodes.
    pub skews: Shared<Vec<Skew>>,
    pub ties: Shared<Ties>,
    /// The unknown that stands for a pore pressure that nothing else fixes.
    pub gauge: Option<usize>,
    /// Whether there is one, on any rank.
    pub has_gauge: bool,
    /// Whether an expression in time gives any support or load.
    pub varies: bool,
    /// Indices into the model's loads, each with its factor in time.
    pub loads: Vec<(usize, Amplitude)>,
    /// The times inside the step at which an amplitude or a tool's path has a corner, in order.
    pub corners: Vec<f64>,
    /// The pieces that the supports leave free to move, so that contact must hold them.
    pub loose: Vec<Arc<Linkage>>,
    /// The velocities that it starts with, by unknown.
    pub velocities: Vec<(usize, f64)>,
    /// How many natural frequencies it finds, if it does that and takes no time.
    pub frequencies: Option<usize>,
    pub reduced_mass: bool,
    pub preload: Preload,
}

/// The plugins of a step.
pub(super) type Pacing = (Arc<dyn Integrator>, Arc<dyn IncrementControl>);

/// The course of a fixed unknown.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Prescribed {
    /// From where the step finds it to this value.
    Ramp(f64),
    Scaled(f64, Amplitude),
    /// An expression in time, at a place.
    Varying(Value, [f64; 3], Option<Amplitude>),
    Held,
}

impl Prescribed {
    /// Whether it can be anything but zero, or what the step finds.
    pub fn moves(&self) -> bool {
        !matches!(self, Self::Held | Self::Ramp(0.0) | Self::Scaled(0.0, _))
    }
}

impl Stage {
    pub fn end(&self) -> f64 {
        self.start + self.duration
    }

    /// The same stretch of time with no support and no load.
    pub fn bare(&self) -> Self {
        let (supports, skews, ties, gauge, loads, loose, velocities) = Default::default();
        let (integrator, control, corners) =
            (self.integrator.clone(), self.control.clone(), self.corners.clone());
        let rates = self.rates.clone();
        Self {
            integrator,
            control,
            rates,
            corners,
            supports,
            skews,
            ties,
            gauge,
            loads,
            loose,
            velocities,
            ..*self
        }
    }

    /// Keeps no copy of what one of the last few stages holds too. A cycle of loading repeats within those.
    pub(super) fn share(&mut self, earlier: &[Self]) {
        let recent = earlier.iter().rev().take(8);
        self.supports.share(recent.clone().map(|stage| &stage.supports));
        self.skews.share(recent.clone().map(|stage| &stage.skews));
        self.ties.share(recent.map(|stage| &stage.ties));
    }

    pub fn is_dynamic(&self) -> bool {
        self.integrator.dynamics().is_some()
    }

    /// The lag that the cells are to heed.
    pub fn lag(&self) -> f64 {
        self.integrator
            .dynamics()
            .filter(|dynamics| dynamics.blend == Blend::Stresses)
            .map_or(0.0, |it| it.lag)
    }

    /// Its start, as the increment control sees it.
    pub fn pace(&self, model: &Model) -> Pace {
        let times = [&[self.start], &self.corners[..], &[self.end()]].concat();
        let stretches = times.windows(2).map(|ends| ends[1] - ends[0]).filter(|&stretch| stretch > 0.0);
        let (shortest_stretch, dynamic) =
            (stretches.fold(self.duration, f64::min), self.is_dynamic() || model.is_porous());
        Pace {
            shortest_stretch,
            dynamic,
            flows: model.flows(),
            ..Pace::new(self.duration, model.is_linear(self) && !dynamic && !self.varies)
        }
    }

    /// The times from the corner before `time` to the one after it. The step's ends count as corners.
    pub fn stretch_around(&self, time: f64) -> crate::job::Interval {
        let next = self.corners.partition_point(|&corner| corner <= time);
        let (before, after) = (self.corners[..next].last(), self.corners.get(next));
        crate::job::Interval::hull([*before.unwrap_or(&self.start), *after.unwrap_or(&self.end())])
    }

    /// The share of the step that has passed at `time`.
    pub fn progress(&self, time: f64) -> f64 {
        if time >= self.end() { 1.0 } else { (time - self.start) / self.duration }
    }

    /// The value at `time` of a fixed unknown that entered the step at `initial`.
    pub fn value(&self, prescribed: &Prescribed, initial: f64, time: f64) -> f64 {
        match prescribed {
            Prescribed::Ramp(value) => value - (value - initial) * (1.0 - self.progress(time)),
            Prescribed::Scaled(value, amplitude) => value * amplitude.at(time),
            Prescribed::Varying(value, place, amplitude) => {
                value.at(*place, time) * amplitude.as_ref().map_or(1.0, |amplitude| amplitude.at(time))
            }
            Prescribed::Held => initial,
        }
    }

    /// The values at `time` of the local supports, given the unknowns at the step's start.
    pub fn local_values(&self, model: &Model, initial: &[f64], time: f64) -> Vec<f64> {
        let start = |local: &constraints::Local| local.direction.dot(&model.vector_at(initial, local.node));
        self.ties.locals.iter().map(|local| self.value(&local.course, start(local), time)).collect()
    }

    /// Refuses supports that contradict each other at the step's end, as far as that is known before the run.
    fn check_ties(&self, model: &Model) -> Result<()> {
        let last = |course: &Prescribed| {
            (self.start == 0.0 || *course != Prescribed::Held).then(|| self.value(course, 0.0, self.end()))
        };
        let fixed = |unknown| self.supports.get(&unknown).map_or(Some(0.0), last);
        self.ties.check(model, fixed, |index| last(&self.ties.locals[index].course))
    }
}

/// Gives each step the kinematics of the one before, and returns those that occur.
pub(super) fn fill_kinematics(steps: &mut [Step]) -> Result<Vec<Kinematics>> {
    let mut all = Vec::new();
    for (index, step) in steps.iter_mut().enumerate() {
        let kinematics = *step.kinematics.get_or_insert(all.last().copied().unwrap_or(Kinematics::Small));
        match (all.last(), kinematics) {
            (Some(&before), _) if before == kinematics => {}
            (None, _) | (Some(Kinematics::Small), Kinematics::Finite) => all.push(kinematics),
            (Some(before), _) => {
                return Err(Error::input(format!("{kinematics:?} cannot follow {before:?}"))
                    .help("the only change of kinematics between steps is from Small to Finite")
                    .at("kinematics")
                    .at(index));
            }
        }
    }
    if all.is_empty() {
        return Err(Error::input("the job has no step").help("add one, with its supports and loads"));
    }
    Ok(all)
}

/// A load in force, with what a later one must share to replace it.
struct Acting {
    key: loads::Key,
    load: usize,
    factor: Amplitude,
}

/// A load that the step at hand states.
struct Stated {
    condition: usize,
    load: usize,
    factor: Amplitude,
    /// Whether it takes the place of an earlier one.
    replaces: bool,
}

impl Stated {
    fn effect(&self, load: &Load, stage: &Stage) -> Effect {
        if self.replaces {
            Effect::Acts
        } else if load.is_zero() || self.factor.is_zero_from(stage.start) {
            Effect::Zero
        } else if load.acts_only_on(|unknown| stage.supports.contains_key(&unknown)) {
            Effect::OnSupports
        } else {
            Effect::Acts
        }
    }
}

/// The stages of a job, and the loads that they refer to.
pub(super) fn stages(
    job: &Job,
    pacing: Vec<Pacing>,
    rates: &TypicalRates,
    model: &Model,
) -> Result<(Vec<Stage>, Vec<Load>)> {
    let build = |(name, points): &(String, Pairs)| Amplitude::new(points).at(name).at("amplitudes");
    let amplitudes: Vec<Amplitude> = job.amplitudes.0.iter().map(build).collect::<Result<_>>()?;
    let (mut stages, mut loads, mut acting) = (Vec::<Stage>::new(), Vec::new(), Vec::<Acting>::new());
    let (mut supports, mut walls) = (Supports::default(), Walls::default());
    let (mut targets, mut released, mut before) = (loads::Targets::default(), BTreeSet::new(), None);
    for (number, (step, (integrator, control))) in job.steps.iter().zip(pacing).enumerate() {
        let start = stages.last().map_or(0.0, Stage::end);
        check_options(job, step, start).at(number).at("steps")?;
        released.extend(&step.release_equations);
        if let Some(kept) = before.take() {
            (supports, walls) = kept;
        }
        before = step.temporary.then(|| (supports.clone(), walls.clone()));
        let duration = if step.frequencies.is_some() { 0.0 } else { step.duration };
        let (end, is_dynamic, mut velocities) =
            (start + duration, integrator.dynamics().is_some(), Vec::new());
        if (end <= start && duration > 0.0) || !end.is_finite() {
            return Err(Error::input("the step's end cannot be told from its start").at(number).at("steps"));
        }
        let (mut newly_fixed, mut overrides, mut stated) = (BTreeMap::new(), Vec::new(), Vec::new());
        // By key, whether no new load ramps.
        let mut newcomers = HashMap::new();
        let earlier = std::mem::take(&mut acting);
        let earlier_keys: HashSet<_> = earlier.iter().map(|old| old.key.clone()).collect();
        for (index, condition) in step.conditions.iter().enumerate() {
            let blame = |error: Error| error.at(index).at("conditions").at(number).at("steps");
            let find =
                |name| job.amplitudes.position("amplitude", name).map(|index| amplitudes[index].clone());
            let amplitude = condition.target().1.map(find).transpose().at("amplitude").map_err(blame)?;
            for (unknown, prescribed) in
                support_changes(condition, amplitude.as_ref(), model, end).map_err(blame)?
            {
                let size = model.layout().block_size();
                let (node, axis) = (unknown / size, unknown % size);
                let key = (unknown, condition.axes().is_some());
                let old = newly_fixed.insert(key, prescribed.clone()).flatten();
                if let Some((old, new)) = old.zip(prescribed.clone()).filter(|(old, new)| old != new) {
                    overrides.push(Override { condition: index, unknown, courses: [old, new] });
                }
                match (condition, condition.axes()) {
                    (
                        Condition::Hold { components: None, .. }
                        | Condition::Release { components: None, .. },
                        _,
                    ) => {
                        supports.drop_locals(node);
                        supports.set(model, unknown, prescribed);
                    }
                    (_, None) => supports.set(model, unknown, prescribed),
                    (_, Some(axes)) => {
                        let along = constraints::direction(
                            axes,
                            axis,
                            model.position(node),
                            model.mesh().dimension(),
                        );
                        supports.set_local(model, node, along.map_err(blame)?, prescribed);
                    }
                }
            }
            walls.follow(condition, model).map_err(blame)?;
            velocities
                .extend(dynamics::velocities(condition, is_dynamic.then_some(start), model).map_err(blame)?);
            for (key, load) in loads::of(condition, model, end, &mut targets).map_err(blame)? {
                let is_sudden = is_dynamic || load.varies_in_time();
                *newcomers.entry(key.clone()).or_insert(true) &= amplitude.is_some() || is_sudden;
                let factor =
                    amplitude.clone().unwrap_or(Amplitude::ramp((start, f64::from(is_sudden)), (end, 1.0)));
                let replaces = earlier_keys.contains(&key);
                stated.push(Stated { condition: index, load: loads.len(), factor: factor.clone(), replaces });
                acting.push(Acting { key, load: loads.len(), factor });
                loads.push(load);
            }
        }
        // A replaced load fades out while its successor ramps up, so that their sum ramps.
        let mut in_force = Vec::new();
        for old in earlier {
            match newcomers.get(&old.key) {
                None => acting.push(old),
                Some(false) => {
                    in_force.push((old.load, Amplitude::ramp((start, old.factor.at(start)), (end, 0.0))))
                }
                Some(true) => {}
            }
        }
        in_force.extend(acting.iter().map(|acting| (acting.load, acting.factor.clone())));
        in_force.retain(|(load, _)| !loads[*load].is_zero() && duration > 0.0);
        let (locals, mut supports) = (supports.locals(), supports.fixed.clone());
        let is_used = |amplitude: &&Amplitude| {
            in_force.iter().any(|(_, factor)| factor == *amplitude)
                || supports
                    .values()
                    .chain(locals.iter().map(|local| &local.course))
                    .any(|course| matches!(course, Prescribed::Scaled(_, by) | Prescribed::Varying(.., Some(by)) if by == *amplitude))
        };
        let mut corners: Vec<f64> = amplitudes.iter().filter(is_used).flat_map(Amplitude::corners).collect();
        corners.extend(model.tools.iter().flat_map(|tool| tool.corners()));
        corners.extend(&step.times);
        corners.retain(|&time| time > start && time < end - 1e-9 * step.duration);
        corners.sort_by(f64::total_cmp);
        let skews = walls.hold(model, &mut supports).at(number).at("steps")?;
        let blame = |error: Error| if error.path().is_empty() { error.at(number).at("steps") } else { error };
        let mut courses = supports.values().chain(locals.iter().map(|local| &local.course));
        let varies = courses.any(|course| matches!(course, Prescribed::Varying(..)))
            || in_force.iter().any(|(load, _)| loads[*load].varies_in_time());
        let gauge = walls::gauge(model, (&supports, &skews));
        let mut stage = Stage {
            ties: Ties::new(model, (locals, &released), (&supports, &skews)).map_err(blame)?.into(),
            gauge,
            has_gauge: gauge.is_some(),
            varies,
            skews: skews.into(),
            start,
            duration,
            kinematics: step.kinematics.unwrap_or(Kinematics::Small),
            integrator,
            control,
            rates: rates.clone(),
            supports: supports.into_iter().collect(),
            loads: in_force,
            corners,
            loose: Vec::new(),
            velocities,
            frequencies: step.frequencies,
            reduced_mass: step.reduced_mass,
            preload: step.preload,
        };
        stage.check_ties(model).map_err(blame)?;
        let mut effects = BTreeMap::new();
        for it in &stated {
            let effect = effects.entry(it.condition).or_insert(Effect::Zero);
            *effect = it.effect(&loads[it.load], &stage).max(*effect);
        }
        stage.loads.iter().for_each(|(load, _)| loads[*load].keep_during(start, end));
        stated.iter().filter(|_| number > 0).for_each(|it| loads[it.load].forget());
        stage.share(&stages);
        stages.push(stage);
        if model.remeshings() == 0 {
            conditions::check_overrides(&overrides, &stages, model);
            conditions::check_effects(job, number, &effects);
        }
    }
    Ok((stages, loads))
}

/// Refuses fields of a step from `start` that would have no effect.
fn check_options(job: &Job, step: &Step, start: f64) -> Result<()> {
    let refuse = |key: &str, cause: String| Err(Error::input(cause).at(key));
    if let Some(index) = step.release_equations.iter().find(|&&index| index >= job.equations.len()) {
        return refuse("release_equations", format!("the job has no equation {index}; they count from 0"));
    }
    let end = start + if step.frequencies.is_some() { 0.0 } else { step.duration };
    if let Some(time) = step.times.iter().find(|&&time| !(start..=end * (1.0 + 1e-9)).contains(&time)) {
        return refuse("times", format!("the step lasts from {start} to {end}, and does not reach {time}"));
    }
    match (step.frequencies, step.preload, step.temporary) {
        (None, _, true) => refuse("temporary", "only a step of `frequencies` can be temporary".into()),
        (None, Preload::Stress | Preload::Ignored, _) => {
            refuse("preload", "only `frequencies` have a preload".into())
        }
        (_, Preload::Stress, _) if step.kinematics != Some(Kinematics::Small) => refuse(
            "preload",
            "at finite strain the state has the stiffness of its stress; leave `preload` out".into(),
        ),
        _ => Ok(()),
    }
}

/// The unknowns that a condition fixes, or frees (`None`). Its values are checked at `time`.
fn support_changes(
    condition: &Condition,
    amplitude: Option<&Amplitude>,
    model: &Model,
    time: f64,
) -> Result<Vec<(usize, Option<Prescribed>)>> {
    let named = if let Condition::Fix { field, .. } = condition { field.as_deref() } else { None };
    let (field, offset) = model.layout().nodal_field(named).at("field")?;
    if condition.axes().is_some() && (*offset > 0 || !field.is_vector) {
        return Err(Error::input("only a displacement has local axes").at("axes"));
    }
    let listed = |components: &Option<Vec<Axis>>| -> Vec<(usize, Option<&Value>)> {
        match components {
            Some(axes) => axes.iter().map(|&axis| (axis as usize, None)).collect(),
            None => (0..field.components).map(|component| (component, None)).collect(),
        }
    };
    let changes = match condition {
        Condition::Fix { x, y, z, value, .. } => {
            let [x, y, z, value] = [x, y, z, value].map(Option::as_ref);
            let (given, stray) =
                if field.is_vector { ([x, y, z], value) } else { ([value, None, None], x.or(y).or(z)) };
            if stray.is_some() || given.iter().all(Option::is_none) {
                let takes = if field.is_vector { "`x`, `y` or `z`" } else { "`value`" };
                return Err(Error::input(format!("the field `{}` is fixed by {takes}", field.name)));
            }
            given.into_iter().enumerate().filter(|(_, value)| value.is_some()).collect()
        }
        Condition::Hold { components, .. } | Condition::Release { components, .. } => listed(components),
        _ => return Ok(Vec::new()),
    };
    if changes.iter().any(|(component, _)| *component >= field.components) {
        return Err(Error::input("a plane or axisymmetric model has no component z").help("leave it out"));
    }
    let course = |node: usize, value: Option<&Value>| {
        let Some(value) = value else {
            return Ok(matches!(condition, Condition::Hold { .. }).then_some(Prescribed::Held));
        };
        let (place, id) = (model.mesh().positions()[node], model.mesh().node_ids()[node]);
        Ok(Some(match (value.at(place, time), amplitude) {
            (number, _) if !number.is_finite() => {
                return Err(Error::input(format!(
                    "`{value}` is not a finite number at node {id} and time {time}"
                )));
            }
            _ if value.varies_in_time() => Prescribed::Varying(value.clone(), place, amplitude.cloned()),
            (number, Some(amplitude)) => Prescribed::Scaled(number, amplitude.clone()),
            (number, None) => Prescribed::Ramp(number),
        }))
    };
    let nodes = match condition {
        // With the nodes that only equations hold.
        Condition::Release { on: Selection::All, .. } => (0..model.mesh().node_count() as u32).collect(),
        _ => model.mesh().select_nodes(condition.target().0).at("on")?,
    };
    let pairs = nodes.into_iter().flat_map(|node| changes.iter().map(move |change| (node as usize, change)));
    let size = model.layout().block_size();
    pairs
        .map(|(node, &(component, value))| Ok((node * size + offset + component, course(node, value)?)))
        .collect()
}
