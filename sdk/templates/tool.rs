//! A tool shape for Billet.

use billet_sdk::prelude::*;

/// A torus around the z axis, such as the ring of a drawing die.
#[parameters]
#[serde(default)]
struct Template {
    /// The radius of the circle through the middle of the tube.
    #[schemars(extend("exclusiveMinimum" = 0))]
    ring_radius: f64,
    /// The radius of the tube.
    #[schemars(extend("exclusiveMinimum" = 0))]
    tube_radius: f64,
}

register!(Template: ToolShape);

impl Default for Template {
    fn default() -> Self {
        Self { ring_radius: 20.0, tube_radius: 5.0 }
    }
}

impl ToolShape for Template {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        // On the axis and in the middle of the tube, any direction will do.
        let tiny = 1e-12 * self.tube_radius;
        let level = Vector3::new(point.x, point.y, 0.0);
        let radial = level.try_normalize(tiny).unwrap_or(Vector3::x());
        let offset = point - self.ring_radius * radial;
        let normal = offset.try_normalize(tiny).unwrap_or(radial);

        let around_ring = Vector3::z().cross(&radial);
        let around_tube = normal.cross(&around_ring);
        let curvature = around_tube * around_tube.transpose() / offset.norm().max(tiny)
            + around_ring * around_ring.transpose() * normal.dot(&radial) / level.norm().max(tiny);
        Some(Wall::new(offset.norm() - self.tube_radius, normal, curvature))
    }
}
