//! A job, checked against its mesh and ready to run.

mod amplitude;
mod checks;
mod constraints;
pub(crate) mod contact;
mod dynamics;
mod flow;
mod initial;
mod layout;
mod loads;
mod locate;
mod part;
mod parts;
pub(crate) mod patch;
mod pins;
mod porous;
mod probes;
mod rigid;
mod steps;
mod supports;
mod ties;
mod walls;

pub use layout::Layout;
pub(crate) use loads::{Load, pressure_on_face};
pub(crate) use locate::locate;
pub(crate) use parts::Block;
pub(crate) use probes::Gauge;
use steps::Pacing;
pub(crate) use steps::{Prescribed, Stage};
pub(crate) use ties::Ties;
pub(crate) use walls::Skew;

use crate::contact::ToolShape;
use crate::element::{Formulation, Kinematics};
use crate::error::{At, Error, Result};
use crate::job::{Damping, Job, Preload, Step};
use crate::linear::Properties;
use crate::memory;
use crate::mesh::Mesh;
use crate::plugin::{Builder, TypicalRates};
use crate::team::Team;
use crate::tensor::Vector3;

/// Everything about an analysis that does not change while it runs on one mesh.
pub struct Model {
    mesh: Mesh,
    layout: Layout,
    pub(crate) team: Team,
    blocks: Vec<Block>,
    block_of_cell: Vec<u32>,
    /// Where each cell's state starts, and where the last ends.
    state_starts: Vec<usize>,
    remeshings: usize,
    /// The displacements that earlier meshes have made; none on the first.
    travelled: Vec<f64>,
    /// The unknowns that no element or equation uses, which count as fixed.
    pub(crate) idle: Vec<bool>,
    constraints: Vec<constraints::Constraint>,
    pub(crate) loads: Vec<Load>,
    pub(crate) damping: Damping,
    pub(crate) initial: Option<std::sync::Arc<initial::Initial>>,
    pub(crate) tools: Vec<std::sync::Arc<contact::Tool>>,
    pub(crate) interfaces: Vec<contact::Interface>,
    pub(crate) stages: Vec<Stage>,
    pub(crate) gauges: Vec<(String, Gauge)>,
}

impl Model {
    /// Checks `job` against `mesh`, and fills the job's defaults in.
    pub(crate) fn new(job: &mut Job, mesh: Mesh, builder: &Builder) -> Result<Self> {
        check_mesh(&mesh).at("mesh")?;
        builder.set_dimension(mesh.dimension());
        job.read_curves(builder)?;
        let mesh =
            if parts::need_second_order(job, &mesh, builder)? { mesh.raised() } else { mesh }.renumbered();
        let mut kinematics = steps::fill_kinematics(&mut job.steps).at("steps")?;
        // The stiffness of a stress is the finite-strain tangent of the body with that stress.
        let stiffens = job.steps.iter().any(|step| step.preload == Preload::Stress);
        kinematics.extend(stiffens.then_some(Kinematics::Finite));
        let (mut blocks, block_of_cell) = parts::blocks(job, &mesh, &kinematics, builder)?;
        if stiffens || job.initial.as_ref().is_some_and(|initial| !initial.stress.is_empty()) {
            blocks.iter_mut().for_each(|block| block.formulation.allow_prestrain());
        }
        let pace = |step: &Step| {
            Ok((builder.build(&step.integrator)?.into(), builder.build(&step.increment)?.into()))
        };
        let pacing: Vec<Pacing> = job.steps.iter().map(pace).collect::<Result<_>>()?;
        porous::check(job, &pacing, &blocks)?;
        dynamics::prepare(job, &pacing, &mut blocks)?;
        let mut model = Self::of_cells(mesh, blocks, block_of_cell)?;
        model.check_memory().at("mesh")?;
        parts::check_cells(&model)?;
        (model.tools, model.interfaces) = contact::build(job, &model, builder)?;
        let model = model.with_steps(job, pacing, &builder.typical_rates())?;
        checks::units::check_pore_fluid(job, &model)?;
        checks::conditions::check_action(&model);
        for tool in model.tools.iter().filter(|tool| tool.end() > model.end_time() * (1.0 + 1e-9)) {
            let (name, end, last) = (&tool.name, tool.end(), model.end_time());
            crate::log::warn(format!(
                "the path of the tool `{name}` lasts until time {end}, but the job ends at {last}"
            ));
        }
        Ok(model)
    }

