//! The reasons to remesh.

use billet_cavity::{EDGES, TOUCHING, gap, quality, sizes_at_nodes};
use billet_sdk::prelude::*;

use crate::field::Sizes;
use crate::place;

/// The share of its quality when made that a cell must have fallen to.
const DECAY: f64 = 0.7;

/// How far a node must have moved, over the size, before a remeshing may do better than the last.
const MOVED: f64 = 0.2;

/// A body, and the size that is wanted at each of its nodes.
pub struct Survey<'a> {
    body: &'a Body<'a>,
    surface: &'a [[u32; 3]],
    sizes: Vec<f64>,
    least_size: f64,
}

/// The highest of the scores that `task` gives to the indices below `count`, with its place.
fn highest(count: usize, task: impl Fn(usize) -> Option<(f64, Vector3)> + Sync) -> Option<(f64, Vector3)> {
    let order = |a: &(f64, Vector3), b: &(f64, Vector3)| a.0.total_cmp(&b.0);
    let pieces = parallel::map(parallel::ranges(count, 2048), |range| range.filter_map(&task).max_by(order));
    pieces.into_iter().flatten().max_by(order)
}

impl<'a> Survey<'a> {
    pub fn new(body: &'a Body<'a>, surface: &'a [[u32; 3]], field: Sizes) -> Self {
        Self { body, surface, sizes: sizes_at_nodes(body.mesh, surface, &field), least_size: field.least }
    }

    fn at(&self, node: u32) -> Vector3 {
        self.body.mesh.positions()[node as usize].into()
    }

    fn made(&self, node: u32) -> Vector3 {
        self.body.made.get(node as usize).map_or(self.at(node), |&at| at.into())
    }

    fn corners(&self, cell: usize) -> [u32; 4] {
        std::array::from_fn(|corner| self.body.mesh.cells()[cell][corner])
    }

    fn size(&self, nodes: &[u32]) -> f64 {
        nodes.iter().map(|&node| self.sizes[node as usize]).sum::<f64>() / nodes.len() as f64
    }

    pub fn distortion(&self, limit: f64) -> Option<String> {
        let (worst, at) = highest(self.body.mesh.cell_count(), |cell| {
            let corners = self.corners(cell).map(|node| self.at(node));
            let now = quality(&corners);
            let has_decayed = || now < DECAY * quality(&self.corners(cell).map(|node| self.made(node)));
            (now < limit && (self.body.is_first || has_decayed()))
                .then(|| (-now, corners.iter().sum::<Vector3>() / 4.0))
        })?;
        Some(format!("a cell at {} has a quality of {:.2}", place(at), -worst))
    }

    pub fn penetration(&self, limit: f64) -> Option<String> {
        let tools = Some(self.body.tools).filter(|tools| !tools.is_empty())?;
        let mut is_outer = vec![false; self.sizes.len()];
        self.surface.iter().flatten().for_each(|&node| is_outer[node as usize] = true);
        let mut gaps = vec![f64::INFINITY; self.sizes.len()];
        parallel::chunks(&mut gaps, 1024, |first, chunk| {
            for (node, own) in (first..).zip(chunk).filter(|(node, _)| is_outer[*node]) {
                *own = gap(tools, &self.at(node as u32));
            }
        });
        let cut = |nodes: &[u32]| {
            let middle = nodes.iter().map(|&node| self.at(node)).sum::<Vector3>() / nodes.len() as f64;
            let least = nodes.iter().fold(f64::INFINITY, |least, &node| least.min(gaps[node as usize]));
            let size = self.size(nodes);
            let is_near = nodes.iter().all(|&node| gaps[node as usize] < (self.at(node) - middle).norm());
            // What the last remeshing has left on a tool has to move before another can help.
            let has_moved = nodes.iter().any(|&node| (self.at(node) - self.made(node)).norm() > MOVED * size);
            let is_new = self.body.is_first || has_moved || least > TOUCHING * size;
            let depth = (is_near && is_new).then(|| least.min(0.0) - gap(tools, &middle))?;
            (depth > limit * size).then_some((depth, middle))
        };
        let (depth, at) = highest(self.surface.len(), |index| {
            let [a, b, c] = self.surface[index];
            let can_be_split = |&[a, b]: &[u32; 2]| (self.at(a) - self.at(b)).norm() > 1.8 * self.least_size;
            let edges = [[a, b], [b, c], [c, a]].into_iter().filter(can_be_split);
            let middle = edges.clone().next().and_then(|_| cut(&[a, b, c]));
            let cuts = edges.filter(|[a, b]| a < b).filter_map(|edge| cut(&edge)).chain(middle);
            cuts.max_by(|a, b| a.0.total_cmp(&b.0))
        })?;
        Some(format!("a tool cuts {depth:.2e} deep into the surface at {}", place(at)))
    }

    pub fn misfit(&self) -> Option<String> {
        let count = self.body.mesh.cell_count();
        let pieces = parallel::map(parallel::ranges(count, 4096), |range| {
            let tally = |nodes: [u32; 4]| {
                let ends = EDGES.map(|ends| ends.map(|end| nodes[end]));
                let spans = ends.map(|[a, b]| (self.at(a) - self.at(b)).norm() / self.size(&[a, b]));
                let mean = spans.iter().sum::<f64>() / 6.0;
                let is_short = mean < 0.5 && (self.body.is_first || self.has_shrunk(&ends));
                Vector3::new(mean, f64::from(spans.iter().any(|&span| span > 2.0)), f64::from(is_short))
            };
            range.map(|cell| tally(self.corners(cell))).sum::<Vector3>()
        });
        let [mean, long, short]: [f64; 3] = (pieces.iter().sum::<Vector3>() / count as f64).into();
        if self.body.is_first && !(0.8..1.25).contains(&mean) {
            Some(format!("the edges are {mean:.2} times as long as they should be"))
        } else if long > 0.02 {
            Some(format!("{:.0} % of the cells have an edge of over twice the size", 100.0 * long))
        } else if short > 0.2 {
            Some(format!("{:.0} % of the cells are under half the size", 100.0 * short))
        } else {
            None
        }
    }

    /// Whether a small cell is more than what the last remeshing could not avoid: it has been deformed since.
    fn has_shrunk(&self, edges: &[[u32; 2]]) -> bool {
        edges
            .iter()
            .any(|&[a, b]| (self.at(a) - self.at(b)).norm() < 0.9 * (self.made(a) - self.made(b)).norm())
    }
}
