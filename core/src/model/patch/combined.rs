//! One mesh that shows both grids: fine cells wherever the patch has been, and coarse ones elsewhere.

use super::Grid;
use crate::error::{At, Result};
use crate::job::Probe;
use crate::mesh::{Face, Mesh, Shape};
use crate::model::{Block, Gauge, Model};

/// A model for results alone. Its materials are frozen, and its first nodes are the coarse ones.
pub(crate) struct Combined {
    pub model: Model,
    /// For each node of the grid that it has: the index there, and the index here.
    pub nodes: Vec<(u32, u32)>,
    /// The grid's index of each of its cells that is a fine one.
    pub cells: Vec<Option<u32>>,
}

impl Combined {
    /// `is_replaced` tells the coarse cells that give way to their children. It is the mesh of this `number`.
    pub fn new(coarse: &Model, grid: &Grid, is_replaced: &[bool], number: usize) -> Result<Self> {
        let (old, mut mesh) = (coarse.mesh(), Mesh::default());
        old.node_ids().iter().zip(old.positions()).for_each(|(&id, &at)| _ = mesh.add_node(id, at));
        let fresh = |ids: &[u64]| ids.iter().copied().max().unwrap_or(0).wrapping_add(1);
        let (first_node, first_cell) = (fresh(old.node_ids()), fresh(old.cell_ids()));
        let (mut node_index, mut is_taken) = (vec![None; grid.nodes.len()], vec![false; grid.cells.len()]);
        let (mut hosts, mut cells, mut faces) = (Vec::new(), Vec::new(), Vec::new());
        for (host, nodes) in (0..).zip(old.cells().iter()) {
            if !is_replaced[host as usize] {
                let cell = mesh.add_cell(old.cell_ids()[host as usize], Shape::Hex8, nodes);
                faces.extend(old.faces_of(host).map(|face| (Face { cell, ..face }, face)));
                hosts.push(host);
                cells.push(None);
                continue;
            }
            for &child in grid.children(host) {
                if std::mem::replace(&mut is_taken[child as usize], true) {
                    continue;
                }
                let own = &grid.cells[child as usize];
                let nodes = own.nodes.map(|index| {
                    let node = &grid.nodes[index as usize];
                    *node_index[index as usize].get_or_insert_with(|| match node.twin() {
                        Some(twin) => twin as u32,
                        None => mesh.add_node(first_node.wrapping_add(index.into()), node.position),
                    })
                });
                let cell = mesh.add_cell(first_cell.wrapping_add(child.into()), Shape::Hex8, &nodes);
                faces.extend(
                    (0..).zip(own.faces).filter_map(|(side, under)| Some((Face { cell, side }, under?))),
                );
                hosts.push(own.host);
                cells.push(Some(child));
            }
        }
        let nodes: Vec<(u32, u32)> =
            (0..).zip(node_index).filter_map(|(there, here)| Some((there, here?))).collect();
        for (name, group) in old.groups() {
            let (mut has_node, mut sides) = (vec![false; old.node_count()], vec![0_u8; old.cell_count()]);
            const WHOLE: u8 = 1 << 6;
            group.nodes.iter().for_each(|&node| has_node[node as usize] = true);
            group.faces.iter().for_each(|face| sides[face.cell as usize] |= 1 << face.side);
            group.cells.iter().for_each(|&cell| sides[cell as usize] |= WHOLE);
            let own = mesh.group_mut(name);
            let belongs = |&&(there, here): &&(u32, u32)| {
                here as usize >= old.node_count()
                    && grid.nodes[there as usize].parents.iter().all(|&(parent, _)| has_node[parent])
            };
            own.nodes.extend(group.nodes.iter().chain(nodes.iter().filter(belongs).map(|(_, here)| here)));
            let hosted = (0..).zip(&hosts).filter(|(_, host)| sides[**host as usize] & WHOLE != 0);
            own.cells.extend(hosted.map(|(cell, _): (u32, _)| cell));
            let lying = faces.iter().filter(|(_, under)| sides[under.cell as usize] & 1 << under.side != 0);
            own.faces.extend(lying.map(|(face, _)| face));
        }
        let mut model = coarse.on_mesh(mesh, &hosts, coarse.frozen_blocks())?;
        let interfaces = coarse.interfaces.iter().map(|interface| interface.on_patch(&model, &[]));
        (model.interfaces, model.remeshings) = (interfaces.collect::<Result<_>>()?, number);
        Ok(Self { model, nodes, cells })
    }

    /// A probe that reads one of its fields.
    pub fn gauge(&self, name: &str, probe: &Probe) -> Result<Gauge> {
        Gauge::new(name, probe, &self.model).at(name).at("probes")
    }
}

impl Model {
    /// Its blocks, with materials that have stopped flowing.
    pub(crate) fn frozen_blocks(&self) -> Vec<Block> {
        let mut blocks = self.blocks.clone();
        for Block { formulation, .. } in &mut blocks {
            *formulation = formulation.frozen().expect("other materials are refused");
        }
        blocks
    }
}
