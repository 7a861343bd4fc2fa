//! Picard's iteration, and time steps that follow its rate (Obaid 2017, 3.3).

use billet_sdk::prelude::*;

/// Picard's iteration in defect form (Obaid 2017, 3.83): each matrix has the coefficients of the last iterate, and
/// no derivative of them. It converges linearly, and only in increments that are short enough.
#[parameters]
#[serde(default)]
struct Picard {
    /// The residual at which an increment has converged, relative to the forces at work.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    tolerance: f64,
    /// The iterations after which an increment has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
    /// The share of each correction that is taken.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    relaxation: f64,
}

/// Increments that keep the iteration's rate, the mean factor by which it lowers the residual, just below a
/// limit (Obaid 2017, Algorithm 3). An attempt that exceeds the limit is given up at once.
#[parameters]
#[serde(default)]
struct RateControl {
    /// The first size in time; by default a thousandth of the step.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: Option<f64>,
    /// The largest size; by default a hundredth of the step, or the first if that is more.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    max: Option<f64>,
    /// The limit ξ of the rate.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    rate: f64,
    /// The share by which the size falls after a failure, and at most grows after a success.
    #[schemars(range(min = 0.001), extend("exclusiveMaximum" = 1))]
    change: f64,
}

register!(Picard: Strategy);
register!(RateControl: IncrementControl);

impl Default for Picard {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 1000, relaxation: 1.0 }
    }
}

impl Strategy for Picard {
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()> {
        for count in 0.. {
            let mut residual = equations.evaluate(Tangent::Secant)?;
            if equations.accept() && !residual.is_below(self.tolerance) {
                residual = equations.evaluate(Tangent::Secant)?;
            }
            if residual.is_below(self.tolerance) {
                break;
            }
            if count == self.max_iterations {
                let left = residual.norm / residual.reference;
                return Err(Error::increment(format!(
                    "Picard's iteration has not converged after {count} iterations, at a relative residual of {left:.1e}"
                ))
                .help("use shorter increments, `increment: RateControl`, or `strategy: Newton`"));
            }
            let enough = Iterate::new(residual.norm, residual.target(self.tolerance)).final_tolerance();
            equations.solve(Accuracy::relative(if equations.is_linear() {
                enough
            } else {
                enough.max(1e-3)
            }))?;
            equations.step(if residual.supported { self.relaxation } else { 1.0 });
        }
        Ok(())
    }

    fn needs_secant(&self) -> bool {
        true
    }
}

impl Default for RateControl {
    fn default() -> Self {
        Self { initial: None, max: None, rate: 0.1, change: 0.05 }
    }
}

impl IncrementControl for RateControl {
    fn size(&self, pace: &Pace) -> Result<f64> {
        let initial = self.initial.unwrap_or(1e-3 * pace.duration);
        let size = match pace.last {
            None => initial,
            Some(Attempt { converged: true, size, rate, .. }) => {
                size * (1.0 + self.change * (1.0 - rate / self.rate).max(0.0))
            }
            Some(Attempt { size, .. }) if size > 1e-9 * pace.duration => size * (1.0 - self.change),
            Some(Attempt { size, .. }) => {
                return Err(Error::analysis(format!("even an increment of {size:.2e} failed")));
            }
        };
        Ok(size.min(self.max.unwrap_or(initial.max(1e-2 * pace.duration))))
    }

    fn slowest_rate(&self) -> Option<f64> {
        Some(self.rate)
    }
}
