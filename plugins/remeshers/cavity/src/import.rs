//! Takes a mesh in, with its groups as regions, patches and pinned nodes.

use std::collections::BTreeMap;

use billet_sdk::prelude::*;

use crate::faces;
use crate::geometry::{area, unit};
use crate::topology::{Patch, Topology};

/// A number for each of many things, the same for those that are in the same groups.
struct Labels {
    of: Vec<u32>,
    groups: Vec<Vec<u32>>,
}

impl Labels {
    fn new<I: Iterator<Item = usize>>(count: usize, members: impl Iterator<Item = I>) -> Result<Self> {
        let mut labels = Self { of: vec![0; count], groups: vec![Vec::new()] };
        for (group, members) in (0..).zip(members) {
            let mut successors = BTreeMap::new();
            for member in members {
                let label = labels.of.get_mut(member).ok_or_else(stray)?;
                if labels.groups[*label as usize].last() != Some(&group) {
                    *label = *successors.entry(*label).or_insert_with(|| {
                        labels.groups.push([&labels.groups[*label as usize][..], &[group]].concat());
                        labels.groups.len() as u32 - 1
                    });
                }
            }
        }
        Ok(labels)
    }
}

fn stray() -> Error {
    Error::input("a group lists a node, cell or face that the mesh does not have")
}

impl Topology<'_> {
    /// The nodes keep their indices. Edges are sharp from `sharp_angle` degrees on.
    pub fn new(mesh: &Mesh, groups: &[&Group], sharp_angle: f64) -> Result<Self> {
        faces::require_tetrahedra(mesh)?;
        let slot = |face: Face| 4 * face.cell as usize + usize::from(face.side);
        let cells = groups.iter().map(|group| group.cells.iter().map(|&cell| cell as usize));
        let regions = Labels::new(mesh.cell_count(), cells)?;
        let sides = groups.iter().map(|group| group.faces.iter().map(|&face| slot(face)));
        let sides = Labels::new(4 * mesh.cell_count(), sides)?;

        let mut topology = Self { sharp: sharp_angle.to_radians().cos(), clock: 1, ..Self::default() };
        for (&at, around) in mesh.positions().iter().zip(mesh.cells_of_nodes().iter()) {
            let node = topology.add_node(at.into(), 0.0);
            topology.nodes[node as usize].cells.reserve(around.len() + 8);
        }
        for (nodes, &region) in mesh.cells().iter().zip(&regions.of) {
            topology.add_cell([nodes[0], nodes[1], nodes[2], nodes[3]], region);
        }
        for &node in groups.iter().flat_map(|group| &group.nodes) {
            topology.nodes.get_mut(node as usize).ok_or_else(stray)?.is_pinned = true;
        }

        let key = |face: Face| (sides.of[slot(face)], regions.of[face.cell as usize]);
        let mut patches = BTreeMap::new();
        for (face, other) in faces::select(mesh, |a, b| key(a) != key(b) || key(a).0 != 0)? {
            let (front, back) = match other {
                Some(other) if key(other) > key(face) => (other, Some(face)),
                _ => (face, other),
            };
            let patch = *patches.entry((key(front), back.map(key))).or_insert_with(|| {
                let groups = [key(front).0, back.map_or(0, |back| key(back).0)];
                let groups = groups.map(|label| sides.groups[label as usize].clone());
                topology.patches.push(Patch { groups, is_outer: back.is_none(), plane: None });
                topology.patches.len() as u32 - 1
            });
            topology.add_facet(faces::corners(mesh, front), patch);
        }
        topology.regions = regions.groups;
        topology.find_planes(1e-7 * mesh.extent());
        topology.find_lines();
        Ok(topology)
    }

    fn find_planes(&mut self, slack: f64) {
        let mut facets = self.facets.clone();
        facets.sort_by_key(|facet| facet.patch);
        for same in facets.chunk_by(|a, b| a.patch == b.patch) {
            let first = self.points(same[0].nodes);
            let areas = same.iter().map(|facet| area(&self.points(facet.nodes)));
            let normal = unit(areas.map(|own| own * own.dot(&area(&first)).signum()).sum());
            let mut nodes = same.iter().flat_map(|facet| facet.nodes);
            let is_flat = nodes.all(|node| normal.dot(&(self.point(node) - first[0])).abs() <= slack);
            let patch = &mut self.patches[same[0].patch as usize];
            let is_named = !patch.is_outer || !patch.groups[0].is_empty();
            patch.plane = (is_flat && is_named).then_some(normal);
        }
    }
}
