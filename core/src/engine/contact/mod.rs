//! Contact with rigid tools, within the Newton loop of the body.
//!
//! The contact forces are part of the iterate. Each solve foretells them, each evaluation applies
//! them as loads and measures how far they miss their laws, and the next solve replaces them by the
//! laws, linearized on the branch that each node then lies on (Brunssen 2008, Algorithm 1).

mod condensed;
mod cycle;
mod loose;
mod report;
mod search;
mod site;
mod slip;
mod solve;
mod touch;
mod transfer;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

pub use report::ToolReport;
pub(super) use report::{ContactReport, catalogue};
use search::Search;
pub(super) use solve::Problem;
pub(super) use touch::{ContactState, Grip};
use touch::{Footing, Scene, Touch};

use super::impact::Impact;
use super::state::State;
use crate::contact::Status;
use crate::element::Kinematics;
use crate::linear::BlockMatrix;
use crate::log;
use crate::model::contact::{Interface, Member};
use crate::model::{Model, Stage};
use crate::tensor::Vector3;

/// The contacts of a run.
pub(super) struct Contacts<'a> {
    scene: Scene<'a>,
    /// Those of the last evaluation.
    touches: Vec<Touch>,
    sets: cycle::Sets,
    /// For each interface, the faces that this attempt has found too coarse for the tool.
    unresolved: Vec<Vec<bool>>,
    step: Option<Step>,
    linearization: Option<solve::Linearization>,
    /// Whether the next solve takes the statuses of the state as they are.
    is_imposed: bool,
    /// The misfit at the present iterate, if the last solve has measured it already.
    known: Option<Misfit>,
    /// Lengths below this are rounding error.
    noise: f64,
    warned: BTreeSet<String>,
}

/// What the last solve found.
struct Step {
    /// The tools' travels at its start and at its end.
    travels: [Vec<f64>; 2],
    /// The misfit at its end, for as long as the touches are those there.
    misfit: Option<Misfit>,
}

/// How far contact is from its laws, as forces.
pub(super) struct Misfit {
    pub norm: f64,
    pub floor: f64,
    /// The largest force on a driven tool.
    pub applied: f64,
    /// Whether every node is on the branch that the last solve took.
    pub settled: bool,
}

impl Misfit {
    pub const NONE: Self = Self { norm: 0.0, floor: 0.0, applied: 0.0, settled: true };
}

