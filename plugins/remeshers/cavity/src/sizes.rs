//! The wanted length of edges from node to node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use billet_sdk::prelude::*;

use crate::geometry::unit;
use crate::topology::Topology;

/// The most by which the size grows over a distance, as a share of that distance.
const GROWTH: f64 = 0.4;

/// The largest size in a wall, over its thickness.
const SLENDERNESS: f64 = 2.5;

/// The length that edges should have.
pub trait SizeField: Sync {
    /// The size at a point, which is positive. It may jump: the mesher grades it from node to node.
    fn size(&self, point: &Vector3, is_on_boundary: bool) -> f64;
}

fn in_parallel<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let pieces = parallel::map(parallel::ranges(count, 512), |range| range.map(&task).collect::<Vec<_>>());
    pieces.into_iter().flatten().collect()
}

/// Lowers sizes until none exceeds its neighbour's by more than the growth.
fn grade<I: Iterator<Item = u32>>(
    sizes: &mut [f64],
    at: impl Fn(u32) -> Vector3 + Sync,
    around: impl Fn(u32) -> I + Sync,
) {
    let most = sizes.iter().copied().fold(0.0, f64::max);
    let reached = |size: f64, from: u32, to: u32| size + GROWTH * (at(to) - at(from)).norm();
    let seeds = in_parallel(sizes.len(), |node| {
        let (size, node) = (sizes[node], node as u32);
        let lowers =
            |other: u32| size < sizes[other as usize] && reached(size, node, other) < sizes[other as usize];
        (size < most && around(node).any(lowers)).then_some(Reverse((size.to_bits(), node)))
    });
    let mut queue: BinaryHeap<_> = seeds.into_iter().flatten().collect();
    while let Some(Reverse((bits, node))) = queue.pop() {
        if bits != sizes[node as usize].to_bits() {
            continue;
        }
        for other in around(node) {
            let size = reached(f64::from_bits(bits), node, other);
            if size < sizes[other as usize] {
                sizes[other as usize] = size;
                queue.push(Reverse((size.to_bits(), other)));
            }
        }
    }
}

/// The graded size at each node of a mesh with this [`boundary`](crate::boundary).
pub fn sizes_at_nodes(mesh: &Mesh, boundary: &[[u32; 3]], field: &dyn SizeField) -> Vec<f64> {
    let mut is_outer = vec![false; mesh.node_count()];
    boundary.iter().flatten().for_each(|&node| is_outer[node as usize] = true);
    let (at, cells) = (|node: u32| Vector3::from(mesh.positions()[node as usize]), mesh.cells_of_nodes());
    let mut sizes = in_parallel(mesh.node_count(), |node| field.size(&at(node as u32), is_outer[node]));
    grade(&mut sizes, at, |node| {
        cells[node as usize].iter().flat_map(|&cell| &mesh.cells()[cell as usize]).copied()
    });
    sizes
}

impl Topology<'_> {
    /// Samples the field at the nodes that are new or have moved, lowers it as far as `least` in thin
    /// walls, and grades it.
    pub fn resize(&mut self, field: &dyn SizeField, least: f64) {
        let mut sizes = in_parallel(self.nodes.len(), |node| {
            self.nodes[node]
                .sample
                .unwrap_or_else(|| field.size(&self.at[node], self.is_on_boundary(node as u32)))
        });
        self.nodes.iter_mut().zip(&sizes).for_each(|(node, &size)| node.sample = Some(size));
        let normals = in_parallel(self.nodes.len(), |node| {
            self.is_on_boundary(node as u32).then(|| unit(self.normal(node as u32)))
        });
        sizes = in_parallel(self.nodes.len(), |node| {
            sizes[node].min(least.max(SLENDERNESS * self.thickness(node as u32, &normals)))
        });
        grade(&mut sizes, |node| self.point(node), |node| self.cells_at(node).flat_map(|cell| cell.nodes));
        self.sizes = sizes;
    }

    /// The distance through the body to a neighbour on the far side of a wall; infinite if there is none.
    fn thickness(&self, node: u32, normals: &[Option<Vector3>]) -> f64 {
        let Some(normal) = normals[node as usize] else { return f64::INFINITY };
        let faces_away = |&other: &u32| normals[other as usize].is_some_and(|own| own.dot(&normal) < -0.8);
        let across = self.cells_at(node).flat_map(|cell| cell.nodes).filter(faces_away);
        let depths = across.map(|other| normal.dot(&(self.point(node) - self.point(other))));
        depths.filter(|&depth| depth > 0.0).fold(f64::INFINITY, f64::min)
    }

    pub fn feel_all_tools(&mut self) {
        let contacts = in_parallel(self.nodes.len(), |node| self.contact(node as u32));
        self.nodes.iter_mut().zip(contacts).for_each(|(node, contact)| (node.gap, node.touching) = contact);
    }
}
