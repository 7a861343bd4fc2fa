//! The models that two grids derive from the job's own: the fine patch, and both grids combined.

mod combined;
mod grid;
mod mortar;
mod scope;

use std::collections::HashMap;

pub(crate) use combined::Combined;
pub(crate) use grid::{Bounds, Grid};
use mortar::Quad;
pub(crate) use scope::check;

use super::contact::{Interface, Surface};
use super::steps::Prescribed;
use super::{Model, Stage};
use crate::error::{Error, Result};
use crate::linear::vector;
use crate::mesh::{Face, Mesh, Shape};
use crate::tensor::Vector3;

/// For each fine node, some coarse nodes with their weights.
pub(crate) type Rows = Vec<Vec<(usize, f64)>>;

/// Some cells of the storage grid, as a body that the coarse mesh holds at its rim and at its supports.
pub(crate) struct Patch {
    pub model: Model,
    /// The grid's index of each of the model's cells and nodes.
    pub cells: Vec<u32>,
    pub nodes: Vec<u32>,
    /// Whether each node also belongs to a cell outside.
    pub is_rim: Vec<bool>,
    /// The prolongation P.
    pub parents: Rows,
    /// For each interface, D⁻¹M: how a force on a member is shared among the coarse nodes.
    pub mortar: Vec<Rows>,
}

/// What the cells, faces and nodes of a fine mesh come from.
pub(super) struct Descent<'a> {
    pub hosts: &'a [u32],
    /// Each fine face on the body's surface, with the coarse one under it.
    pub faces: &'a [(Face, Face)],
    /// The coarse node that each fine one lies on, if any.
    pub twins: &'a [Option<usize>],
}

impl Patch {
    pub fn new(coarse: &Model, grid: &Grid, cells: &[u32]) -> Result<Self> {
        if cells.is_empty() {
            return Err(Error::input("the patch is too small to hold a cell").help("give it a larger `size`"));
        }
        let (mut cells, mut nodes) = (cells.to_vec(), Vec::new());
        // In this order a patch that has moved over a regular grid has the matrix pattern that it had.
        let order = |at: [f64; 3]| at.map(|x| (x / coarse.mesh.extent() * 1e9).round() as i64);
        nodes.extend(cells.iter().flat_map(|&cell| grid.cells[cell as usize].nodes));
        nodes.sort_unstable();
        nodes.dedup();
        nodes.sort_by_cached_key(|&node| order(grid.nodes[node as usize].position));
        cells.sort_by_cached_key(|&cell| order(grid.cells[cell as usize].centre.into()));
        let own_nodes = || nodes.iter().map(|&node| &grid.nodes[node as usize]);
        let (mut mesh, mut faces) = (Mesh::default(), Vec::new());
        // Messages name what the user knows: the coarse element, and the nearest coarse node.
        for node in own_nodes() {
            let nearest = node.parents.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |parent| parent.0);
            mesh.add_node(coarse.mesh.node_ids()[nearest], node.position);
        }
        let index: HashMap<u32, u32> = nodes.iter().copied().zip(0..).collect();
        let hosts: Vec<u32> = cells.iter().map(|&cell| grid.cells[cell as usize].host).collect();
        for own in cells.iter().map(|&cell| &grid.cells[cell as usize]) {
            let id = coarse.mesh.cell_ids()[own.host as usize];
            let cell = mesh.add_cell(id, Shape::Hex8, &own.nodes.map(|node| index[&node]));
            faces
                .extend((0..).zip(own.faces).filter_map(|(side, under)| Some((Face { cell, side }, under?))));
        }
        let around = mesh.cells_of_nodes().iter();
        let is_rim: Vec<bool> =
            own_nodes().zip(around).map(|(node, cells)| cells.len() < usize::from(node.valence)).collect();
        let twins: Vec<_> = own_nodes().map(grid::Node::twin).collect();
        let descent = Descent { hosts: &hosts, faces: &faces, twins: &twins };

