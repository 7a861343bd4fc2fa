//! Wedge elements.

use billet_isoparametric::{Integration, Solid};
use billet_sdk::prelude::*;

/// The linear wedge.
#[parameters(["Wedge6(integration: Full)", "Wedge6(integration: Reduced)"])]
struct Wedge6 {
    /// 3 x 2 points, or 1 x 2 as in a deck's C3D6.
    #[serde(default)]
    integration: Integration,
}

/// The quadratic wedge, with 3 x 3 points.
#[parameters]
struct Wedge15 {}

register!(Wedge6: Element = |wedge, _| {
    let degree = if wedge.integration == Integration::Full { 2 } else { 1 };
    Ok(Solid::<6, 3>::with_points(Shape::Wedge6, Shape::Wedge6.wedge_rule(degree, 2)))
});
register!(Wedge15: Element = |_, _| Ok(Solid::<15, 3>::with_points(Shape::Wedge15, Shape::Wedge15.wedge_rule(2, 3))));
