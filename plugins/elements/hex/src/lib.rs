//! Hexahedral elements.

use billet_isoparametric::{FirstOrder, Integration, Locking, Solid};
use billet_sdk::prelude::*;

/// The trilinear hexahedron, with 2 x 2 x 2 points or one.
#[parameters(["Hex8(locking: Full)", "Hex8(locking: BBar)", "Hex8(locking: Enhanced)", "Hex8(locking: Reduced)"])]
struct Hex8 {
    /// What is done about locking.
    #[serde(default)]
    locking: Locking,
    /// With `Reduced`: the stiffness against hourglass modes, as a share of the shear modulus; by default 0.005.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    hourglass: Option<f64>,
}

/// The quadratic serendipity hexahedron.
#[parameters(["Hex20(integration: Full)", "Hex20(integration: Reduced)"])]
struct Hex20 {
    /// 3 x 3 x 3 points, or 2 x 2 x 2, which suit plasticity.
    #[serde(default)]
    integration: Integration,
}

/// The triquadratic hexahedron, with 3 x 3 x 3 points.
#[parameters]
struct Hex27 {}

register!(Hex8: Element = |hex, _| FirstOrder::<8, 3, 11>::new(Shape::Hex8, hex.locking, hex.hourglass));
register!(Hex20: Element = |hex, _| Ok(Solid::<20, 3>::quadratic(Shape::Hex20, hex.integration)));
register!(Hex27: Element = |_, _| Ok(Solid::<27, 3>::new(Shape::Hex27, 4)));