    /// A body that nothing acts on yet.
    fn of_cells(mesh: Mesh, mut blocks: Vec<Block>, block_of_cell: Vec<u32>) -> Result<Self> {
        let layout = Layout::new(&mesh, &mut blocks, &block_of_cell).at("parts")?;
        let mut state_starts = vec![0];
        for &block in &block_of_cell {
            state_starts
                .push(state_starts[state_starts.len() - 1] + blocks[block as usize].formulation.state_size());
        }
        let (idle, loads, tools, interfaces, stages, gauges, remeshings, travelled) = Default::default();
        let damping = Damping::default();
        let mut model = Self {
            mesh,
            layout,
            team: Team::default(),
            blocks,
            block_of_cell,
            state_starts,
            remeshings,
            travelled,
            idle,
            constraints: Vec::new(),
            loads,
            damping,
            initial: None,
            tools,
            interfaces,
            stages,
            gauges,
        };
        model.idle = model.idle_unknowns();
        Ok(model)
    }

    fn check_memory(&self) -> Result<()> {
        // Indices of nodes and unknowns have 32 bits, as have the counts of MPI, which gathers a checkpoint.
        let gathered = if memory::ranks() > 1.0 { self.state_starts[self.mesh.cell_count()] } else { 0 };
        if i32::try_from(self.layout.size().max(gathered)).is_err() {
            return Err(Error::input(
                "the model has over 2³¹ unknowns or, on several ranks, numbers in its cells' state",
            )
            .help("make the mesh coarser"));
        }
        let cells = self.mesh.shapes().iter().map(|&shape| memory::per_cell(shape, self.layout.block_size()));
        let states = 16 * self.state_span(0..self.mesh.cell_count()).len();
        let what = format!("a model of {} unknowns", self.unknown_count());
        memory::require(cells.sum::<f64>() + states as f64 / memory::ranks(), &what)
    }

    /// Adds the supports, the loads and the probes.
    fn with_steps(mut self, job: &Job, pacing: Vec<Pacing>, rates: &TypicalRates) -> Result<Self> {
        self.damping = job.damping.unwrap_or_default();
        self.constraints = constraints::equations(job, &self)?;
        for &(unknown, _) in self.constraints.iter().flat_map(|constraint| &constraint.terms) {
            self.idle[unknown] = false;
        }
        if self.remeshings == 0 {
            checks::conformity::check(&self).at("mesh")?;
        }
        (self.stages, self.loads) = steps::stages(job, pacing, rates, &self)?;
        for (step, (loose, pins)) in rigid::free_motions(&self, job.pin_rigid_motion)?.into_iter().enumerate()
        {
            self.stages[step].loose = loose;
            if !pins.is_empty() {
                pins::hold(&mut self.stages[step], &pins);
            }
        }
        let initial = job.initial.as_ref().map(|given| initial::Initial::new(given, &self).map(Into::into));
        self.initial = initial.transpose().at("initial")?;
        for (name, probe) in &job.probes.0 {
            let gauge = Gauge::new(name, probe, &self).at(name).at("probes")?;
            self.gauges.push((name.clone(), gauge));
        }
        Ok(self)
    }

    /// The ranks that share the model. If there are several, this is one's part of it.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// The number of nodes and of cells, on all ranks together.
    pub fn counts(&self) -> [usize; 2] {
        let own = [self.mesh.node_count(), self.mesh.cell_count()];
        self.team.0.as_ref().map_or(own, |share| [share.whole.nodes, share.whole.cells])
    }

