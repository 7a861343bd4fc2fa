//! An analysis from its job to its last increment.

use std::collections::BTreeSet;

use super::assembly::Assembler;
use super::balance::Balance;
use super::observer::{Observer, Statistics, timed};
use super::solver::Solver;
use crate::error::{At, Error, ErrorKind, Result};
use crate::format::{Destination, Writer};
use crate::job::{Source, syntax};
use crate::linear::LinearSolver;
use crate::mesh::Mesh;
use crate::model::{Model, Stage};
use crate::plugin::{Fault, Guard, Registry, Workshop};
use crate::stepping::{Pace, Strategy};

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
        solver.accepts_mesh(Some(model.mesh())).at("solver")?;
        for (step, stage) in model.stages.iter().enumerate() {
            solver.accepts(model.properties(stage)).at("solver")?;
            let free = (0..model.idle.len())
                .filter(|unknown| !model.idle[*unknown] && !stage.supports.contains_key(unknown));
            let checked = match stage.frequencies {
                None => stage.control.size(&stage.pace(&model)).map(drop).at("increment"),
                Some(count) if count > free.clone().count() => {
                    Err(Error::input(format!("the model has only {} frequencies", free.count()))
                        .at("frequencies"))
                }
                Some(_) => Ok(()),
            };
            checked.at(step).at("steps")?;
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
        let mut balance = Balance::new(
            model,
            assembler,
            Solver::new(model, &mut **solver, destination),
            observer,
            statistics,
        );
        let mut solve = |balance: &mut Balance| {
            let outcome = strategy.solve(&mut Guard::new("Billet", fault).around(balance));
            fault.or(outcome)
        };
        for (step, stage) in model.stages.iter().enumerate() {
            let mut write = |write: &dyn Fn(&mut dyn Writer, Destination) -> Result<()>| {
                destination
                    .iter()
                    .try_for_each(|&to| writers.iter_mut().try_for_each(|writer| write(&mut **writer, to)))
            };
            balance.begin_step(step);
            let outcome = match stage.frequencies {
                Some(count) => balance.modes(count).and_then(|modes| {
                    balance.observer.modes(&modes)?;
                    write(&|writer, to| writer.write_modes(&modes, to))
                }),
                None => run_step(stage, stage.pace(model), &mut balance, &mut solve, &mut |balance| {
                    let (snapshot, observer) = balance.finish()?;
                    let probes = model.gauges.iter().map(|(_, gauge)| gauge.read(&snapshot));
                    observer.increment(&snapshot, &probes.collect::<Result<Vec<_>>>()?)?;
                    write(&|writer, to| writer.write(&snapshot, to))
                }),
            };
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
    mut pace: Pace,
    balance: &mut Balance,
    solve: &mut dyn FnMut(&mut Balance) -> Result<()>,
    report: &mut dyn FnMut(&mut Balance) -> Result<()>,
) -> Result<()> {
    let mut size = stage.control.size(&pace)?;
    let mut clock = Clock { from: stage.start, size, count: 0 };
    // The increments since the step's start or, without inertia, the last corner of an amplitude.
    let mut smooth = 0;
    while balance.time() < stage.end() {
        let now = balance.time();
        let corner =
            stage.corners.get(stage.corners.partition_point(|&corner| corner <= now + 1e-9 * size)).copied();
        let stop = corner.filter(|_| stage.control.follows_amplitudes()).unwrap_or(stage.end());
        let time = Some(clock.next(now, size)).filter(|&time| time < stop - 1e-6 * size).unwrap_or(stop);
        if time <= now {
            return Err(Error::analysis(format!("an increment of {size:e} does not advance the time")));
        }
        match balance.begin_increment(time, smooth).and_then(|()| solve(balance)) {
            Ok(()) => {
                let mut seconds = 0.0;
                timed(&mut seconds, || report(balance))?;
                balance.statistics.seconds.write += seconds;
                pace.passage = balance.commit();
                smooth = if !pace.dynamic && corner.is_some_and(|corner| corner <= time + 1e-9 * size) {
                    0
                } else {
                    smooth + 1
                };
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
