//! What a change may do to the shape, and where the surface runs between nodes.

use billet_sdk::prelude::*;

use crate::geometry::{area, unit};
use crate::lines::Course;
use crate::star::{Cavity, offspring};
use crate::topology::{NONE, Topology};

/// How far one change may move the surface, over the size.
#[derive(Clone, Copy)]
pub struct Latitude {
    /// Where it is smooth, and along its lines.
    pub smooth: f64,
    /// Across sharp edges and at corners.
    pub sharp: f64,
    /// The cosine of the angle by which a facet may turn.
    pub turn: f64,
}

impl Topology<'_> {
    /// Whether the star from `apex`, which lies `at`, stays close enough to the cavity's facets and lines.
    pub fn keeps_shape(&self, cavity: &Cavity, apex: u32, at: Vector3, latitude: Latitude) -> bool {
        let first = self.point(cavity.centre[0]);
        let (mut swept, mut total) = (0.0, 0.0);
        for &facet in &cavity.facets {
            let nodes = self.facets[facet as usize].nodes;
            let old = area(&self.points(nodes));
            swept += old.dot(&(at - first)).abs() / cavity.centre.len() as f64;
            total += old.norm();
            for nodes in offspring(nodes, cavity.centre, apex) {
                let new = area(&nodes.map(|node| if node == apex { at } else { self.point(node) }));
                if new.dot(&old) <= latitude.turn * new.norm() * old.norm() {
                    return false;
                }
            }
        }
        let (mut depth, mut is_smooth) = (swept / total, true);
        match *cavity.centre {
            [node] if !self.node(node).lines.is_empty() => {
                let follows = |ends: [u32; 2]| apex == NONE || ends.contains(&apex);
                is_smooth = matches!(self.course(node, true), Course::Between(ends) if follows(ends));
                if let Course::Between(ends) = self.course(node, is_smooth) {
                    let [a, b] = self.points(ends);
                    let aside = |point: Vector3| (point - a).cross(&unit(b - a));
                    depth = depth.max(0.5 * (aside(first) - aside(at)).norm());
                }
            }
            [a, b] => is_smooth = apex == NONE || self.line(a, b).is_none(),
            _ => {}
        }
        let limit = if is_smooth { latitude.smooth } else { latitude.sharp };
        depth < limit * self.size(cavity.centre) && self.can_afford(&cavity.facets, at)
    }

    /// The sum of the areas around a node. To move it at right angles to this keeps the volume.
    pub fn normal(&self, node: u32) -> Vector3 {
        self.facets_at(node).fold(Vector3::zeros(), |sum, facet| {
            let own = area(&self.points(facet.nodes));
            if self.is_outer(facet) || own.dot(&sum) >= 0.0 { sum + own } else { sum - own }
        })
    }

    /// Projects onto the directions that stay in the flat patches among these facets.
    pub fn within_planes(&self, facets: &[u32]) -> Matrix3 {
        let planes =
            facets.iter().filter_map(|&facet| self.patches[self.facets[facet as usize].patch as usize].plane);
        planes.fold(Matrix3::identity(), |free, normal| match (free * normal).try_normalize(1e-6) {
            Some(across) => free - across * across.transpose(),
            None => free,
        })
    }

    /// The middle of an edge on the curved surface or line that the facets stand for.
    ///
    /// Of the curvatures at the two ends the smaller counts, so that what is flat stays flat.
    pub fn arched_middle(&self, cavity: &Cavity) -> Vector3 {
        let ends = [cavity.centre[0], cavity.centre[1]];
        let [a, b] = self.points(ends);
        let rises = if self.line(ends[0], ends[1]).is_some() {
            ends.map(|end| self.bend(end).map(|bend| -bend * (b - a).norm_squared() / 8.0))
        } else {
            let facets = cavity.facets.iter().map(|&facet| &self.facets[facet as usize]);
            let normal = unit(facets.map(|facet| area(&self.points(facet.nodes))).sum());
            [(ends[0], a - b), (ends[1], b - a)].map(|(end, along)| {
                self.node(end).lines.is_empty().then(|| {
                    let own = unit(self.normal(end));
                    normal * (along.dot(&own) * own.dot(&normal) / 4.0)
                })
            })
        };
        let rise = match rises {
            [Some(a), Some(b)] if a.dot(&b) > 0.0 => {
                if a.norm() < b.norm() {
                    a
                } else {
                    b
                }
            }
            _ => Vector3::zeros(),
        };
        0.5 * (a + b) + self.within_planes(&cavity.facets) * rise.cap_magnitude(0.1 * (b - a).norm())
    }
}
