//! The balance of forces in one increment: the equations that a strategy solves.

use super::assembly::Assembler;
use super::contact::{Contacts, Misfit, Problem};
use super::loads::apply_loads;
use super::observer::{Iteration, Observer, Statistics, timed};
use super::snapshot::{Moment, Snapshot};
use super::state::History;
use super::supports::Supported;
use super::unloaded::Unloaded;
use crate::error::{Error, Result};
use crate::linear::{Accuracy, BlockMatrix, Change, LinearSolver, Origin, Solved, System, vector};
use crate::model::{Model, Stage};
use crate::stepping::{Equations, Motion, Residual, Tangent};

/// The state of a run, with the vectors and the matrix of its equations.
pub(super) struct Balance<'a> {
    model: &'a Model,
    assembler: &'a Assembler,
    solver: &'a mut dyn LinearSolver,
    pub observer: &'a mut dyn Observer,
    pub statistics: &'a mut Statistics,
    pub iteration: Iteration,
    history: History,
    contacts: Contacts<'a>,
    stage: &'a Stage,
    fixed: Vec<bool>,
    /// The unknowns at the start of the step.
    initial: Vec<f64>,
    /// The reactions, at the start of the step, of the supports that it took away.
    released: Vec<(usize, f64)>,
    /// Each fixed unknown with its value at the end of the increment.
    targets: Vec<(usize, f64)>,
    internal: Vec<f64>,
    external: Vec<f64>,
    /// The right-hand side of the next solve.
    rhs: Vec<f64>,
    /// The unknowns at the last solve, and its solution.
    base: Vec<f64>,
    direction: Vec<f64>,
    tangent: Supported,
    /// Whether the tangent was assembled under the present kinematics.
    has_tangent: bool,
    unloaded: Option<Unloaded>,
    /// How many cells flowed in the last assembly; none before the first.
    flowing: Option<usize>,
    change: Change,
    /// The norm of the last residual, and that of the forces at work.
    norm: f64,
    reference: f64,
    /// The largest reference force of any converged increment.
    largest_reference: f64,
    /// The largest force that moving the supports alone would have taken.
    largest_foreseen: f64,
}

impl<'a> Balance<'a> {
    /// After unloading, forces are judged against this share of the largest so far.
    const MEMORY: f64 = 1e-2;

    pub fn new(
        model: &'a Model,
        assembler: &'a Assembler,
        solver: &'a mut dyn LinearSolver,
        observer: &'a mut dyn Observer,
        statistics: &'a mut Statistics,
    ) -> Self {
        let zeros = || vec![0.0; model.layout().size()];
        Self {
            model,
            assembler,
            solver,
            observer,
            statistics,
            iteration: Iteration::default(),
            history: History::new(model),
            contacts: Contacts::new(model),
            stage: &model.stages[0],
            fixed: model.idle.clone(),
            initial: zeros(),
            released: Vec::new(),
            targets: Vec::new(),
            internal: zeros(),
            external: zeros(),
            rhs: zeros(),
            base: zeros(),
            direction: zeros(),
            tangent: Supported::new(assembler.matrix(model)),
            has_tangent: false,
            unloaded: None,
            flowing: None,
            change: Change::Pattern,
            norm: 0.0,
            reference: 0.0,
            largest_reference: 0.0,
            largest_foreseen: 0.0,
        }
    }

    /// The time of the last converged increment.
    pub fn time(&self) -> f64 {
        self.history.committed.time
    }

    pub fn begin_step(&mut self, step: usize) {
        let stage = &self.model.stages[step];
        let mut fixed = self.model.idle.clone();
        stage.supports.keys().for_each(|&unknown| fixed[unknown] = true);
        let freed = (0..fixed.len()).filter(|&unknown| self.fixed[unknown] && !fixed[unknown]);
        self.released =
            freed.map(|unknown| (unknown, self.internal[unknown] - self.external[unknown])).collect();
        self.has_tangent &= stage.kinematics == self.stage.kinematics;
        if self.has_tangent && fixed != self.fixed {
            self.tangent.fix(&fixed);
            self.change = self.change.max(Change::Values);
        }
        self.initial.copy_from_slice(&self.history.committed.unknowns);
        (self.stage, self.fixed, self.iteration.step) = (stage, fixed, step);
    }

