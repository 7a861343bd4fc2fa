//! Adapts a mesh to a size field, and mends its cells.

use billet_sdk::prelude::*;

use crate::geometry::{EDGES, volume};
use crate::improvement::{Effort, Means};
use crate::sizes::SizeField;
use crate::star::Demand;
use crate::surface::Latitude;
use crate::topology::Topology;

/// The lengths, over the size, between which an edge is left alone.
const SHORT: f64 = 0.62;
const LONG: f64 = 1.5;

/// The mean volume of a cell over the cube of the mean edge.
const FILLING: f64 = 0.095;
const MOST_CELLS: f64 = 5e7;

const STRICT: Latitude = Latitude { smooth: 0.06, sharp: 0.0, turn: 0.8 };
const LOOSE: Latitude = Latitude { smooth: 0.12, sharp: 0.05, turn: 0.6 };
const LAST_RESORT: Latitude = Latitude { smooth: 0.25, sharp: 0.2, turn: 0.1 };

/// What a mesh is adapted to.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// The length of the edges.
    pub sizes: &'a dyn SizeField,
    /// What the surface must stay on or out of.
    pub tools: &'a [&'a dyn ToolShape],
    /// How deep a tool may cut in between nodes, over the size there.
    pub penetration: f64,
    /// The length below which an edge is not split for the sake of a tool or a thin wall.
    pub least_size: f64,
    /// The angle between the normals of two faces, in degrees, from which their edge is kept.
    pub sharp_angle: f64,
    /// The quality below which a cell is worked on, even at some cost to the shape.
    pub quality: f64,
}

/// A mesh of good tetrahedra of the wanted size, with the same shape, volume and groups.
pub fn adapt(mesh: &Mesh, goal: &Goal) -> Result<Mesh> {
    let groups: Vec<_> = mesh.groups().iter().collect();
    let mut topology = Topology::new(mesh, &mesh.groups().values().collect::<Vec<_>>(), goal.sharp_angle)?;
    (topology.tools, topology.penetration) = (goal.tools, goal.penetration);
    let volume = topology.volume();
    topology.resize(goal.sizes, goal.least_size);
    topology.feel_all_tools();
    topology.set_allowance(volume);
    let effort = Effort { below: goal.quality.max(0.45), means: Means::Move, span: LONG, latitude: STRICT };
    topology.improve(Effort { below: 0.15, span: f64::INFINITY, ..effort }, 2);
    for round in 0..40 {
        let (start, expected) = (topology.clock, topology.expected_cells());
        if expected > MOST_CELLS || !expected.is_finite() {
            return Err(
                Error::input(format!("the sizes ask for {expected:.1e} cells")).help("give larger sizes")
            );
        }
        // The band of lengths shifts against any surplus of cells, so that their number does not drift.
        let surplus = topology.live_cells().count() as f64 / expected;
        let shift = surplus.powf(0.7).clamp(0.9, 1.2);
        let changes =
            topology.refine(LONG * shift.min(1.0), goal.least_size) + topology.coarsen(SHORT * shift);
        topology.improve(Effort { below: 0.35, ..effort }, 1);
        topology.relax(start, 0.55, STRICT);
        topology.resize(goal.sizes, goal.least_size);
        topology.set_allowance(volume);
        if changes * 2000 <= topology.cells.len() * round.max(1) {
            break;
        }
    }
    topology.improve(effort, 4);
    let effort = Effort { below: goal.quality.max(0.35), means: Means::All, span: 1.7, ..effort };
    topology.improve(effort, 8);
    topology.improve(Effort { below: goal.quality, latitude: LOOSE, ..effort }, 10);
    topology.allowance = topology.allowance.map(|allowance| 4.0 * allowance);
    topology.improve(Effort { below: 0.8 * goal.quality, latitude: LAST_RESORT, span: 1.9, ..effort }, 10);
    topology.restore_volume(volume);
    Ok(topology.export(&groups)?.0)
}

