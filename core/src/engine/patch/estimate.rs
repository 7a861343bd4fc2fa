//! Estimates the error of two grids against one fine grid.
//!
//! The solution leaves forces out of balance on the fine grid, at the patch's rim and beyond. One elastic solve
//! on a region around the patch gives the displacement e that they stand for. The estimate is the work of the
//! contact forces F on it, over their work on the body's own deformation.

use std::collections::HashMap;

use super::coarse::Coarse;
use super::storage::Storage;
use super::windows::WIDENING;
use crate::checkpoint::Checkpoint;
use crate::engine::assembly::Assembler;
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::observer::Statistics;
use crate::engine::solver::Solver;
use crate::engine::state::State;
use crate::engine::supports::Supported;
use crate::engine::unloaded::Unloaded;
use crate::error::Result;
use crate::linear::{Accuracy, LinearSolver, vector};
use crate::log;
use crate::mesh::Shape;
use crate::model::Ties;
use crate::model::patch::{Bounds, Patch, share_out};
use crate::tensor::Vector3;

/// The largest estimate that passes.
pub const TOLERANCE: f64 = 0.03;
/// Neither the region nor the patch grows beyond so many fine cells for the sake of accuracy.
pub const MOST_CELLS: usize = 40_000;
/// The region grows until it holds this share of the strain energy that the contact forces cause.
const ENOUGH_ENERGY: f64 = 0.9;
/// The most increments from one estimate to the next.
const LONGEST_INTERVAL: f64 = 64.0;

/// Makes estimates, and spaces them out while they are well within the tolerance.
pub struct Estimator<'a> {
    solver: &'a mut dyn LinearSolver,
    /// The increments between two estimates, and those since the last.
    interval: f64,
    waited: f64,
    /// The largest contact force and the largest displacement under it, of all estimates that passed.
    force: f64,
    depth: f64,
}

/// A converged increment on two grids.
pub struct Attempt<'a> {
    pub patch: &'a Patch,
    pub state: &'a State,
    pub windows: &'a [Bounds],
    pub step: usize,
    pub ends_step: bool,
}

/// An error beyond the tolerance.
pub struct Excess {
    /// That of the displacement under the tools, as a share of it.
    pub error: f64,
    /// How often the windows are to be widened; none if the largest patch would not be enough.
    pub widenings: Option<i32>,
}

/// The fine cells around the windows, widened so often, and their share of the energy of a coarse displacement.
#[derive(Default)]
struct Region {
    cells: Vec<u32>,
    widenings: i32,
    share: f64,
}

impl<'a> Estimator<'a> {
    pub fn new(solver: &'a mut dyn LinearSolver) -> Self {
        Self { solver, interval: 1.0, waited: 0.0, force: 0.0, depth: 0.0 }
    }

    pub fn save(&self, to: &mut Checkpoint) {
        to.put("patch.estimator", &[self.interval, self.waited, self.force, self.depth]);
        to.put("patch.estimator.solver", &self.solver.memory());
    }

    pub fn load(&mut self, from: &Checkpoint) -> Result<()> {
        if from.has("patch.estimator") {
            [self.interval, self.waited, self.force, self.depth] = from.array("patch.estimator")?;
            self.solver.recall(&from.numbers("patch.estimator.solver")?);
        }
        Ok(())
    }

    /// The error, if an estimate is due and beyond the tolerance.
    pub fn excess(
        &mut self,
        coarse: &mut Coarse,
        storage: &mut Storage,
        attempt: &Attempt,
    ) -> Result<Option<Excess>> {
        let grips = &attempt.state.contact.grips;
        let force: f64 = grips.iter().map(|grip| grip.force().norm()).sum();
        self.waited += 1.0;
        let is_due = self.waited >= self.interval || attempt.ends_step || force > 1.25 * self.force;
        if !is_due || force == 0.0 || !attempt.patch.is_rim.contains(&true) {
            return Ok(None);
        }
        let mut contact = vec![0.0; coarse.unknowns.len()];
        for grip in grips {
            share_out(&attempt.patch.mortar[grip.interface][grip.member], &grip.force(), &mut contact);
        }
        let influence = coarse.response(&contact, &mut Statistics::default())?;
        let work = vector::dot(&contact, &influence);
        if work <= 0.0 {
            return Ok(None);
        }
        // By reciprocity, the second term is the work of F on the permanent displacement.
        let permanent = vector::dot(&influence, &coarse.committed.plastic).max(0.0);
        let depth = self.depth.max((work + permanent) / force);
        let Region { cells, widenings, share } = region(coarse, storage, attempt.windows, &influence, work)?;
        let region = Patch::new(coarse.model, &storage.grid, &cells)?;
        // Beyond the region, the error is taken to be in the same proportion to the energy.
        let error = self.work_on_error(coarse, storage, &region, attempt)?.abs() / (share * force * depth);
        log::detail(format!("patch: the error is about {error:.1e}, on {} cells", cells.len()));
        self.interval =
            if error < 0.7 * TOLERANCE { (2.0 * self.interval).min(LONGEST_INTERVAL) } else { 1.0 };
        if error > TOLERANCE {
            // A large error falls only as the patch takes in the energy, so small steps would be wasted.
            let is_curable = share >= ENOUGH_ENERGY || error * (1.0 - share) <= TOLERANCE;
            let widenings = if error > 3.0 * TOLERANCE { widenings } else { 1 };
            return Ok(Some(Excess { error, widenings: is_curable.then_some(widenings) }));
        }
        (self.waited, self.force, self.depth) = (0.0, self.force.max(force), depth);
        Ok(None)
    }