    /// Starts an attempt to reach `time`, after `increments_done` on the same smooth stretch.
    pub fn begin_increment(&mut self, time: f64, increments_done: usize) {
        self.history.begin(time);
        self.contacts.begin_increment();
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(time - committed.time, increments_done, &committed.unknowns, &committed.rates);
        self.stage.integrator.predict(&start, &mut trial.unknowns);
        let target = |(&unknown, course)| (unknown, self.stage.value(course, self.initial[unknown], time));
        self.targets = self.stage.supports.iter().map(target).collect();
        // A guess that misses a support only by rounding needs no solve to get there.
        for &(unknown, value) in &self.targets {
            let travel = (value - committed.unknowns[unknown]).abs();
            if self.model.idle[unknown] || (value - trial.unknowns[unknown]).abs() <= 1e-9 * travel {
                trial.unknowns[unknown] = value;
            }
        }
        let increment = self.statistics.increments + 1;
        self.iteration = Iteration { step: self.iteration.step, increment, time, ..Iteration::default() };
    }

    /// The converged increment, for probes and writers.
    pub fn snapshot(&mut self) -> (Snapshot<'_>, &mut dyn Observer) {
        let Iteration { step, increment, time, .. } = self.iteration;
        let moment = Moment { step, increment, ends_step: time >= self.stage.end() };
        let contact = self.contacts.finish(self.stage, &self.history.committed, &mut self.history.trial);
        let (inputs, state) = self.history.split(self.stage.kinematics);
        let forces = (&self.internal[..], &self.external[..], &self.fixed[..]);
        let snapshot = Snapshot::new(self.model, &self.assembler.schedule, moment, inputs, state, forces);
        (snapshot.with_contact(contact), self.observer)
    }

    pub fn commit(&mut self, increments_done: usize) {
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(trial.time - committed.time, increments_done, &committed.unknowns, &committed.rates);
        self.stage.integrator.advance(&start, &trial.unknowns, &mut trial.rates);
        self.history.commit();
        self.largest_reference = self.largest_reference.max(self.reference);
        self.statistics.increments += 1;
    }

    fn assemble(&mut self, with_tangent: bool) -> Result<f64> {
        // A failed assembly leaves the matrix half written.
        self.has_tangent &= !with_tangent;
        let most = Unloaded::MOST_FLOWING * self.model.mesh().cell_count() as f64;
        let pays = with_tangent
            && self.flowing.is_some_and(|flowing| flowing as f64 <= most)
            && Unloaded::serves(self.model, self.stage.kinematics);
        if pays && self.unloaded.is_none() {
            self.unloaded = Some(Unloaded::new(self.model, self.assembler)?);
        }
        let mut matrix = with_tangent.then(|| self.tangent.overwrite());
        let (inputs, state) = self.history.split(self.stage.kinematics);
        let tangent = matrix.as_deref_mut().map(|matrix| (matrix, self.unloaded.as_ref().filter(|_| pays)));
        let assembled = self.assembler.assemble(self.model, inputs, state, &mut self.internal, tangent)?;
        self.flowing = Some(assembled.flowing);
        apply_loads(self.model, self.stage, inputs.time, inputs.unknowns, &mut self.external, matrix);
        let fading = 1.0 - self.stage.progress(inputs.time);
        self.released.iter().for_each(|&(unknown, reaction)| self.external[unknown] += fading * reaction);
        if with_tangent {
            self.tangent.fix(&self.fixed);
            (self.has_tangent, self.change) = (true, self.change.max(Change::Values));
        }
        Ok(assembled.residual)
    }

    /// The unknowns with each fixed one at its target.
    fn supported(targets: &[(usize, f64)], unknowns: &[f64]) -> Vec<f64> {
        let mut unknowns = unknowns.to_vec();
        targets.iter().for_each(|&(unknown, value)| unknowns[unknown] = value);
        unknowns
    }

    /// Writes into `motion` how far each fixed unknown still has to go.
    fn write_gaps(targets: &[(usize, f64)], unknowns: &[f64], motion: &mut [f64]) {
        targets.iter().for_each(|&(unknown, value)| motion[unknown] = value - unknowns[unknown]);
    }
}