impl Topology<'_> {
    fn expected_cells(&self) -> f64 {
        let share = |nodes: [u32; 4]| volume(&self.points(nodes)).abs() / self.size(&nodes).powi(3);
        self.live_cells().map(|cell| share(cell.nodes)).sum::<f64>() / FILLING
    }

    /// The edges whose length over the size passes a test, shortest first.
    fn edges(&self, test: impl Fn(f64) -> bool) -> Vec<(f64, [u32; 2])> {
        let all = self.live_cells().flat_map(|cell| EDGES.map(|[a, b]| [cell.nodes[a], cell.nodes[b]]));
        let measured = all.map(|[a, b]| (self.span(a, b), [a.min(b), a.max(b)]));
        let mut edges: Vec<_> = measured.filter(|&(span, _)| test(span)).collect();
        edges.sort_unstable_by_key(|&(span, ends)| ((span * 20.0) as u64, ends));
        edges.dedup();
        edges
    }

    /// The edges that a tool cuts into, and the longest of each facet that it does.
    fn cut_edges(&self, least_size: f64) -> Vec<[u32; 2]> {
        let length = |&[a, b]: &[u32; 2]| (self.point(a) - self.point(b)).norm();
        let mut found = Vec::new();
        for facet in self.live_facets().filter(|facet| !self.tools.is_empty() && self.is_outer(facet)) {
            let [a, b, c] = facet.nodes;
            let edges = [[a, b], [b, c], [c, a]].into_iter().filter(|edge| length(edge) > 1.3 * least_size);
            found.extend(edges.clone().filter(|edge| edge[0] < edge[1] && self.cut(edge) > self.penetration));
            let longest = edges.max_by(|a, b| length(a).total_cmp(&length(b)));
            found.extend(longest.filter(|_| self.cut(&facet.nodes) > self.penetration));
        }
        found
    }

    fn refine(&mut self, longest: f64, least_size: f64) -> usize {
        let (before, mut edges) = (self.nodes.len(), self.cut_edges(least_size));
        edges.extend(self.edges(|span| span > longest).into_iter().rev().map(|(_, ends)| ends));
        for ends in edges {
            let Some(cavity) = self.cavity(&ends) else { continue };
            let middle = 0.5 * (self.point(ends[0]) + self.point(ends[1]));
            let arched = (!cavity.facets.is_empty()).then(|| self.arched_middle(&cavity));
            let arched = arched.filter(|&at| self.can_afford(&cavity.facets, at));
            let mut sites = arched.into_iter().chain([middle]).filter_map(|at| self.settle(&cavity, at));
            if let Some(at) =
                sites.find(|&at| self.rate_new(&cavity, at, (0.3 * cavity.worst).min(0.1)).is_some())
            {
                self.insert(&cavity, at);
            }
        }
        self.nodes.len() - before
    }

    fn coarsen(&mut self, shortest: f64) -> usize {
        let (mut count, mut refused) = (0, vec![0; self.nodes.len()]);
        for (span, [a, b]) in self.edges(|span| span < shortest) {
            if self.node(a).cells.is_empty() || self.node(b).cells.is_empty() {
                continue;
            }
            // A node that touches a tool goes last, so that the contact does not shrink.
            let mut ends = [a.max(b), a.min(b)];
            ends.sort_by_key(|&end| self.node(end).touching != 0);
            for end in ends {
                let centre = [end];
                if refused[end as usize] >= self.node(end).changed {
                    continue;
                }
                let Some(cavity) = self.cavity(&centre) else { continue };
                let latitude = if span < 0.3 { LOOSE } else { STRICT };
                let quality = (0.8 * cavity.worst).min(0.3);
                if self.remove(&cavity, Demand { quality, span: LONG * 1.05, latitude }) {
                    count += 1;
                    break;
                }
                refused[end as usize] = self.clock;
            }
        }
        count
    }
}
