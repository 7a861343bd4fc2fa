//! Increments of one size.

use billet_sdk::prelude::*;

/// Increments of this size in time, with one more at each corner of an amplitude or a path. One that fails ends the
/// analysis.
#[parameters(["Fixed(0.1)"])]
struct Fixed(#[schemars(extend("exclusiveMinimum" = 0))] f64);

/// Increments of exactly this size, as a deck's `DIRECT` asks. A warning names a peak of a load that they miss.
#[parameters(["Uniform(0.1)"])]
struct Uniform(#[schemars(extend("exclusiveMinimum" = 0))] f64);

register!(Fixed: IncrementControl);
register!(Uniform: IncrementControl);

impl IncrementControl for Fixed {
    fn size(&self, pace: &Pace) -> Result<f64> {
        const MOST_INCREMENTS: f64 = 1e8;
        match pace.last {
            Some(attempt) if !attempt.converged => Err(Error::analysis("a fixed increment failed")
                .help("use smaller increments, or `increment: Adaptive`, which cuts them back")),
            _ if pace.duration > MOST_INCREMENTS * self.0 => {
                Err(Error::input(format!("the step would take more than {MOST_INCREMENTS:e} increments")))
            }
            _ => Ok(self.0),
        }
    }
}

impl IncrementControl for Uniform {
    fn size(&self, pace: &Pace) -> Result<f64> {
        Fixed(self.0).size(pace)
    }

    fn follows_amplitudes(&self) -> bool {
        false
    }
}
