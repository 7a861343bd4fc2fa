//! Keeps the surface on the tools that it touches, and out of them.

use billet_sdk::prelude::*;

use crate::star::Cavity;
use crate::topology::Topology;

/// The gap, over the size, below which a node lies on a tool.
pub const TOUCHING: f64 = 5e-3;

/// The signed distance of a point from the nearest tool.
pub fn gap(tools: &[&dyn ToolShape], point: &Vector3) -> f64 {
    tools.iter().filter_map(|tool| tool.nearest(point)).fold(f64::INFINITY, |least, wall| least.min(wall.gap))
}

fn bit(tool: usize) -> u64 {
    1 << (tool % 64)
}

impl Topology<'_> {
    /// A node's gap, and the tools that it touches.
    pub fn contact(&self, node: u32) -> (f64, u64) {
        let (mut least, mut touching) = (f64::INFINITY, 0);
        let tools = if self.is_on_boundary(node) { self.tools } else { &[] };
        for (index, tool) in tools.iter().enumerate() {
            let Some(wall) = tool.nearest(&self.point(node)) else { continue };
            least = least.min(wall.gap);
            touching |= if wall.gap < TOUCHING * self.size(&[node]) { bit(index) } else { 0 };
        }
        (least, touching)
    }

    pub fn feel_tools(&mut self, node: u32) {
        let (gap, touching) = self.contact(node);
        (self.nodes[node as usize].gap, self.nodes[node as usize].touching) = (gap, touching);
    }

    /// Puts a point that is to replace the cavity's centre on the tools which all of that touches, and
    /// takes it out of the others, without leaving a flat patch. None if it stays inside.
    pub fn settle(&self, cavity: &Cavity, mut point: Vector3) -> Option<Vector3> {
        let centre = || cavity.centre.iter().map(|&node| self.node(node));
        let is_outer = cavity.facets.iter().any(|&facet| self.is_outer(&self.facets[facet as usize]));
        if self.tools.is_empty() || !is_outer {
            return Some(point);
        }
        let (size, free) = (self.size(cavity.centre), self.within_planes(&cavity.facets));
        let touching = centre().fold(u64::MAX, |all, node| all & node.touching);
        // An edge across an unfilled corner of a die touches it at both ends, and is not drawn into it.
        let pull =
            if let [a, b] = *cavity.centre { 0.1 * (self.point(a) - self.point(b)).norm() } else { size };
        for _ in 0..6 {
            let before = point;
            for (index, tool) in self.tools.iter().enumerate() {
                let Some(wall) = tool.nearest(&point) else { continue };
                let along = free * wall.normal;
                let holds = wall.gap < if touching & bit(index) == 0 { 0.0 } else { pull };
                if holds && wall.gap.abs() > 1e-10 * size && along.norm_squared() > 0.1 {
                    point -= along * (wall.gap / along.norm_squared());
                }
            }
            if point == before {
                break;
            }
        }
        let sunk = centre().fold(0.0_f64, |least, node| least.min(node.gap));
        (gap(self.tools, &point) >= sunk - 1e-6 * size).then_some(point)
    }

    /// How much deeper than its corners a tool reaches into the middle of an edge or a facet, over the size.
    pub fn cut(&self, nodes: &[u32]) -> f64 {
        let least = nodes.iter().fold(f64::INFINITY, |least, &node| least.min(self.node(node).gap));
        let middle = nodes.iter().map(|&node| self.point(node)).sum::<Vector3>() / nodes.len() as f64;
        if nodes.iter().all(|&node| self.node(node).gap > (self.point(node) - middle).norm()) {
            return 0.0;
        }
        (least.min(0.0) - gap(self.tools, &middle)) / self.size(nodes)
    }

    /// Whether the tools cut the star's edges on the surface no deeper than is allowed, or than before.
    pub fn clears_tools(&self, cavity: &Cavity, apex: u32, at: Vector3) -> bool {
        if self.tools.is_empty() {
            return true;
        }
        let (shore, size) = (self.shore(cavity), self.size(cavity.centre));
        let is_near = |&&node: &&u32| node != apex && self.node(node).gap < (self.point(node) - at).norm();
        let depth =
            |&node: &u32| self.node(node).gap.min(0.0) - gap(self.tools, &(0.5 * (self.point(node) + at)));
        let deepest = shore.iter().filter(is_near).map(depth).fold(0.0, f64::max) / size;
        deepest <= self.penetration
            || match *cavity.centre {
                [node] => shore.iter().any(|&other| deepest <= self.cut(&[node, other])),
                _ => deepest <= self.cut(cavity.centre),
            }
    }
}
