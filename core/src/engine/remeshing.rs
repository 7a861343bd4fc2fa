//! Gives a flowing body a new mesh, and the model and the state that go with it.

use super::assembly::Assembler;
use super::balance::Balance;
use super::course::{Keeper, Next};
use super::memory::Memory;
use super::observer::{Observer, Statistics, timed};
use super::session::{Progress, Session};
use super::solver::Solver;
use super::state::State;
use super::transfer::Transfer;
use crate::checkpoint::Checkpoint;
use crate::contact::ToolShape;
use crate::element::Kinematics;
use crate::error::{At, Error, Result};
use crate::job::{Condition, Job};
use crate::linear::LinearSolver;
use crate::log;
use crate::mesh::{Mesh, Selection, Shape, Xyz};
use crate::model::{Model, locate};
use crate::remeshing::{Body, Remesher};
use crate::team;
use crate::tensor::Vector3;

/// A job's remesher, and what it takes to build the job's model on another mesh.
pub(super) struct Remeshing {
    remesher: Box<dyn Remesher>,
    /// Its selections are all groups, and its probes' points are those of the present mesh.
    job: Job,
    first_size: f64,
    /// The time of the last remeshing.
    made_at: Option<f64>,
    /// The whole model, if the run has only a part of it. Every rank remeshes all of it alike.
    pub whole: Option<Model>,
}

impl Remeshing {
    /// Refuses what would not survive a remeshing. Whatever else the job selects becomes a group of the mesh.
    pub fn new(remesher: Box<dyn Remesher>, mut job: Job, model: &mut Model) -> Result<Self> {
        let refuse = |why: &str, remedy: &str| Err(Error::incompatible(why).help(remedy).at("remesh"));
        if model.stages[0].kinematics != Kinematics::Flow {
            return refuse("only a body that flows is remeshed", "give the first step `kinematics: Flow`");
        }
        if !model.mesh().shapes().iter().all(|shape| matches!(shape, Shape::Tri3 | Shape::Tet4))
            || model.layout().fields().iter().any(|(field, _)| field.on_cells)
        {
            return refuse(
                "only linear tetrahedra and triangles are remeshed",
                "mesh the body with Tet4 cells",
            );
        }
        if !job.equations.is_empty() || model.stages.iter().any(|stage| !stage.ties.locals.is_empty()) {
            return refuse(
                "equations and supports along local axes refer to nodes, which remeshing replaces",
                "use `Slide`, or a tool",
            );
        }
        remesher.accepts(model.mesh()).at("remesh")?;
        for (number, step) in job.steps.iter().enumerate() {
            let is_tied = |condition: &Condition| {
                matches!(
                    condition,
                    Condition::Force { .. } | Condition::Traction { .. } | Condition::Centrifugal { .. }
                ) || condition.values().iter().any(|value| value.varies_in_space())
            };
            if let Some(index) = step.conditions.iter().position(is_tied) {
                return Err(Error::incompatible(
                    "this condition refers to the first mesh, which remeshing replaces",
                )
                .help("use `Pressure`, or a tool with a `drive`")
                .within(&["steps", &number.to_string(), "conditions", &index.to_string()]));
            }
        }
        for (number, selection) in job.selections_mut().enumerate() {
            *selection = model.name_selection(selection, &format!("selection {}", number + 1))?;
        }
        Ok(Self { remesher, job, first_size: model.mesh().mean_edge(), made_at: None, whole: None })
    }

    /// Runs all steps, and replaces the model whenever the body needs a new mesh.
    pub fn run(
        &mut self,
        (model, assembler, solver): (&mut Model, &mut Assembler, &mut dyn LinearSolver),
        (session, progress, from): (&mut Session, &mut Progress, Option<&Checkpoint>),
        (observer, statistics): (&mut dyn Observer, &mut Statistics),
    ) -> Result<()> {
        if let Some(from) = from.filter(|from| from.has("remeshing")) {
            let first = self.whole.take();
            let whole = self.load(first.as_ref().unwrap_or(model), from)?;
            (*model, *assembler) = self.share(whole, session)?;
        }
        let mut memory = from.map_or_else(|| Ok(Memory::new(model)), |from| Memory::load(model, from))?;
        loop {
            let solver = Solver::new(model, solver, session.destination);
            let mut balance =
                Balance::new(model, assembler, solver, memory, (&mut *observer, &mut *statistics));
            let Some(reason) = session.run(&mut balance, progress, self)? else { return Ok(()) };
            memory = balance.memory().joined(model, true);
            drop(balance);
            let remade = timed(&mut statistics.seconds.remesh, || {
                let old = self.whole.take();
                let whole =
                    self.remesh(old.as_ref().unwrap_or(model), &mut memory, progress.step, &reason)?;
                self.share(whole, session)
            });
            (*model, *assembler) = remade.map_err(|error| error.context("remeshing"))?;
            (statistics.remeshings, self.made_at) = (statistics.remeshings + 1, Some(memory.state.time));
            memory = memory.part(model);
        }
    }

    /// This rank's part of a new model, of which the writers are told.
    fn share(&mut self, mut model: Model, session: &mut Session) -> Result<(Model, Assembler)> {
        session.prepare(&model)?;
        if let Some(part) = team::world().map(|world| model.part(world)).transpose()? {
            session.prepare(&part)?;
            self.whole = Some(std::mem::replace(&mut model, part));
        }
        Assembler::new(&model).map(|assembler| (model, assembler))
    }

    fn points(&mut self) -> impl Iterator<Item = &mut Xyz> {
        self.job.probes.0.iter_mut().filter_map(|(_, probe)| probe.target_mut().0)
    }

