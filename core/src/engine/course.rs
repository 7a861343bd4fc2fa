//! The increments of one step.

use super::balance::Balance;
use super::observer::timed;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Model, Stage};
use crate::stepping::Pace;

/// How far a step has come. It outlasts a remeshing.
pub(super) struct Course {
    pace: Pace,
    size: f64,
    clock: Clock,
    /// The increments since the step's start or, without inertia or flow, the last corner of an amplitude.
    smooth: usize,
}

/// What a step does with its increments.
pub(super) struct Duties<'a> {
    pub solve: &'a mut dyn FnMut(&mut Balance) -> Result<()>,
    pub report: &'a mut dyn FnMut(&mut Balance) -> Result<()>,
    /// Why the next attempt needs a new mesh, if it does, given whether the last has failed.
    pub inspect: &'a mut dyn FnMut(&mut Balance, bool) -> Result<Option<String>>,
}

impl Course {
    pub fn new(stage: &Stage, model: &Model) -> Result<Self> {
        let pace = stage.pace(model);
        let size = stage.control.size(&pace)?;
        Ok(Self { pace, size, clock: Clock { from: stage.start, size, count: 0 }, smooth: 0 })
    }

    /// Runs to the step's end, or until the body needs a new mesh for the reason that it returns.
    pub fn run(&mut self, stage: &Stage, balance: &mut Balance, duties: Duties) -> Result<Option<String>> {
        while balance.time() < stage.end() {
            let has_failed = self.pace.last.is_some_and(|last| !last.converged);
            if let Some(reason) = (duties.inspect)(balance, has_failed)? {
                return Ok(Some(reason));
            }
            let (now, size) = (balance.time(), self.size);
            let next = stage.corners.partition_point(|&corner| corner <= now + 1e-9 * size);
            let corner = stage.corners.get(next).copied();
            let stop = corner.filter(|_| stage.control.follows_amplitudes()).unwrap_or(stage.end());
            let time =
                Some(self.clock.next(now, size)).filter(|&time| time < stop - 1e-6 * size).unwrap_or(stop);
            if time <= now {
                return Err(Error::analysis(format!("an increment of {size:e} does not advance the time")));
            }
            match self.attempt(time, balance, duties.solve) {
                Ok(flow_time) => {
                    let mut seconds = 0.0;
                    timed(&mut seconds, || (duties.report)(balance))?;
                    balance.statistics.seconds.write += seconds;
                    self.pace.passage = [balance.commit(), flow_time].into_iter().flatten().reduce(f64::min);
                    let turns = !self.pace.dynamic
                        && !self.pace.flows
                        && corner.is_some_and(|corner| corner <= time + 1e-9 * size);
                    self.smooth = if turns { 0 } else { self.smooth + 1 };
                    self.note(size, balance, true);
                    self.size = stage.control.size(&self.pace)?;
                }
                Err(cause) if cause.kind() == ErrorKind::Increment && !self.pace.linear => {
                    balance.statistics.cutbacks += 1;
                    self.note(time - now, balance, false);
                    self.size = stage.control.size(&self.pace).map_err(|end| {
                        let remedies: Vec<_> = [cause.remedy(), end.remedy()].into_iter().flatten().collect();
                        Error::analysis(format!("{}: {}", end.message(), cause.message()))
                            .help(remedies.join("; "))
                    })?;
                    balance.observer.cut_back(time, &cause);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// Solves an increment. If the body flows, returns how long one like it may last.
    fn attempt(
        &self,
        time: f64,
        balance: &mut Balance,
        solve: &mut dyn FnMut(&mut Balance) -> Result<()>,
    ) -> Result<Option<f64>> {
        balance.begin_increment(time, self.smooth)?;
        solve(balance)?;
        if balance.corrects_path()? {
            solve(balance)?;
        }
        balance.centre_pressure()?;
        balance.flow_time()
    }

    fn note(&mut self, size: f64, balance: &Balance, converged: bool) {
        self.pace = self.pace.after(size, balance.iteration.number, converged);
        self.pace.last.iter_mut().for_each(|attempt| attempt.rate = balance.rate());
    }
}

/// Counts equal increments, so that their times do not gather rounding errors.
struct Clock {
    from: f64,
    size: f64,
    count: usize,
}

impl Clock {
    fn next(&mut self, now: f64, size: f64) -> f64 {
        if size != self.size || now != self.time() {
            *self = Self { from: now, size, count: 0 };
        }
        self.count += 1;
        self.time()
    }

    /// Rounded to 15 digits, three increments of 0.1 end at 0.3.
    fn time(&self) -> f64 {
        let time = self.from + self.count as f64 * self.size;
        format!("{time:.14e}").parse().unwrap_or(time)
    }
}
