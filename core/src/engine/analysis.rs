//! An analysis from its job to its last increment.

use std::collections::BTreeSet;

use super::assembly::Assembler;
use super::balance::{Balance, Memory};
use super::course::{Course, Duties};
use super::observer::{Observer, Statistics, timed};
use super::remeshing::Remeshing;
use super::solver::Solver;
use crate::error::{At, Error, ErrorKind, Result};
use crate::format::{Destination, Writer};
use crate::job::{Source, syntax};
use crate::linear::LinearSolver;
use crate::mesh::Mesh;
use crate::model::Model;
use crate::plugin::{Fault, Guard, Registry, Workshop};
use crate::stepping::Strategy;

/// A job that has passed every check, with its plugins built.
pub struct Analysis {
    model: Model,
    assembler: Assembler,
    solver: Box<dyn LinearSolver>,
    strategy: Box<dyn Strategy>,
    writers: Vec<Box<dyn Writer>>,
    remeshing: Option<Remeshing>,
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
        let remesher = job.remesh.as_ref().map(|slot| builder.build(slot)).transpose()?;
        let (mut model, assembler) = timed(&mut statistics.seconds.prepare, || {
            let model = Model::new(&mut job, mesh, &builder)?;
            Assembler::new(&model).map(|assembler| (model, assembler))
        })?;
        solver.accepts_mesh(Some(model.mesh())).at("solver")?;
        for (step, stage) in model.stages.iter().enumerate() {
            solver.accepts(model.properties(stage)).at("solver")?;
            if strategy.needs_secant() {
                model.check_secant(stage).at("strategy")?;
            }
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
            remeshing: remesher.map(|remesher| Remeshing::new(remesher, job, &mut model)).transpose()?,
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
        let mut progress =
            Progress { step: 0, course: None, memory: Some(Memory::new(&self.model)), time: 0.0 };
        let mut run = || {
            while let Some(reason) = self.run_on_mesh(&mut progress, destination, observer)? {
                self.remesh(&mut progress, &reason).map_err(|error| error.context("remeshing"))?;
            }
            Ok(())
        };
        let outcome = run();
        self.fault.or(outcome).map_err(|error| {
            let context = format!("step {} stopped at time {}", progress.step + 1, progress.time);
            error.context(context).into_kind(ErrorKind::Analysis)
        })
    }

    /// Runs to the end, or until the body needs a new mesh for the reason that it returns.
    fn run_on_mesh(
        &mut self,
        progress: &mut Progress,
        destination: Option<Destination>,
        observer: &mut dyn Observer,
    ) -> Result<Option<String>> {
        let Self { model, assembler, solver, strategy, writers, statistics, fault, remeshing, .. } = self;
        let (solver, memory) = (Solver::new(model, &mut **solver, destination), progress.memory.take());
        let memory = memory.unwrap_or_else(|| Memory::new(model));
        let made_at = (model.remeshings() > 0).then_some(memory.state.time);
        let mut balance = Balance::new(model, assembler, solver, memory, (observer, statistics));
        let mut solve = |balance: &mut Balance| {
            let outcome = strategy.solve(&mut Guard::new("Billet", fault).around(balance));
            fault.or(outcome)
        };
        let mut write = |write: &dyn Fn(&mut dyn Writer, Destination) -> Result<()>| {
            destination
                .iter()
                .try_for_each(|&to| writers.iter_mut().try_for_each(|writer| write(&mut **writer, to)))
        };
        let mut inspect = |balance: &mut Balance, has_failed: bool| {
            let is_used = made_at != Some(balance.time());
            let Some(remeshing) = remeshing.as_ref().filter(|_| is_used) else { return Ok(None) };
            let mut seconds = 0.0;
            let reason = timed(&mut seconds, || remeshing.reason(model, balance.state()))?;
            balance.statistics.seconds.remesh += seconds;
            Ok(reason.or((has_failed && balance.time() > 0.0).then(|| "an increment has failed".to_owned())))
        };
        while let Some(stage) = model.stages.get(progress.step) {
            balance.begin_step(progress.step);
            let outcome = if let Some(count) = stage.frequencies {
                balance.modes(count).and_then(|modes| {
                    balance.observer.modes(&modes)?;
                    write(&|writer, to| writer.write_modes(&modes, to)).map(|()| None)
                })
            } else {
                let mut report = |balance: &mut Balance| {
                    let (snapshot, observer) = balance.finish()?;
                    let probes = model.gauges.iter().map(|(_, gauge)| gauge.read(&snapshot));
                    observer.increment(&snapshot, &probes.collect::<Result<Vec<_>>>()?)?;
                    write(&|writer, to| writer.write(&snapshot, to))
                };
                let course = progress.course.take().map_or_else(|| Course::new(stage, model), Ok)?;
                let duties = Duties { solve: &mut solve, report: &mut report, inspect: &mut inspect };
                progress.course.insert(course).run(stage, &mut balance, duties)
            };
            progress.time = balance.time();
            if let Some(reason) = fault.or(outcome)? {
                progress.memory = Some(balance.into_memory());
                return Ok(Some(reason));
            }
            (progress.step, progress.course) = (progress.step + 1, None);
        }
        Ok(None)
    }

    fn remesh(&mut self, progress: &mut Progress, reason: &str) -> Result<()> {
        let (Some(remeshing), Some(memory)) = (&mut self.remeshing, &mut progress.memory) else {
            return Ok(());
        };
        (self.assembler, self.model) = timed(&mut self.statistics.seconds.remesh, || {
            let model = remeshing.remesh(&self.model, memory, progress.step, reason)?;
            Assembler::new(&model).map(|assembler| (assembler, model))
        })?;
        self.statistics.remeshings += 1;
        self.writers.iter_mut().try_for_each(|writer| writer.prepare(&self.model))
    }
}

/// How far a run has come.
struct Progress {
    step: usize,
    /// None until the step has begun.
    course: Option<Course>,
    /// None while the balance holds it.
    memory: Option<Memory>,
    time: f64,
}
