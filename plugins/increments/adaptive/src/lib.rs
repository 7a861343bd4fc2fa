//! Increments that follow convergence.

use billet_sdk::prelude::*;

/// Increments that grow by half after an easy one, and shrink to a quarter after a failure.
/// They land on the corners of amplitudes.
#[parameters]
#[serde(default)]
#[derive(Default)]
struct Adaptive {
    /// The first size in time; by default a tenth of the step, all of a linear step, and a hundredth of
    /// a dynamic one or a flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: Option<f64>,
    /// The size below which the analysis gives up; by default 1e-5 of the step, or of its shortest
    /// stretch between the corners of an amplitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    min: Option<f64>,
    /// The largest size; by default the time in which a curved tool slides over one face or a flowing body
    /// strains by 2 %, and in a dynamic step the first size.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    max: Option<f64>,
    /// The most iterations that an easy increment takes; by default 6, and 15 in a flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    easy: Option<usize>,
}

register!(Adaptive: IncrementControl = Adaptive::build);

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
        match pace.last {
            None => Ok(initial.max(min)),
            Some(Attempt { converged: false, size, .. }) if size <= min * (1.0 + 1e-6) => {
                Err(Error::analysis(format!("even the smallest increment, {size:.2e}, failed")))
            }
            Some(Attempt { converged: false, size, .. }) => Ok(min.max(size / 4.0)),
            Some(Attempt { size, iterations, repeated: false, .. }) if iterations <= easy => {
                Ok(max.min(1.5 * size).max(min))
            }
            Some(attempt) => Ok(attempt.size.min(max).max(min)),
        }
    }
}
