//! Puts nodes and cells into an order in which neighbours lie close in memory.

use super::{Lists, Mesh};

impl Mesh {
    /// Sorts the nodes into slabs across the longest axis, and each slab into strips.
    ///
    /// The band of the matrix is then one slab wide, as after Cuthill-McKee, but no graph is needed
    /// and a structured mesh comes out in grid order, where aggregates are regular.
    pub(crate) fn renumbered(self) -> Self {
        let [low, high] = self.bounds();
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
        let spacing = axes.map(|axis| self.typical_width(axis) / 2.0);
        let key = |at: &[f64; 3]| {
            let slab = |rank: usize| ((at[axes[rank]] - low[axes[rank]]) / spacing[rank] + 0.5) as u64;
            (0..3).fold(0, |key, rank| key << 21 | slab(rank).min((1 << 21) - 1))
        };
        let (nodes, new_node) = sorted(self.positions.iter().map(key));
        let lowest = |nodes: &[u32]| nodes.iter().map(|&node| u64::from(new_node[node as usize])).min();
        let (cells, new_cell) = sorted(self.connectivity.iter().filter_map(lowest));

        let mut connectivity = Lists::default();
        for &cell in &cells {
            connectivity.push(self.connectivity[cell as usize].iter().map(|&node| new_node[node as usize]));
        }
        let mut groups = self.groups;
        for group in groups.values_mut() {
            group.nodes.iter_mut().for_each(|node| *node = new_node[*node as usize]);
            group.cells.iter_mut().for_each(|cell| *cell = new_cell[*cell as usize]);
            group.faces.iter_mut().for_each(|face| face.cell = new_cell[face.cell as usize]);
        }
        Self {
            positions: pick(&self.positions, &nodes),
            node_ids: pick(&self.node_ids, &nodes),
            shapes: pick(&self.shapes, &cells),
            cell_ids: pick(&self.cell_ids, &cells),
            connectivity,
            groups,
            parents: if self.coarser.is_some() { pick(&self.parents, &cells) } else { Vec::new() },
            coarser: self.coarser,
            ..Self::default()
        }
    }

    /// These nodes and cells, both in rising order, without any group.
    pub(crate) fn part(&self, nodes: &[u32], cells: &[u32]) -> Self {
        let (mut connectivity, mut new_node) = (Lists::default(), vec![0; self.node_count()]);
        (0..).zip(nodes).for_each(|(new, &node)| new_node[node as usize] = new);
        for &cell in cells {
            connectivity.push(self.connectivity[cell as usize].iter().map(|&node| new_node[node as usize]));
        }
        Self {
            positions: pick(&self.positions, nodes),
            node_ids: pick(&self.node_ids, nodes),
            shapes: pick(&self.shapes, cells),
            cell_ids: pick(&self.cell_ids, cells),
            connectivity,
            whole_bounds: Some(self.bounds()),
            ..Self::default()
        }
    }

    /// The median width along `axis` in a sample of the cells.
    fn typical_width(&self, axis: usize) -> f64 {
        let width = |nodes: &[u32]| {
            let along = nodes.iter().map(|&node| self.positions[node as usize][axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        };
        let mut widths: Vec<f64> =
            self.connectivity.iter().step_by(1 + self.cell_count() / 999).map(width).collect();
        widths.sort_by(f64::total_cmp);
        widths.get(widths.len() / 2).copied().unwrap_or(1.0)
    }
}

/// The indices in the order of their keys, and the rank of each index.
fn sorted(keys: impl Iterator<Item = u64>) -> (Vec<u32>, Vec<u32>) {
    let mut keyed: Vec<(u64, u32)> = keys.zip(0..).collect();
    keyed.sort_unstable();
    let mut ranks = vec![0; keyed.len()];
    keyed.iter().zip(0..).for_each(|(&(_, index), rank)| ranks[index as usize] = rank);
    (keyed.into_iter().map(|(_, index)| index).collect(), ranks)
}

fn pick<T: Copy>(values: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&index| values[index as usize]).collect()
}
