//! An analysis from its job to its last increment.

use std::collections::BTreeSet;

use super::accuracy::Excitation;
use super::assembly::Assembler;
use super::balance::Balance;
use super::identity::Identity;
use super::memory::Memory;
use super::observer::{Observer, Statistics, timed};
use super::patch::TwoGridPlan;
use super::remeshing::Remeshing;
use super::session::{Progress, Session, work};
use super::solver::Solver;
use crate::checkpoint::Checkpoint;
use crate::error::{At, Error, ErrorKind, Result};
use crate::format::{Destination, Writer};
use crate::job::{Checkpoints, Job, Source, syntax};
use crate::linear::LinearSolver;
use crate::mesh::Mesh;
use crate::model::Model;
use crate::plugin::{Fault, Guard, Registry, Slot, Workshop};
use crate::stepping::Strategy;
use crate::team;

/// A job that has passed every check, with its plugins built.
pub struct Analysis {
    model: Model,
    assembler: Assembler,
    solver: Box<dyn LinearSolver>,
    strategy: Box<dyn Strategy>,
    writers: Vec<Box<dyn Writer>>,
    meshes: Meshes,
    excitations: Vec<Excitation>,
    identity: Identity,
    checkpoints: Checkpoints,
    writer_keys: Vec<String>,
    plugins: BTreeSet<(String, String)>,
    fault: Fault,
    statistics: Statistics,
}

/// The meshes that a run goes through.
enum Meshes {
    One,
    Remade(Box<Remeshing>),
    TwoGrids(TwoGridPlan),
}