    /// The model on a checkpoint's mesh.
    fn load(&mut self, first: &Model, from: &Checkpoint) -> Result<Model> {
        let [count, made_at] = from.array("remeshing")?;
        self.made_at = Some(made_at);
        self.points().zip(from.rows("remeshing.probes")?).for_each(|(at, stored)| at.0 = stored);
        let mut model = first.remeshed(&self.job, Mesh::load(from)?, count as usize)?;
        let mut travelled = vec![0.0; model.layout().size()];
        from.fill("remeshing.travelled", &mut travelled)?;
        model.set_travelled(travelled);
        Ok(model)
    }

    fn show<R>(&self, model: &Model, state: &State, mesh: &Mesh, ask: impl FnOnce(&Body) -> R) -> R {
        let tools = model.tools.iter().zip(&state.contact.travel);
        let placed: Vec<_> = tools.map(|(tool, &travel)| tool.placed(state.time, travel)).collect();
        let tools: Vec<&dyn ToolShape> = placed.iter().map(|tool| tool as _).collect();
        let (made, is_first) = (model.mesh().positions(), model.remeshings() == 0);
        ask(&Body { mesh, made, is_first, first_size: self.first_size, tools: &tools })
    }

    /// The model on a new mesh, with `memory` carried over to it, in the step of this index.
    fn remesh(&mut self, old: &Model, memory: &mut Memory, step: usize, reason: &str) -> Result<Model> {
        let mut moved = old.moved_mesh(&memory.state.unknowns);
        let thinned = moved.thin_groups();
        let mut mesh = self.show(old, &memory.state, &moved, |body| self.remesher.remesh(body))?;
        if let Some(name) = moved.groups().keys().find(|name| !mesh.groups().contains_key(*name)) {
            return Err(Error::analysis(format!("the remesher has lost the group `{name}`")));
        }
        mesh.fill_groups(&thinned);
        mesh.number_after(&moved);
        // A probe's point is one of the material.
        for at in self.points() {
            let place = |(node, weight): (u32, f64)| Vector3::from(moved.positions()[node as usize]) * weight;
            at.0 = nearest_inside(&mesh, locate(old.mesh(), at.0)?.into_iter().map(place).sum())?.into();
        }
        let mut model = old.remeshed(&self.job, mesh.renumbered(), old.remeshings() + 1)?;
        let transfer = Transfer::new(old, &moved, model.mesh())?;
        let state = transfer.state(&memory.state, &model)?;
        memory.initial = transfer.vector(&memory.initial);
        let mut travelled = transfer.vector(&old.total(&memory.state.unknowns));
        let stage = &model.stages[step];
        if state.time > stage.start {
            for (&unknown, course) in &stage.supports {
                travelled[unknown] = stage.value(course, memory.initial[unknown], state.time);
            }
        }
        model.set_travelled(travelled);
        let (nodes, cells, time) = (model.mesh().node_count(), model.mesh().cell_count(), state.time as f32);
        log::info(format!("remeshed at time {time}, since {reason}: {nodes} nodes, {cells} cells"));
        *memory = Memory {
            state,
            initial: std::mem::take(&mut memory.initial),
            largest: memory.largest,
            ..Memory::new(&model)
        };
        Ok(model)
    }
}

impl Keeper for Remeshing {
    fn save(&mut self, Balance { model, .. }: &Balance, to: &mut Checkpoint) {
        let Some(made_at) = self.made_at else { return };
        to.put("remeshing.probes", &self.points().flat_map(|at| at.0).collect::<Vec<_>>());
        let model = self.whole.as_ref().unwrap_or(model);
        to.put("remeshing", &[model.remeshings() as f64, made_at]);
        to.put("remeshing.travelled", &model.total(&vec![0.0; model.layout().size()]));
        model.mesh().save(to);
    }

    fn reason(&mut self, balance: &mut Balance, Next { has_failed, .. }: Next) -> Result<Option<String>> {
        if self.made_at == Some(balance.time()) {
            return Ok(None);
        }
        let (model, state, mut seconds) =
            (self.whole.as_ref().unwrap_or(balance.model), balance.state(), 0.0);
        let reason = timed(&mut seconds, || {
            self.show(
                model,
                state,
                &model.moved_mesh(&balance.model.team.whole_vector(&state.unknowns, true)),
                |body| self.remesher.reason(body),
            )
        })?;
        balance.statistics.seconds.remesh += seconds;
        Ok(reason.or((has_failed && balance.time() > 0.0).then(|| "an increment has failed".to_owned())))
    }
}

/// The point itself if it lies in the mesh, and else one on the surface nearby.
fn nearest_inside(mesh: &Mesh, point: Vector3) -> Result<Vector3> {
    let locator =
        crate::mesh::Locator::new(mesh).ok_or_else(|| Error::analysis("the new mesh has no simplices"))?;
    let location = locator.find(&point);
    let weights = location.weights.map(|weight| weight.max(0.0));
    let corners =
        mesh.cells()[location.cell].iter().map(|&node| Vector3::from(mesh.positions()[node as usize]));
    Ok(corners.zip(weights).map(|(at, weight)| at * weight).sum::<Vector3>() / weights.iter().sum::<f64>())
}

impl Job {
    fn selections_mut(&mut self) -> impl Iterator<Item = &mut Selection> {
        let conditions = self.steps.iter_mut().flat_map(|step| &mut step.conditions);
        (self.parts.iter_mut().map(|part| &mut part.on))
            .chain(self.contact.iter_mut().map(|pair| &mut pair.on))
            .chain(conditions.map(Condition::target_mut))
            .chain(self.probes.0.iter_mut().filter_map(|(_, probe)| probe.target_mut().1))
    }
}
