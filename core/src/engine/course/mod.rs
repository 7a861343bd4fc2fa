//! The increments of one step.

mod branches;
mod clock;
mod errors;

use branches::Branch;
use clock::Clock;
use errors::Errors;

use super::accuracy::{Estimate, Estimator, Excitation};
use super::balance::Balance;
use super::observer::timed;
use super::session::Session;
use crate::checkpoint::Checkpoint;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Model, Stage};
use crate::stepping::{Attempt, Pace};

/// How far a step has come. It outlasts a remeshing.
pub(super) struct Course {
    pace: Pace,
    size: f64,
    clock: Clock,
    /// The increments since the step's start or, without inertia or flow, the last corner of an amplitude.
    smooth: usize,
    estimator: Estimator,
    errors: Errors,
    /// Whether it has gone on along an unstable path, and said so.
    is_unstable: bool,
}

/// Solves the equations of an attempt that has begun.
type Solve<'a> = dyn FnMut(&mut Balance) -> Result<()> + 'a;

/// Where an attempt is to end.
struct Target {
    time: f64,
    clock: Clock,
    /// Whether a load or a path has a corner or a jump there.
    turns: bool,
}

/// What has come of an attempt that converged.
enum Verdict {
    Accepted(Accepted),
    /// It errs too much, and is repeated at the size that the course now has.
    Rejected(Error),
    NewMesh(String),
}

struct Accepted {
    /// If the body flows, how long an increment like it may last.
    flow_time: Option<f64>,
    estimates: Vec<Estimate>,
    branch: Branch,
}

/// Why a course has stopped.
pub(super) enum Halt {
    End,
    /// A checkpoint may be taken.
    Rest,
    /// The body needs a new mesh, for this reason.
    NewMesh(String),
}

/// The attempt that a step is about to make.
#[derive(Clone, Copy)]
pub(super) struct Next {
    pub time: f64,
    /// Whether the one before has failed.
    pub has_failed: bool,
}

/// What looks after the mesh of a run. As provided, the mesh serves to the end.
pub(super) trait Keeper {
    /// Why the next attempt needs a new mesh, if it does.
    fn reason(&mut self, _balance: &mut Balance, _next: Next) -> Result<Option<String>> {
        Ok(None)
    }

    fn solve(&mut self, balance: &mut Balance, session: &mut Session) -> Result<()> {
        session.solve(balance)
    }

    /// Why a converged attempt must be repeated on a new mesh, if it must.
    fn verify(&mut self, _balance: &mut Balance) -> Result<Option<String>> {
        Ok(None)
    }

    /// Adds what it has to a checkpoint, and goes on as it would from that.
    fn save(&mut self, _balance: &Balance, _to: &mut Checkpoint) {}

    fn report(&mut self, balance: &mut Balance, session: &mut Session) -> Result<()> {
        let (snapshot, observer) = balance.finish()?;
        let probes = snapshot.model().gauges.iter().map(|(_, gauge)| gauge.read(&snapshot));
        session.report(&snapshot, &probes.collect::<Result<Vec<_>>>()?, observer)
    }
}

impl Keeper for () {}

impl Course {
    pub fn new(stage: &Stage, model: &Model) -> Result<Self> {
        let mut pace = stage.pace(model);
        // The first increment of a consolidation has no estimate, so it is short enough to need none.
        pace.accurate = (model.is_porous() && !stage.is_dynamic()).then_some(1e-4 * stage.duration);
        let (size, (estimator, errors, is_unstable)) = (stage.control.size(&pace)?, Default::default());
        let clock = Clock { from: stage.start, size, count: 0 };
        Ok(Self { pace, size, clock, smooth: 0, estimator, errors, is_unstable })
    }

