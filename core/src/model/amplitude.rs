//! Factors that vary in time.

use std::sync::Arc;

use crate::error::{Error, Result};

/// A curve of (time, factor): linear between its points, constant outside them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Amplitude(Arc<[(f64, f64)]>);

impl Amplitude {
    pub fn new(points: &[(f64, f64)]) -> Result<Self> {
        if points.is_empty() {
            return Err(Error::input("an amplitude needs at least one point (time, factor)"));
        }
        match points.windows(2).position(|pair| pair[1].0 <= pair[0].0) {
            Some(before) => Err(Error::input("the times of an amplitude must rise").at(before + 1)),
            None => Ok(Self(points.into())),
        }
    }

    /// The straight line between two points.
    pub fn ramp(from: (f64, f64), to: (f64, f64)) -> Self {
        Self(Arc::new([from, to]))
    }

    pub fn at(&self, time: f64) -> f64 {
        let next = self.0.partition_point(|&(corner, _)| corner <= time);
        match (self.0[..next].last(), self.0.get(next)) {
            (Some(&(t0, a)), Some(&(t1, b))) => a + (b - a) * (time - t0) / (t1 - t0),
            (Some(&(_, factor)), None) | (None, Some(&(_, factor))) => factor,
            (None, None) => 0.0,
        }
    }

    /// Whether it stays zero from a time on.
    pub fn is_zero_from(&self, time: f64) -> bool {
        self.at(time) == 0.0 && self.0.iter().all(|&(corner, factor)| corner <= time || factor == 0.0)
    }

    pub fn corners(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|&(time, _)| time)
    }
}
