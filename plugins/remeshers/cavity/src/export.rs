//! Gives the mesh back, with its groups.

use billet_sdk::prelude::*;

use crate::faces;
use crate::topology::{NONE, Topology};

impl Topology<'_> {
    /// The mesh, and the index here of each of its nodes. `groups` are those that were taken in.
    pub fn export(&self, groups: &[(&String, &Group)]) -> Result<(Mesh, Vec<u32>)> {
        if let Some(cell) = self.live_cells().find(|cell| cell.quality <= 0.0) {
            let [x, y, z]: [f32; 3] = self.point(cell.nodes[0]).cast().into();
            return Err(Error::analysis(format!("a cell at ({x}, {y}, {z}) is flat or inside out"))
                .help("start from a valid mesh, or take smaller increments"));
        }
        let (mut mesh, order) = (Mesh::default(), self.morton_order());
        let mut numbers = vec![NONE; self.nodes.len()];
        for (id, &node) in (1..).zip(&order) {
            numbers[node as usize] = mesh.add_node(id, self.point(node).into());
        }
        let mut filled = vec![Group::default(); groups.len()];
        let mut indices = vec![NONE; self.cells.len()];
        for &cell in order.iter().flat_map(|&node| &self.node(node).cells) {
            if indices[cell as usize] == NONE {
                let own = &self.cells[cell as usize];
                let nodes = own.nodes.map(|node| numbers[node as usize]);
                let index = mesh.add_cell(mesh.cell_count() as u64 + 1, Shape::Tet4, &nodes);
                self.regions[own.region as usize]
                    .iter()
                    .for_each(|&group| filled[group as usize].cells.push(index));
                indices[cell as usize] = index;
            }
        }
        for facet in self.live_facets().filter(|_| !groups.is_empty()) {
            let [a, b, c] = facet.nodes.map(|node| numbers[node as usize]);
            let has_facet =
                |cell: &&u32| facet.nodes.iter().all(|n| self.cells[**cell as usize].nodes.contains(n));
            let cells = self.node(facet.nodes[0]).cells.iter().filter(has_facet);
            for face in cells.flat_map(|&cell| mesh.faces_of(indices[cell as usize])) {
                let corners = faces::corners(&mesh, face);
                let turns = [[[a, b, c], [b, c, a], [c, a, b]], [[c, b, a], [b, a, c], [a, c, b]]];
                if let Some(side) = turns.iter().position(|turns| turns.contains(&corners)) {
                    let groups = &self.patches[facet.patch as usize].groups[side];
                    groups.iter().for_each(|&group| filled[group as usize].faces.push(face));
                }
            }
        }
        for ((name, old), mut group) in groups.iter().zip(filled) {
            group.nodes =
                old.nodes.iter().map(|&node| numbers[node as usize]).filter(|&n| n != NONE).collect();
            group.faces.sort_unstable();
            *mesh.group_mut(name) = group;
        }
        Ok((mesh, order))
    }

    /// The nodes along a space-filling curve, so that neighbours lie close in memory.
    fn morton_order(&self) -> Vec<u32> {
        let (low, high) =
            self.at.iter().fold((self.at[0], self.at[0]), |(low, high), at| (low.inf(at), high.sup(at)));
        let scale = 1023.0 / (high - low).max();
        let mut order: Vec<u32> = self.live_nodes().collect();
        order.sort_by_cached_key(|&node| {
            let place = (self.point(node) - low).map(|x| (x * scale) as u32);
            (0..30).fold(0, |key, bit| key | (place[bit % 3] >> (bit / 3) & 1) << bit)
        });
        order
    }
}
