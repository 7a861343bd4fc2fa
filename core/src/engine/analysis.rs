//! An analysis from its job to its last increment.

use std::collections::BTreeSet;

use super::assembly::Assembler;
use super::balance::Balance;
use super::observer::{Observer, Statistics, timed};
use crate::error::{At, Error, ErrorKind, Result};
use crate::format::{Destination, Writer};
use crate::job::{Source, syntax};
use crate::linear::LinearSolver;
use crate::mesh::Mesh;
use crate::model::{Model, Stage};
use crate::plugin::{Fault, Guard, Registry, Workshop};
use crate::stepping::{Equations, Pace, Strategy};

/// A job that has passed every check, with its plugins built.
pub struct Analysis {
    model: Model,
    assembler: Assembler,
    solver: Box<dyn LinearSolver>,
    strategy: Box<dyn Strategy>,
    writers: Vec<Box<dyn Writer>>,
    complete_job: String,
    plugins: BTreeSet<(String, String)>,
    fault: Fault,
    statistics: Statistics,
}

impl Analysis {
    /// Builds and checks everything. `mesh` is the job's mesh, if it has been read already.
    pub fn new(source: &Source, mesh: Option<Mesh>, registry: &Registry) -> Result<Self> {
        let workshop = Workshop::new(registry, source.folder());
        // After a plugin's panic the engine works on stand-in values, and may trip over them.
        let built = Guard::new("Billet", workshop.fault())
            .call(|| Self::build(source, mesh, registry, &workshop), Err);
        workshop.fault().or(built).map_err(|error| source.locate(error).into_kind(ErrorKind::Input))
    }

    fn build(source: &Source, mesh: Option<Mesh>, registry: &Registry, workshop: &Workshop) -> Result<Self> {
        let (builder, mut statistics) = (workshop.builder(source.text()), Statistics::default());
        let mut job = source.parse()?;
        job.plugins = registry.libraries().to_vec();
        let (solver, strategy) = (builder.build(&job.solver)?, builder.build(&job.strategy)?);
        let mut writers: Vec<_> = job.output.iter().map(|slot| builder.build(slot)).collect::<Result<_>>()?;
        let mesh_source = builder.build(&job.mesh)?;
        let mesh =
            timed(&mut statistics.seconds.read, || mesh.map_or_else(|| mesh_source.mesh(), Ok)).at("mesh")?;
        let (model, assembler) = timed(&mut statistics.seconds.prepare, || {
            let model = Model::new(&mut job, mesh, &builder)?;
            Assembler::new(&model).map(|assembler| (model, assembler))
        })?;
        for (step, stage) in model.stages.iter().enumerate() {
            solver.accepts(model.properties(stage)).at("solver")?;
            stage
                .control
                .size(&Pace::new(stage.duration, model.is_linear(stage)))
                .at("increment")
                .at(step)
                .at("steps")?;
        }
        for (index, writer) in writers.iter_mut().enumerate() {
            writer.prepare(&model).at(index).at("output")?;
        }
        let complete_job = syntax::write(&job, 4)? + "\n";
        Ok(Self {
            model,
            assembler,
            solver,
            strategy,
            writers,
            complete_job,
            plugins: workshop.used(),
            fault: workshop.fault().clone(),
            statistics,
        })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The text of the job with all defaults filled in.
    pub fn complete_job(&self) -> &str {
        &self.complete_job
    }

    /// The kind and name of each plugin that the job uses.
    pub fn plugins(&self) -> &BTreeSet<(String, String)> {
        &self.plugins
    }

    /// The work done so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Runs all steps. The job's writers write to `destination`, if there is one.
    pub fn run(&mut self, destination: Option<Destination>, observer: &mut dyn Observer) -> Result<()> {
        let Self { model, assembler, solver, strategy, writers, statistics, fault, .. } = self;
        let mut balance = Balance::new(model, assembler, &mut **solver, observer, statistics);
        let mut solve = |balance: &mut Balance| {
            let outcome = strategy.solve(&mut Guard::new("Billet", fault).around(balance));
            fault.or(outcome)
        };
        let mut report = |balance: &mut Balance| {
            let (snapshot, observer) = balance.snapshot();
            let probes: Vec<f64> =
                model.gauges.iter().map(|(_, gauge)| gauge.read(&snapshot)).collect::<Result<_>>()?;
            observer.increment(&snapshot, &probes)?;
            destination
                .iter()
                .try_for_each(|&to| writers.iter_mut().try_for_each(|writer| writer.write(&snapshot, to)))
        };
        for (step, stage) in model.stages.iter().enumerate() {
            balance.begin_step(step);
            let outcome = run_step(stage, &mut balance, &mut solve, &mut report);
            fault.or(outcome).map_err(|error| {
                let context = format!("step {} stopped at time {}", step + 1, balance.time());
                error.context(context).into_kind(ErrorKind::Analysis)
            })?;
        }
        Ok(())
    }
}

fn run_step(
    stage: &Stage,
    balance: &mut Balance,
    solve: &mut dyn FnMut(&mut Balance) -> Result<()>,
    report: &mut dyn FnMut(&mut Balance) -> Result<()>,
) -> Result<()> {
    let mut pace = Pace::new(stage.duration, balance.is_linear());
    let times = [&[stage.start], &stage.corners[..], &[stage.end()]].concat();
    let stretches = times.windows(2).map(|ends| ends[1] - ends[0]).filter(|&stretch| stretch > 0.0);
    pace.shortest_stretch = stretches.fold(stage.duration, f64::min);
    let mut size = stage.control.size(&pace)?;
    let mut clock = Clock { from: stage.start, size, count: 0 };
    // The increments since the step's start or the last corner of an amplitude.
    let mut smooth = 0;
    while balance.time() < stage.end() {
        let now = balance.time();
        let corner = stage.corners.iter().copied().find(|&corner| corner > now + 1e-9 * size);
        let stop = corner.filter(|_| stage.control.follows_amplitudes()).unwrap_or(stage.end());
        let time = Some(clock.next(now, size)).filter(|&time| time < stop - 1e-6 * size).unwrap_or(stop);
        if time <= now {
            return Err(Error::analysis(format!("an increment of {size:e} does not advance the time")));
        }
        balance.begin_increment(time, smooth);
        match solve(balance) {
            Ok(()) => {
                let mut seconds = 0.0;
                timed(&mut seconds, || report(balance))?;
                balance.statistics.seconds.write += seconds;
                balance.commit(smooth);
                smooth =
                    if corner.is_some_and(|corner| corner <= time + 1e-9 * size) { 0 } else { smooth + 1 };
                pace = pace.after(size, balance.iteration.number, true);
                size = stage.control.size(&pace)?;
            }
            Err(cause) if cause.kind() == ErrorKind::Increment && !pace.linear => {
                balance.statistics.cutbacks += 1;
                pace = pace.after(time - now, balance.iteration.number, false);
                size = stage.control.size(&pace).map_err(|end| {
                    let remedies: Vec<_> = [cause.remedy(), end.remedy()].into_iter().flatten().collect();
                    Error::analysis(format!("{}: {}", end.message(), cause.message()))
                        .help(remedies.join("; "))
                })?;
                balance.observer.cut_back(time, &cause);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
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
