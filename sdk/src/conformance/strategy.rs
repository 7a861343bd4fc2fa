//! Checks of a nonlinear strategy.

use super::{Checks, Subject};
use crate::prelude::*;

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let mut strategy = subject.build::<dyn Strategy>()?;
    for (name, law) in [("linear", Law::Linear), ("stiffening", Law::Stiffening)] {
        let mut springs = Springs::new(law);
        strategy.solve(&mut springs).map_err(|error| error.context(format!("{name} springs")))?;
        checks.at_most(
            &format!("residual of {name} springs"),
            springs.balance().0.norm() / LOAD.norm(),
            1e-5,
        );
        checks.holds("the solution is evaluated last", springs.evaluated == Some(springs.unknowns));
    }
    let mut springs = Springs::new(Law::Saturating);
    let outcome = strategy.solve(&mut springs);
    checks
        .holds("an error beyond the limit load", outcome.is_err() && springs.evaluations < MOST_EVALUATIONS);
    if strategy.patch().is_some() {
        super::two_grids::check(&mut *strategy, checks)?;
    }
    Ok(())
}

const LOAD: Vector3 = Vector3::new(1.0, 2.0, 1.5);

/// Where a strategy that would never give up is stopped.
const MOST_EVALUATIONS: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Law {
    Linear,
    Stiffening,
    /// Too weak to carry the load.
    Saturating,
}

/// Three masses in a chain, each also held by a spring to the ground.
struct Springs {
    law: Law,
    unknowns: Vector3,
    /// The unknowns at the last evaluation.
    evaluated: Option<Vector3>,
    evaluations: usize,
    residual: Vector3,
    tangent: Matrix3,
    /// The unknowns at the last solve.
    origin: Vector3,
    direction: Vector3,
}

impl Springs {
    fn new(law: Law) -> Self {
        let (zero, tangent) = (Vector3::zeros(), Matrix3::zeros());
        Self {
            law,
            unknowns: zero,
            evaluated: None,
            evaluations: 0,
            residual: zero,
            tangent,
            origin: zero,
            direction: zero,
        }
    }

    /// The load minus the internal force, and the tangent.
    fn balance(&self) -> (Vector3, Matrix3) {
        let mut tangent = Matrix3::new(1.0, -1.0, 0.0, -1.0, 2.0, -1.0, 0.0, -1.0, 1.0);
        let mut residual = LOAD - tangent * self.unknowns;
        for (i, &u) in self.unknowns.iter().enumerate() {
            let (force, stiffness) = match self.law {
                Law::Linear => (u, 1.0),
                Law::Stiffening => (u + 0.05 * u.powi(3), 1.0 + 0.15 * u * u),
                // The floor keeps the tangent regular, so that the strategy itself must give up.
                Law::Saturating => (u.tanh(), u.cosh().powi(-2) + 1e-3),
            };
            residual[i] -= force;
            tangent[(i, i)] += stiffness;
        }
        (residual, tangent)
    }
}

impl Equations for Springs {
    fn evaluate(&mut self, wanted: Tangent) -> Result<Residual> {
        self.evaluations += 1;
        if self.evaluations >= MOST_EVALUATIONS {
            return Err(Error::analysis("the strategy does not end"));
        }
        let (residual, tangent) = self.balance();
        (self.residual, self.evaluated) = (residual, Some(self.unknowns));
        if wanted != Tangent::Keep {
            self.tangent = tangent;
        }
        Ok(Residual::new(residual.norm(), LOAD.norm()))
    }

    fn solve(&mut self, _: Accuracy) -> Result<Solved> {
        let inverse =
            self.tangent.try_inverse().ok_or_else(|| Error::increment("the tangent is singular"))?;
        (self.origin, self.direction) = (self.unknowns, inverse * self.residual);
        Ok(Solved::new(0, 0.0))
    }

    fn step(&mut self, length: f64) {
        self.unknowns = self.origin + self.direction * length;
    }

    fn slope(&self) -> f64 {
        self.direction.dot(&self.residual)
    }

    fn accept(&mut self) -> bool {
        false
    }

    fn is_linear(&self) -> bool {
        self.law == Law::Linear
    }

    fn is_consistent(&self) -> bool {
        self.law != Law::Saturating
    }
}
