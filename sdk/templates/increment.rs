//! An increment control for Billet.

use billet_sdk::prelude::*;

/// Increments that grow by a factor, and are halved when one fails.
#[parameters]
#[serde(default)]
struct Template {
    /// The first increment, as a share of the step.
    #[schemars(range(min = 1e-6, max = 1))]
    first: f64,
    /// The ratio of each increment to the one before.
    #[schemars(range(min = 1))]
    growth: f64,
}

register!(Template: IncrementControl);

impl Default for Template {
    fn default() -> Self {
        Self { first: 0.05, growth: 1.3 }
    }
}

impl IncrementControl for Template {
    fn size(&self, pace: &Pace) -> Result<f64> {
        match pace.last {
            None => Ok(self.first * pace.duration),
            Some(last) if last.converged => Ok((last.size * self.growth).min(pace.duration)),
            Some(last) if last.size > 1e-6 * pace.duration => Ok(0.5 * last.size),
            Some(_) => Err(Error::analysis("even a millionth of the step fails")
                .help("the load may exceed the limit load")),
        }
    }
}