    /// Stores it after a converged increment.
    pub fn save(&self, to: &mut Checkpoint) {
        let (Clock { from, size, count }, Some(last)) = (self.clock, self.pace.last) else { return };
        to.put("course", &[self.size, self.smooth as f64, from, size, count as f64]);
        to.put("course.last", &[last.size, last.iterations as f64, last.repeated.into(), last.rate]);
        to.put("course.passage", self.pace.passage.as_slice());
        to.put("course.accurate", self.pace.accurate.as_slice());
        to.put("course.errors", &self.errors.row());
        to.put("course.unstable", &[self.is_unstable.into()]);
        self.estimator.save(to);
    }

    pub fn load(stage: &Stage, model: &Model, stored: &Checkpoint) -> Result<Self> {
        let [size, iterations, repeated, rate] = stored.array("course.last")?;
        let last = Attempt {
            size,
            iterations: iterations as usize,
            converged: true,
            repeated: repeated == 1.0,
            rate,
        };
        // A checkpoint may be older than the estimates.
        let numbers = |name: &str| if stored.has(name) { stored.numbers(name) } else { Ok(Vec::new()) };
        let (passage, accurate) =
            (stored.numbers("course.passage")?.pop(), numbers("course.accurate")?.pop());
        let pace = Pace { last: Some(last), passage, accurate, ..stage.pace(model) };
        let [size, smooth, from, tick, count] = stored.array("course")?;
        Ok(Self {
            pace,
            size,
            clock: Clock { from, size: tick, count: count as usize },
            smooth: smooth as usize,
            estimator: Estimator::load(stored)?,
            errors: numbers("course.errors")?.try_into().map(Errors::of_row).unwrap_or_default(),
            is_unstable: numbers("course.unstable")? == [1.0],
        })
    }

    pub fn run(
        &mut self,
        stage: &Stage,
        balance: &mut Balance,
        keeper: &mut dyn Keeper,
        session: &mut Session,
    ) -> Result<Halt> {
        let excitation = &session.excitations[balance.iteration.step];
        while balance.time() < stage.end() {
            let has_failed = self.pace.last.is_some_and(|last| !last.converged);
            let (now, Target { time, clock, turns }) =
                (balance.time(), self.target(stage, balance, excitation)?);
            if let Some(reason) = keeper.reason(balance, Next { time, has_failed })? {
                return Ok(Halt::NewMesh(reason));
            }
            let cause = match self.attempt(time, stage, balance, (keeper, session)) {
                Ok(Verdict::NewMesh(reason)) => return Ok(Halt::NewMesh(reason)),
                Ok(Verdict::Accepted(accepted)) => {
                    self.warn_of_misses(stage, balance, excitation);
                    let mut seconds = 0.0;
                    timed(&mut seconds, || keeper.report(balance, session))?;
                    balance.statistics.seconds.write += seconds;
                    self.clock = clock;
                    self.commit(stage, balance, accepted, turns)?;
                    if time < stage.end() && session.rests(balance.statistics) {
                        return Ok(Halt::Rest);
                    }
                    continue;
                }
                Ok(Verdict::Rejected(cause)) => cause,
                Err(cause) if cause.kind() == ErrorKind::Increment => {
                    self.note(time - now, balance, false);
                    let size = if self.pace.linear {
                        Err(None)
                    } else {
                        stage.control.size(&self.pace).map_err(Some)
                    };
                    self.size = size.map_err(|end| {
                        balance.statistics.cutbacks += usize::from(end.is_some());
                        session.fail(balance, &cause, end.as_ref())
                    })?;
                    cause
                }
                Err(error) => return Err(error),
            };
            balance.statistics.cutbacks += 1;
            balance.observer.cut_back(time, &cause);
        }
        Ok(Halt::End)
    }