        let mut model = coarse.on_mesh(mesh, &hosts, coarse.blocks.clone())?;
        let interfaces = coarse.interfaces.iter().map(|interface| interface.on_patch(&model, &faces));
        model.interfaces = interfaces.collect::<Result<_>>()?;
        model.loads =
            coarse.loads.iter().map(|load| load.on_patch(&model, &descent)).collect::<Result<_>>()?;
        for (stage, own) in coarse.stages.iter().zip(&mut model.stages) {
            let is_held = |&unknown: &usize| {
                let (node, axis) = (&grid.nodes[nodes[unknown / 3] as usize], unknown % 3);
                let is_fixed = |(parent, _): &(usize, f64)| stage.supports.contains_key(&(3 * parent + axis));
                is_rim[unknown / 3]
                    || ((node.is_outer || node.twin().is_some()) && node.parents.iter().all(is_fixed))
            };
            own.supports =
                (0..3 * nodes.len()).filter(is_held).map(|unknown| (unknown, Prescribed::Held)).collect();
            own.loads.clone_from(&stage.loads);
        }
        let parents: Rows = own_nodes().map(|node| node.parents.clone()).collect();
        let shares = |Interface { surface, .. }: &Interface| match grid.is_nested() {
            // M = D P (6.16).
            true => surface.members.iter().map(|member| parents[member.node].clone()).collect(),
            false => mortar_shares(coarse, grid, &model, surface),
        };
        let mortar = model.interfaces.iter().map(shares).collect();
        Ok(Self { model, cells, nodes, is_rim, parents, mortar })
    }

    /// P times a coarse vector.
    pub fn prolong(&self, coarse: &[f64]) -> Vec<f64> {
        let entry = |unknown: usize| {
            self.parents[unknown / 3]
                .iter()
                .map(|(node, weight)| weight * coarse[3 * node + unknown % 3])
                .sum()
        };
        (0..3 * self.nodes.len()).map(entry).collect()
    }

    /// Fine forces with the same sum as these coarse ones, each shared out as P has it.
    pub fn distribute(&self, forces: &[f64]) -> Vec<f64> {
        let mut shares = vec![0.0; forces.len()];
        self.restrict(1.0, &vec![1.0; 3 * self.nodes.len()], &mut shares);
        vector::update(&mut shares, forces, |sum, force| if sum > 0.0 { force / sum } else { 0.0 });
        self.prolong(&shares)
    }

    /// Adds `factor` Pᵀ times a fine vector to a coarse one.
    pub fn restrict(&self, factor: f64, fine: &[f64], coarse: &mut [f64]) {
        for (row, force) in self.parents.iter().zip(fine.as_chunks::<3>().0) {
            share_out(row, &(Vector3::from(*force) * factor), coarse);
        }
    }
}

/// Adds a force to the coarse nodes of a row.
pub(crate) fn share_out(row: &[(usize, f64)], force: &Vector3, coarse: &mut [f64]) {
    for (node, weight) in row {
        (0..3).for_each(|axis| coarse[3 * node + axis] += weight * force[axis]);
    }
}

fn mortar_shares(coarse: &Model, grid: &Grid, fine: &Model, surface: &Surface) -> Rows {
    let quad = |nodes: Vec<usize>, position: &dyn Fn(usize) -> Vector3| {
        let nodes = [0, 1, 2, 3].map(|corner| nodes[corner]);
        Quad(nodes, nodes.map(position))
    };
    let position = |member: usize| fine.position(surface.members[member].node);
    let faces: Vec<Quad> = surface.patches.iter().map(|face| quad(face.members.clone(), &position)).collect();
    let near = grid.coarse_near(&Bounds::around((0..surface.members.len()).map(position)));
    let under = near.into_iter().flat_map(|cell| coarse.mesh.faces_of(cell));
    let of_coarse = |face| {
        quad(coarse.mesh.face_nodes(face).map(|node| node as usize).collect(), &|node| coarse.position(node))
    };
    let under: Vec<Quad> = under.filter(|&face| coarse.mesh.is_on_boundary(face)).map(of_coarse).collect();
    let mut rows = mortar::operator(surface.members.len(), &faces, &under);
    for (row, member) in rows.iter_mut().zip(&surface.members) {
        row.iter_mut().for_each(|(_, integral)| *integral /= member.area);
    }
    rows
}

impl Model {
    /// Its steps and tools around other cells, each of the block of its host, with nothing that acts on them.
    fn on_mesh(&self, mesh: Mesh, hosts: &[u32], blocks: Vec<super::Block>) -> Result<Self> {
        let block_of_cell = hosts.iter().map(|&host| self.block_of_cell[host as usize]).collect();
        let mut model = Self::of_cells(mesh, blocks, block_of_cell)?;
        (model.tools, model.stages) = (self.tools.clone(), self.stages.iter().map(Stage::bare).collect());
        Ok(model)
    }
}
