//! The increments of one step.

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
        let pace = stage.pace(model);
        let size = stage.control.size(&pace)?;
        Ok(Self { pace, size, clock: Clock { from: stage.start, size, count: 0 }, smooth: 0 })
    }

    /// Stores it after a converged increment.
    pub fn save(&self, to: &mut Checkpoint) {
        let (Clock { from, size, count }, Some(last)) = (self.clock, self.pace.last) else { return };
        to.put("course", &[self.size, self.smooth as f64, from, size, count as f64]);
        to.put("course.last", &[last.size, last.iterations as f64, last.repeated.into(), last.rate]);
        to.put("course.passage", self.pace.passage.as_slice());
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
        let pace =
            Pace { last: Some(last), passage: stored.numbers("course.passage")?.pop(), ..stage.pace(model) };
        let [size, smooth, from, tick, count] = stored.array("course")?;
        Ok(Self {
            pace,
            size,
            clock: Clock { from, size: tick, count: count as usize },
            smooth: smooth as usize,
        })
    }

    pub fn run(
        &mut self,
        stage: &Stage,
        balance: &mut Balance,
        keeper: &mut dyn Keeper,
        session: &mut Session,
    ) -> Result<Halt> {
        while balance.time() < stage.end() {
            let has_failed = self.pace.last.is_some_and(|last| !last.converged);
            let (now, size, mut clock) = (balance.time(), self.size, self.clock);
            let next = stage.corners.partition_point(|&corner| corner <= now + 1e-9 * size);
            let corner = stage.corners.get(next).copied();
            let stop = corner.filter(|_| stage.control.follows_amplitudes()).unwrap_or(stage.end());
            let time = Some(clock.next(now, size)).filter(|&time| time < stop - 1e-6 * size).unwrap_or(stop);
            if time <= now {
                return Err(Error::analysis(format!("an increment of {size:e} does not advance the time")));
            }
            if let Some(reason) = keeper.reason(balance, Next { time, has_failed })? {
                return Ok(Halt::NewMesh(reason));
            }
            match self.attempt(time, balance, &mut |balance| keeper.solve(balance, session)) {
                Ok(flow_time) => {
                    if let Some(reason) = keeper.verify(balance)? {
                        return Ok(Halt::NewMesh(reason));
                    }
                    let mut seconds = 0.0;
                    timed(&mut seconds, || keeper.report(balance, session))?;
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
            self.clock = clock;
            if balance.time() == time && time < stage.end() && session.rests(balance.statistics) {
                return Ok(Halt::Rest);
            }
        }
        Ok(Halt::End)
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
#[derive(Clone, Copy)]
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
