//! Takes a balance through the steps, with the job's strategy and writers.

use super::balance::{Balance, Coupled};
use super::course::{Course, Keeper};
use super::observer::Observer;
use super::snapshot::{Moment, Snapshot};
use crate::error::Result;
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
}

/// How far a run has come.
#[derive(Default)]
pub(super) struct Progress {
    pub step: usize,
    /// None until the step has begun.
    pub course: Option<Course>,
    pub time: f64,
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
                    self.write(|writer, to| writer.write_modes(&modes, to)).map(|()| None)
                })
            } else {
                let course = progress.course.take().map_or_else(|| Course::new(stage, model), Ok)?;
                progress.course.insert(course).run(stage, balance, keeper, self)
            };
            progress.time = balance.time();
            if let Some(reason) = self.fault.or(outcome)? {
                return Ok(Some(reason));
            }
            (progress.step, progress.course) = (progress.step + 1, None);
        }
        Ok(None)
    }

    pub fn solve(&mut self, balance: &mut Balance) -> Result<()> {
        let outcome = self.strategy.solve(&mut Guard::new("Billet", self.fault).around(balance));
        self.fault.or(outcome)
    }

    pub fn solve_on_patch(&mut self, grids: &mut Coupled) -> Result<()> {
        let outcome = self.strategy.solve_on_patch(&mut Guard::new("Billet", self.fault).around(grids));
        self.fault.or(outcome)
    }

    /// Shows an increment, with the values of its probes, to the observer and the writers.
    pub fn report(&mut self, snapshot: &Snapshot, probes: &[f64], observer: &mut dyn Observer) -> Result<()> {
        observer.increment(snapshot, probes)?;
        self.write(|writer, to| writer.write(snapshot, to))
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
