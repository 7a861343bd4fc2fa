//! A mesh of tetrahedra that can be changed in place.

use billet_sdk::prelude::*;

use crate::geometry::{quality, volume};

/// Stands for a node that is not there: one about to be added, or the corner of a removed cell.
pub const NONE: u32 = u32::MAX;

#[derive(Clone, Default)]
pub struct Node {
    /// The cells around it; none once it is removed.
    pub cells: Vec<u32>,
    pub facets: Vec<u32>,
    pub lines: Vec<Line>,
    /// The size field here before grading, if it has been sampled since the node last moved.
    pub sample: Option<f64>,
    /// The distance to the nearest tool, for a node on the boundary.
    pub gap: f64,
    /// One bit for each tool that it lies on.
    pub touching: u64,
    pub is_pinned: bool,
    /// The clock at the last change of a cell around it.
    pub changed: u32,
}

/// An edge along which the surface is sharp, or patches meet.
#[derive(Clone, Copy)]
pub struct Line {
    pub to: u32,
    pub is_border: bool,
}

#[derive(Clone, Copy)]
pub struct Tetrahedron {
    pub nodes: [u32; 4],
    pub region: u32,
    /// The clock at the last vain attempt to improve it.
    pub tried: u32,
    pub quality: f64,
}

/// A triangle of the boundary, between two regions or in a group.
#[derive(Clone, Copy)]
pub struct Facet {
    pub nodes: [u32; 3],
    pub patch: u32,
}

/// What some facets have in common.
pub struct Patch {
    /// The groups of the face with the facet's orientation, and of the opposite one.
    pub groups: [Vec<u32>; 2],
    pub is_outer: bool,
    /// Its normal, if it is named and flat.
    pub plane: Option<Vector3>,
}

#[derive(Default)]
pub struct Topology<'a> {
    pub at: Vec<Vector3>,
    /// The wanted length of the edges at each node.
    pub sizes: Vec<f64>,
    pub nodes: Vec<Node>,
    pub cells: Vec<Tetrahedron>,
    pub facets: Vec<Facet>,
    /// The groups of the cells of each region.
    pub regions: Vec<Vec<u32>>,
    pub patches: Vec<Patch>,
    pub tools: &'a [&'a dyn ToolShape],
    /// How deep a change may let a tool cut into an edge, over the size.
    pub penetration: f64,
    /// The cosine of the angle beyond which an edge is sharp and a line has a corner.
    pub sharp: f64,
    /// The volume that changes of the surface have added, and how much of either sign they may.
    pub gained: f64,
    pub allowance: Option<f64>,
    /// Counts the changes.
    pub clock: u32,
    pub vacant: Vec<u32>,
}

impl Topology<'_> {
    #[inline]
    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline]
    pub fn point(&self, node: u32) -> Vector3 {
        self.at[node as usize]
    }

    #[inline]
    pub fn points<const N: usize>(&self, nodes: [u32; N]) -> [Vector3; N] {
        std::array::from_fn(|corner| self.point(nodes[corner]))
    }

    pub fn size(&self, nodes: &[u32]) -> f64 {
        nodes.iter().map(|&node| self.sizes[node as usize]).sum::<f64>() / nodes.len() as f64
    }

    /// The length of an edge over the size wanted there.
    #[inline]
    pub fn span(&self, a: u32, b: u32) -> f64 {
        (self.point(a) - self.point(b)).norm() / self.size(&[a, b])
    }

    pub fn live_nodes(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.nodes).filter(|(_, node)| !node.cells.is_empty()).map(|(index, _)| index)
    }

    pub fn live_cells(&self) -> impl Iterator<Item = &Tetrahedron> {
        self.cells.iter().filter(|cell| cell.nodes[0] != NONE)
    }

    pub fn live_facets(&self) -> impl Iterator<Item = &Facet> {
        self.facets.iter().filter(|facet| facet.nodes[0] != NONE)
    }

    pub fn cells_at(&self, node: u32) -> impl Iterator<Item = &Tetrahedron> {
        self.node(node).cells.iter().map(|&cell| &self.cells[cell as usize])
    }

    pub fn facets_at(&self, node: u32) -> impl Iterator<Item = &Facet> {
        self.node(node).facets.iter().map(|&facet| &self.facets[facet as usize])
    }

    pub fn is_outer(&self, facet: &Facet) -> bool {
        self.patches[facet.patch as usize].is_outer
    }

    pub fn is_on_boundary(&self, node: u32) -> bool {
        self.facets_at(node).any(|facet| self.is_outer(facet))
    }

    /// The mean length of the edges at a node, each counted once for each of its cells.
    pub fn mean_edge(&self, node: u32) -> f64 {
        let (at, mut sum) = (self.point(node), 0.0);
        for cell in self.cells_at(node) {
            sum += cell.nodes.iter().map(|&other| (self.point(other) - at).norm()).sum::<f64>();
        }
        sum / (3 * self.node(node).cells.len()).max(1) as f64
    }

    pub fn volume(&self) -> f64 {
        self.live_cells().map(|cell| volume(&self.points(cell.nodes))).sum()
    }

    pub fn add_node(&mut self, at: Vector3, size: f64) -> u32 {
        self.at.push(at);
        self.sizes.push(size);
        self.nodes.push(Node { gap: f64::INFINITY, ..Node::default() });
        self.nodes.len() as u32 - 1
    }

    pub fn move_node(&mut self, node: u32, to: Vector3) {
        self.clock += 1;
        self.gained += self.gain(&self.node(node).facets, to);
        self.at[node as usize] = to;
        self.nodes[node as usize].sample = None;
        for index in 0..self.node(node).cells.len() {
            let cell = self.node(node).cells[index] as usize;
            let nodes = self.cells[cell].nodes;
            self.cells[cell].quality = quality(&self.points(nodes));
            nodes.iter().for_each(|&other| self.nodes[other as usize].changed = self.clock);
        }
        self.feel_tools(node);
    }

    pub fn add_cell(&mut self, nodes: [u32; 4], region: u32) {
        let cell = Tetrahedron { nodes, region, tried: 0, quality: quality(&self.points(nodes)) };
        let index = self.vacant.pop().unwrap_or(self.cells.len() as u32);
        match self.cells.get_mut(index as usize) {
            Some(slot) => *slot = cell,
            None => self.cells.push(cell),
        }
        for node in nodes {
            let node = &mut self.nodes[node as usize];
            node.cells.push(index);
            node.changed = self.clock;
        }
    }

    pub fn remove_cell(&mut self, cell: u32) -> Tetrahedron {
        let old = self.cells[cell as usize];
        old.nodes.iter().for_each(|&node| forget(&mut self.nodes[node as usize].cells, cell));
        self.cells[cell as usize].nodes[0] = NONE;
        self.vacant.push(cell);
        old
    }

    pub fn add_facet(&mut self, nodes: [u32; 3], patch: u32) {
        nodes.iter().for_each(|&node| self.nodes[node as usize].facets.push(self.facets.len() as u32));
        self.facets.push(Facet { nodes, patch });
    }

    pub fn remove_facet(&mut self, facet: u32) -> Facet {
        let old = self.facets[facet as usize];
        old.nodes.iter().for_each(|&node| forget(&mut self.nodes[node as usize].facets, facet));
        self.facets[facet as usize].nodes[0] = NONE;
        old
    }
}

fn forget(list: &mut Vec<u32>, item: u32) {
    if let Some(index) = list.iter().position(|&other| other == item) {
        list.swap_remove(index);
    }
}
