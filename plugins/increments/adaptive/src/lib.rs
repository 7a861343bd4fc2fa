//! Increments that follow the error and the convergence.

use billet_sdk::prelude::*;

/// Increments as long as their estimated error allows; one that errs too much is repeated. They grow by half after an
/// easy one, and shrink to a quarter after a failure. They land on the corners of amplitudes.
#[parameters]
#[serde(default)]
#[derive(Default)]
struct Adaptive {
    /// The relative error that the results of the step may have from the size of its increments; by default 0.01.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    tolerance: Option<f64>,
    /// The first size to try; by default a tenth of the step, all of a linear step, a hundredth of a dynamic one or a
    /// flow, and 1e-4 of a consolidation.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: Option<f64>,
    /// The size below which the analysis gives up; by default 1e-5 of the step, or of its shortest
    /// stretch between the corners of an amplitude. If it is given, no error makes an increment shorter.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    min: Option<f64>,
    /// The largest size; by default the time in which a curved tool slides over one face or a flowing body
    /// strains by 2 %, and in a dynamic step or a consolidation a hundredth of the step, or `initial`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    max: Option<f64>,
    /// The most iterations that an easy increment takes; by default 6, and 15 in a flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    easy: Option<usize>,
}

register!(Adaptive: IncrementControl = Adaptive::build);

/// The share of the accurate size that is taken, so that the next estimate need not shrink it again.
const SAFETY: f64 = 0.85;

impl Adaptive {
    fn build(&self, _: &Builder) -> Result<Self> {
        if ![self.min, self.initial, self.max].into_iter().flatten().is_sorted() {
            return Err(Error::input("the sizes must be in the order min, initial, max"));
        }
        Ok(self.clone())
    }
}

impl IncrementControl for Adaptive {
    fn size(&self, pace: &Pace) -> Result<f64> {
        let max = self.max.unwrap_or(pace.duration).min(pace.duration);
        let share = if pace.dynamic || pace.flows {
            100.0
        } else if pace.linear {
            1.0
        } else {
            10.0
        };
        let initial = self.initial.unwrap_or(pace.duration / share).min(max);
        let longest =
            [pace.passage, pace.dynamic.then_some(initial)].into_iter().flatten().fold(max, f64::min);
        let max = if self.max.is_some() { max } else { longest };
        let min = self.min.unwrap_or(initial.min(1e-5 * pace.shortest_stretch));
        let easy = self.easy.unwrap_or(if pace.flows { 15 } else { 6 });
        let (size, wanted) = match pace.last {
            None => {
                return Ok(self
                    .initial
                    .map_or(initial.min(pace.accurate.unwrap_or(initial)), |_| initial)
                    .max(min));
            }
            Some(Attempt { converged: false, size, .. }) if size <= min * (1.0 + 1e-6) => {
                return Err(Error::analysis(format!("even the smallest increment, {size:.2e}, failed")));
            }
            Some(Attempt { converged: false, size, .. }) => return Ok(min.max(size / 4.0)),
            Some(Attempt { size, iterations, repeated: false, .. }) if iterations <= easy => {
                (size, 1.5 * size)
            }
            Some(Attempt { size, .. }) => (size, size),
        };
        let size = match pace.accurate {
            Some(accurate) if accurate < size => SAFETY * accurate,
            // In time the size is part of the matrix, so a small gain is not worth a new factorization.
            Some(accurate) if pace.dynamic && SAFETY * accurate < 1.2 * size => size,
            Some(accurate) => wanted.min(size.max(SAFETY * accurate)),
            None => wanted,
        };
        Ok(size.min(max.max(min)).max(self.min.unwrap_or(1e-4 * min)))
    }

    fn tolerance(&self) -> Option<f64> {
        Some(self.tolerance.unwrap_or(0.01))
    }
}
