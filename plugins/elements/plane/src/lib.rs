//! Triangles and quadrilaterals for plane strain, plane stress and axisymmetry.

use billet_isoparametric::{FirstOrder, Integration, Locking, Solid};
use billet_sdk::prelude::*;

/// The linear triangle, with one point. It is too stiff in bending and in incompressible flow.
#[parameters]
struct Tri3 {}

/// The quadratic triangle, with three points.
#[parameters]
struct Tri6 {}

/// The bilinear quadrilateral, with 2 x 2 points or one.
#[parameters(["Quad4(locking: Full)", "Quad4(locking: BBar)", "Quad4(locking: Enhanced)", "Quad4(locking: Reduced)"])]
struct Quad4 {
    /// What is done about locking.
    #[serde(default)]
    locking: Locking,
    /// With `Reduced`: the stiffness against hourglass modes, as a share of the shear modulus; by default 0.005.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    hourglass: Option<f64>,
}

/// The quadratic serendipity quadrilateral.
#[parameters(["Quad8(integration: Full)", "Quad8(integration: Reduced)"])]
struct Quad8 {
    /// 3 x 3 points, or 2 x 2, which suit plasticity.
    #[serde(default)]
    integration: Integration,
}

/// The biquadratic quadrilateral, with 3 x 3 points.
#[parameters]
struct Quad9 {}

register!(Tri3: Element = |_, _| Ok(Solid::<3, 2>::new(Shape::Tri3, 1)));
register!(Tri6: Element = |_, _| Ok(Solid::<6, 2>::new(Shape::Tri6, 2)));
register!(Quad4: Element = |quad, _| FirstOrder::<4, 2, 6>::new(Shape::Quad4, quad.locking, quad.hourglass));
register!(Quad8: Element = |quad, _| Ok(Solid::<8, 2>::quadratic(Shape::Quad8, quad.integration)));
register!(Quad9: Element = |_, _| Ok(Solid::<9, 2>::new(Shape::Quad9, 4)));
