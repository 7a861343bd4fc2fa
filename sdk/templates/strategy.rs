//! A nonlinear strategy for Billet.

use billet_sdk::prelude::*;

/// Newton's method with full steps, and a new tangent only every few iterations.
#[parameters]
#[serde(default)]
struct Template {
    /// The residual at which an increment has converged, relative to the forces at work.
    #[schemars(extend("exclusiveMinimum" = 0))]
    tolerance: f64,
    /// How many iterations a tangent serves.
    #[schemars(range(min = 1))]
    period: usize,
}

register!(Template: Strategy);

impl Default for Template {
    fn default() -> Self {
        Self { tolerance: 1e-8, period: 2 }
    }
}

impl Strategy for Template {
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()> {
        for iteration in 0..100 {
            let tangent = if iteration % self.period == 0 { Tangent::Update } else { Tangent::Keep };
            let residual = equations.evaluate(tangent)?;
            let has_moved = equations.accept();
            if residual.is_below(self.tolerance) {
                return Ok(());
            }
            if has_moved {
                equations.evaluate(Tangent::Update)?;
            }
            equations.solve(Accuracy::relative(1e-6))?;
            equations.step(1.0);
        }
        Err(Error::increment("the iteration has not converged"))
    }
}
