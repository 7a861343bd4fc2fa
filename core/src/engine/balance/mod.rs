//! The balance of forces in one increment: the equations that a strategy solves.

mod audit;
mod coupled;
mod diagnosis;
mod dynamic;
mod equations;
mod flow;
mod free_modes;
mod frequencies;
mod porous;
mod rates;
mod stability;

pub(super) use coupled::{Coupled, Link};
pub(super) use stability::Stability;

use super::accuracy::{Approach, Increment};
use super::assembly::Assembler;
use super::contact::Contacts;
use super::inertia::Inertia;
use super::memory::Memory;
use super::observer::{Iteration, Observer, Statistics};
use super::scales::Scales;
use super::snapshot::{Moment, Snapshot};
use super::solver::Solver;
use super::state::{History, State};
use super::supports::Supported;
use super::totals::Totals;
use super::unloaded::Unloaded;
use crate::error::Result;
use crate::linear::vector;
use crate::model::{Gauge, Model, Stage};
use crate::stepping::Motion;

/// The state of a run, with the vectors and the matrix of its equations.
pub(super) struct Balance<'a> {
    pub model: &'a Model,
    assembler: &'a Assembler,
    pub solver: Solver<'a>,
    pub observer: &'a mut dyn Observer,
    pub statistics: &'a mut Statistics,
    pub iteration: Iteration,
    history: History,
    contacts: Contacts<'a>,
    /// Whether the last step with a duration was dynamic.
    is_moving: bool,
    /// Present in a dynamic step of a solid.
    inertia: Option<Inertia<'a>>,
    stage: &'a Stage,
    /// How many increments of the same smooth stretch went before this one.
    increments_done: usize,
    /// The length of the last increment, and the loads at its start.
    time_step: f64,
    old_loads: Vec<f64>,
    /// The unknowns at the start of the step.
    initial: Vec<f64>,
    /// The reactions, at the start of the step, of the supports that it took away.
    released: Vec<(usize, f64)>,
    /// The forces of the supports at the last converged increment.
    reactions: Vec<f64>,
    /// Each fixed unknown with its value at the end of the increment.
    targets: Vec<(usize, f64)>,
    /// For each tie, what the local supports add at the end of the increment, and its gap at the last solve.
    offsets: Vec<f64>,
    tie_gaps: Vec<f64>,
    internal: Vec<f64>,
    external: Vec<f64>,
    /// The right-hand side of the next solve.
    rhs: Vec<f64>,
    /// The unknowns at the last solve, and its solution.
    base: Vec<f64>,
    direction: Vec<f64>,
    /// The unknowns after the first solve of a smooth stretch.
    first_iterate: Vec<f64>,
    tangent: Supported,
    /// The units of the tangent and the right-hand side.
    scales: Scales,
    /// Whether the tangent was assembled under the present kinematics.
    has_tangent: bool,
    unloaded: Option<Unloaded>,
    /// How many cells flowed in the last assembly; none before the first.
    flowing: Option<usize>,
    /// The norm of the last residual, and that of the forces at work.
    norm: f64,
    reference: f64,
    /// The norm that this attempt started from.
    first_norm: f64,
    /// The largest residual that a point reported with them.
    local: f64,
    /// The largest reference force of any converged increment.
    largest_reference: f64,
    /// The largest force that moving the supports alone would have taken.
    largest_foreseen: f64,
    caveats: rates::Caveats,
}

impl<'a> Balance<'a> {
    /// After unloading, forces are judged against this share of the largest so far.
    const MEMORY: f64 = 1e-2;

