//! The trait of a tool's shape.

use crate::tensor::{Matrix3, Vector3};

/// A tool's surface as seen from a point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Wall {
    /// The point's distance from the surface; negative inside the tool.
    pub gap: f64,
    /// The unit normal that points out of the tool: the gradient of the gap.
    pub normal: Vector3,
    /// The gradient of the normal.
    pub curvature: Matrix3,
}

impl Wall {
    /// A gap with its first and second derivatives by the point.
    pub fn new(gap: f64, normal: Vector3, curvature: Matrix3) -> Self {
        Self { gap, normal, curvature }
    }
}

/// The surface of a rigid tool, in the tool's own axes.
pub trait ToolShape: Send + Sync {
    /// The wall that is nearest to a point; none for a point beyond the rim of an open surface.
    fn nearest(&self, point: &Vector3) -> Option<Wall>;

    /// Appends the nearest wall and, in a hollow crease, the others that lie within `reach`.
    /// A node in the corner of a die needs all of them at once.
    fn walls(&self, point: &Vector3, _reach: f64, walls: &mut Vec<Wall>) {
        walls.extend(self.nearest(point));
    }
}
