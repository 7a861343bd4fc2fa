//! Checks of a multigrid cycle, on Poisson's equation along a line.

use super::samples::Samples;
use super::{Checks, Subject};
use crate::prelude::*;

/// The right-hand side and the solution of each level, with a zero at either end.
struct Line(Vec<[Vec<f64>; 2]>);

impl Line {
    fn residual(&self, level: usize, at: usize) -> f64 {
        let [rhs, x] = &self.0[level];
        rhs[at] - 2.0 * x[at] + x[at - 1] + x[at + 1]
    }

    fn smooth(&mut self, level: usize, order: impl Iterator<Item = usize>) {
        order.for_each(|at| self.0[level][1][at] += 0.5 * self.residual(level, at));
    }

    fn cells(&self, level: usize) -> usize {
        self.0[level][0].len() - 1
    }
}

impl Levels for Line {
    fn coarsest(&self) -> usize {
        self.0.len() - 1
    }

    fn descend(&mut self, level: usize, smooth: bool) {
        self.smooth(level, 1..if smooth { self.cells(level) } else { 0 });
        for at in 1..self.cells(level + 1) {
            let [left, own, right] = [2 * at - 1, 2 * at, 2 * at + 1].map(|fine| self.residual(level, fine));
            (self.0[level + 1][0][at], self.0[level + 1][1][at]) = (left + 2.0 * own + right, 0.0);
        }
    }

    fn solve_coarsest(&mut self) -> Result<()> {
        self.smooth(self.coarsest(), 1..2);
        Ok(())
    }

    fn ascend(&mut self, level: usize, smooth: bool) {
        for at in 1..self.cells(level) {
            self.0[level][1][at] +=
                0.5 * (self.0[level + 1][1][at / 2] + self.0[level + 1][1][at.div_ceil(2)]);
        }
        self.smooth(level, (1..if smooth { self.cells(level) } else { 0 }).rev());
    }
}

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let cycle = subject.build::<dyn Cycle>()?;
    for depth in [1, 2, 3, 8] {
        let mut line =
            Line((1..=depth).rev().map(|power| [(); 2].map(|()| vec![0.0; (1 << power) + 1])).collect());
        let inner = 1..line.cells(0);
        line.0[0][0][inner.clone()].copy_from_slice(&Samples::default().vector(inner.len()));
        let start = vector::norm(&line.0[0][0]);
        for _ in 0..10 {
            cycle.run(&mut line)?;
            let residual: Vec<f64> = inner.clone().map(|at| line.residual(0, at)).collect();
            line.0[0][0][inner.clone()].copy_from_slice(&residual);
            line.0[0][1].fill(0.0);
        }
        checks.at_most("rate on up to eight levels", (vector::norm(&line.0[0][0]) / start).powf(0.1), 0.7);
    }
    Ok(())
}
