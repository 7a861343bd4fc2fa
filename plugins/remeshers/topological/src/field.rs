//! The size field around the tools.

use billet_cavity::SizeField;
use billet_sdk::prelude::*;

pub struct Sizes<'a> {
    pub tools: &'a [&'a dyn ToolShape],
    pub far: f64,
    pub near: f64,
    pub least: f64,
    pub reach: f64,
    /// The height of a curved tool over an edge that lies on it, as a share of the edge's length.
    pub sag: f64,
}

impl Sizes<'_> {
    /// The size that follows a tool around `foot`. The tool's distance from its tangent plane is probed
    /// one size away, which also finds the edges and fillets that the curvature at `foot` knows nothing of.
    fn following(&self, tool: &dyn ToolShape, foot: Vector3, normal: Vector3) -> f64 {
        let first = normal.cross(&Vector3::ith(normal.iamin(), 1.0)).normalize() * self.near;
        let second = normal.cross(&first);
        let probes = [first, -first, second, -second].map(|offset| tool.nearest(&(foot + offset)));
        let departure = probes.iter().flatten().fold(0.0, |most, wall| wall.gap.abs().max(most));
        let curvature = 2.0 * departure / (self.near * self.near);
        (8.0 * self.sag / curvature).max(self.least)
    }
}

impl SizeField for Sizes<'_> {
    fn size(&self, point: &Vector3, is_on_boundary: bool) -> f64 {
        let (follows, mut size) = (is_on_boundary && self.least < self.near, self.far);
        for &tool in self.tools.iter().filter(|_| follows || self.near < self.far) {
            let Some(wall) = tool.nearest(point) else { continue };
            let share = (wall.gap / self.reach).clamp(0.0, 1.0);
            size = size.min(self.near + (self.far - self.near) * share * share * (3.0 - 2.0 * share));
            let eased = 0.5 * wall.gap.max(0.0);
            if follows && self.least + eased < size {
                size = size.min(self.following(tool, point - wall.gap * wall.normal, wall.normal) + eased);
            }
        }
        size
    }
}
