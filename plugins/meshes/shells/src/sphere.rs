//! `SphereShell`.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_4;

use billet_sdk::prelude::*;

use crate::grid::{Line, bearing, grid};
use crate::round::hollow;
use crate::surface::Surface;

/// A hollow sphere, with the groups `body`, `inner` and `outer`. A band between two latitudes also
/// has `south`, `north` and `edges`, and a sector of a band `start` and `end`.
#[parameters([
    "SphereShell(radius: 1, thickness: 0.1, cells: 3)",
    "SphereShell(radius: 1, thickness: 0.1, cells: 3, latitudes: (0, 72), angle: 90)",
])]
struct SphereShell {
    /// The radius of the mid-surface.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// The thickness of the wall.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// The number of cells along an arc of 90 degrees. Other arcs get their share, rounded up.
    #[schemars(range(min = 1))]
    cells: u32,
    /// The edges of a band, in degrees from the x-y plane towards z. Without them the sphere is closed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    latitudes: Option<[f64; 2]>,
    /// The arc of a band in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// Its centre.
    #[serde(default)]
    origin: [f64; 3],
}

impl SphereShell {
    fn place(&self, normal: Vector3) -> Vector3 {
        Vector3::from(self.origin) + normal * self.radius
    }

    fn band(&self, [south, north]: [f64; 2]) -> Result<Surface> {
        if !(-90.0 < south && south < north && north < 90.0) {
            return Err(Error::input("the latitudes must rise, and lie between the poles at -90 and 90")
                .help("leave them out for a closed sphere")
                .at("latitudes"));
        }
        let cells = |arc: f64| (f64::from(self.cells) * arc / 90.0 - 1e-9).ceil().max(1.0) as u32;
        let around = Line::arc(cells(self.angle), self.angle, self.angle < 360.0)?;
        grid([around, Line::open(cells(north - south), ["south", "north"])], |s, t| {
            let normal = bearing(s * self.angle, (1.0 - t) * south + t * north);
            (self.place(normal), normal)
        })
    }

    /// A cube's faces, divided at equal angles and blown up (Ronchi, Iacono and Paolucci 1996).
    fn cubed(&self) -> Result<Surface> {
        if self.angle < 360.0 {
            return Err(Error::input("only a band can be cut to a sector")
                .help("give `latitudes`")
                .at("angle"));
        }
        let count = self.cells;
        memory::require_cells(6.0 * f64::from(count).powi(2), Shape::Hex8).at("cells")?;
        let on_cube = |index: u32| (FRAC_PI_4 * (2.0 * f64::from(index) / f64::from(count) - 1.0)).tan();
        let (mut surface, mut nodes) = (Surface::default(), HashMap::new());
        for (axis, level) in (0..3).flat_map(|axis| [(axis, 0), (axis, count)]) {
            for (i, j) in (0..count).flat_map(|j| (0..count).map(move |i| (i, j))) {
                let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|[a, b]| {
                    let mut site = if level == 0 { [level, b, a] } else { [level, a, b] };
                    site.rotate_right(axis);
                    *nodes.entry(site).or_insert_with(|| {
                        let normal = Vector3::from(site.map(on_cube)).normalize();
                        surface.add_node(self.place(normal), normal)
                    })
                });
                surface.add_cell(corners);
            }
        }
        Ok(surface)
    }
}

impl MeshSource for SphereShell {
    fn mesh(&self) -> Result<Mesh> {
        let wall = hollow(self.radius, self.thickness)?;
        Ok(self.latitudes.map_or_else(|| self.cubed(), |latitudes| self.band(latitudes))?.thicken(&wall))
    }
}

register!(SphereShell: MeshSource);