    /// Whether the job has equations.
    pub(crate) fn has_equations(&self) -> bool {
        !self.constraints.is_empty()
    }

    /// The mesh, in the engine's own numbering.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// Where each field's unknowns are.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The number of unknowns, fixed ones included, on all ranks together.
    pub fn unknown_count(&self) -> usize {
        let own = || self.idle.iter().filter(|&&idle| !idle).count();
        self.team.0.as_ref().map_or_else(own, |share| share.whole.unknowns)
    }

    /// The number of steps.
    pub fn step_count(&self) -> usize {
        self.stages.len()
    }

    /// The time at which the last step ends.
    pub fn end_time(&self) -> f64 {
        self.stages.last().map_or(0.0, Stage::end)
    }

    /// The names of the probes.
    pub fn probe_names(&self) -> impl Iterator<Item = &str> {
        self.gauges.iter().map(|(name, _)| name.as_str())
    }

    /// The shape of each tool, in its own axes.
    pub fn tool_shapes(&self) -> impl Iterator<Item = &dyn ToolShape> {
        self.tools.iter().map(|tool| &*tool.shape)
    }

    /// The index in the job's `parts` of the part that a cell belongs to.
    pub fn part_of(&self, cell: usize) -> usize {
        self.block(cell).part
    }

    /// The bulk and the shear modulus of a cell's unloaded material, in the mean over all directions.
    pub fn moduli(&self, cell: usize) -> Option<(f64, f64)> {
        self.formulation(cell).moduli()
    }

    /// Where a node is in the undeformed body.
    #[inline]
    pub(crate) fn position(&self, node: usize) -> Vector3 {
        self.mesh.positions()[node].into()
    }

    /// A node's entries of the first field, which loads and tools act on, in a global vector.
    #[inline]
    pub(crate) fn vector_at(&self, values: &[f64], node: usize) -> Vector3 {
        let block = &values[node * self.layout.block_size()..];
        Vector3::new(block[0], block[1], if self.mesh.dimension() == 3 { block[2] } else { 0.0 })
    }

    /// Adds to those entries.
    #[inline]
    pub(crate) fn add_at(&self, values: &mut [f64], node: usize, vector: &Vector3) {
        let block = &mut values[node * self.layout.block_size()..][..self.mesh.dimension()];
        block.iter_mut().zip(vector).for_each(|(value, added)| *value += added);
    }

    #[inline]
    pub(crate) fn block(&self, cell: usize) -> &Block {
        &self.blocks[self.block_index(cell)]
    }

    #[inline]
    pub(crate) fn block_index(&self, cell: usize) -> usize {
        self.block_of_cell[cell] as usize
    }

    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    #[inline]
    pub(crate) fn formulation(&self, cell: usize) -> &Formulation {
        &self.block(cell).formulation
    }

    /// Where the states of consecutive cells lie.
    #[inline]
    pub(crate) fn state_span(&self, cells: std::ops::Range<usize>) -> std::ops::Range<usize> {
        self.state_starts[cells.start]..self.state_starts[cells.end]
    }

    /// The global index of each of a cell's unknowns, in the element's order.
    #[inline]
    pub(crate) fn unknowns_of(&self, cell: usize) -> impl Iterator<Item = usize> {
        let (sites, size) = (&self.layout.sites(&self.mesh)[cell], self.layout.block_size());
        let places = self.block(cell).places.iter();
        places.map(move |&(site, component)| sites[site as usize] as usize * size + component as usize)
    }

    /// Whether any material remembers its past.
    pub(crate) fn has_history(&self) -> bool {
        self.blocks.iter().any(|block| block.formulation.law().variables().next().is_some())
    }

    /// Whether the residual of a step is linear in the unknowns.
    pub(crate) fn is_linear(&self, stage: &Stage) -> bool {
        self.interfaces.is_empty() && self.has_linear_cells(stage)
    }

