//! Sweeps over the poor cells.

use billet_sdk::prelude::*;

use crate::geometry::{EDGES, OPPOSITE};
use crate::star::{Cavity, Demand};
use crate::surface::Latitude;
use crate::topology::{NONE, Topology};

/// The factor by which a change must raise the worst quality of its cavity.
const GAIN: f64 = 1.02;

/// What may be done to a poor cell.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Means {
    /// Remove edges and faces.
    Reconnect,
    /// Also move nodes.
    Move,
    /// Also remove and add nodes.
    All,
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// The quality below which a cell is poor.
    pub below: f64,
    pub means: Means,
    /// The longest new edge, over the size.
    pub span: f64,
    pub latitude: Latitude,
}

impl Topology<'_> {
    /// Improves the poor cells, worst first, in at most this many sweeps.
    pub fn improve(&mut self, effort: Effort, sweeps: usize) {
        let start = self.clock;
        self.clock += 1;
        for _ in 0..sweeps {
            let is_due = |topology: &Self, cell: usize| {
                let cell = &topology.cells[cell];
                let has_changed = |&node: &u32| topology.node(node).changed > cell.tried;
                cell.quality < effort.below
                    && cell.nodes[0] != NONE
                    && (cell.tried <= start || cell.nodes.iter().any(has_changed))
            };
            let mut poor: Vec<usize> = (0..self.cells.len()).filter(|&cell| is_due(self, cell)).collect();
            poor.sort_by_cached_key(|&cell| (self.cells[cell].quality * 20.0) as i32);
            let before = self.clock;
            for cell in poor {
                if is_due(self, cell) && !self.mend(self.cells[cell].nodes, effort) {
                    self.cells[cell].tried = self.clock;
                }
            }
            if self.clock == before {
                break;
            }
        }
    }

    fn mend(&mut self, nodes: [u32; 4], effort: Effort) -> bool {
        let edges = EDGES.map(|ends| ends.map(|end| nodes[end]));
        let faces = OPPOSITE.map(|corners| corners.map(|corner| nodes[corner]));
        let centres = edges.iter().map(|edge| &edge[..]).chain(faces.iter().map(|face| &face[..]));
        if self.remove_best(centres, effort) {
            return true;
        }
        if effort.means == Means::Reconnect {
            return false;
        }
        let moved = nodes.into_iter().any(|node| self.smooth(node, effort.latitude, |worst| GAIN * worst));
        moved
            || effort.means == Means::All
                && (self.remove_best(nodes.chunks(1), effort) || self.insert_best(&edges))
    }

    /// Removes the one of these nodes, edges or faces that leaves the best cells.
    fn remove_best<'a>(&mut self, centres: impl Iterator<Item = &'a [u32]>, effort: Effort) -> bool {
        let (mut best, mut most) = (None, 0.0);
        for cavity in centres.filter_map(|centre| self.cavity(centre)) {
            let quality = f64::max(GAIN * cavity.worst, most);
            let demand = Demand { quality, span: effort.span, latitude: effort.latitude };
            if let Some((apex, worst)) = self.best_apex(&cavity, demand) {
                (best, most) = (Some((cavity, apex)), worst);
            }
        }
        best.map(|(cavity, apex)| self.star(&cavity, apex)).is_some()
    }

    /// Replaces the one of these edges by a node that leaves the best cells.
    fn insert_best(&mut self, edges: &[[u32; 2]]) -> bool {
        let (mut best, mut most) = (None, 0.0);
        let is_long_enough = |&&[a, b]: &&[u32; 2]| self.span(a, b) > 0.5;
        for cavity in edges.iter().filter(is_long_enough).filter_map(|edge| self.cavity(edge)) {
            for at in self.sites(&cavity).into_iter().flatten() {
                if let Some(worst) = self.rate_new(&cavity, at, f64::max(1.1 * cavity.worst, most)) {
                    (best, most) = (Some(([cavity.centre[0], cavity.centre[1]], at)), worst);
                }
            }
        }
        let Some((edge, at)) = best else { return false };
        self.cavity(&edge).map(|cavity| self.insert(&cavity, at)).is_some()
    }

    fn sites(&self, cavity: &Cavity) -> [Option<Vector3>; 2] {
        if !cavity.facets.is_empty() {
            let middle = 0.5 * (self.point(cavity.centre[0]) + self.point(cavity.centre[1]));
            let arched = Some(self.arched_middle(cavity)).filter(|&at| self.can_afford(&cavity.facets, at));
            return [self.settle(cavity, arched.unwrap_or(middle)), None];
        }
        let mean =
            |nodes: &[u32]| nodes.iter().map(|&node| self.point(node)).sum::<Vector3>() / nodes.len() as f64;
        let (middle, rim) = (mean(cavity.centre), mean(&self.rim(cavity)));
        [middle, 0.5 * (middle + rim)].map(|start| Some(self.optimum(cavity, start, Matrix3::identity())))
    }
}
