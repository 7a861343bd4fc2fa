//! What the storage grid remembers of the cells and nodes that the patch has passed.

use std::collections::BTreeMap;

use crate::checkpoint::{Checkpoint, unfit};
use crate::element::{CellData, Contribution, Formulation, Kinematics, Scheme};
use crate::engine::state::State;
use crate::error::Result;
use crate::model::patch::{Grid, Patch};
use crate::model::{Block, Model};
use crate::patch::FineGrid;
use crate::tensor::Vector3;

/// History never leaves its Gauss point, so it cannot smear.
pub struct Storage {
    pub grid: Grid,
    /// The state of each cell that is not as it was unloaded.
    states: BTreeMap<u32, Vec<f64>>,
    /// The displacement of each node relative to the coarse mesh. On the rim and outside it stays as it is.
    corrections: Vec<Vector3>,
    /// How far the nodes of each interface have slid.
    slid: BTreeMap<(usize, u32), f64>,
    /// Whether each cell has been in the patch.
    was_in_patch: Vec<bool>,
    frozen: Vec<Block>,
    /// The state of an unloaded cell of each block.
    virgin: Vec<Vec<f64>>,
}

/// A cell that is taken as elastic about its plastic strain.
pub struct Sample {
    /// The largest yield ratio of its points.
    pub ratio: f64,
    pub force: [f64; 24],
}

impl Storage {
    pub fn new(coarse: &Model, grid: FineGrid) -> Self {
        let virgin = |Block { formulation, .. }: &Block| {
            let mut state = vec![0.0; formulation.state_size()];
            formulation.initialize(&mut state);
            state
        };
        let (states, corrections, slid, was_in_patch) = Default::default();
        let (frozen, virgin) = (coarse.frozen_blocks(), coarse.blocks().iter().map(virgin).collect());
        Self { grid: Grid::new(coarse.mesh(), grid), states, corrections, slid, was_in_patch, frozen, virgin }
    }

    pub fn save(&self, to: &mut Checkpoint) {
        to.put_indices("storage.divided", self.grid.divided.iter().copied());
        to.put_indices(
            "storage.passed",
            (0..).zip(&self.was_in_patch).filter(|(_, was)| **was).map(|it| it.0),
        );
        to.put_indices("storage.changed", self.states.keys().copied());
        to.put("storage.states", &self.states.values().flatten().copied().collect::<Vec<_>>());
        to.put("storage.corrections", &self.corrections.iter().flatten().copied().collect::<Vec<_>>());
        let slid =
            self.slid.iter().flat_map(|(&(interface, node), &slid)| [interface as f64, node.into(), slid]);
        to.put("storage.slid", &slid.collect::<Vec<_>>());
    }

    pub fn load(&mut self, coarse: &Model, from: &Checkpoint) -> Result<()> {
        let mesh = coarse.mesh();
        from.indices("storage.divided", mesh.cell_count())?
            .into_iter()
            .for_each(|cell| self.grid.divide(mesh, cell));
        let (count, mut states) = (self.grid.cells.len(), &from.numbers("storage.states")?[..]);
        self.was_in_patch = vec![false; count];
        from.indices("storage.passed", count)?
            .into_iter()
            .for_each(|cell| self.was_in_patch[cell as usize] = true);
        for cell in from.indices("storage.changed", count)? {
            let size = coarse.formulation(self.grid.cells[cell as usize].host as usize).state_size();
            self.states
                .insert(cell, states.split_off(..size).ok_or_else(|| unfit("storage.states"))?.to_vec());
        }
        self.corrections = from.rows::<3>("storage.corrections")?.into_iter().map(Vector3::from).collect();
        let slid = from.rows("storage.slid")?.into_iter();
        self.slid = slid.map(|[interface, node, slid]| ((interface as usize, node as u32), slid)).collect();
        Ok(())
    }

    /// Takes in the patch as it is over these coarse displacements.
    pub fn write(&mut self, patch: &Patch, (unknowns, cells): (&[f64], &[f64]), coarse: &[f64]) {
        self.corrections.resize(self.grid.nodes.len(), Vector3::zeros());
        self.was_in_patch.resize(self.grid.cells.len(), false);
        for (own, node) in patch.nodes.iter().map(|&node| node as usize).enumerate() {
            self.corrections[node] =
                patch.model.vector_at(unknowns, own) - self.grid.nodes[node].prolong(coarse);
        }
        for (own, &cell) in patch.cells.iter().enumerate() {
            self.was_in_patch[cell as usize] = true;
            let state = &cells[patch.model.state_span(own..own + 1)];
            if state != self.virgin[patch.model.block_index(own)] {
                state.clone_into(self.states.entry(cell).or_default());
            }
        }
    }