    pub fn new(
        model: &'a Model,
        assembler: &'a Assembler,
        solver: Solver<'a>,
        Memory { state, initial, reactions, released, is_moving, scales, largest }: Memory,
        (observer, statistics): (&'a mut dyn Observer, &'a mut Statistics),
    ) -> Self {
        let zeros = || vec![0.0; model.layout().size()];
        Self {
            model,
            assembler,
            solver,
            observer,
            statistics,
            iteration: Iteration::default(),
            history: History::new(model, state),
            contacts: Contacts::new(model),
            stage: &model.stages[0],
            is_moving,
            inertia: None,
            increments_done: 0,
            time_step: 0.0,
            old_loads: zeros(),
            initial,
            released,
            reactions,
            targets: Vec::new(),
            offsets: Vec::new(),
            tie_gaps: Vec::new(),
            internal: zeros(),
            external: zeros(),
            rhs: zeros(),
            base: zeros(),
            direction: zeros(),
            first_iterate: Vec::new(),
            tangent: Supported::new(assembler.matrix(model), model.mesh().dimension()),
            scales,
            has_tangent: false,
            unloaded: None,
            flowing: None,
            norm: 0.0,
            reference: 0.0,
            first_norm: 0.0,
            local: 0.0,
            largest_reference: largest.0,
            largest_foreseen: largest.1,
            caveats: rates::Caveats::default(),
        }
    }

    pub fn memory(&self) -> Memory {
        Memory {
            state: self.history.committed.clone(),
            initial: self.initial.clone(),
            reactions: self.reactions.clone(),
            released: self.released.clone(),
            is_moving: self.is_moving,
            scales: self.scales.clone(),
            largest: (self.largest_reference, self.largest_foreseen),
        }
    }

    /// Goes on as a new balance with its memory would. Only a matrix that cannot change is kept.
    pub fn forget(&mut self) {
        self.has_tangent &= self.model.has_linear_cells(self.stage);
        self.flowing = None;
        self.history.trial.rates.clone_from(&self.history.committed.rates);
        self.contacts.forget();
        self.solver.forget();
    }

    /// The last converged state.
    pub fn state(&self) -> &State {
        &self.history.committed
    }

    /// The iterate.
    pub fn trial(&self) -> &State {
        &self.history.trial
    }

