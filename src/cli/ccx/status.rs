//! The progress of a run in CalculiX's tables: `.sta` with a row for each attempt, and `.cvg` for each iteration.

use std::path::Path;

use billet_core::files::Log;
use billet_sdk::format::{Modes, Snapshot};

use crate::cli::progress::say;
use crate::{Error, Iteration, Observer, Result};

const ATTEMPTS: &str = "SUMMARY OF JOB INFORMATION
  STEP      INC     ATT  ITRS     TOT TIME     STEP TIME      INC TIME
";

const ITERATIONS: &str = "SUMMARY OF C0NVERGENCE INFORMATION
  STEP   INC  ATT   ITER     CONT.   RESID.        CORR.      RESID.      CORR.
                              EL.    FORCE         DISP       FLUX        TEMP.
                              (#)     (%)           (%)        (%)         (%)
";

pub struct Status {
    attempts: Log,
    iterations: Log,
    /// What has gone wrong in writing them.
    outcome: Result<()>,
    last: Iteration,
    /// Each counted from 1: the step, the increment within it, and the attempt at that.
    counts: [usize; 3],
    /// The total times at which the step and the increment began.
    starts: [f64; 2],
}

/// A number as Fortran writes it, such as `0.1250E+01`.
fn fraction(value: f64, digits: usize) -> String {
    let written = format!("{:.*E}", digits - 1, value.abs());
    let (mantissa, exponent) = written.split_once('E').unwrap_or((&written, "0"));
    let exponent = exponent.parse::<i32>().unwrap_or(0) + i32::from(value != 0.0);
    format!("0.{}E{exponent:+03}", mantissa.replace('.', ""))
}

impl Status {
    pub fn create(deck: &Path) -> Result<Self> {
        Ok(Self {
            attempts: Log::create(deck.with_extension("sta"), ATTEMPTS)?,
            iterations: Log::create(deck.with_extension("cvg"), ITERATIONS)?,
            outcome: Ok(()),
            last: Iteration::default(),
            counts: [0; 3],
            starts: [0.0; 2],
        })
    }

    pub fn finish(self) -> Result<()> {
        self.outcome
    }

    fn enter(&mut self, step: usize) {
        if self.counts[0] != step + 1 {
            (self.counts, self.starts[0]) = ([step + 1, 1, 1], self.starts[1]);
            say(&format!("\n STEP {:12}\n", step + 1));
        }
    }

    /// Adds the row of an attempt that has aimed at `target`, and has left the body at `reached`.
    fn add_attempt(&mut self, mark: char, target: f64, reached: f64) {
        let ([step, increment, attempt], iterations) = (self.counts, self.last.number);
        let [total, own, size] =
            [reached, reached - self.starts[0], target - self.starts[1]].map(|it| fraction(it, 6));
        let row =
            format!("{step:6}{increment:11}{attempt:6}{mark}{iterations:5}{total:>14}{own:>14}{size:>14}\n");
        self.outcome = self.attempts.append(&row).and(std::mem::replace(&mut self.outcome, Ok(())));
        say(&format!(" increment {increment} attempt {attempt}\n actual total time={reached:.6e}"));
    }
}

impl Observer for Status {
    fn wants(&self, _: usize, _: bool) -> bool {
        false
    }

    fn iteration(&mut self, iteration: &Iteration) {
        self.enter(iteration.step);
        self.last = *iteration;
        let ([step, increment, attempt], number) = (self.counts, iteration.number);
        if number > 0 {
            let [force, none] =
                [100.0 * iteration.residual, 0.0].map(|share| format!("{:>12}", fraction(share, 4)));
            let row = format!("{step:6}{increment:6}{attempt:6}{number:6}{:9}{force}{}\n", 0, none.repeat(3));
            self.outcome = self.iterations.append(&row).and(std::mem::replace(&mut self.outcome, Ok(())));
        }
    }

    fn cut_back(&mut self, time: f64, cause: &Error) {
        self.add_attempt('U', time, self.starts[1]);
        say(&format!(" the increment is cut back: {}", cause.message()));
        self.counts[2] += 1;
    }

    fn increment(&mut self, snapshot: &Snapshot, _: &[f64]) -> Result<()> {
        self.enter(snapshot.step());
        self.add_attempt(' ', snapshot.time(), snapshot.time());
        (self.counts[1], self.counts[2], self.starts[1]) = (self.counts[1] + 1, 1, snapshot.time());
        std::mem::replace(&mut self.outcome, Ok(()))
    }

    fn modes(&mut self, modes: &Modes) -> Result<()> {
        self.enter(modes.step());
        say(&format!(" {} frequencies were found", modes.eigenvalues().len()));
        Ok(())
    }
}
