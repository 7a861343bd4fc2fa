//! `CylinderShell` and `TorusShell`.

use billet_sdk::prelude::*;

use crate::grid::{Line, bearing, direction, grid};
use crate::surface::{INNER_AND_OUTER, Wall};

/// A cylindrical shell along z, with the groups `body`, `inner`, `outer`, `z0`, `z1` and `edges`.
/// A sector also has `start` and `end`.
#[parameters(["CylinderShell(radius: 1, length: 2, thickness: 0.1, cells: (8, 2))"])]
struct CylinderShell {
    /// The radius of the mid-surface.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// Its length along z.
    #[schemars(extend("exclusiveMinimum" = 0))]
    length: f64,
    /// The thickness of the wall.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// The number of cells around the arc and along z.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The arc in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// The centre of the end `z0`.
    #[serde(default)]
    origin: [f64; 3],
}

/// A hollow torus around z, with the groups `body`, `inner` and `outer`. A sector, which is a pipe
/// bend, also has `start`, `end` and `edges`.
#[parameters(["TorusShell(radius: 3, tube_radius: 1, thickness: 0.1, cells: (12, 8))"])]
struct TorusShell {
    /// The radius of the tube's centre line.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// The radius of the tube's mid-surface.
    #[schemars(extend("exclusiveMinimum" = 0))]
    tube_radius: f64,
    /// The thickness of the wall.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// The number of cells around z and around the tube.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The arc around z in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// Its centre.
    #[serde(default)]
    origin: [f64; 3],
}

/// The wall around a mid-surface of this radius, unless it leaves no hollow.
pub fn hollow(radius: f64, thickness: f64) -> Result<Wall> {
    if thickness >= 2.0 * radius {
        let diameter = 2.0 * radius;
        return Err(Error::input(format!("must be below the diameter {diameter}, but is {thickness}"))
            .at("thickness"));
    }
    Ok(Wall::centred(thickness, INNER_AND_OUTER))
}

impl MeshSource for CylinderShell {
    fn mesh(&self) -> Result<Mesh> {
        let Self { radius, length, thickness, cells, angle, origin } = *self;
        let wall = hollow(radius, thickness)?;
        let lines = [Line::arc(cells[0], angle, angle < 360.0)?, Line::open(cells[1], ["z0", "z1"])];
        let place = |s: f64, t: f64| {
            let normal = direction(s * angle);
            (Vector3::from(origin) + normal * radius + Vector3::z() * (t * length), normal)
        };
        Ok(grid(lines, place)?.thicken(&wall))
    }
}

impl MeshSource for TorusShell {
    fn mesh(&self) -> Result<Mesh> {
        let Self { radius, tube_radius, thickness, cells, angle, origin } = *self;
        let (wall, outer) = (hollow(tube_radius, thickness)?, tube_radius + 0.5 * thickness);
        if radius <= outer {
            return Err(Error::input(format!(
                "must be above the tube's outer radius {outer}, but is {radius}"
            ))
            .at("radius"));
        }
        let lines = [Line::arc(cells[0], angle, angle < 360.0)?, Line::arc(cells[1], 360.0, false)?];
        let place = |s: f64, t: f64| {
            let normal = bearing(s * angle, t * 360.0);
            (Vector3::from(origin) + direction(s * angle) * radius + normal * tube_radius, normal)
        };
        Ok(grid(lines, place)?.thicken(&wall))
    }
}

register!(CylinderShell: MeshSource);
register!(TorusShell: MeshSource);
