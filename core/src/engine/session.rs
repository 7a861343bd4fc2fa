//! Takes a balance through the steps, with the job's strategy and writers.

use super::accuracy::Excitation;
use super::balance::{Balance, Coupled};
use super::course::{Course, Halt, Keeper};
use super::observer::{Observer, Statistics, timed};
use super::snapshot::{Moment, Snapshot};
use crate::checkpoint::Checkpoint;
use crate::error::{Error, Result};
use crate::format::{Destination, Writer};
use crate::model::Model;
use crate::plugin::{Fault, Guard};
use crate::stepping::Strategy;

/// The plugins that serve a run on whatever mesh it has.
pub(super) struct Session<'a> {
    pub strategy: &'a mut dyn Strategy,
    pub writers: &'a mut [Box<dyn Writer>],
    pub destination: Option<Destination<'a>>,
    pub fault: &'a Fault,
    /// What drives each step.
    pub excitations: &'a [Excitation],
    /// The names of the probes, and those under which checkpoints hold each writer's memory.
    pub probes: Vec<String>,
    pub writer_keys: &'a [String],
    /// What every checkpoint starts as.
    pub blank: Checkpoint,
    /// The work between two checkpoints, and that done at the last.
    pub rest: (usize, usize),
}

/// How far a run has come.
#[derive(Default)]
pub(super) struct Progress {
    pub step: usize,
    /// None until the step has begun.
    pub course: Option<Course>,
    pub time: f64,
}

impl Progress {
    pub fn load(model: &Model, from: &Checkpoint) -> Result<Self> {
        let [step, time] = from.array("progress")?;
        let stage = model.stages.get(step as usize).filter(|_| from.has("course"));
        Ok(Self {
            step: step as usize,
            course: stage.map(|stage| Course::load(stage, model, from)).transpose()?,
            time,
        })
    }
}

/// A measure that is the same in every run of a job, as seconds are not.
pub(super) fn work(statistics: &Statistics) -> usize {
    statistics.newton_iterations + statistics.increments
}

impl Session<'_> {
    /// Runs to the end, or until the keeper needs a new mesh for the reason that it returns.
    pub fn run(
        &mut self,
        balance: &mut Balance,
        progress: &mut Progress,
        keeper: &mut dyn Keeper,
    ) -> Result<Option<String>> {
        let model = balance.model;
        while let Some(stage) = model.stages.get(progress.step) {
            balance.begin_step(progress.step);
            let outcome = if let Some(count) = stage.frequencies {
                balance.modes(count).and_then(|modes| {
                    balance.observer.modes(&modes)?;
                    self.write(|writer, to| writer.write_modes(&modes, to)).map(|()| Halt::End)
                })
            } else {
                let course = progress.course.take().map_or_else(|| Course::new(stage, model), Ok)?;
                progress.course.insert(course).run(stage, balance, keeper, self)
            };
            progress.time = balance.time();
            match self.fault.or(outcome)? {
                Halt::NewMesh(reason) => return Ok(Some(reason)),
                Halt::End => (progress.step, progress.course) = (progress.step + 1, None),
                Halt::Rest => {}
            }
            let mut seconds = 0.0;
            timed(&mut seconds, || self.checkpoint(balance, progress, keeper))?;
            balance.statistics.seconds.write += seconds;
        }
        Ok(None)
    }

    /// Whether enough work has been done for another checkpoint.
    pub fn rests(&self, statistics: &Statistics) -> bool {
        work(statistics) - self.rest.1 >= self.rest.0
    }

    fn checkpoint(
        &mut self,
        balance: &mut Balance,
        progress: &Progress,
        keeper: &mut dyn Keeper,
    ) -> Result<()> {
        let mut to = self.blank.clone();
        self.rest.1 = work(balance.statistics);
        balance.forget();
        balance.memory().joined(balance.model, false).save(&mut to);
        keeper.save(balance, &mut to);
        to.put("progress", &[progress.step as f64, progress.time]);
        progress.course.iter().for_each(|course| course.save(&mut to));
        to.put_json("statistics", balance.statistics);
        to.put("solver", &balance.solver.memory());
        self.writers.iter().zip(self.writer_keys).for_each(|(writer, key)| to.put(key, &writer.memory()));
        let is_last = progress.step == balance.model.stages.len();
        balance.model.team.agree(balance.observer.checkpoint(to, balance.statistics, is_last))
    }

    /// Takes the writers back to a checkpoint.
    pub fn recall(&mut self, from: &Checkpoint) -> Result<()> {
        let Some(to) = self.destination else { return Ok(()) };
        let mut known = self.writers.iter_mut().zip(self.writer_keys).filter(|(_, key)| from.has(key));
        known.try_for_each(|(writer, key)| writer.recall(&from.numbers(key)?, to))
    }

    pub fn solve(&mut self, balance: &mut Balance) -> Result<()> {
        let outcome = self.strategy.solve(&mut Guard::new("Billet", self.fault).around(&mut *balance));
        balance.model.team.agree(self.fault.or(outcome))
    }

    pub fn solve_on_patch(&mut self, grids: &mut Coupled) -> Result<()> {
        let outcome = self.strategy.solve_on_patch(&mut Guard::new("Billet", self.fault).around(grids));
        self.fault.or(outcome)
    }

    /// Shows an increment, with the values of its probes, to the observer and the writers.
    pub fn report(&mut self, snapshot: &Snapshot, probes: &[f64], observer: &mut dyn Observer) -> Result<()> {
        snapshot.probes.get_or_init(|| self.probes.iter().cloned().zip(probes.iter().copied()).collect());
        let team = snapshot.model().team();
        team.agree(observer.increment(snapshot, probes))?;
        self.write(|writer, to| team.agree(writer.write(snapshot, to)))
    }

    /// The error of a run that has no increment left to try. The writers are given the last iterate.
    pub fn fail(&mut self, balance: &mut Balance, cause: &Error, end: Option<&Error>) -> Error {
        let error = balance.diagnose(cause, end);
        if self.destination.is_some() && !self.writers.is_empty() {
            let (team, snapshot) = (balance.model.team(), balance.failed());
            if let Err(cause) = self.write(|writer, to| team.agree(writer.write_failed(&snapshot, to))) {
                crate::log::warn(format!("the last iterate is not written: {}", cause.message()));
            }
        }
        error
    }

    /// Calls each writer, if results are written.
    pub fn write(&mut self, write: impl Fn(&mut dyn Writer, Destination) -> Result<()>) -> Result<()> {
        let Some(to) = self.destination else { return Ok(()) };
        self.writers.iter_mut().try_for_each(|writer| write(&mut **writer, to))
    }

    /// Tells the writers of a new mesh.
    pub fn prepare(&mut self, model: &Model) -> Result<()> {
        self.writers.iter_mut().try_for_each(|writer| writer.prepare(model))
    }

    /// Whether any writer would write an increment.
    pub fn wants(&self, Moment { increment, ends_step, .. }: Moment) -> bool {
        self.destination.is_some() && self.writers.iter().any(|writer| writer.wants(increment, ends_step))
    }
}