    pub fn write_slid(&mut self, patch: &Patch, state: &State) {
        for (index, (interface, slid)) in patch.model.interfaces.iter().zip(&state.contact.slid).enumerate() {
            let members = interface.surface.members.iter().zip(slid).filter(|(_, slid)| **slid > 0.0);
            self.slid.extend(members.map(|(member, slid)| ((index, patch.nodes[member.node]), *slid)));
        }
    }

    /// The state of a patch over these coarse displacements, with no motion and no contact force.
    pub fn read(&self, patch: &Patch, coarse: &[f64]) -> State {
        let (model, mut state) = (&patch.model, State::new(&patch.model));
        for (own, &node) in patch.nodes.iter().enumerate() {
            model.add_at(&mut state.unknowns, own, &self.displacement(node, coarse));
        }
        for (own, stored) in
            patch.cells.iter().enumerate().filter_map(|(own, cell)| Some((own, self.states.get(cell)?)))
        {
            state.cells[model.state_span(own..own + 1)].copy_from_slice(stored);
        }
        for (index, (interface, slid)) in model.interfaces.iter().zip(&mut state.contact.slid).enumerate() {
            for (member, slid) in interface.surface.members.iter().zip(slid) {
                *slid = self.slid.get(&(index, patch.nodes[member.node])).copied().unwrap_or(0.0);
            }
        }
        state
    }

    pub fn displacement(&self, node: u32, coarse: &[f64]) -> Vector3 {
        self.grid.nodes[node as usize].prolong(coarse)
            + self.corrections.get(node as usize).copied().unwrap_or_default()
    }

    /// The state of a fine cell, unless it is as it was unloaded.
    pub fn state(&self, cell: u32) -> Option<&[f64]> {
        self.states.get(&cell).map(Vec::as_slice)
    }

    /// Each node that has slid, with the distance.
    pub fn slid(&self) -> impl Iterator<Item = (u32, f64)> {
        self.slid.iter().map(|(&(_, node), &slid)| (node, slid))
    }

    pub fn was_in_patch(&self, cell: u32) -> bool {
        self.was_in_patch.get(cell as usize).copied().unwrap_or(false)
    }

    /// The load that stands for the stored plastic strain in a patch's cells, the integral of Bᵀ C εᵖ.
    /// With `feedback`, less the force of the corrections.
    pub fn plastic_load(&self, patch: &Patch, feedback: bool) -> Result<Vec<f64>> {
        let mut load = vec![0.0; 3 * patch.nodes.len()];
        let bears = |cell: &u32| self.states.contains_key(cell) || (feedback && self.was_in_patch(*cell));
        for (own, &cell) in patch.cells.iter().enumerate().filter(|(_, cell)| bears(cell)) {
            let (block, corners) = (patch.model.block_index(own), self.grid.corners(cell));
            let correction = |node: u32| self.corrections[node as usize] * f64::from(feedback);
            let moved = self.grid.cells[cell as usize].nodes.map(correction);
            let Sample { force, .. } = self.sample(block, &corners, moved, self.state(cell))?;
            patch.model.unknowns_of(own).zip(force).for_each(|(unknown, force)| load[unknown] -= force);
        }
        Ok(load)
    }

    /// The flow stress of a block's unloaded material, and the frozen form of its cells.
    pub fn strength(&self, block: usize) -> (Option<f64>, &Formulation) {
        let formulation = &self.frozen[block].formulation;
        (formulation.flow_stress(&self.virgin[block]), formulation)
    }

    /// Evaluates a cell of a block that is displaced so, in a state or else in the unloaded one.
    pub fn sample(
        &self,
        block: usize,
        corners: &[[f64; 3]],
        displacements: [Vector3; 8],
        state: Option<&[f64]>,
    ) -> Result<Sample> {
        let (old, unknowns) = (state.unwrap_or(&self.virgin[block]), displacements.map(<[f64; 3]>::from));
        let data = CellData {
            nodes: corners,
            unknowns: unknowns.as_flattened(),
            old_unknowns: unknowns.as_flattened(),
            old_rates: &[],
            scheme: Scheme::default(),
            old,
            iterate: old,
            new: &mut old.to_vec(),
            time: 0.0,
            time_step: 1.0,
            kinematics: Kinematics::Small,
            lag: 0.0,
            results: &mut [],
        };
        let mut force = [0.0; 24];
        let ratio = self.frozen[block].formulation.evaluate(data, Contribution::new(&mut force, None))?;
        Ok(Sample { ratio, force })
    }
}
