//! The whole course of a run's probes, as a baseline holds it.

use std::collections::BTreeMap;

use billet_sdk::schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::expect::Tolerance;
use super::record::{Record, coincide};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
pub struct Curves {
    /// The end of each increment.
    times: Vec<f64>,
    /// The value of each probe then.
    probes: BTreeMap<String, Vec<f64>>,
}

impl Curves {
    pub fn of(record: &Record, probes: &[String]) -> Self {
        let column =
            |probe: &String, pick: fn((f64, f64)) -> f64| record.curve(probe).into_iter().map(pick).collect();
        Self {
            times: probes.first().map(|probe| column(probe, |point| point.0)).unwrap_or_default(),
            probes: probes.iter().map(|probe| (probe.clone(), column(probe, |point| point.1))).collect(),
        }
    }

    /// Whether each probe has a value for each time, and these rise.
    pub fn is_whole(&self) -> bool {
        self.times.is_sorted() && self.probes.values().all(|values| values.len() == self.times.len())
    }

    /// The complaint about the point at which a probe's curve is furthest from this one, if that is too far. The
    /// increments of either may have changed, so each is read between its points at the other's times.
    pub fn compare(&self, record: &Record, probe: &str, tolerance: Tolerance) -> Option<String> {
        let blessed: Vec<_> =
            self.times.iter().copied().zip(self.probes.get(probe)?.iter().copied()).collect();
        let curve = record.curve(probe);
        let ((end, _), (blessed_end, _)) = (*curve.last()?, *blessed.last()?);
        if !coincide(end, blessed_end) {
            return Some(format!("`{probe}` ends at time {end}, but in the baseline at {blessed_end}"));
        }
        let peak = blessed.iter().map(|(_, value)| value.abs()).fold(0.0, f64::max);
        let allowed = tolerance.relative * peak + tolerance.absolute;
        let pair = |&(time, _): &(f64, f64)| Some((time, read(&curve, time)?, read(&blessed, time)?));
        let pairs = curve.iter().chain(&blessed).filter_map(pair);
        let (time, value, wanted) = pairs.max_by(|a, b| (a.1 - a.2).abs().total_cmp(&(b.1 - b.2).abs()))?;
        let difference = (value - wanted).abs();
        (difference > allowed).then(|| {
            format!(
                "`{probe}` at time {time} is {value:?}, but the baseline has {wanted:?}: off by {difference:.1e}, allowed {allowed:.1e}"
            )
        })
    }
}

/// A curve at a time, unless that lies before its first point.
fn read(curve: &[(f64, f64)], time: f64) -> Option<f64> {
    let next = curve.partition_point(|&(own, _)| own < time && !coincide(own, time));
    let &(end, last) = curve.get(next)?;
    if coincide(end, time) {
        return Some(last);
    }
    let (start, first) = curve[next.checked_sub(1)?];
    Some(first + (last - first) * (time - start) / (end - start))
}
