//! Checks of a strategy that asks for a patch.

use super::Checks;
use crate::prelude::*;

pub fn check(strategy: &mut dyn Strategy, checks: &mut Checks) -> Result<()> {
    let mut grids = Pair::default();
    strategy.solve_on_patch(&mut grids).map_err(|error| error.context("two grids"))?;
    let (fine, coarse) = grids.residuals(grids.now);
    checks.at_most("residual of the patch", fine.abs() / LOAD, 1e-5);
    checks.at_most("residual of the coarse mesh", coarse.abs() / LOAD, 1e-5);
    checks.holds("the solution on two grids is evaluated last", grids.evaluated == grids.now);
    Ok(())
}

const LOAD: f64 = 2.0;
/// The stiffness of the coarse mesh.
const COARSE: f64 = 8.0;

/// The patch is a point on a stiffening spring, pressed by a tool that is a linear one. The coarse mesh
/// is a third spring under both, which carries the tool's force.
#[derive(Default)]
struct Pair {
    /// The displacement of the coarse mesh, and that of the patch against it.
    now: [f64; 2],
    evaluated: [f64; 2],
    evaluations: usize,
    tangent: f64,
    origin: [f64; 2],
    direction: [f64; 2],
    /// Whether a solve has followed the last evaluation.
    foretells: bool,
}

impl Pair {
    fn residuals(&self, [coarse, fine]: [f64; 2]) -> (f64, f64) {
        let contact = LOAD - (coarse + fine);
        (contact - 3.0 * fine - fine.powi(3), contact - COARSE * coarse)
    }
}

impl Equations for Pair {
    fn evaluate(&mut self, wanted: Tangent) -> Result<Residual> {
        self.evaluations += 1;
        if self.evaluations >= 100_000 {
            return Err(Error::analysis("the strategy does not end"));
        }
        (self.evaluated, self.foretells) = (self.now, false);
        if wanted != Tangent::Keep {
            self.tangent = 4.0 + 3.0 * self.now[1].powi(2);
        }
        Ok(Residual::new(self.residuals(self.now).0.abs(), LOAD))
    }

    fn solve(&mut self, _: Accuracy) -> Result<Solved> {
        self.direction = [0.0, self.residuals(self.evaluated).0 / self.tangent];
        (self.origin, self.foretells) = (self.now, true);
        Ok(Solved::new(0, 0.0))
    }

    fn step(&mut self, length: f64) {
        self.now = [0, 1].map(|grid| self.origin[grid] + length * self.direction[grid]);
    }

    fn slope(&self) -> f64 {
        self.direction[1] * self.residuals(self.evaluated).0
    }

    fn accept(&mut self) -> bool {
        false
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn is_consistent(&self) -> bool {
        true
    }
}

impl TwoGrids for Pair {
    fn coarse_size(&self) -> usize {
        1
    }

    fn coarse_residual(&mut self, forces: &mut [f64]) -> Residual {
        let foretold = [0, 1].map(|grid| self.origin[grid] + self.direction[grid]);
        forces[0] = self.residuals(if self.foretells { foretold } else { self.evaluated }).1;
        Residual::new(forces[0].abs(), LOAD)
    }

    fn solve_coarse(&mut self, forces: &[f64], motion: &mut [f64], _: Accuracy) -> Result<Solved> {
        motion[0] = forces[0] / COARSE;
        Ok(Solved::new(0, 0.0))
    }

    fn carry(&mut self, motion: &[f64]) {
        self.now[0] += motion[0];
    }

    fn drag(&mut self, motion: &[f64], answer: Answer, _: Accuracy) -> Result<Solved> {
        self.direction[0] += motion[0];
        if answer == Answer::Tangent {
            self.direction[1] -= motion[0] / self.tangent;
        }
        Ok(Solved::new(0, 0.0))
    }

    fn restart(&mut self, _: bool, keeps_motion: bool) {
        if !keeps_motion {
            self.now[1] = 0.0;
        }
    }
}
