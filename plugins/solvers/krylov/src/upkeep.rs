//! Keeps a preconditioner until it stops paying.
//!
//! The decision counts iterations, never seconds, so that a run repeats exactly.

use billet_sdk::prelude::*;

/// What a set-up costs, in iterations.
const SET_UP: f64 = 12.0;

#[derive(Default)]
pub struct Upkeep {
    is_set_up: bool,
    /// Whether the matrix has changed since the set-up.
    stale: bool,
    /// The iterations per digit of the fresh preconditioner.
    rate: Option<f64>,
    /// The iterations beyond that rate since the set-up.
    wasted: f64,
}

impl Upkeep {
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    /// Notes a change of the matrix that came with no solve.
    pub fn skip(&mut self, change: Change) {
        self.is_set_up &= change == Change::Nothing;
    }

    /// Makes the preconditioner fit the system.
    pub fn follow(&mut self, preconditioner: &mut dyn Preconditioner, system: &System) -> Result<()> {
        match system.change {
            Change::Nothing if self.is_set_up && self.wasted < SET_UP => Ok(()),
            Change::Values if self.is_set_up && self.wasted < SET_UP && self.rate.is_some() => {
                self.stale = true;
                preconditioner.refresh(system)
            }
            _ => self.set_up(preconditioner, system),
        }
    }

    pub fn set_up(&mut self, preconditioner: &mut dyn Preconditioner, system: &System) -> Result<()> {
        *self = Self::default();
        preconditioner.set_up(system).map(|()| self.is_set_up = true)
    }

    /// The iterations after which a stale preconditioner is given up in the middle of a solve.
    pub fn patience(&self, tolerance: f64) -> Option<usize> {
        self.rate.filter(|_| self.stale).map(|rate| (2.0 * (rate * digits(tolerance) + SET_UP)) as usize)
    }

    /// Notes a solve that lowered the residual by `reduction`.
    pub fn record(&mut self, iterations: usize, reduction: f64) {
        let (iterations, digits) = (iterations as f64, digits(reduction));
        match self.rate {
            Some(rate) if self.stale => self.wasted += (iterations - rate * digits).max(0.0),
            _ => self.rate = Some(iterations / digits),
        }
    }
}

fn digits(reduction: f64) -> f64 {
    (-reduction.log10()).clamp(0.5, 16.0)
}
