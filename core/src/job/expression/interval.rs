//! Interval arithmetic: bounds of a function over a whole range of its arguments (Moore 1966).

use std::f64::consts::{FRAC_PI_2, PI};

/// All numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

/// Where a function of one argument has its extremes, besides the ends of a range.
#[derive(Clone, Copy, Debug)]
pub(super) enum Extremes {
    /// Nowhere: it is monotonic.
    Ends,
    /// At zero.
    Zero,
    /// At this argument plus any multiple of π.
    Periodic(f64),
    /// At the poles of the tangent.
    Poles,
}

/// What keeps a function of two arguments from having its extremes at the corners of their ranges.
#[derive(Clone, Copy, Debug)]
pub(super) enum Exception {
    None,
    ZeroDivisor,
    NegativeBase,
    BranchCut,
}

impl Interval {
    pub(super) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The least interval around some numbers; all numbers if one is not a number.
    pub fn hull(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |hull: Self, value: f64| match value.is_nan() {
            true => Self::ALL,
            false => Self { low: hull.low.min(value), high: hull.high.max(value) },
        };
        values.into_iter().fold(Self { low: f64::INFINITY, high: f64::NEG_INFINITY }, widen)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// How far it reaches beyond `other`; negative if it lies inside.
    pub fn excess_over(self, other: Self) -> f64 {
        (self.high - other.high).max(other.low - self.low)
    }

    fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(super) fn map(self, function: fn(f64) -> f64, extremes: Extremes) -> Self {
        let next = |phase: f64| phase + PI * ((self.low - phase) / PI).ceil();
        let inner = match extremes {
            Extremes::Zero => [0.0; 2],
            Extremes::Periodic(_) if self.width() >= 2.0 * PI => return Self::hull([-1.0, 1.0]),
            Extremes::Periodic(phase) => [next(phase), next(phase) + PI],
            Extremes::Poles if self.contains(next(FRAC_PI_2)) => return Self::ALL,
            Extremes::Ends | Extremes::Poles => [self.low; 2],
        };
        let inside = inner.into_iter().filter(|&argument| self.contains(argument));
        Self::hull([self.low, self.high].into_iter().chain(inside).map(function))
    }

    pub(super) fn combine(self, right: Self, function: fn(f64, f64) -> f64, exception: Exception) -> Self {
        let mut lefts = [self.low, self.high, self.high];
        match exception {
            Exception::ZeroDivisor if right.contains(0.0) => return Self::ALL,
            Exception::NegativeBase if self.low < 0.0 && right.width() > 0.0 => return Self::ALL,
            Exception::NegativeBase if self.contains(0.0) && right.low < 0.0 => return Self::ALL,
            Exception::NegativeBase if self.contains(0.0) => lefts[2] = 0.0,
            Exception::BranchCut if self.contains(0.0) && right.low <= 0.0 => return Self::hull([-PI, PI]),
            _ => {}
        }
        Self::hull(lefts.into_iter().flat_map(|left| [function(left, right.low), function(left, right.high)]))
    }
}
