//! The results of two grids as one solution, and what remains of it after unloading.

use super::coarse::Coarse;
use super::storage::Storage;
use crate::element::Kinematics;
use crate::engine::assembly::{Assembler, schedule};
use crate::engine::contact::{ContactReport, catalogue};
use crate::engine::observer::Statistics;
use crate::engine::recovery::NodalField;
use crate::engine::snapshot::{Moment, Snapshot};
use crate::engine::solver::Solver;
use crate::engine::state::{Inputs, State};
use crate::engine::supports::Supported;
use crate::engine::unloaded::Unloaded;
use crate::error::Result;
use crate::format::Destination;
use crate::job::Probe;
use crate::linear::{Accuracy, LinearSolver, vector};
use crate::model::patch::{Combined, Patch};
use crate::model::{Gauge, Model, Ties};
use crate::parallel::Schedule;

/// The combined model, for as long as the patch reaches no new coarse cell.
pub struct View {
    pub combined: Combined,
    schedule: Schedule,
    is_replaced: Vec<bool>,
    /// For each of the job's probes that reads a field, its gauge here.
    pub gauges: Vec<Option<Gauge>>,
}

/// The coarse part of a solution.
pub struct Solution<'a> {
    pub unknowns: &'a [f64],
    pub internal: &'a [f64],
    pub reactions: &'a [f64],
}

impl View {
    /// Brings `view` up to date with the storage, and returns whether it is a new one.
    pub fn update(
        view: &mut Option<Self>,
        coarse: &Model,
        storage: &Storage,
        probes: &[Probe],
    ) -> Result<bool> {
        let is_replaced =
            |cell: u32| storage.grid.children(cell).iter().any(|&child| storage.was_in_patch(child));
        let is_replaced: Vec<bool> = (0..coarse.mesh().cell_count() as u32).map(is_replaced).collect();
        if view.as_ref().is_some_and(|view| view.is_replaced == is_replaced) {
            return Ok(false);
        }
        let number = is_replaced.iter().filter(|&&is| is).count();
        let combined = Combined::new(coarse, &storage.grid, &is_replaced, number)?;
        let gauge = |((name, gauge), probe): (&(String, Gauge), &Probe)| {
            gauge.reads_body().then(|| combined.gauge(name, probe)).transpose()
        };
        let gauges = coarse.gauges.iter().zip(probes).map(gauge).collect::<Result<_>>()?;
        *view = Some(Self { schedule: schedule(&combined.model), combined, is_replaced, gauges });
        Ok(true)
    }

    /// Shows the stored fine solution over a coarse one, with the contact that a patch reports.
    pub fn show<R>(
        &self,
        (storage, solution): (&Storage, Solution),
        (moment, time): (Moment, f64),
        contact: Option<(&Patch, &Snapshot)>,
        show: impl FnOnce(&Snapshot) -> Result<R>,
    ) -> Result<R> {
        let (Combined { model, nodes, cells }, mut state) =
            (&self.combined, State::new(&self.combined.model));
        let padded = |coarse: &[f64]| [coarse, &vec![0.0; model.layout().size() - coarse.len()]].concat();
        (state.unknowns, state.time) = (padded(solution.unknowns), time);
        for &(there, here) in nodes {
            let displacement = storage.displacement(there, solution.unknowns);
            state.unknowns[3 * here as usize..][..3].copy_from_slice(displacement.as_slice());
        }
        for (here, there) in cells.iter().enumerate() {
            let Some(stored) = there.and_then(|cell| storage.state(cell)) else { continue };
            state.cells[model.state_span(here..here + 1)].copy_from_slice(stored);
        }
        let inputs = Inputs { time, ..Inputs::at_rest(&state, Kinematics::Small) };
        let forces = (&padded(solution.internal)[..], &padded(solution.reactions)[..]);
        let snapshot = Snapshot::new(model, &self.schedule, moment, inputs, &state.cells, forces);
        show(&snapshot.with_contact(self.contact(storage, contact)?))
    }

    fn contact(&self, storage: &Storage, from: Option<(&Patch, &Snapshot)>) -> Result<ContactReport> {
        let Combined { model, nodes, .. } = &self.combined;
        let here = |there: u32| nodes[nodes.partition_point(|node| node.0 < there)].1 as usize;
        let mut report = ContactReport::default();
        for (name, components) in catalogue(model) {
            let mut values = vec![0.0; components * model.mesh().node_count()];
            if name == "contact_slip" {
                storage.slid().for_each(|(node, slid)| values[here(node)] = slid.max(values[here(node)]));
            }
            if let Some((patch, snapshot)) = from {
                let field = snapshot.field(&name)?;
                for (own, &node) in patch.nodes.iter().enumerate() {
                    values[components * here(node)..][..components].copy_from_slice(field.at(own));
                }
                report.tools = snapshot.tools().to_vec();
            }
            report.fields.push(NodalField { name, components, values });
        }
        Ok(report)
    }
}

/// Solves (6.17) on the coarse mesh, and then on all cells that the patch has passed. Leaves the fine
/// solution in the storage, and returns the coarse displacements and reactions.
pub fn unload(
    coarse: &mut Coarse,
    storage: &mut Storage,
    (solver, destination): (&mut dyn LinearSolver, Option<Destination>),
    statistics: &mut Statistics,
) -> Result<[Vec<f64>; 2]> {
    let cells: Vec<u32> =
        (0..storage.grid.cells.len() as u32).filter(|&cell| storage.was_in_patch(cell)).collect();
    let patch = Patch::new(coarse.model, &storage.grid, &cells)?;
    let (plastic, mut load) = (storage.plastic_load(&patch, false)?, vec![0.0; coarse.unknowns.len()]);
    patch.restrict(1.0, &plastic, &mut load);
    let [displacements, reactions] = coarse.unload(&load, statistics)?;
    let (model, stage) = (&patch.model, &patch.model.stages[patch.model.stages.len() - 1]);
    let unloaded = Unloaded::new(model, &Assembler::new(model)?)?;
    let (mut unknowns, mut forces) = (patch.prolong(&displacements), vec![0.0; model.layout().size()]);
    unloaded.matrix.residual(&plastic, &unknowns, &mut forces);

    let mut solver = Solver::new(model, solver, destination);
    solver.begin_linear_step(
        stage,
        (0..forces.len()).map(|unknown| stage.supports.contains_key(&unknown)).collect(),
    );
    solver.expect_one_solve();
    let (mut supported, mut correction) =
        (Supported::new(unloaded.matrix.clone(), 3), vec![0.0; forces.len()]);
    supported.fix(&solver.fixed, &[], Ties::NONE);
    solver.clear_fixed(&mut forces);
    let system = (&supported.matrix, &[][..], unloaded.inputs().old);
    solver.solve(system, &forces, &mut correction, Accuracy::relative(1e-8))?;
    solver.count_into(statistics);
    vector::add_scaled(&mut unknowns, 1.0, &correction);
    storage.write(&patch, (&unknowns, &storage.read(&patch, &displacements).cells), &displacements);
    Ok([displacements, reactions])
}
