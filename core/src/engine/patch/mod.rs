//! A run on two grids: the job's mesh stays linear, and a fine patch follows the tools (Brunssen 2008, 6).
//!
//! The patch is an ordinary model with an ordinary balance. Moving it is like a remeshing that loses nothing.

mod coarse;
mod estimate;
mod output;
mod storage;
mod watch;
mod windows;

use std::collections::HashMap;

pub(super) use coarse::Coarse;
use estimate::{Attempt, Estimator, Excess};
use output::{Solution, View};
use storage::Storage;
use watch::Watch;
use windows::Windows;

use super::assembly::Assembler;
use super::balance::{Balance, Coupled, Link};
use super::course::{Keeper, Next};
use super::memory::Memory;
use super::observer::{Observer, Statistics, timed};
use super::recovery::NodalField;
use super::session::{Progress, Session};
use super::snapshot::{Moment, Snapshot};
use super::solver::Solver;
use super::state::State;
use crate::checkpoint::Checkpoint;
use crate::error::{At, Error, Result};
use crate::job::{Job, Probe};
use crate::linear::{LinearSolver, Properties};
use crate::log;
use crate::mesh::Selection;
use crate::model::patch::{self, Patch};
use crate::model::{Gauge, Model};
use crate::patch::{FineGrid, PatchPlan};

/// What a job on two grids has besides its model.
pub(super) struct TwoGridPlan {
    grid: FineGrid,
    size: Option<f64>,
    overstress: f64,
    feedback: bool,
    coarse_solver: Box<dyn LinearSolver>,
    estimate_solver: Box<dyn LinearSolver>,
    /// The job's, with groups in place of ids.
    probes: Vec<Probe>,
}

/// All that outlasts a move of the patch.
struct Surroundings<'a> {
    coarse: Coarse<'a>,
    storage: Storage,
    windows: Windows,
    watch: Watch,
    estimator: Estimator<'a>,
    probes: &'a [Probe],
    view: Option<View>,
    /// The grid's cells that the patch is to have, and the time that they were chosen for.
    wanted: (Vec<u32>, Option<f64>),
}

/// The patch in one place.
struct Stay<'a, 'b> {
    around: &'b mut Surroundings<'a>,
    link: Link<'b>,
    /// The grid's cells that it has, in rising order, and their state when it came.
    cells: Vec<u32>,
    placed: Vec<f64>,
    /// Whether it is to be placed anew, as it is when a run resumes.
    is_saved: bool,
}

impl TwoGridPlan {
    /// Refuses what two grids cannot solve. The spares are further solvers of the job's kind.
    pub fn new(
        PatchPlan { grid, size, overstress, feedback, coarse_solver }: PatchPlan,
        (job, model): (Job, &mut Model),
        (solver, [spare, estimate_solver]): (&dyn LinearSolver, [Box<dyn LinearSolver>; 2]),
    ) -> Result<Self> {
        patch::check(&job, model, grid)?;
        let coarse_solver = coarse_solver.unwrap_or(spare);
        let accepts = coarse_solver.accepts(Properties::DEFINITE);
        accepts.and_then(|()| coarse_solver.accepts_mesh(Some(model.mesh()))).at("strategy")?;
        let (mut windows, mut first) = (Windows::new(model, size), patch::Grid::new(model.mesh(), grid));
        windows.aim(model, 0.0, &vec![0.0; model.tools.len()], &vec![0.0; model.layout().size()]);
        let cells = first.select(model.mesh(), &windows.bounds());
        solver
            .accepts_mesh(Some(Patch::new(model, &first, &cells).at("strategy")?.model.mesh()))
            .at("solver")?;
        let mut probes: Vec<Probe> = job.probes.0.into_iter().map(|(_, probe)| probe).collect();
        for (number, on) in probes.iter_mut().filter_map(|probe| probe.target_mut().1).enumerate() {
            if matches!(on, Selection::Nodes(_) | Selection::Cells(_) | Selection::Faces(_)) {
                *on = model.name_selection(on, &format!("selection {}", number + 1))?;
            }
        }
        Ok(Self { grid, size, overstress, feedback, coarse_solver, estimate_solver, probes })
    }

