//! Built-in structured meshes for Billet.
//!
//! Each shape draws an [`Outline`](outline::Outline) of quadrilaterals in the x-y plane. One
//! generator extrudes it along z, if the shape is solid, and splits it into the cells asked for.

mod cuboid;
mod cylinder;
mod generate;
mod outline;
mod refined;
mod spacing;
mod split;
mod tube;

use billet_sdk::prelude::Shape;

fn hex8() -> Shape {
    Shape::Hex8
}

fn quad4() -> Shape {
    Shape::Quad4
}

fn uniform<const N: usize>() -> [f64; N] {
    [1.0; N]
}

fn full_turn() -> f64 {
    360.0
}
