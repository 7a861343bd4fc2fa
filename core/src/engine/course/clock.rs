//! The times of equal increments.

/// Counts equal increments, so that their times do not gather rounding errors.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub from: f64,
    pub size: f64,
    pub count: usize,
}

impl Clock {
    /// The end of the next increment. If it `keeps_grid`, one that a corner has cut short is made up for.
    pub fn next(&mut self, now: f64, size: f64, keeps_grid: bool) -> f64 {
        if size == self.size && keeps_grid && now < self.time() - 1e-6 * size {
            return self.time();
        }
        if size != self.size || now != self.time() {
            *self = Self { from: now, size, count: 0 };
        }
        self.count += 1;
        self.time()
    }

    /// Rounded to 15 digits, three increments of 0.1 end at 0.3.
    fn time(&self) -> f64 {
        let time = self.from + self.count as f64 * self.size;
        format!("{time:.14e}").parse().unwrap_or(time)
    }
}
