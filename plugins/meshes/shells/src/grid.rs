//! Surfaces that are the image of a square.

use billet_sdk::prelude::*;

use crate::surface::Surface;

/// The widest angle, in degrees, that one cell may span.
const WIDEST_CELL: f64 = 120.0;

/// One of the two directions of a grid.
pub struct Line {
    cells: u32,
    /// The groups of the edges at its start and its end; none if it closes on itself.
    ends: Option<[&'static str; 2]>,
}

impl Line {
    pub fn open(cells: u32, ends: [&'static str; 2]) -> Self {
        Self { cells, ends: Some(ends) }
    }

    /// An arc of `angle` degrees, whose ends are `start` and `end` if it is cut.
    pub fn arc(cells: u32, angle: f64, is_cut: bool) -> Result<Self> {
        let span = angle / f64::from(cells);
        if span > WIDEST_CELL {
            return Err(Error::input(format!("a cell spans {span:.1} degrees; the limit is {WIDEST_CELL}"))
                .help("put more cells around the arc")
                .at("cells"));
        }
        Ok(Self { cells, ends: is_cut.then_some(["start", "end"]) })
    }

    fn nodes(&self) -> u32 {
        self.cells + u32::from(self.ends.is_some())
    }
}

/// The surface whose position and normal `place` gives for coordinates from 0 to 1. The normal must
/// point along the first direction crossed with the second.
pub fn grid([across, up]: [Line; 2], place: impl Fn(f64, f64) -> (Vector3, Vector3)) -> Result<Surface> {
    memory::require_cells(f64::from(across.cells) * f64::from(up.cells), Shape::Hex8).at("cells")?;
    let mut surface = Surface::default();
    for j in 0..up.nodes() {
        for i in 0..across.nodes() {
            let (position, normal) =
                place(f64::from(i) / f64::from(across.cells), f64::from(j) / f64::from(up.cells));
            surface.add_node(position, normal);
        }
    }
    let node = |i: u32, j: u32| j % up.nodes() * across.nodes() + i % across.nodes();
    for j in 0..up.cells {
        for i in 0..across.cells {
            let cell = surface.add_cell([node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)]);
            for (line, index, sides) in [(&across, i, [3, 1]), (&up, j, [0, 2])] {
                let Some(names) = line.ends else { continue };
                for end in (0..2).filter(|&end| index == [0, line.cells - 1][end]) {
                    surface.mesh.group_mut(names[end]).faces.push(Face { cell, side: sides[end] });
                }
            }
        }
    }
    Ok(surface)
}

/// The unit vector in the x-y plane at an angle from the x axis; exact at multiples of 90 degrees.
pub fn direction(degrees: f64) -> Vector3 {
    let (sin, cos) = degrees.rem_euclid(90.0).to_radians().sin_cos();
    let quarters = degrees.div_euclid(90.0).rem_euclid(4.0) as usize;
    (0..quarters).fold(Vector3::new(cos, sin, 0.0), |unit, _| Vector3::new(0.0 - unit.y, unit.x, 0.0))
}

/// The unit vector at a longitude and a latitude in degrees.
pub fn bearing(longitude: f64, latitude: f64) -> Vector3 {
    let tilt = direction(latitude);
    direction(longitude) * tilt.x + Vector3::z() * tilt.y
}
