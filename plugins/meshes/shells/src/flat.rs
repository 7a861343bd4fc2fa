//! `Plate` and `AnnularPlate`.

use billet_sdk::prelude::*;

use crate::grid::{Line, direction, grid};
use crate::surface::{BOTTOM_AND_TOP, Wall};

/// A rectangular plate whose mid-surface lies in the x-y plane, with the groups `body`, `bottom`,
/// `top`, `x0`, `x1`, `y0`, `y1` and `edges`.
#[parameters(["Plate(size: (3, 2), thickness: 0.1, cells: (3, 2))"])]
struct Plate {
    /// Its lengths along x and y.
    #[schemars(extend("items" = {"type": "number", "exclusiveMinimum": 0}))]
    size: [f64; 2],
    /// Its thickness, along z.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// The number of cells along x and y.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The lowest corner of the mid-surface.
    #[serde(default)]
    origin: [f64; 3],
}

/// A flat ring whose mid-surface lies in the x-y plane, with the groups `body`, `bottom`, `top`,
/// `inner`, `outer` and `edges`. A sector or a slit ring also has `start` and `end`.
#[parameters(["AnnularPlate(inner_radius: 1, outer_radius: 2, thickness: 0.1, cells: (2, 8))"])]
struct AnnularPlate {
    /// The radius of the hole.
    #[schemars(extend("exclusiveMinimum" = 0))]
    inner_radius: f64,
    /// The radius of the rim.
    #[schemars(extend("exclusiveMinimum" = 0))]
    outer_radius: f64,
    /// Its thickness, along z.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// The number of cells outwards and around the arc.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The arc in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// Whether a whole ring is cut open along the x axis.
    #[serde(default)]
    slit: bool,
    /// The centre of the mid-surface.
    #[serde(default)]
    origin: [f64; 3],
}

impl MeshSource for Plate {
    fn mesh(&self) -> Result<Mesh> {
        let Self { size: [length, width], thickness, cells, origin } = *self;
        let lines = [Line::open(cells[0], ["x0", "x1"]), Line::open(cells[1], ["y0", "y1"])];
        let place = |s, t| (Vector3::from(origin) + Vector3::new(s * length, t * width, 0.0), Vector3::z());
        Ok(grid(lines, place)?.thicken(&Wall::centred(thickness, BOTTOM_AND_TOP)))
    }
}

impl MeshSource for AnnularPlate {
    fn mesh(&self) -> Result<Mesh> {
        let Self { inner_radius: inner, outer_radius: outer, thickness, cells, angle, slit, origin } = *self;
        if outer <= inner {
            return Err(Error::input(format!("must be above the inner radius {inner}, but is {outer}"))
                .at("outer_radius"));
        }
        let lines =
            [Line::open(cells[0], ["inner", "outer"]), Line::arc(cells[1], angle, slit || angle < 360.0)?];
        let place = |s: f64, t: f64| {
            (Vector3::from(origin) + direction(t * angle) * ((1.0 - s) * inner + s * outer), Vector3::z())
        };
        Ok(grid(lines, place)?.thicken(&Wall::centred(thickness, BOTTOM_AND_TOP)))
    }
}

register!(Plate: MeshSource);
register!(AnnularPlate: MeshSource);
