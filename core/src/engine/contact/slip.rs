//! The motion of a node relative to the surface of a tool that moves and turns.

use std::f64::consts::FRAC_PI_3;

use nalgebra::Rotation3;

use crate::contact::Wall;
use crate::tensor::Vector3;

/// One node and one tool in an increment, in global axes.
pub struct RelativeMotion {
    /// The node as seen from the tool's origin, at the start and at the end.
    pub start: Vector3,
    pub end: Vector3,
    /// The integral of the tool's angular velocity.
    pub spin: Vector3,
    /// Whether the node touched the tool at the start.
    pub has_touched: bool,
    /// Whether it sticks at the present iterate.
    pub sticks: bool,
}

impl RelativeMotion {
    /// The part of the spin with which a touching node has gone round the axis.
    pub fn followed(&self) -> Vector3 {
        let Some(axis) = self.spin.try_normalize(0.0).filter(|_| self.has_touched) else {
            return Vector3::zeros();
        };
        let [from, to] = [self.start, self.end].map(|arm| axis.cross(&arm));
        axis * axis.dot(&from.cross(&to)).atan2(from.dot(&to)).clamp(0.0, self.spin.norm())
    }

    /// The integral of the node's velocity less that of the surface under it: r₁ - Q(α) r₀ - (θ - α) × r₁, with
    /// the spin θ and the part α that it followed. It is exact at any angle for a node that sticks, and
    /// for one that stays where it is, which the chord between two poses is not.
    pub fn against(&self, wall: &Wall) -> Vector3 {
        if self.spin == Vector3::zeros() {
            return self.end - self.start;
        }
        let followed = self.followed();
        let travel = self.end - Rotation3::new(followed) * self.start;
        let unrolled = if self.has_touched { Vector3::zeros() } else { lost_in_projection(&travel, wall) };
        let motion = travel + unrolled - (self.spin - followed).cross(&self.end);
        // The spin of a round tool carries no sliding node along the normal, and so its pressure does no work.
        let (normal, surface) = (wall.normal, self.spin.cross(&self.end));
        let is_round = !self.sticks && normal.dot(&surface).abs() <= 1e-3 * surface.norm();
        if is_round { motion + normal * normal.dot(&(self.end - self.start - motion)) } else { motion }
    }
}

/// What a grazing path that goes round a curved wall loses when it is projected on the tangent at its end.
/// Without it a wheel that rolls far in one increment would seem to skid.
fn lost_in_projection(travel: &Vector3, wall: &Wall) -> Vector3 {
    let across = wall.normal.dot(travel);
    let along = travel - wall.normal * across;
    let slope = across.abs().atan2(along.norm());
    let angle = slope.min(0.5 * (wall.curvature * along).norm()).min(FRAC_PI_3 - slope).max(0.0);
    along * (1.0 / angle.cos() - 1.0)
}
