//! Coarse meshes for multigrid.

use billet_sdk::prelude::*;

use crate::geometry::volume;
use crate::improvement::{Effort, Means};
use crate::star::{Cavity, Demand, offspring};
use crate::surface::Latitude;
use crate::topology::Topology;

const SHARP_ANGLE: f64 = 50.0;
const CLOSE: Latitude = Latitude { smooth: 0.15, sharp: 0.04, turn: 0.5 };

/// A mesh on about `ratio` times fewer of the same nodes (Rey, Mocellin and Fourment 2005, section 3.2),
/// and the fine node that each of its nodes is. It has no groups, and only the corners of cells count.
pub fn node_nested(mesh: &Mesh, ratio: f64) -> Result<(Mesh, Vec<u32>)> {
    let mut topology = Topology::new(mesh, &[], SHARP_ANGLE)?;
    topology.thin_out(ratio)?;
    topology.improve(Effort { below: 0.3, means: Means::Reconnect, span: f64::INFINITY, latitude: CLOSE }, 3);
    topology.export(&[])
}

/// A mesh of the same body with about `ratio` times fewer nodes, which are placed for its own quality.
/// It has no groups, and only the corners of cells count.
pub fn non_nested(mesh: &Mesh, ratio: f64) -> Result<Mesh> {
    let mut topology = Topology::new(mesh, &[], SHARP_ANGLE)?;
    let volume = topology.volume();
    topology.thin_out(ratio)?;
    let effort = Effort { below: 0.45, means: Means::Move, span: f64::INFINITY, latitude: CLOSE };
    for _ in 0..2 {
        topology.relax(0, 1.0, CLOSE);
        topology.improve(effort, 2);
    }
    topology.improve(Effort { below: 0.25, means: Means::All, ..effort }, 6);
    topology.restore_volume(volume);
    Ok(topology.export(&[])?.0)
}

impl Topology<'_> {
    /// Removes the nodes whose mean edge is below a multiple of what it was, and raises that multiple
    /// until few enough are left.
    fn thin_out(&mut self, ratio: f64) -> Result<()> {
        if !(1.0..f64::INFINITY).contains(&ratio) {
            return Err(Error::input(format!("a mesh cannot be coarsened by a ratio of {ratio}"))
                .help("give a ratio of at least 1, such as 8"));
        }
        let mut left: Vec<u32> = self.live_nodes().collect();
        let wanted = (left.len() as f64 / ratio).max(4.0);
        let fine: Vec<f64> = (0..self.nodes.len() as u32).map(|node| self.mean_edge(node)).collect();
        let (mut factor, expected) = (1.0, (left.len() as f64 / wanted).cbrt());
        while left.len() as f64 > 1.03 * wanted && factor < 3.0 * expected {
            factor *= (left.len() as f64 / wanted).powf(0.3).clamp(1.02, 1.2);
            self.sizes = fine.iter().map(|length| length * factor.max(expected)).collect();
            // Where shape and quality hold the count up, they give way by degrees.
            let strain = (factor / expected).clamp(1.0, 2.0);
            let latitude = Latitude { sharp: CLOSE.sharp * strain * strain, ..CLOSE };
            let quality = 0.15 / strain.powi(3);
            let (before, mut count) = (left.len(), left.len());
            for &node in &left {
                if count as f64 > wanted && self.mean_edge(node) < factor * fine[node as usize] {
                    count -=
                        usize::from(self.drop_node(node, Demand { quality, span: f64::INFINITY, latitude }));
                }
            }
            left.retain(|&node| !self.node(node).cells.is_empty());
            if factor > expected && (before - count) * 3 < count - wanted as usize {
                self.improve(
                    Effort { below: 0.2, means: Means::Reconnect, span: f64::INFINITY, latitude },
                    1,
                );
            }
        }
        Ok(())
    }

    fn drop_node(&mut self, node: u32, demand: Demand) -> bool {
        let centre = [node];
        let Some(cavity) = self.cavity(&centre) else { return false };
        let demand = Demand { quality: demand.quality.min(0.7 * cavity.worst), ..demand };
        let best = self.best_apex(&cavity, demand);
        let best = best.filter(|&(apex, _)| cavity.facets.is_empty() || self.keeps_thickness(&cavity, apex));
        best.map(|(apex, _)| self.star(&cavity, apex)).is_some()
    }

    /// Whether the star has about the cavity's volume, which spares walls that are thinner than the size.
    fn keeps_thickness(&self, cavity: &Cavity, apex: u32) -> bool {
        let cells = || cavity.cells.iter().map(|&cell| self.cells[cell as usize].nodes);
        let measure = |nodes| volume(&self.points(nodes));
        let old: f64 = cells().map(measure).sum();
        let new: f64 = cells().flat_map(|nodes| offspring(nodes, cavity.centre, apex)).map(measure).sum();
        let around: f64 = self.cells_at(apex).map(|cell| measure(cell.nodes)).sum();
        (new - old).abs() <= 0.2 * (old + around)
    }
}