    /// F · e, where K e is the residual of the fine grid in a region whose rim is held.
    fn work_on_error(
        &mut self,
        coarse: &Coarse,
        storage: &Storage,
        region: &Patch,
        attempt: &Attempt,
    ) -> Result<f64> {
        let (model, stage) = (&region.model, &region.model.stages[attempt.step]);
        let (mut residual, contact) = forces(coarse, storage, region, attempt)?;
        vector::add_scaled(&mut residual, 1.0, &contact);
        let unloaded = Unloaded::new(model, &Assembler::new(model)?)?;
        let mut solver = Solver::new(model, self.solver, None);
        let fixed = (0..residual.len()).map(|unknown| stage.supports.contains_key(&unknown));
        solver.begin_linear_step(stage, fixed.collect());
        solver.expect_one_solve();
        solver.clear_fixed(&mut residual);
        let (mut supported, mut error) =
            (Supported::new(unloaded.matrix.clone(), 3), vec![0.0; residual.len()]);
        supported.fix(&solver.fixed, &[], Ties::NONE);
        // The residual is mostly that of kinks between coarse cells, which hardly move the tools.
        let system = (&supported.matrix, &[][..], unloaded.inputs().old);
        solver.solve(system, &residual, &mut error, Accuracy::relative(1e-5))?;
        Ok(vector::dot(&contact, &error))
    }
}

/// The region for these coarse displacements, whose energy is half of `work`.
fn region(
    coarse: &Coarse,
    storage: &mut Storage,
    windows: &[Bounds],
    displacements: &[f64],
    work: f64,
) -> Result<Region> {
    const MOST_ROUNDS: i32 = 16;
    let (model, mesh) = (coarse.model, coarse.model.mesh());
    let (mut is_counted, mut buffer) = (vec![false; mesh.cell_count()], [[0.0; 3]; Shape::MOST_NODES]);
    let mut region = Region { share: f64::MIN_POSITIVE, ..Region::default() };
    for round in 1..=MOST_ROUNDS {
        let widen = |window: &Bounds| {
            let margin = window.size() * (0.5 * (WIDENING.powi(round) - 1.0));
            Bounds(window.0 - margin, window.1 + margin)
        };
        let wider = storage.grid.select(mesh, &windows.iter().map(widen).collect::<Vec<_>>());
        if round > 1 && wider.len() > MOST_CELLS {
            break;
        }
        (region.cells, region.widenings) = (wider, round);
        for host in region.cells.iter().map(|&cell| storage.grid.cells[cell as usize].host as usize) {
            if !std::mem::replace(&mut is_counted[host], true) {
                let moved =
                    std::array::from_fn(|a| model.vector_at(displacements, mesh.cells()[host][a] as usize));
                let sample =
                    storage.sample(model.block_index(host), mesh.gather(host, &mut buffer), moved, None)?;
                region.share += vector::dot(&sample.force, moved.map(<[f64; 3]>::from).as_flattened()) / work;
            }
        }
        if region.share >= ENOUGH_ENERGY {
            break;
        }
    }
    Ok(region)
}

/// On the nodes of a region: the loads less the cells' forces, and the contact forces.
fn forces(
    coarse: &Coarse,
    storage: &Storage,
    region: &Patch,
    &Attempt { patch, state, step, .. }: &Attempt,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let model = &region.model;
    let index = |all: &[u32]| -> HashMap<u32, usize> { all.iter().copied().zip(0..).collect() };
    let (patch_nodes, patch_cells, region_nodes) =
        (index(&patch.nodes), index(&patch.cells), index(&region.nodes));
    let displacement = |node: u32| -> Vector3 {
        match patch_nodes.get(&node) {
            Some(&own) => patch.model.vector_at(&state.unknowns, own),
            None => storage.displacement(node, &coarse.unknowns),
        }
    };
    let (mut surplus, mut contact) =
        (region.distribute(&coarse.released(step, state.time)), vec![0.0; model.layout().size()]);
    let weighing = Weighing { time: state.time, weight: 1.0, of_fluid: 1.0 };
    let at_rest = vec![0.0; surplus.len()];
    apply_loads(model, &model.stages[step], weighing, (&at_rest, &[]), &mut surplus, None)?;
    for (own, &cell) in region.cells.iter().enumerate() {
        let history = patch_cells.get(&cell).map(|&at| &state.cells[patch.model.state_span(at..at + 1)]);
        let moved = storage.grid.cells[cell as usize].nodes.map(displacement);
        let (block, corners) = (model.block_index(own), storage.grid.corners(cell));
        let sample = storage.sample(block, &corners, moved, history.or(storage.state(cell)))?;
        model.unknowns_of(own).zip(sample.force).for_each(|(unknown, force)| surplus[unknown] -= force);
    }
    for grip in &state.contact.grips {
        let node = patch.nodes[patch.model.interfaces[grip.interface].surface.members[grip.member].node];
        region_nodes.get(&node).iter().for_each(|&&own| model.add_at(&mut contact, own, &grip.force()));
    }
    Ok((surplus, contact))
}
