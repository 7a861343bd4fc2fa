//! Decides how long old factors serve new values.
//!
//! It counts iterations, never seconds, so that a run repeats exactly.

use crate::iteration::Outcome;
use crate::symbolic::Symbolic;

pub struct Reuse {
    /// What a factorization costs, in iterations.
    price: usize,
    /// The solves since the factorization, and the iterations that they took.
    solves: usize,
    iterations: usize,
    is_worn: bool,
    /// The factorizations to let pass before old factors are tried again, and how many after a failure.
    pause: usize,
    next_pause: usize,
}

impl Reuse {
    pub fn new(symbolic: &Symbolic) -> Self {
        /// What an iteration costs per entry of the factor and of the matrix, in the unit of a tree's cost.
        const PER_ENTRY: f64 = 90.0;
        let entries = symbolic.extent().entries + symbolic.targets.len() * symbolic.block_size.pow(2) / 2;
        let price = (symbolic.extent().cost / (PER_ENTRY * entries as f64)).min(50.0) as usize;
        Self { price, solves: 0, iterations: 0, is_worn: false, pause: 0, next_pause: 0 }
    }

    /// The iterations that old factors may take to reach a tolerance, if they are worth a try.
    pub fn allowance(&self, tolerance: f64) -> Option<usize> {
        let digits = -tolerance.log10();
        (!self.is_worn && self.pause == 0 && self.price as f64 > 1.5 * digits.max(2.0)).then_some(self.price)
    }

    /// Notes a factorization.
    pub fn renew(&mut self) {
        (self.solves, self.iterations, self.is_worn) = (1, 1, false);
        self.pause = self.pause.saturating_sub(1);
    }

    /// Notes a solve with old factors. They are worn once one costs more than the mean so far.
    pub fn record(&mut self, outcome: &Outcome) {
        if outcome.converged {
            self.is_worn = outcome.solved.iterations * self.solves > self.price + self.iterations;
            self.solves += 1;
            self.iterations += outcome.solved.iterations;
            self.next_pause /= 2;
        } else if self.solves == 1 {
            self.next_pause = (2 * self.next_pause).clamp(2, 32);
            self.pause = self.next_pause;
        }
    }
}
