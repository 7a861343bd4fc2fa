//! `Cylinder`: an O-grid, which is a rounded square core inside layers of cells.

use std::collections::HashMap;

use billet_sdk::prelude::*;

use crate::generate::{self, Extrusion};
use crate::outline::Outline;
use crate::spacing::{direction, stations, turn};

/// How far the core reaches along the axes, as a share of the radius.
const CORE: f64 = 0.5;
/// The share by which the core's corners are drawn in, which evens out the angles there.
const ROUNDING: f64 = 0.15;

/// A solid cylinder along z, with the groups `body`, `outer`, `z0` and `z1`.
/// A half or a quarter also has `start` and `end`.
#[parameters]
struct Cylinder {
    /// Its radius.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// Its length along z.
    #[schemars(extend("exclusiveMinimum" = 0))]
    length: f64,
    /// The number of cells from the core to the surface, around the arc (an even number for each
    /// quarter) and along z.
    #[schemars(inner(range(min = 1)))]
    cells: [u32; 3],
    /// The arc in degrees, counter-clockwise from the x axis: 90, 180, 270 or 360.
    #[serde(default = "crate::full_turn")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    angle: f64,
    /// The shape of the cells. Each brick of the grid makes two wedges or six tetrahedra.
    #[serde(default = "crate::hex8")]
    shape: Shape,
    /// The centre of the end `z0`.
    #[serde(default)]
    origin: [f64; 3],
    /// The width of the last cell over that of the first: from the core outwards, and along z.
    #[serde(default = "crate::uniform::<2>")]
    #[schemars(inner(range(min = 1e-6, max = 1e6)))]
    grading: [f64; 2],
}

impl Cylinder {
    /// The outline of `quarters` quadrants, in each of which the core has `side` by `side` cells.
    fn outline(&self, quarters: usize, side: u32) -> Outline {
        let mut outline = Outline::new(self.shape.order());
        let last = i64::from(side) * outline.order as i64;
        let mut core = HashMap::new();
        let mut core_point = |outline: &mut Outline, quadrant: usize, site: [i64; 2]| {
            let site = turn(site, quadrant);
            let [s, t] = site.map(|index| index as f64 / last as f64);
            let unit = [s * (1.0 - ROUNDING * t * t), t * (1.0 - ROUNDING * s * s)];
            *core.entry(site).or_insert_with(|| outline.add_point(unit.map(|x| CORE * self.radius * x)))
        };
        let [start, end] = ["start", "end"].map(|name| (quarters < 4).then_some(name));
        for quadrant in 0..quarters {
            let row = |j| (0..=last).map(|i| core_point(&mut outline, quadrant, [i, j])).collect();
            let rows: Vec<_> = (0..=last).map(row).collect();
            let walls =
                [end.filter(|_| quadrant + 1 == quarters), None, start.filter(|_| quadrant == 0), None];
            outline.add_patch(&rows, walls);
        }

        let outwards = stations(self.cells[0], self.grading[0], outline.order);
        let per_quadrant = 2 * last;
        let ray = |index: i64| {
            let (quadrant, step) = ((index / per_quadrant) as usize, index % per_quadrant);
            let foot = core_point(&mut outline, quadrant, [last.min(per_quadrant - step), last.min(step)]);
            let from = outline.points[foot as usize];
            let to = direction(90.0 * index as f64 / per_quadrant as f64).map(|x| self.radius * x);
            let between = |s: &f64| outline.add_point([0, 1].map(|i| (1.0 - s) * from[i] + s * to[i]));
            std::iter::once(foot).chain(outwards[1..].iter().map(between)).collect()
        };
        let count = quarters as i64 * per_quadrant + i64::from(quarters < 4);
        let mut rays: Vec<Vec<u32>> = (0..count).map(ray).collect();
        if quarters == 4 {
            rays.push(rays[0].clone());
        }
        outline.add_patch(&rays, [None, Some("outer"), start, end]);
        outline
    }
}

impl MeshSource for Cylinder {
    fn mesh(&self) -> Result<Mesh> {
        let Self { length, cells: [layers, around, along], angle, shape, origin, grading, .. } = *self;
        if angle % 90.0 != 0.0 {
            return Err(Error::input(format!("must be 90, 180, 270 or 360, but is {angle}")).at("angle"));
        }
        let quarters = (angle / 90.0) as u32;
        if !around.is_multiple_of(2 * quarters) {
            return Err(Error::input(format!(
                "{around} cells cannot go around {angle} degrees of an O-grid"
            ))
            .help(format!("choose a multiple of {}", 2 * quarters))
            .at(1)
            .at("cells"));
        }
        let side = around / (2 * quarters);
        let in_core = generate::product(&[quarters, side, side, along]);
        generate::check(shape, 3, in_core + generate::product(&[layers, around, along]))?;
        let along = Extrusion { length, cells: along, grading: grading[1] };
        Ok(generate::solid(&self.outline(quarters as usize, side), shape, along, origin))
    }
}

register!(Cylinder: MeshSource);