    /// Whether the tangent of the cells stays the same throughout a step.
    pub(crate) fn has_linear_cells(&self, stage: &Stage) -> bool {
        let is_linear = |Block { formulation, .. }: &Block| {
            formulation.element().is_linear() && formulation.law().material().linear_stiffness().is_some()
        };
        stage.kinematics == Kinematics::Small && self.blocks.iter().all(is_linear)
    }

    /// Refuses a step whose cells cannot give the secant that a strategy needs.
    pub(crate) fn check_secant(&self, stage: &Stage) -> Result<()> {
        let has_secant = self.blocks.iter().all(|block| block.formulation.element().has_secant());
        if self.has_linear_cells(stage) || (has_secant && stage.kinematics == Kinematics::Finite) {
            return Ok(());
        }
        Err(Error::incompatible("this strategy needs a secant matrix, which these elements do not have")
            .help("use `Newton`"))
    }

    /// Whether any step has inertia.
    pub(crate) fn is_dynamic(&self) -> bool {
        self.stages.iter().any(Stage::is_dynamic)
    }

    /// What the tangent of a step is like.
    pub(crate) fn properties(&self, stage: &Stage) -> Properties {
        let mut properties = Properties::DEFINITE;
        for Block { formulation, .. } in &self.blocks {
            let element = formulation.element().properties(stage.kinematics.of_cells());
            properties.symmetric &=
                element.symmetric && formulation.law().material().tangent_kind().symmetric;
            properties.saddle_point |= element.saddle_point;
        }
        properties.symmetric &= stage.lag() == 0.0
            || (stage.kinematics == Kinematics::Small
                && !self.blocks.iter().any(|block| block.formulation.law().is_hyperelastic(false)));
        properties.symmetric &=
            !stage.loads.iter().any(|(load, _)| self.loads[*load].follows(stage.kinematics).is_some());
        let mut frictions = self.interfaces.iter().filter_map(|interface| interface.friction.as_ref());
        properties.symmetric &= !frictions.any(|friction| friction.depends_on_pressure());
        properties
    }

    fn idle_unknowns(&self) -> Vec<bool> {
        let mut idle = vec![true; self.layout.size()];
        (0..self.mesh.cell_count())
            .for_each(|cell| self.unknowns_of(cell).for_each(|unknown| idle[unknown] = false));
        idle
    }
}

fn check_mesh(mesh: &Mesh) -> Result<()> {
    let dimension = mesh.dimension();
    if mesh.cell_count() == 0 || dimension < 2 {
        return Err(Error::input("the mesh has no cells in two or three dimensions")
            .help("mesh the surfaces or volumes, and put them into a physical group"));
    }
    if mesh.shapes().iter().any(|shape| shape.dimension() != dimension) {
        return Err(Error::input("the mesh mixes cells of two and three dimensions"));
    }
    let node_where = |is_wrong: &dyn Fn(usize) -> bool| (0..mesh.node_count()).find(|&node| is_wrong(node));
    if let Some(node) = node_where(&|node| !mesh.positions()[node].iter().all(|x| x.is_finite())) {
        return Err(Error::input(format!(
            "node {} has a coordinate that is not finite",
            mesh.node_ids()[node]
        )));
    }
    let plane = mesh.positions()[mesh.cells()[0][0] as usize][2];
    let leaves_plane = |node: usize| {
        (mesh.positions()[node][2] - plane).abs() > 1e-9 * mesh.extent()
            && !mesh.cells_of_nodes()[node].is_empty()
    };
    match node_where(&|node| dimension == 2 && leaves_plane(node)) {
        None => Ok(()),
        Some(node) => Err(Error::input(format!(
            "the cells are two-dimensional, but node {} lies outside their x-y plane",
            mesh.node_ids()[node]
        ))
        .help("for a solid, mesh its volume; for a shell, wrap the mesh in `Extrude`; a plane model lies in the x-y plane")),
    }
}
