//! `Tube` and `Ring`.

use billet_sdk::prelude::*;

use crate::generate::{self, Extrusion};
use crate::outline::Outline;
use crate::spacing::{direction, stations};

/// The widest angle, in degrees, that one cell may span.
const WIDEST_CELL: f64 = 120.0;

/// A tube along z or a sector of one, with the groups `body`, `inner`, `outer`, `z0` and `z1`.
/// A sector also has `start` and `end`.
#[parameters]
struct Tube {
    /// The radius of the bore.
    #[schemars(extend("exclusiveMinimum" = 0))]
    inner_radius: f64,
    /// The radius of the outer surface.
    #[schemars(extend("exclusiveMinimum" = 0))]
    outer_radius: f64,
    /// Its length along z.
    #[schemars(extend("exclusiveMinimum" = 0))]
    length: f64,
    /// The number of cells through the wall, around the arc and along z.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 3],
    /// The arc in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// The shape of the cells. Each brick of the grid makes two wedges or six tetrahedra.
    #[serde(default = "crate::hex8")]
    shape: Shape,
    /// The centre of the end `z0`.
    #[serde(default)]
    origin: [f64; 3],
    /// The width of the last cell over that of the first: outwards, around the arc and along z.
    #[serde(default = "crate::uniform::<3>")]
    #[schemars(inner(range(min = 1e-6, max = 1e6)))]
    grading: [f64; 3],
}

/// An annulus in the x-y plane or a sector of one, with the groups `body`, `inner` and `outer`.
/// A sector also has `start` and `end`.
#[parameters]
struct Ring {
    /// The radius of the hole.
    #[schemars(extend("exclusiveMinimum" = 0))]
    inner_radius: f64,
    /// The radius of the rim.
    #[schemars(extend("exclusiveMinimum" = 0))]
    outer_radius: f64,
    /// The number of cells through the wall and around the arc.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 2],
    /// The arc in degrees, counter-clockwise from the x axis.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// The shape of the cells. Each quadrilateral of the grid makes two triangles.
    #[serde(default = "crate::quad4")]
    shape: Shape,
    /// Its centre.
    #[serde(default)]
    origin: [f64; 2],
    /// The width of the last cell over that of the first: outwards and around the arc.
    #[serde(default = "crate::uniform::<2>")]
    #[schemars(inner(range(min = 1e-6, max = 1e6)))]
    grading: [f64; 2],
}

impl Ring {
    fn outline(&self) -> Result<Outline> {
        let (inner, outer, order) = (self.inner_radius, self.outer_radius, self.shape.order());
        if outer <= inner {
            return Err(Error::input(format!("must be above the inner radius {inner}, but is {outer}"))
                .at("outer_radius"));
        }
        let [outwards, around] = [0, 1].map(|axis| stations(self.cells[axis], self.grading[axis], order));
        let widest = self.angle * around[order].max(1.0 - around[around.len() - 1 - order]);
        if widest > WIDEST_CELL + 1e-9 {
            return Err(Error::input(format!(
                "a cell spans {widest:.1} degrees; the limit is {WIDEST_CELL}"
            ))
            .help("put more cells around the arc")
            .at("cells"));
        }
        let is_open = self.angle < 360.0;
        let mut outline = Outline::new(order);
        let ray = |t: &f64| {
            let unit = direction(t * self.angle);
            let radii = outwards.iter().map(|s| (1.0 - s) * inner + s * outer);
            radii.map(|radius| outline.add_point(unit.map(|x| radius * x))).collect()
        };
        let mut rays: Vec<Vec<u32>> =
            around[..around.len() - usize::from(!is_open)].iter().map(ray).collect();
        if !is_open {
            rays.push(rays[0].clone());
        }
        let [start, end] = ["start", "end"].map(|name| is_open.then_some(name));
        outline.add_patch(&rays, [Some("inner"), Some("outer"), start, end]);
        Ok(outline)
    }
}

impl MeshSource for Ring {
    fn mesh(&self) -> Result<Mesh> {
        generate::check(self.shape, 2, generate::product(&self.cells))?;
        Ok(generate::plane(&self.outline()?, self.shape, self.origin))
    }
}

impl MeshSource for Tube {
    fn mesh(&self) -> Result<Mesh> {
        let Self { inner_radius, outer_radius, length, cells, angle, shape, origin, grading } = *self;
        generate::check(shape, 3, generate::product(&cells))?;
        let base = Ring {
            inner_radius,
            outer_radius,
            cells: [cells[0], cells[1]],
            angle,
            shape,
            origin: [0.0; 2],
            grading: [grading[0], grading[1]],
        };
        let along = Extrusion { length, cells: cells[2], grading: grading[2] };
        Ok(generate::solid(&base.outline()?, shape, along, origin))
    }
}

register!(Tube: MeshSource);
register!(Ring: MeshSource);