    /// Runs all steps, with `solver` on the patch.
    pub fn run(
        &mut self,
        (model, assembler, solver): (&Model, &Assembler, &mut dyn LinearSolver),
        (session, progress, from): (&mut Session, &mut Progress, Option<&Checkpoint>),
        (observer, statistics): (&mut dyn Observer, &mut Statistics),
    ) -> Result<()> {
        if let Some(from) = from {
            self.coarse_solver.recall(&from.numbers("coarse.solver")?);
        }
        let coarse_solver = Solver::new(model, &mut *self.coarse_solver, session.destination);
        let mut around = Surroundings {
            coarse: timed(&mut statistics.seconds.assemble, || Coarse::new(model, assembler, coarse_solver))?,
            storage: Storage::new(model, self.grid),
            windows: Windows::new(model, self.size),
            watch: Watch::new(model, self.overstress),
            estimator: Estimator::new(&mut *self.estimate_solver),
            probes: &self.probes,
            view: None,
            wanted: (Vec::new(), None),
        };
        let mut last = from.map(|from| around.load(from)).transpose()?;
        if last.is_none() {
            around.aim(0.0, &vec![0.0; model.tools.len()]);
        }
        let mut is_set_up = false;
        while progress.step < model.stages.len() {
            let (patch, assembler, memory, outside) =
                timed(&mut statistics.seconds.remesh, || around.place(last.as_ref(), self.feedback))?;
            statistics.patch_nodes = statistics.patch_nodes.max(patch.nodes.len());
            let mut solver = Solver::new(&patch.model, solver, session.destination);
            if is_set_up && last.is_some_and(|(_, old, _)| old.has_pattern_of(&assembler)) {
                solver.expect_same_pattern();
            }
            let (cells, placed) = (around.wanted.0.clone(), memory.state.cells.clone());
            let link = Link { patch: &patch, outside, feedback: self.feedback };
            let mut balance =
                Balance::new(&patch.model, &assembler, solver, memory, (&mut *observer, &mut *statistics));
            session.run(
                &mut balance,
                progress,
                &mut Stay { around: &mut around, link, cells, placed, is_saved: false },
            )?;
            is_set_up = balance.solver.knows_pattern();
            let memory = balance.memory();
            drop(balance);
            around.store(&patch, &memory.state);
            last = Some((patch, assembler, memory));
        }
        progress.step -= 1;
        let mut seconds = 0.0;
        timed(&mut seconds, || around.unload(solver, session, (observer, statistics)))?;
        statistics.seconds.write += seconds;
        Ok(())
    }
}

impl Surroundings<'_> {
    fn store(&mut self, patch: &Patch, state: &State) {
        self.storage.write(patch, (&state.unknowns, &state.cells), &self.coarse.committed.unknowns);
        self.storage.write_slid(patch, state);
    }

    /// Goes back to a checkpoint, and returns the patch as it was then.
    fn load(&mut self, from: &Checkpoint) -> Result<(Patch, Assembler, Memory)> {
        self.coarse.load(from)?;
        self.storage.load(self.coarse.model, from)?;
        self.windows.load(from)?;
        self.estimator.load(from)?;
        self.wanted.0 = from.indices("patch.cells", self.storage.grid.cells.len())?;
        let patch = Patch::new(self.coarse.model, &self.storage.grid, &self.wanted.0)?;
        let (assembler, memory) = (Assembler::new(&patch.model)?, Memory::load(&patch.model, from)?);
        Ok((patch, assembler, memory))
    }

    /// Chooses the cells for an attempt to reach `time`.
    fn aim(&mut self, time: f64, travels: &[f64]) {
        if self.wanted.1 != Some(time) {
            let Coarse { model, committed, .. } = &self.coarse;
            self.windows.aim(model, time, travels, &committed.unknowns);
            self.wanted = (self.storage.grid.select(model.mesh(), &self.windows.bounds()), Some(time));
        }
    }

    /// The patch on the wanted cells, its state, and the coarse load of the plastic strain outside it.
    fn place(
        &self,
        last: Option<&(Patch, Assembler, Memory)>,
        feedback: bool,
    ) -> Result<(Patch, Assembler, Memory, Vec<f64>)> {
        let coarse = &self.coarse.committed;
        let patch = Patch::new(self.coarse.model, &self.storage.grid, &self.wanted.0)?;
        let mut memory = Memory::new(&patch.model);
        memory.state = self.storage.read(&patch, &coarse.unknowns);
        (memory.state.time, memory.state.rates) =
            (coarse.time, coarse.rates.iter().map(|rate| patch.prolong(rate)).collect());
        if let Some((old, _, before)) = last {
            memory.largest = before.largest;
            inherit((old, &before.state), (&patch, &mut memory.state));
        }
        let mut outside = coarse.plastic.clone();
        patch.restrict(-1.0, &self.storage.plastic_load(&patch, feedback)?, &mut outside);
        Assembler::new(&patch.model).map(|assembler| (patch, assembler, memory, outside))
    }

    /// Brings the combined model up to date, and tells the writers if it is a new one.
    fn update_view(&mut self, session: &mut Session) -> Result<()> {
        let is_new = View::update(&mut self.view, self.coarse.model, &self.storage, self.probes)?;
        self.view.iter().filter(|_| is_new).try_for_each(|view| session.prepare(&view.combined.model))
    }

    fn unload(
        &mut self,
        solver: &mut dyn LinearSolver,
        session: &mut Session,
        (observer, statistics): (&mut dyn Observer, &mut Statistics),
    ) -> Result<()> {
        let [unknowns, reactions] =
            output::unload(&mut self.coarse, &mut self.storage, (solver, session.destination), statistics)?;
        self.update_view(session)?;
        let (model, solution) = (
            self.coarse.model,
            Solution { unknowns: &unknowns, internal: &reactions, reactions: &reactions },
        );
        let moment =
            Moment { step: model.stages.len() - 1, increment: statistics.increments, ends_step: true };
        let view = self.view.as_ref().expect("it is up to date");
        view.show((&self.storage, solution), (moment, model.end_time()), None, |snapshot| {
            observer.unloaded(snapshot)?;
            session.write(|writer, to| writer.write_unloaded(snapshot, to))
        })
    }
}