/// Refuses, by its name, what cannot run on several ranks.
fn check_distributed(
    job: &Job,
    model: &Model,
    (solver, writers): (&dyn LinearSolver, &[Box<dyn Writer>]),
    has_patch: bool,
) -> Result<()> {
    let refuse = |what: &str, remedy: &str| {
        Err(Error::incompatible(format!("{what} cannot run on several ranks")).help(remedy))
    };
    if !solver.is_distributed() {
        return refuse(&format!("the solver `{}`", job.solver.name()), "use `solver: Petsc`").at("solver");
    }
    if let Some(index) = writers.iter().position(|writer| !writer.is_distributed()) {
        return refuse(&format!("the writer `{}`", job.output[index].name()), "use `Vtu`")
            .at(index)
            .at("output");
    }
    if has_patch {
        return refuse(&format!("the strategy `{}`", job.strategy.name()), "use `Newton`, or one rank")
            .at("strategy");
    }
    if model.has_equations() {
        return refuse("a job with `equations`", "use one rank").at("equations");
    }
    let step = job.steps.iter().position(|step| step.frequencies.is_some());
    step.map_or(Ok(()), |step| refuse("a step that finds `frequencies`", "use one rank").at(step).at("steps"))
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
        let (solver, mut strategy) = (builder.build(&job.solver)?, builder.build(&job.strategy)?);
        let mut writers: Vec<_> = job.output.iter().map(|slot| builder.build(slot)).collect::<Result<_>>()?;
        let (mut files, mesh_source) = (workshop.take_files(), builder.build(&job.mesh)?);
        let mesh =
            timed(&mut statistics.seconds.read, || mesh.map_or_else(|| mesh_source.mesh(), Ok)).at("mesh")?;
        // A mesh counts by what it holds, since a deck's file holds steps too.
        workshop.take_files();
        let remesher = job.remesh.as_ref().map(|slot| builder.build(slot)).transpose()?;
        let mut model = timed(&mut statistics.seconds.prepare, || Model::new(&mut job, mesh, &builder))?;
        let plan = strategy.patch();
        if team::world().is_some() {
            check_distributed(&job, &model, (&*solver, &writers), plan.is_some())?;
        }
        solver.accepts_mesh(Some(model.mesh())).at("solver")?;
        for (step, stage) in model.stages.iter().enumerate() {
            solver.accepts(model.properties(stage)).at("solver")?;
            if strategy.needs_secant() {
                model.check_secant(stage).at("strategy")?;
            }
            let free = (0..model.idle.len())
                .filter(|unknown| !model.idle[*unknown] && !stage.supports.contains_key(unknown))
                .skip(stage.ties.rows.len());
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
        files.extend(workshop.take_files());
        let identity = Identity::new(source.text(), syntax::write(&job, 4)? + "\n", &model, &files);
        let key = |(index, slot): (usize, &Slot<dyn Writer>)| {
            let namesakes = job.output[..index].iter().filter(|other| other.name() == slot.name());
            format!("writers.{}.{}", slot.name(), namesakes.count())
        };
        let (checkpoints, writer_keys) = (job.checkpoint, job.output.iter().enumerate().map(key).collect());
        let mut meshes = match (remesher, plan) {
            (None, None) => Meshes::One,
            (Some(remesher), None) => Meshes::Remade(Remeshing::new(remesher, job, &mut model)?.into()),
            (None, Some(_)) if job.initial.is_some() => {
                return Err(Error::incompatible("a moving patch starts from the unloaded body").at("initial"));
            }
            (None, Some(plan)) => {
                let spare = [builder.build(&job.solver)?, builder.build(&job.solver)?];
                Meshes::TwoGrids(TwoGridPlan::new(plan, (job, &mut model), (&*solver, spare))?)
            }
            (Some(_), Some(_)) => {
                return Err(Error::incompatible("a moving patch is for small strain, and is not remeshed")
                    .at("remesh"));
            }
        };
        let excitations = model.stages.iter().map(|stage| Excitation::new(&model, stage)).collect();
        let assembler = timed(&mut statistics.seconds.prepare, || {
            if let Some(part) = team::world().map(|world| model.part(world)).transpose()? {
                writers.iter_mut().try_for_each(|writer| writer.prepare(&part))?;
                let whole = std::mem::replace(&mut model, part);
                if let Meshes::Remade(remeshing) = &mut meshes {
                    remeshing.whole = Some(whole);
                }
            }
            Assembler::new(&model)
        })?;
        Ok(Self {
            meshes,
            excitations,
            model,
            assembler,
            solver,
            strategy,
            writers,
            identity,
            checkpoints,
            writer_keys,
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
        &self.identity.complete
    }

    /// The kind and name of each plugin that the job uses.
    pub fn plugins(&self) -> &BTreeSet<(String, String)> {
        &self.plugins
    }

    /// Whether it solves on two grids.
    pub fn has_patch(&self) -> bool {
        matches!(self.meshes, Meshes::TwoGrids(_))
    }

    /// The work done so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Whether the job names any writer.
    pub fn has_writers(&self) -> bool {
        !self.writers.is_empty()
    }

    /// The least time between two checkpoints on the disk.
    pub fn checkpoint_seconds(&self) -> f64 {
        self.checkpoints.seconds
    }

    /// Refuses a checkpoint that this job does not go on from, or takes over its counts.
    pub fn adopt(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let [_, time] = checkpoint.array("progress")?;
        self.identity.follows(&checkpoint.json("job")?, time)?;
        let own = std::mem::replace(&mut self.statistics, checkpoint.json("statistics")?).seconds;
        self.statistics.seconds.read += own.read;
        self.statistics.seconds.prepare += own.prepare;
        Ok(())
    }

    /// Runs all steps, or those after an adopted checkpoint. The job's writers write to `destination`, if there is one.
    pub fn run(
        &mut self,
        destination: Option<Destination>,
        from: Option<&Checkpoint>,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let Self {
            model,
            assembler,
            solver,
            strategy,
            writers,
            writer_keys,
            statistics,
            fault,
            meshes,
            excitations,
            ..
        } = self;
        let (mut blank, mut progress) = (Checkpoint::default(), Progress::default());
        blank.put_json("job", &self.identity);
        let (probes, rest) = (
            model.probe_names().map(str::to_owned).collect(),
            (self.checkpoints.iterations, work(statistics)),
        );
        let mut session = Session {
            strategy: &mut **strategy,
            writers,
            destination,
            fault,
            excitations,
            probes,
            writer_keys,
            blank,
            rest,
        };
        // The checkpoint of a run's very start holds only its job.
        let from = from.filter(|from| from.has("balance"));
        if from.is_none() {
            let mut start = session.blank.clone();
            start.put("progress", &[0.0; 2]);
            start.put_json("statistics", statistics);
            model.team.agree(observer.checkpoint(start, statistics, false))?;
        }
        if let Some(from) = from {
            progress = Progress::load(model, from)?;
            solver.recall(&from.numbers("solver")?);
            model.team.agree(session.recall(from))?;
        }
        let outcome = match meshes {
            Meshes::One => {
                let memory = from.map_or_else(|| Ok(Memory::new(model)), |from| Memory::load(model, from))?;
                let mut solver = Solver::new(model, &mut **solver, destination);
                solver.forget();
                let mut balance = Balance::new(model, assembler, solver, memory, (observer, statistics));
                session.run(&mut balance, &mut progress, &mut ()).map(drop)
            }
            Meshes::Remade(remeshing) => remeshing.run(
                (model, assembler, &mut **solver),
                (&mut session, &mut progress, from),
                (observer, statistics),
            ),
            Meshes::TwoGrids(plan) => plan.run(
                (model, assembler, &mut **solver),
                (&mut session, &mut progress, from),
                (observer, statistics),
            ),
        };
        statistics.audit.warnings().into_iter().filter(|_| outcome.is_ok()).for_each(crate::log::warn);
        fault.or(outcome).map_err(|error| {
            let context = format!(
                "step {} stopped at time {}",
                (progress.step + 1).min(model.stages.len()),
                progress.time
            );
            error.context(context).into_kind(ErrorKind::Analysis)
        })
    }
}
