//! Moves nodes to where their cells are best.

use billet_sdk::prelude::*;

use crate::geometry::{OPPOSITE, area, shape, unit};
use crate::lines::Course;
use crate::star::Cavity;
use crate::surface::Latitude;
use crate::topology::{NONE, Topology};

/// A face of a cavity's hull, on which the apex raises a cell.
struct Base {
    corners: [Vector3; 3],
    /// The gradient of that cell's volume by the apex.
    inward: Vector3,
    perimeter: f64,
}

impl Base {
    /// The cell's volume, and the sum of its edges.
    #[inline]
    fn measures(&self, apex: &Vector3) -> (f64, f64) {
        let [a, b, c] = &self.corners;
        (
            self.inward.dot(&(apex - a)),
            self.perimeter + (apex - a).norm() + (apex - b).norm() + (apex - c).norm(),
        )
    }
}

/// The sum of the qualities to the power of -4, which the worst cells dominate.
fn distortion(hull: &[Base], apex: &Vector3) -> f64 {
    let own = |base: &Base| {
        let (volume, length) = base.measures(apex);
        shape(volume, length).max(0.0).powi(-4)
    };
    hull.iter().map(own).sum()
}

fn descent(hull: &[Base], apex: &Vector3) -> Vector3 {
    let own = |base: &Base| {
        let (volume, length) = base.measures(apex);
        let lengthening: Vector3 = base.corners.iter().map(|corner| unit(apex - corner)).sum();
        (base.inward / volume - lengthening * (3.0 / length)) * shape(volume, length).powi(-4)
    };
    hull.iter().map(own).sum()
}

impl Topology<'_> {
    /// A better place for the apex of a star, reached from `start` in the directions that `free` lets through.
    pub fn optimum(&self, cavity: &Cavity, start: Vector3, free: Matrix3) -> Vector3 {
        let mut hull = Vec::with_capacity(cavity.cells.len() * cavity.centre.len());
        for nodes in cavity.cells.iter().map(|&cell| self.cells[cell as usize].nodes) {
            for corner in (0..4).filter(|&corner| cavity.centre.contains(&nodes[corner])) {
                let corners @ [a, b, c] = self.points(OPPOSITE[corner].map(|local| nodes[local]));
                let perimeter = (b - a).norm() + (c - b).norm() + (a - c).norm();
                hull.push(Base { corners, inward: area(&corners) / -3.0, perimeter });
            }
        }
        let mut step = 0.04 * hull.iter().map(|base| base.perimeter).sum::<f64>() / hull.len() as f64;
        let (mut at, mut least, mut direction) = (start, distortion(&hull, &start), None);
        for _ in 0..if least.is_finite() { 6 } else { 0 } {
            let trial = at + *direction.get_or_insert_with(|| unit(free * descent(&hull, &at))) * step;
            match distortion(&hull, &trial) {
                less if less < least => (at, least, direction) = (trial, less, None),
                _ => step *= 0.4,
            }
        }
        at
    }

    /// Moves a node, along its surface or line, if its worst cell then exceeds `floor` of what it is now.
    pub fn smooth(&mut self, node: u32, latitude: Latitude, floor: impl Fn(f64) -> f64) -> bool {
        let centre = [node];
        let Some(cavity) = self.cavity(&centre) else { return false };
        let course = match self.course(node, true) {
            Course::Corner if latitude.sharp > 0.0 => self.course(node, false),
            course => course,
        };
        let onto = |direction: Vector3| unit(direction) * unit(direction).transpose();
        let free = match course {
            Course::Corner => return false,
            Course::Between([a, b]) => onto(self.point(b) - self.point(a)),
            Course::Free => Matrix3::identity() - onto(self.normal(node)),
        };
        let (start, floor) = (self.point(node), floor(cavity.worst));
        let step = self.optimum(&cavity, start, free) - start;
        if step == Vector3::zeros() {
            return false;
        }
        // Moves repeat, so each gets less room than a removal.
        let latitude = Latitude { smooth: 0.3 * latitude.smooth, sharp: 0.3 * latitude.sharp, ..latitude };
        let found = [1.0, 0.4].into_iter().find_map(|share| {
            let at = self.settle(&cavity, start + share * step)?;
            self.rate_new(&cavity, at, floor)?;
            let keeps =
                || self.keeps_shape(&cavity, NONE, at, latitude) && self.clears_tools(&cavity, NONE, at);
            (cavity.facets.is_empty() || keeps()).then_some(at)
        });
        found.map(|at| self.move_node(node, at)).is_some()
    }

    /// Smooths the nodes whose cells have changed after the clock showed `since`, and are not all `good`.
    pub fn relax(&mut self, since: u32, good: f64, latitude: Latitude) {
        for node in self.live_nodes().filter(|&node| self.node(node).changed > since).collect::<Vec<_>>() {
            if self.cells_at(node).any(|cell| cell.quality < good) {
                self.smooth(node, latitude, |worst| worst.min(0.55));
            }
        }
    }
}