/// Gives a patch the rates and the contact forces of the nodes that the last one had too.
fn inherit((old, before): (&Patch, &State), (new, state): (&Patch, &mut State)) {
    let index: HashMap<u32, usize> = new.nodes.iter().copied().zip(0..).collect();
    let successor = |node: usize| index.get(&old.nodes[node]).copied();
    for (from, to) in (0..old.nodes.len()).filter_map(|node| Some((node, successor(node)?))) {
        for (rate, earlier) in state.rates.iter_mut().zip(&before.rates) {
            rate[3 * to..][..3].copy_from_slice(&earlier[3 * from..][..3]);
        }
    }
    state.contact.travel.clone_from(&before.contact.travel);
    for mut grip in before.contact.grips.iter().copied() {
        let [from, to] = [old, new].map(|patch| &patch.model.interfaces[grip.interface].surface.members);
        let find = |node: usize| to.binary_search_by_key(&node, |member| member.node).ok();
        let Some(member) = successor(from[grip.member].node).and_then(find) else { continue };
        grip.member = member;
        state.contact.grips.push(grip);
    }
    state.contact.grips.sort_by_key(|grip| (grip.interface, grip.member));
}

impl Stay<'_, '_> {
    /// Widens the patch if the estimated error is beyond the tolerance, and returns the reason.
    fn verify_accuracy(&mut self, balance: &mut Balance) -> Result<Option<String>> {
        /// Enough to take a window from a millionth of the body to all of it.
        const MOST_WIDENINGS: usize = 35;
        let Surroundings { coarse, storage, windows, estimator, wanted, .. } = &mut *self.around;
        let (Moment { step, ends_step, .. }, mut seconds) = (balance.moment(), 0.0);
        let (patch, state) = (self.link.patch, balance.trial());
        let attempt = Attempt { patch, state, windows: &windows.bounds(), step, ends_step };
        let excess = timed(&mut seconds, || estimator.excess(coarse, storage, &attempt));
        balance.statistics.seconds.remesh += seconds;
        let Some(Excess { error, widenings }) = excess? else { return Ok(None) };
        let reason = format!(
            "the mesh around it is too coarse: the displacement under the tools is off by about {:.0} %",
            100.0 * error
        );
        let mut wider =
            widenings.into_iter().flat_map(|first| [first].into_iter().chain([1; MOST_WIDENINGS]));
        let cells = wider.find_map(|times| {
            windows.widen(times);
            Some(storage.grid.select(coarse.model.mesh(), &windows.bounds())).filter(|it| *it != self.cells)
        });
        wanted.0 = cells.filter(|cells| cells.len() <= estimate::MOST_CELLS).ok_or_else(|| {
            let most = estimate::MOST_CELLS;
            Error::analysis(format!("the patch would need more than {most} cells, since {reason}")).help(
                "give a sheet cells that bend well, such as `SolidShell` or `Hex8(locking: Enhanced)`, refine \
                 the job's mesh where the body bends, or use one fine grid with `strategy: Newton`",
            )
        })?;
        log::info(format!("the patch grows to {} cells, since {reason}", wanted.0.len()));
        Ok(Some(reason))
    }
}

