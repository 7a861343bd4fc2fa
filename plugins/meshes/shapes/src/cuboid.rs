//! `Box` and `Rectangle`.

use billet_sdk::prelude::*;

use crate::generate::{self, Extrusion};
use crate::outline::Outline;
use crate::spacing::stations;

/// A box along the axes, with the groups `body`, `x0`, `x1`, `y0`, `y1`, `z0` and `z1`.
#[parameters]
struct Cuboid {
    /// Its lengths along x, y and z.
    #[schemars(extend("items" = {"type": "number", "exclusiveMinimum": 0}))]
    size: [f64; 3],
    /// The number of cells along x, y and z.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 3],
    /// The shape of the cells. Each brick of the grid makes two wedges or six tetrahedra.
    #[serde(default = "crate::hex8")]
    shape: Shape,
    /// Its lowest corner.
    #[serde(default)]
    origin: [f64; 3],
    /// The width of the last cell over that of the first, along x, y and z.
    #[serde(default = "crate::uniform::<3>")]
    #[schemars(inner(range(min = 1e-6, max = 1e6)))]
    grading: [f64; 3],
}

/// A rectangle or trapezium in the x-y plane, with the groups `body`, `x0`, `x1`, `y0` and `y1`.
#[parameters]
struct Rectangle {
    /// Its lengths along x and y.
    #[schemars(extend("items" = {"type": "number", "exclusiveMinimum": 0}))]
    size: [f64; 2],
    /// The number of cells along x and y.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The shape of the cells. Each quadrilateral of the grid makes two triangles.
    #[serde(default = "crate::quad4")]
    shape: Shape,
    /// Its lowest corner.
    #[serde(default)]
    origin: [f64; 2],
    /// The width of the last cell over that of the first, along x and y.
    #[serde(default = "crate::uniform::<2>")]
    #[schemars(inner(range(min = 1e-6, max = 1e6)))]
    grading: [f64; 2],
    /// The length of the side `y1`, if it differs from that of `y0`. The side `x1` then slopes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    top_width: Option<f64>,
}

impl Rectangle {
    fn outline(&self) -> Outline {
        let mut outline = Outline::new(self.shape.order());
        let [across, up] = [0, 1].map(|axis| stations(self.cells[axis], self.grading[axis], outline.order));
        let [width, height] = self.size;
        let taper = self.top_width.map_or(0.0, |top| top - width);
        let row = |t: &f64| {
            across.iter().map(|s| outline.add_point([s * (width + t * taper), t * height])).collect()
        };
        let rows: Vec<_> = up.iter().map(row).collect();
        outline.add_patch(&rows, ["x0", "x1", "y0", "y1"].map(Some));
        outline
    }
}

impl MeshSource for Rectangle {
    fn mesh(&self) -> Result<Mesh> {
        generate::check(self.shape, 2, generate::product(&self.cells))?;
        Ok(generate::plane(&self.outline(), self.shape, self.origin))
    }
}

impl MeshSource for Cuboid {
    fn mesh(&self) -> Result<Mesh> {
        let Self { size, cells, shape, origin, grading } = *self;
        generate::check(shape, 3, generate::product(&cells))?;
        let base = Rectangle {
            size: [size[0], size[1]],
            cells: [cells[0], cells[1]],
            shape,
            origin: [0.0; 2],
            grading: [grading[0], grading[1]],
            top_width: None,
        };
        let along = Extrusion { length: size[2], cells: cells[2], grading: grading[2] };
        Ok(generate::solid(&base.outline(), shape, along, origin))
    }
}

register!(Cuboid as "Box": MeshSource);
register!(Rectangle: MeshSource);
