//! Shell meshes for Billet: plates, cylinders, spheres, tori and extruded surfaces.
//!
//! Each is a [`Surface`](surface::Surface) of quadrilaterals with a director on every node, which is
//! thickened into hexahedra whose third axis runs through the wall, as `SolidShell` needs them.

mod extrude;
mod flat;
mod grid;
mod orient;
mod round;
mod sphere;
mod surface;

fn full_turn() -> f64 {
    360.0
}
