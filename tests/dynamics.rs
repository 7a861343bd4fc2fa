//! Implicit dynamics and natural frequencies, against closed forms.

mod conservation;
mod frequencies;
mod oscillator;

use billet_fem::Results;

/// How far a probe strays from `from` on, relative to `scale` or else to its own size.
#[track_caller]
fn drift(results: &Results, probe: &str, from: f64, scale: Option<f64>) -> f64 {
    let values = &results.probe(probe).unwrap()[results.times().partition_point(|&time| time < from)..];
    let stray = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
    stray / scale.unwrap_or(values[0].abs())
}
