//! Tetrahedral elements.

use billet_isoparametric::Solid;
use billet_sdk::prelude::*;

/// The linear tetrahedron, with one point. It is too stiff in bending and in incompressible flow.
#[parameters]
struct Tet4 {}

/// The quadratic tetrahedron, with four points.
#[parameters]
struct Tet10 {}

register!(Tet4: Element = |_, _| Ok(Solid::<4, 3>::new(Shape::Tet4, 1)));
register!(Tet10: Element = |_, _| Ok(Solid::<10, 3>::new(Shape::Tet10, 2)));
