//! Plugins with faults that Billet must report.

use billet_sdk::prelude::*;

/// Von Mises' function with a gradient that is 1 % too long.
#[parameters]
struct Steep {}

register!(Steep: YieldFunction);

impl YieldFunction for Steep {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let normal = (s.yy - s.zz).powi(2) + (s.zz - s.xx).powi(2) + (s.xx - s.yy).powi(2);
        (normal * 0.5 + (s.yz.powi(2) + s.xz.powi(2) + s.xy.powi(2)) * 3.0).sqrt()
    }

    fn gradient(&self, stress: &Vector6) -> (f64, Vector6) {
        let (value, gradient) = self.derived_gradient(stress);
        (value, gradient * 1.01)
    }
}

/// Panics when it is evaluated, or already when it is built.
#[parameters]
struct Panicky {
    #[serde(default)]
    when_built: bool,
}

register!(Panicky: YieldFunction = |panicky, _| {
    assert!(!panicky.when_built, "while being built");
    Ok(panicky.clone())
});

impl YieldFunction for Panicky {
    fn equivalent<D: Dual>(&self, _: Stress<D>) -> D {
        panic!("in a yield function")
    }
}

/// A solver that panics, on its own thread or on the program's workers.
#[parameters]
struct Collapse {
    in_parallel: bool,
}

register!(Collapse: LinearSolver);

impl LinearSolver for Collapse {
    fn solve(&mut self, _: &System, _: &[f64], _: &mut [f64], _: Accuracy) -> Result<Solved> {
        if self.in_parallel {
            parallel::for_each(64, |_| panic!("in a parallel loop"));
        }
        panic!("in a solver")
    }
}