impl Keeper for Stay<'_, '_> {
    fn save(&mut self, balance: &Balance, to: &mut Checkpoint) {
        self.around.store(self.link.patch, balance.state());
        self.around.watch.forget();
        self.around.coarse.save(to);
        self.around.storage.save(to);
        self.around.windows.save(to);
        self.around.estimator.save(to);
        to.put_indices("patch.cells", self.cells.iter().copied());
        self.is_saved = true;
    }

    fn reason(&mut self, balance: &mut Balance, next: Next) -> Result<Option<String>> {
        if self.is_saved {
            return Ok(Some("a checkpoint was taken".to_owned()));
        }
        let travels = balance.state().contact.travel.clone();
        timed(&mut balance.statistics.seconds.remesh, || self.around.aim(next.time, &travels));
        Ok((self.around.wanted.0 != self.cells).then(|| "the tools have moved".to_owned()))
    }

    fn solve(&mut self, balance: &mut Balance, session: &mut Session) -> Result<()> {
        session.solve_on_patch(&mut Coupled::begin(balance, &mut self.around.coarse, &self.link)?)
    }

    fn verify(&mut self, balance: &mut Balance) -> Result<Option<String>> {
        let (Surroundings { coarse, storage, windows, watch, wanted, .. }, mut seconds) =
            (&mut *self.around, 0.0);
        let breaches = timed(&mut seconds, || {
            let (rim, trial) =
                (watch.rim(storage, self.link.patch, &self.placed, balance.trial())?, balance.trial());
            match rim.is_empty() {
                true => watch.outside(
                    (coarse.model, &coarse.unknowns),
                    storage,
                    (&windows.bounds(), &self.cells),
                    trial,
                ),
                false => Ok(rim),
            }
        })?;
        balance.statistics.seconds.remesh += seconds;
        if breaches.is_empty() {
            return self.verify_accuracy(balance);
        }
        let mut reason = String::new();
        // Each round widens a window by an eighth or fails, so the bound on their size ends it.
        while wanted.0 == self.cells {
            reason = windows.grow(&breaches)?;
            wanted.0 = storage.grid.select(coarse.model.mesh(), &windows.bounds());
            if windows.bounds().iter().any(|window| window.size().max() > 8.0 * coarse.model.mesh().extent())
            {
                return Err(Error::analysis(format!("the patch cannot grow to where {reason}")));
            }
        }
        log::info(format!("the patch grows to {} cells, since {reason}", wanted.0.len()));
        Ok(Some(reason))
    }

    fn report(&mut self, balance: &mut Balance, session: &mut Session) -> Result<()> {
        let (around, patch) = (&mut *self.around, self.link.patch);
        Coupled::commit(balance, &mut around.coarse, &self.link);
        around.windows.commit(&patch.model, balance.trial());
        let (model, moment) = (around.coarse.model, balance.moment());
        let is_wanted = model.gauges.iter().any(|(_, gauge)| gauge.reads_body())
            || session.wants(moment)
            || balance.observer.wants(moment.increment, moment.ends_step);
        if is_wanted {
            let trial = balance.trial();
            around.storage.write(patch, (&trial.unknowns, &trial.cells), &around.coarse.unknowns);
            around.update_view(session)?;
        }
        let (fine, observer) = balance.finish()?;
        let (coarse, view) = (&around.coarse.committed, around.view.as_ref().filter(|_| is_wanted));
        let read = |snapshot: &Snapshot| -> Result<Vec<f64>> {
            let reactions = || {
                NodalField::of_unknowns(model, &model.layout().fields()[0], None, |at| coarse.reactions[at])
            };
            let read = |(index, (_, gauge)): (usize, &(String, Gauge))| match (
                view.and_then(|view| view.gauges[index].as_ref()),
                gauge,
            ) {
                (None, Gauge::Field(gauge)) => Ok(gauge.of(&reactions(), model.team())),
                (own, _) => own.unwrap_or(gauge).read(snapshot),
            };
            model.gauges.iter().enumerate().map(read).collect()
        };
        let Some(view) = view else { return observer.increment(&fine, &read(&fine)?) };
        let internal: Vec<f64> =
            around.coarse.internal.iter().zip(&coarse.plastic).map(|(all, plastic)| all - plastic).collect();
        let solution =
            Solution { unknowns: &coarse.unknowns, internal: &internal, reactions: &coarse.reactions };
        view.show((&around.storage, solution), (moment, fine.time()), Some((patch, &fine)), |snapshot| {
            session.report(snapshot, &read(snapshot)?, observer)
        })
    }
}