impl<'a> Contacts<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (footings, touches, sets, unresolved, step, known, noise, warned) = Default::default();
        Self {
            scene: Scene { model, footings, has_solved: false, time_step: 0.0 },
            touches,
            sets,
            unresolved,
            step,
            linearization: None,
            is_imposed: false,
            known,
            noise,
            warned,
        }
    }

    /// Drops all that earlier increments have left, but for the warnings that were given.
    pub fn forget(&mut self) {
        *self = Self { warned: std::mem::take(&mut self.warned), ..Self::new(self.scene.model) };
    }

    pub fn is_empty(&self) -> bool {
        self.scene.model.interfaces.is_empty()
    }

    pub fn begin_increment(&mut self) {
        let patches = self.scene.model.interfaces.iter().map(|interface| interface.surface.patches.len());
        self.unresolved = patches.map(|count| vec![false; count]).collect();
        self.sets = cycle::Sets::default();
        self.scene.footings.clear();
        self.is_imposed = false;
        (self.scene.has_solved, self.step, self.known) = (false, None, None);
    }

    /// Starts again within an increment, from the active set of the state.
    pub fn restart(&mut self) {
        self.begin_increment();
        self.is_imposed = true;
    }

    /// Adds the contact forces to `external`. `unknowns` are the trial ones with the supports in place.
    pub fn evaluate(
        &mut self,
        (old, trial, unknowns): (&State, &mut State, &[f64]),
        (stage, matrix, fixed): (&Stage, &BlockMatrix, &[bool]),
        external: &mut [f64],
    ) -> Misfit {
        if self.scene.footings.is_empty() {
            self.scene.time_step = trial.time - old.time;
            let stiffness = self.node_stiffnesses(matrix);
            let of = |interface| self.footings(interface, old, stage, &stiffness, fixed);
            self.scene.footings = self.scene.model.interfaces.iter().map(of).collect();
            self.follow_body(old, trial, unknowns);
        }
        self.step.iter_mut().for_each(|step| step.misfit = None);
        let misfit = self.known.take().unwrap_or_else(|| {
            self.search(old, trial, unknowns);
            self.misfit(trial.time)
        });
        self.scene.spread(&self.touches, 1.0, external);
        misfit
    }

    fn misfit(&self, time: f64) -> Misfit {
        let (scene, touches) = (&self.scene, &self.touches[..]);
        let sites = site::sites(scene, touches, &scene.statuses(touches, None), None);
        let mut statuses = vec![Status::Open; touches.len()];
        sites.iter().flat_map(|site| &site.laws).for_each(|law| statuses[law.touch] = law.status);
        let with_status = || {
            touches
                .iter()
                .zip(&statuses)
                .filter(|it| scene.owns(it.0))
                .map(|(touch, status)| (&touch.grip, status))
        };
        let released =
            with_status().filter(|(_, status)| **status == Status::Open).map(|(grip, _)| grip.force());
        let drives = self.drives(time);
        let lacking = drives.iter().map(|&(tool, direction, force)| {
            force - self.sum_over(tool, |touch| touch.grip.force().dot(&direction))
        });
        let own = || sites.iter().filter(|site| scene.model.team.owns(site.member.node));
        let [squares, stiffness, changes] = scene.model.team.sum([
            own().map(|site| site.misfit(touches)).chain(released.map(|force| force.norm_squared())).sum(),
            own().map(|site| site.footing.stiffness.powi(2)).sum(),
            with_status().filter(|(grip, status)| grip.status != **status).count() as f64,
        ]);
        Misfit {
            norm: lacking.fold(squares, |sum, force| sum + force * force).sqrt(),
            floor: self.noise * stiffness.sqrt(),
            applied: drives.iter().map(|drive| drive.2.abs()).fold(0.0, f64::max),
            settled: changes == 0.0,
        }
    }

    /// Moves the driven tools by `length` times what the last solve found.
    pub fn step(&mut self, length: f64, state: &mut ContactState) {
        let Some(Step { travels: [start, end], misfit }) = &mut self.step else { return };
        state.travel = start.iter().zip(end).map(|(start, end)| start + length * (*end - start)).collect();
        self.known = misfit.take().filter(|_| length == 1.0);
    }

    /// Notes that the body will not be where the last solve foresaw it.
    pub fn forget_step(&mut self) {
        self.known = None;
        self.step.iter_mut().for_each(|step| step.misfit = None);
    }

    /// The forces that the last evaluation applied.
    pub fn grips(&self) -> impl Iterator<Item = &Grip> {
        self.touches.iter().map(|touch| &touch.grip).filter(|grip| grip.status != Status::Open)
    }

    /// Closes a converged increment, and reports on it.
    pub fn finish(&mut self, stage: &Stage, old: &State, trial: &mut State) -> ContactReport {
        let model = self.scene.model;
        for touch in
            self.touches.iter().filter(|touch| touch.grip.status == Status::Slip && touch.grip.push > 0.0)
        {
            let (interface, member) = (touch.grip.interface, touch.grip.member);
            trial.contact.slid[interface][member] = old.contact.slid[interface][member] + touch.slip.norm();
        }
        self.warn_of_penetration(old, trial);
        self.warn_of_long_rolls(trial.time);
        let areas: Vec<_> =
            model.interfaces.iter().map(|interface| self.areas(interface, stage, trial)).collect();
        let mut report = report::report(&self.scene, &self.touches, trial, &areas);
        for (index, interface) in model.interfaces.iter().enumerate() {
            let first = |index: usize| self.touches.partition_point(|touch| touch.grip.interface < index);
            let search = Search::new(model, index, old, (trial.time, &trial.unknowns, &trial.contact));
            let own = search.penetration(&self.touches[first(index)..first(index + 1)]);
            let deepest = &mut report.tools[interface.tool].penetration;
            *deepest = deepest.max(model.team.max(own));
        }
        report
    }

    /// This rank's own nodes whose status has changed at least three times in the present attempt, most often first.
    pub fn flipping(&self) -> Vec<usize> {
        let (model, mut counts) = (self.scene.model, BTreeMap::<usize, u32>::new());
        for (interface, footings) in model.interfaces.iter().zip(&self.scene.footings) {
            for (member, footing) in interface.surface.members.iter().zip(footings) {
                let count = counts.entry(member.node).or_default();
                *count = footing.flips.max(*count);
            }
        }
        let mut nodes: Vec<_> =
            counts.into_iter().filter(|&(node, count)| count >= 3 && model.team.owns(node)).collect();
        nodes.sort_by_key(|&(_, count)| Reverse(count));
        nodes.into_iter().map(|(node, _)| node).collect()
    }

    fn pressed(&self) -> impl Iterator<Item = &Touch> {
        self.touches.iter().filter(|touch| touch.grip.push > 0.0 && self.scene.owns(touch))
    }

    /// The work that friction took in a converged increment.
    pub fn loss(&self) -> f64 {
        let sliding = self.pressed().filter(|touch| touch.grip.status == Status::Slip);
        -self.scene.model.team.sum([sliding.map(|touch| touch.grip.drag.dot(&touch.slip)).sum()])[0]
    }

    /// The nodes whose force did other work than that in a converged increment.
    ///
    /// The force acts along the normal at the increment's end. On a curved tool it so does the work ½ p s · κ s
    /// on a node that travels by s, even if the gap stays shut. That part is taken back along the tool, by an impulse
    /// that in effect turns the force to the normal at the middle of the increment.
    pub fn impacts(&self, time_step: f64) -> Vec<Impact> {
        let mut impacts = Vec::new();
        for touch in self.pressed() {
            let Grip { normal, push, drag, status, .. } = touch.grip;
            let (member, team) = (self.scene.member(touch), self.scene.model.team());
            let mut shares = [(team.in_whole(member.node), 0.0); 3];
            let all: Vec<_> = member.shares().map(|(node, share)| (team.in_whole(node), share)).collect();
            shares.iter_mut().zip(all.into_iter().rev()).for_each(|(place, share)| *place = share);

            let force = normal * push + drag * f64::from(status == Status::Stick);
            let motion = normal * touch.retreat + touch.slip;
            let (whole, travel) = (force.dot(&motion), touch.travel());
            let turn = touch.along(&(touch.curvature * travel)) * f64::from(status == Status::Slip);
            let mut along = 0.5 * push * travel.dot(&turn);
            if along > 0.0 && touch.gap > -1e-6 * member.size {
                // Closing a gap gains no energy, unless a penalty has stored some.
                along = along.max(whole);
            }
            let parts = [(force, whole - along, touch.carried), (turn, along, touch.shift)];
            for (way, work, carried) in
                parts.into_iter().filter(|part| part.1.abs() > force.norm() * self.noise)
            {
                let (direction, tool_velocity) = (way.normalize(), carried / time_step);
                impacts.push(Impact { shares, direction, work, tool_velocity });
            }
        }
        Impact::of_all(impacts, self.scene.model)
    }

    /// The increments of the last size that a curved tool takes to slide over a face.
    pub fn passage(&self) -> Option<f64> {
        let passage = |touch: &Touch| {
            let size = self.scene.member(touch).size;
            let bend = (touch.curvature * touch.slip).norm() * size;
            (bend > 1e-6 * touch.slip.norm()).then(|| size / touch.slip.norm())
        };
        Some(self.scene.model.team.min(self.pressed().filter_map(passage).fold(f64::INFINITY, f64::min)))
            .filter(|it| it.is_finite())
    }

    fn search(&mut self, old: &State, trial: &State, unknowns: &[f64]) {
        self.touches.clear();
        for (index, unresolved) in self.unresolved.iter_mut().enumerate() {
            // A face on the verge of it must not change for ever, but a wild early iterate must not count.
            if self.sets.count() < 8 {
                unresolved.fill(false);
            }
            let search = Search::new(self.scene.model, index, old, (trial.time, unknowns, &trial.contact));
            self.touches.append(&mut search.touches(self.sets.count() == 0, unresolved));
            self.noise = self.noise.max(search.noise);
        }
    }

    /// The sum over the touches of a tool, on all ranks.
    fn sum_over(&self, tool: usize, value: impl Fn(&Touch) -> f64) -> f64 {
        let own = self
            .touches
            .iter()
            .filter(|touch| self.scene.interface(touch).tool == tool && self.scene.owns(touch));
        self.scene.model.team.sum([own.map(value).sum()])[0]
    }

    /// Each driven tool with its direction and force, which in a flow is that of the increment's middle.
    fn drives(&self, time: f64) -> Vec<(usize, Vector3, f64)> {
        let time = time - if self.scene.model.flows() { 0.5 * self.scene.time_step } else { 0.0 };
        let drives = self.scene.model.tools.iter().map(|tool| tool.drive.as_ref()).enumerate();
        drives.filter_map(|(tool, drive)| Some((tool, drive?.direction, drive?.force(time)))).collect()
    }

    /// Moves each driven tool along with the guess of the nodes that it pressed on.
    fn follow_body(&mut self, old: &State, trial: &mut State, unknowns: &[f64]) {
        for (tool, direction, _) in self.drives(trial.time) {
            self.search(old, trial, unknowns);
            let weighted = |value: &dyn Fn(&Touch) -> f64| -> f64 {
                self.sum_over(tool, |touch| touch.grip.push.max(0.0) * value(touch))
            };
            let approach = weighted(&|touch| touch.grip.normal.dot(&direction));
            if approach > Scene::BLOCKED * weighted(&|_| 1.0) {
                trial.contact.travel[tool] += weighted(&|touch| touch.gap) / approach;
            }
        }
    }

    fn areas(&self, interface: &Interface, stage: &Stage, state: &State) -> Vec<f64> {
        let model = self.scene.model;
        match stage.kinematics {
            Kinematics::Small => interface.surface.members.iter().map(|member| member.area).collect(),
            _ => interface.surface.areas(model, |node| model.vector_at(&state.unknowns, node)),
        }
    }

    /// That of each node on an interface, as its owner has it to the last bit.
    fn node_stiffnesses(&self, matrix: &BlockMatrix) -> Vec<f64> {
        let (model, mut all) = (self.scene.model, vec![0.0; self.scene.model.mesh().node_count()]);
        for member in model.interfaces.iter().flat_map(|interface| &interface.surface.members) {
            all[member.node] = node_stiffness(matrix, member.node, model.mesh().dimension());
        }
        model.team.refresh(&mut all, 1);
        all
    }

    /// A ghost whose cells are not all here counts as held, so that it never touches.
    fn footings(
        &self,
        interface: &Interface,
        old: &State,
        stage: &Stage,
        stiffness: &[f64],
        fixed: &[bool],
    ) -> Vec<Footing> {
        let (model, size, dimension) =
            (self.scene.model, self.scene.model.layout().block_size(), self.scene.model.mesh().dimension());
        let flow_stress = |node: usize| {
            let cells = model.mesh().cells_of_nodes()[node].iter().map(|&cell| cell as usize);
            let of = |cell| model.formulation(cell).flow_stress(&old.cells[model.state_span(cell..cell + 1)]);
            let (sum, count) =
                cells.filter_map(of).fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
            (count > 0.0).then(|| sum / count)
        };
        let footing = |(&Member { node, .. }, area): (&Member, f64)| Footing {
            area,
            releases: 0,
            flips: 0,
            stiffness: stiffness[node],
            flow_stress: interface.friction.as_ref().and_then(|_| flow_stress(node)),
            free: Vector3::from_fn(|axis, _| {
                f64::from(axis < dimension && !fixed[node * size + axis] && model.team.surrounds(node))
            }),
        };
        interface.surface.members.iter().zip(self.areas(interface, stage, old)).map(footing).collect()
    }

    /// Names the places where a tool passes through the body unopposed.
    fn warn_of_penetration(&mut self, old: &State, trial: &State) {
        let (model, mesh) = (self.scene.model, self.scene.model.mesh());
        for (index, interface) in model.interfaces.iter().enumerate() {
            let name = &model.tools[interface.tool].name;
            let is_overrun = |touch: &&Touch| {
                touch.grip.interface == index
                    && self.scene.owns(touch)
                    && touch.gap < -1e-4 * self.scene.member(touch).size
                    && self.scene.is_blocked(touch)
            };
            let overrun = self
                .touches
                .iter()
                .find(is_overrun)
                .map(|touch| mesh.node_ids()[self.scene.member(touch).node]);
            if let Some(id) = model.team.first(overrun.map(|id| id.to_string())) {
                let detail = format!("the first is node {id}, at time {}", trial.time);
                self.warn_once(format!("the tool `{name}` passes through nodes that supports hold"), &detail);
            }
            let search = Search::new(model, index, old, (trial.time, &trial.unknowns, &trial.contact));
            let mut coarse =
                interface.surface.patches.iter().zip(&self.unresolved[index]).filter(|(_, is)| **is);
            let cut = coarse.find(|(patch, _)| search.cut(patch) > 0.1 * patch.size);
            if let Some(id) =
                model.team.first(cut.map(|(patch, _)| mesh.cell_ids()[patch.face.cell as usize].to_string()))
            {
                let detail = format!("refine the mesh or round the tool; the first is on element {id}");
                self.warn_once(format!("the tool `{name}` cuts into faces between their nodes"), &detail);
            }
        }
    }

    /// Names a rough tool that has rolled over several faces with little slip. The shear builds up on a node's way
    /// through the contact, so such an increment overrates it.
    fn warn_of_long_rolls(&mut self, time: f64) {
        let model = self.scene.model;
        let rolls = |touch: &&Touch| {
            let (travel, size) = (touch.travel().norm(), self.scene.member(touch).size);
            self.scene.interface(touch).friction.is_some()
                && travel > (1.5 * size).max(10.0 * touch.slip.norm())
        };
        let tool = self.pressed().find(rolls).map(|touch| &model.tools[self.scene.interface(touch).tool]);
        if let Some(name) = model.team.first(tool.filter(|_| !model.flows()).map(|tool| tool.name.clone())) {
            let message = format!("the tool `{name}` rolls over several faces in one increment");
            self.warn_once(
                message,
                &format!("that overrates its drag, so use smaller ones; the first ends at time {time}"),
            );
        }
    }

    fn warn_once(&mut self, message: String, detail: &str) {
        if !self.warned.contains(&message) {
            log::warn(format!("{message}; {detail}"));
            self.warned.insert(message);
        }
    }
}

/// The force that it takes to move a node alone by a unit, in the mean over the axes.
fn node_stiffness(matrix: &BlockMatrix, node: usize, dimension: usize) -> f64 {
    let diagonal = matrix.block(matrix.diagonal_index(node)).iter().step_by(matrix.block_size() + 1);
    diagonal.take(dimension).map(|entry| entry.abs()).sum::<f64>() / dimension as f64
}