    /// The attempt, once it has converged.
    pub fn increment(&self) -> Increment<'_> {
        Increment {
            model: self.model,
            stage: self.stage,
            old: self.state(),
            new: self.trial(),
            schemes: &self.history.schemes,
            fixed: &self.solver.fixed,
            mass: self.inertia.as_ref().map(|inertia| &inertia.mass),
            cell_force: self.inertia.as_ref().map_or(&self.internal, |inertia| &inertia.force),
            first_iterate: (self.increments_done == 0
                && self.iteration.number > 0
                && !self.model.is_linear(self.stage))
            .then_some(&self.first_iterate),
        }
    }

    /// Gives the attempt its [differences](State::differences).
    pub fn keep_differences(&mut self, differences: [Vec<f64>; State::DIFFERENCES]) {
        let rates = &mut self.history.trial.rates;
        rates.splice(rates.len() - State::DIFFERENCES.., differences);
    }

    /// The body on its way from the last converged state, after `increments_done` on the same smooth stretch.
    pub fn approach(&self, increments_done: usize) -> Approach<'_> {
        let (model, state) = (self.model, self.state());
        let initial = self.stage.is_dynamic().then(|| &state.rates[0][..]);
        Approach {
            model,
            state,
            velocity: if increments_done > 0 { Some(state.differences()[0]) } else { initial },
        }
    }

    /// Where in the run the iterate lies.
    pub fn moment(&self) -> Moment {
        let Iteration { step, increment, time, .. } = self.iteration;
        Moment { step, increment, ends_step: time >= self.stage.end() }
    }

    /// The time of the last converged increment.
    pub fn time(&self) -> f64 {
        self.history.committed.time
    }

    /// Starts a step, or goes on with it after a remeshing or a checkpoint.
    pub fn begin_step(&mut self, step: usize) {
        let stage = &self.model.stages[step];
        let mut fixed = self.model.idle.clone();
        stage.supports.keys().chain(&stage.gauge).for_each(|&unknown| fixed[unknown] = true);
        let is_new = self.time() <= stage.start;
        if is_new {
            self.release(stage, &fixed);
            self.has_tangent &= stage.kinematics == self.stage.kinematics
                && self.inertia.is_none()
                && !self.model.is_porous();
        }
        if self.has_tangent
            && (&fixed, &stage.skews[..], &stage.ties.rows)
                != (&self.solver.fixed, self.solver.skews, &self.solver.ties.rows)
        {
            self.tangent.fix(&fixed, &stage.skews, &stage.ties);
            self.solver.expect_new_values();
        }
        self.solver.begin_step(stage, fixed);
        (self.stage, self.iteration.step) = (stage, step);
        if stage.frequencies.is_none() {
            self.begin_dynamic_step(is_new);
        }
        if is_new {
            // With the velocities that the step gives to a pore fluid.
            self.initial.copy_from_slice(&self.model.total(&self.history.committed.unknowns));
        }
    }

    /// Takes over the reactions of the supports that a step takes away. Those of a pore fluid, and all under inertia
    /// or flow, go at once. A step without time passes them on.
    fn release(&mut self, stage: &Stage, fixed: &[bool]) {
        let mut freed = self.reactions.clone();
        stage.skews.iter().for_each(|skew| skew.project(self.model, &mut freed));
        stage.ties.remove_borne(self.model, fixed, &mut freed);
        self.released.retain(|(unknown, _)| !fixed[*unknown]);
        for (unknown, reaction) in
            freed.into_iter().enumerate().filter(|&(at, force)| force != 0.0 && !fixed[at])
        {
            self.reactions[unknown] -= reaction;
            self.released.extend(
                (self.model.moves(unknown) || !self.model.is_porous()).then_some((unknown, reaction)),
            );
        }
        self.released.retain(|_| !stage.is_dynamic() && !self.model.flows());
    }

    /// The forces of the supports at the last evaluation.
    fn reactions(&self) -> Vec<f64> {
        let mut surplus = self.internal.clone();
        vector::add_scaled(&mut surplus, -1.0, &self.external);
        let mut reactions = surplus.clone();
        self.solver.ties.gather(&mut reactions);
        let mut unbalanced = reactions.clone();
        self.solver.clear_fixed(&mut unbalanced);
        vector::add_scaled(&mut reactions, -1.0, &unbalanced);
        self.solver.ties.add_reactions(self.model, &surplus, &mut reactions);
        reactions
    }

    /// Starts an attempt to reach `time`, after `increments_done` on the same smooth stretch.
    pub fn begin_increment(&mut self, time: f64, increments_done: usize) -> Result<()> {
        let increment = self.statistics.increments + 1;
        self.iteration = Iteration { step: self.iteration.step, increment, time, ..Iteration::default() };
        self.increments_done = increments_done;
        self.begin_timed_increment(time)?;
        self.history.begin(time);
        self.contacts.begin_increment();
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(time - committed.time, increments_done, &committed.unknowns, &committed.rates);
        self.stage.integrator.predict(&start, &mut trial.unknowns);
        if self.model.flows() || self.model.is_porous() {
            // Pressures and velocities are not carried on: they follow the motion.
            for unknown in (0..trial.unknowns.len()).filter(|&unknown| !self.model.moves(unknown)) {
                trial.unknowns[unknown] = committed.unknowns[unknown];
            }
        }
        for skew in &self.stage.skews {
            skew.project(self.model, &mut trial.unknowns);
            let start = self.model.vector_at(&committed.unknowns, skew.node) * f64::from(skew.offset == 0);
            self.model.add_at(&mut trial.unknowns, skew.node, &(start - skew.free * start));
        }
        let target = |(&unknown, course)| {
            (unknown, self.stage.value(course, self.initial[unknown], time) - self.model.travelled(unknown))
        };
        self.targets = self.stage.supports.iter().map(target).collect();
        self.targets.extend(self.stage.gauge.map(|unknown| (unknown, committed.unknowns[unknown])));
        // A guess that misses a support only by rounding needs no solve to get there.
        for &(unknown, value) in &self.targets {
            let travel = (value - committed.unknowns[unknown]).abs();
            if self.model.idle[unknown] || (value - trial.unknowns[unknown]).abs() <= 1e-9 * travel {
                trial.unknowns[unknown] = value;
            }
        }
        self.model.team.agree(self.aim_ties(time))?;
        self.guess_rates();
        self.begin_flow()
    }

    /// Finds where the tied unknowns must be at `time`, and puts those there that need no solve for it.
    fn aim_ties(&mut self, time: f64) -> Result<()> {
        let (stage, values) = (self.stage, self.stage.local_values(self.model, &self.initial, time));
        let target = |course, unknown: usize| stage.value(course, self.initial[unknown], time);
        let fixed =
            |unknown| Some(stage.supports.get(&unknown).map_or(0.0, |course| target(course, unknown)));
        stage.ties.check(self.model, fixed, |local| Some(values[local]))?;
        self.offsets = stage.ties.offsets(&values);
        let History { committed, trial, .. } = &mut self.history;
        for (tie, offset) in stage.ties.rows.iter().zip(&self.offsets) {
            let value = tie.of(&trial.unknowns) + offset;
            let rounding = 1e-9 * (value - committed.unknowns[tie.unknown]).abs() + 1e-14 * value.abs();
            if tie.is_bare || (value - trial.unknowns[tie.unknown]).abs() <= rounding {
                trial.unknowns[tie.unknown] = value;
            }
        }
        Ok(())
    }

    /// Closes the converged increment, and shows it to probes and writers.
    pub fn finish(&mut self) -> Result<(Snapshot<'_>, &mut dyn Observer)> {
        let (time, moment, model, stage) = (self.iteration.time, self.moment(), self.model, self.stage);
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(time - committed.time, self.increments_done, &committed.unknowns, &committed.rates);
        stage.integrator.advance(&start, &trial.unknowns, &mut trial.rates);
        let contact = self.contacts.finish(stage, committed, trial);
        let reactions = self.reactions();
        self.audit(&reactions, contact.tools.iter().map(|tool| tool.penetration).reduce(f64::max))?;
        self.reactions = reactions;
        self.update_velocity();
        let totals = self.totals()?;
        let History { committed, trial, .. } = &self.history;
        let velocity = stage.is_dynamic().then(|| trial.rates[0].clone()).or_else(|| {
            let rates = trial
                .unknowns
                .iter()
                .zip(&committed.unknowns)
                .map(|(end, start)| (end - start) / (time - committed.time));
            model.flows().then(|| rates.collect())
        });
        let (inputs, state) = self.history.split(stage.kinematics, stage.lag());
        let forces = (&self.internal[..], &self.reactions[..]);
        let snapshot = Snapshot::new(model, &self.assembler.schedule, moment, inputs, state, forces);
        Ok((snapshot.with_motion(totals, velocity.as_deref()).with_contact(contact), self.observer))
    }

    /// The energies and momenta, if a probe asks for any.
    fn totals(&mut self) -> Result<Totals> {
        let mut totals = Totals::default();
        if self.model.gauges.iter().any(|(_, gauge)| matches!(gauge, Gauge::Total(..))) {
            let History { committed, trial, .. } = &self.history;
            totals.dissipated = committed.dissipated + self.contacts.loss();
            if let Some(inertia) = &self.inertia {
                totals.dissipated += inertia.loss(committed, trial);
                totals.add_motion(self.model, &inertia.mass, &trial.unknowns, &trial.rates[0]);
            }
            let (inputs, state) = self.history.split(self.stage.kinematics, self.stage.lag());
            totals.add_materials(self.model, inputs, state)?;
        }
        self.history.trial.dissipated = totals.dissipated;
        Ok(totals)
    }

    /// Makes the finished increment the start of the next, and returns how long a curved tool, as it
    /// slid in it, takes to pass a face.
    pub fn commit(&mut self) -> Option<f64> {
        let time_step = self.history.trial.time - self.time();
        self.history.commit();
        self.history.committed.force.clone_from(self.inertia.as_ref().map_or(&self.internal, |it| &it.force));
        if self.time() >= self.stage.end() {
            self.released.clear();
        }
        self.largest_reference = self.largest_reference.max(self.reference);
        self.statistics.increments += 1;
        self.contacts.passage().map(|increments| increments * time_step)
    }

    /// The mean factor by which the iterations of this attempt have lowered the residual (Obaid 2017, 3.3.2).
    pub fn rate(&self) -> f64 {
        match self.iteration.number {
            0 => 0.0,
            count => (self.norm / self.first_norm.max(f64::MIN_POSITIVE)).powf(1.0 / count as f64),
        }
    }
}