    /// The end of the next attempt: the size from now, unless a corner, a load or a tool cuts that short.
    fn target(&self, stage: &Stage, balance: &Balance, excitation: &Excitation) -> Result<Target> {
        let (now, size, mut clock, tolerance) =
            (balance.time(), self.size, self.clock, stage.control.tolerance());
        let corner =
            stage.corners.get(stage.corners.partition_point(|&corner| corner <= now + 1e-9 * size)).copied();
        let mut stop = corner.filter(|_| stage.control.follows_amplitudes()).unwrap_or(stage.end());
        // The forces of a flow are those of the increment's middle, so a step's last increment is a short one.
        let last = stage.end() - 0.1 * size;
        if self.pace.flows && tolerance.is_some() && stop == stage.end() && now < last - 0.1 * size {
            stop = if now + size > last { last } else { stop };
        }
        let mut time = Some(clock.next(now, size, tolerance.is_none()))
            .filter(|&time| time < stop - 1e-6 * size)
            .unwrap_or(stop);
        let mut is_jump = false;
        if let Some(tolerance) = tolerance {
            let reach = excitation.reach(now, balance.approach(self.smooth).reach(time), tolerance);
            is_jump = reach.is_jump;
            // Two halves serve better than an increment and a sliver.
            let leaves_sliver = time == stop && (time - 0.02 * (time - now)..time).contains(&reach.time);
            time = if leaves_sliver && !is_jump { now.midpoint(time) } else { reach.time };
        }
        if time <= now {
            return Err(Error::analysis(format!("an increment of {size:e} does not advance the time")));
        }
        let is_corner = corner.is_some_and(|corner| corner <= time + 1e-9 * size);
        Ok(Target { time, clock, turns: is_jump || (is_corner && !self.pace.dynamic) })
    }

    /// Solves an increment, and judges it.
    fn attempt(
        &mut self,
        time: f64,
        stage: &Stage,
        balance: &mut Balance,
        (keeper, session): (&mut dyn Keeper, &mut Session),
    ) -> Result<Verdict> {
        balance.begin_increment(time, self.smooth)?;
        keeper.solve(balance, session)?;
        while balance.corrects_rates()? {
            keeper.solve(balance, session)?;
        }
        if balance.corrects_path()? {
            keeper.solve(balance, session)?;
        }
        balance.centre_pressure()?;
        let flow_time = balance.flow_time()?;
        if let Some(reason) = keeper.verify(balance)? {
            return Ok(Verdict::NewMesh(reason));
        }
        let estimates = if self.pace.linear {
            Vec::new()
        } else {
            self.estimator.estimate(balance, self.smooth, flow_time)?
        };
        if let Some(cause) = self.reject(stage, balance, &estimates)? {
            return Ok(Verdict::Rejected(cause));
        }
        let branch = self.choose_branch(stage, balance, &mut |balance| keeper.solve(balance, session))?;
        balance.solver.count_into(balance.statistics);
        Ok(Verdict::Accepted(Accepted { flow_time, estimates, branch }))
    }

    /// Makes an attempt that has been reported the start of the next, and sizes that.
    fn commit(
        &mut self,
        stage: &Stage,
        balance: &mut Balance,
        accepted: Accepted,
        turns: bool,
    ) -> Result<()> {
        let (start, Accepted { flow_time, estimates, branch }) = (balance.time(), accepted);
        self.pace.passage = [balance.commit(), flow_time].into_iter().flatten().reduce(f64::min);
        let turns = (turns && !stage.is_dynamic() && !self.pace.flows) || matches!(branch, Branch::Switched);
        self.smooth = if turns { 0 } else { self.smooth + 1 };
        let accurate = self.pace.accurate;
        self.follow(stage, balance, start, &estimates)?;
        // An increment that was cut short to next to nothing says nothing of the next.
        if balance.time() - start < 0.01 * self.size && !self.pace.dynamic {
            self.pace.accurate = accurate;
        }
        self.note(self.size, balance, true);
        self.size = stage.control.size(&self.pace)?;
        Ok(())
    }

    fn note(&mut self, size: f64, balance: &Balance, converged: bool) {
        self.pace = self.pace.after(size, balance.iteration.number, converged);
        self.pace.last.iter_mut().for_each(|attempt| attempt.rate = balance.rate());
    }
}
