//! The scales from which rate-dependent laws take their defaults.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The typical rates of the increment that is being solved, so that no default needs a unit.
///
/// The engine sets them between solves, and they stay fixed during one. Outside a run both are 1.
#[derive(Clone, Debug)]
pub struct TypicalRates(Arc<[AtomicU64; 2]>);

impl Default for TypicalRates {
    fn default() -> Self {
        Self(Arc::new([1.0_f64; 2].map(|rate| rate.to_bits().into())))
    }
}

impl TypicalRates {
    /// The equivalent strain rate of a flowing body, in the mean over its volume.
    #[inline]
    pub fn strain_rate(&self) -> f64 {
        f64::from_bits(self.0[0].load(Ordering::Relaxed))
    }

    /// The speed of the tool or of the body, at the slowest contact with viscous friction.
    #[inline]
    pub fn speed(&self) -> f64 {
        f64::from_bits(self.0[1].load(Ordering::Relaxed))
    }

    pub(crate) fn set_strain_rate(&self, rate: f64) {
        self.0[0].store(rate.to_bits(), Ordering::Relaxed);
    }

    pub(crate) fn set_speed(&self, speed: f64) {
        self.0[1].store(speed.to_bits(), Ordering::Relaxed);
    }
}