impl Equations for Balance<'_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        let with_tangent =
            !self.has_tangent || (tangent == Tangent::Update && !self.model.has_linear_cells(self.stage));
        let mut seconds = 0.0;
        let local = timed(&mut seconds, || self.assemble(with_tangent));
        self.statistics.seconds.assemble += seconds;
        let local = local?;
        let misfit = (!self.contacts.is_empty()).then(|| {
            let History { committed, trial, .. } = &mut self.history;
            let unknowns = Self::supported(&self.targets, &trial.unknowns);
            let body = (self.stage, &self.tangent.matrix, &self.fixed[..]);
            let evaluate = || self.contacts.evaluate((committed, trial, &unknowns), body, &mut self.external);
            timed(&mut self.statistics.seconds.contact, evaluate)
        });
        let (misfit, unknowns) = (misfit.unwrap_or(Misfit::NONE), &self.history.trial.unknowns);

        self.rhs.copy_from_slice(&self.external);
        vector::add_scaled(&mut self.rhs, -1.0, &self.internal);
        let supported = self.targets.iter().all(|&(unknown, value)| unknowns[unknown] == value);
        if !supported {
            let mut gaps = vec![0.0; unknowns.len()];
            Self::write_gaps(&self.targets, unknowns, &mut gaps);
            self.tangent.subtract_force_of(&gaps, &mut self.rhs);
        }
        vector::update(&mut self.rhs, &self.fixed, |force, fixed| if fixed { 0.0 } else { force });
        let norm = vector::norm(&self.rhs).hypot(misfit.norm);
        let forces = vector::norm(&self.internal).max(vector::norm(&self.external)).max(misfit.applied);
        if !(norm + forces + local).is_finite() {
            return Err(Error::increment("the forces are not finite numbers"));
        }
        // Until the supports and tools have moved, the force that moving them alone takes is the only scale.
        let foreseen = if !supported {
            norm
        } else if self.iteration.number == 0 {
            misfit.norm
        } else {
            0.0
        };
        self.norm = norm;
        self.reference = forces.max(Self::MEMORY * self.largest_reference.max(foreseen));
        self.iteration.residual =
            if norm > 0.0 { norm / self.reference.max(foreseen) } else { 0.0 }.max(local);
        self.largest_foreseen = self.largest_foreseen.max(foreseen);
        // A mechanism runs off to huge displacements, whose rounding error must not excuse it.
        let excusable = if self.is_linear() { 1e-3 } else { 1e-5 }
            * self.reference.max(Self::MEMORY * self.largest_foreseen);
        let floor = (self.tangent.matrix.rounding_floor(unknowns) + misfit.floor).min(excusable);
        Ok(Residual { norm, reference: self.reference, floor, local, supported, settled: misfit.settled })
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        let (model, fixed, properties) = (self.model, &self.fixed[..], self.model.properties(self.stage));
        let mut solver = |(matrix, freedoms, change): (&BlockMatrix, &[_], Change),
                          rhs: &[f64],
                          solution: &mut [f64],
                          accuracy| {
            let origin = Some(Origin { mesh: model.mesh(), layout: model.layout(), fixed, freedoms });
            // A solver that fails may be left without a set-up, so the change stands until one succeeds.
            let change = std::mem::replace(&mut self.change, Change::Pattern).max(change);
            self.statistics.linear_solves += 1;
            let solved =
                self.solver.solve(&System { matrix, properties, change, origin }, rhs, solution, accuracy);
            solved.inspect(|_| self.change = Change::Nothing)
        };
        self.direction.fill(0.0);
        let (stage, matrix, rhs) = (self.stage, &mut self.tangent.matrix, &mut self.rhs[..]);
        let solved = timed(&mut self.statistics.seconds.solve, || {
            if self.contacts.is_empty() {
                return solver((matrix, &[], Change::Nothing), rhs, &mut self.direction, accuracy);
            }
            let problem =
                Problem { stage, matrix, fixed, norms: (self.norm, self.reference), solver: &mut solver };
            let History { committed, trial, .. } = &mut self.history;
            let unknowns = Self::supported(&self.targets, &trial.unknowns);
            self.contacts.solve(problem, accuracy, (committed, trial, unknowns), (rhs, &mut self.direction))
        })?;
        self.statistics.newton_iterations += 1;
        self.statistics.linear_iterations += solved.iterations;
        self.iteration.number += 1;
        self.iteration.linear_iterations = solved.iterations;
        self.base.copy_from_slice(&self.history.trial.unknowns);
        vector::update(&mut self.direction, &self.fixed, |motion, fixed| if fixed { 0.0 } else { motion });
        Self::write_gaps(&self.targets, &self.base, &mut self.direction);
        Ok(solved)
    }

    fn step(&mut self, length: f64) {
        let unknowns = &mut self.history.trial.unknowns;
        unknowns.copy_from_slice(&self.base);
        vector::add_scaled(unknowns, length, &self.direction);
        if length == 1.0 {
            self.targets.iter().for_each(|&(unknown, value)| unknowns[unknown] = value);
        }
        self.contacts.step(length, &mut self.history.trial.contact);
    }

    fn slope(&self) -> f64 {
        -vector::dot(&self.direction, &self.rhs)
    }

    fn accept(&mut self) -> bool {
        self.observer.iteration(&self.iteration);
        self.history.relinearize()
    }

    fn is_linear(&self) -> bool {
        self.model.is_linear(self.stage)
    }

    fn is_consistent(&self) -> bool {
        self.model.blocks().iter().all(|block| block.formulation.law().material().tangent_kind().consistent)
            && self.model.interfaces.iter().all(|interface| interface.formulation.is_consistent())
    }
}
