//! Gives back the volume that changes of the surface have taken or added.

use billet_sdk::prelude::*;

use crate::geometry::{area, unit};
use crate::tools::gap;
use crate::topology::Topology;

impl Topology<'_> {
    /// Moves the free nodes of curved surfaces along their normals; those on sharp edges only if need be.
    pub fn restore_volume(&mut self, wanted: f64) {
        for spares_edges in [true, false] {
            let mut free: Vec<u32> =
                self.live_nodes().filter(|&node| self.may_swell(node, spares_edges)).collect();
            for _ in 0..8 {
                let lack = wanted - self.volume();
                if lack.abs() <= 1e-11 * wanted {
                    return;
                }
                let rate = |&node: &u32| self.swelling(node).dot(&self.normal(node)) / 3.0;
                let share = (lack / free.iter().map(rate).sum::<f64>()).clamp(-0.03, 0.03);
                free.retain(|&node| self.shift(node, share * self.swelling(node)));
                if free.is_empty() {
                    break;
                }
            }
        }
    }

    fn may_swell(&self, node: u32, spares_edges: bool) -> bool {
        let (own, normal) = (self.node(node), unit(self.normal(node)));
        let is_curved = self
            .facets_at(node)
            .any(|facet| unit(area(&self.points(facet.nodes))).dot(&normal) < 1.0 - 1e-10);
        is_curved
            && own.touching == 0
            && !own.is_pinned
            && self.is_on_boundary(node)
            && !(spares_edges && own.lines.iter().any(|line| !line.is_border))
            && self.swelling(node).norm() > 0.2 * self.size(&[node])
    }

    fn swelling(&self, node: u32) -> Vector3 {
        self.within_planes(&self.node(node).facets) * unit(self.normal(node)) * self.size(&[node])
    }

    fn shift(&mut self, node: u32, by: Vector3) -> bool {
        let at = self.point(node) + by;
        let spoils = |cavity| self.rate_new(&cavity, at, f64::min(0.97 * cavity.worst, 0.3)).is_none();
        if self.cavity(&[node]).is_none_or(spoils)
            || self.node(node).gap < by.norm() && gap(self.tools, &at) < 0.0
        {
            return false;
        }
        self.move_node(node, at);
        true
    }
}
