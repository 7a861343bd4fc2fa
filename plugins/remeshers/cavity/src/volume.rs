//! Gives back the volume that changes of the surface have taken or added.

use billet_sdk::prelude::*;

use crate::geometry::{area, unit};
use crate::tools::gap;
use crate::topology::Topology;

impl Topology<'_> {
    /// The volume that the body gains if these facets are starred from a point.
    pub fn gain(&self, facets: &[u32], apex: Vector3) -> f64 {
        let outer =
            facets.iter().map(|&facet| &self.facets[facet as usize]).filter(|facet| self.is_outer(facet));
        outer.map(|facet| self.points(facet.nodes)).map(|at| area(&at).dot(&(apex - at[0])) / 3.0).sum()
    }

    /// Whether such a star keeps the gain within the allowance, or at least does not add to it.
    pub fn can_afford(&self, facets: &[u32], apex: Vector3) -> bool {
        self.allowance.is_none_or(|allowance| {
            (self.gained + self.gain(facets, apex)).abs() <= allowance.max(self.gained.abs()) * (1.0 + 1e-9)
        })
    }

    /// Allows what the free surface can give back without harm, and a little more for a die that is full.
    pub fn set_allowance(&mut self, volume: f64) {
        let free = self.live_nodes().filter(|&node| self.may_swell(node, false));
        let layer: f64 = free.map(|node| self.swelling(node).dot(&self.normal(node)) / 3.0).sum();
        self.allowance = Some(f64::max(0.04 * layer, 1e-5 * volume));
    }

    /// Moves the free nodes of curved surfaces along their normals; those on sharp edges only if need be.
    pub fn restore_volume(&mut self, wanted: f64) {
        for (spares_edges, quality) in [(true, 0.3), (false, 0.3), (false, 0.2)] {
            let mut free: Vec<u32> =
                self.live_nodes().filter(|&node| self.may_swell(node, spares_edges)).collect();
            for _ in 0..8 {
                let lack = wanted - self.volume();
                if lack.abs() <= 1e-11 * wanted {
                    return;
                }
                let rate = |&node: &u32| self.swelling(node).dot(&self.normal(node)) / 3.0;
                let share = (lack / free.iter().map(rate).sum::<f64>()).clamp(-0.03, 0.03);
                free.retain(|&node| self.shift(node, share * self.swelling(node), quality));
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
            && (self.within_planes(&own.facets) * normal).norm() > 0.2
    }

    /// The direction in which a node gives volume, as long as its shortest edge on the surface.
    fn swelling(&self, node: u32) -> Vector3 {
        let others = self.facets_at(node).flat_map(|facet| facet.nodes).filter(|&other| other != node);
        let room = others
            .map(|other| (self.point(other) - self.point(node)).norm())
            .fold(self.size(&[node]), f64::min);
        self.within_planes(&self.node(node).facets) * unit(self.normal(node)) * room
    }

    fn shift(&mut self, node: u32, by: Vector3, quality: f64) -> bool {
        let at = self.point(node) + by;
        let spoils = |cavity| self.rate_new(&cavity, at, f64::min(0.97 * cavity.worst, quality)).is_none();
        if self.cavity(&[node]).is_none_or(spoils)
            || self.node(node).gap < by.norm() && gap(self.tools, &at) < 0.0
        {
            return false;
        }
        self.move_node(node, at);
        true
    }
}
