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

/// Linear hardening whose slope is 1 % too steep.
#[parameters]
struct Skewed {}

register!(Skewed: Hardening);

impl Hardening for Skewed {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        (250.0 + 2000.0 * plastic_strain, 2020.0)
    }
}

/// A stiffening material that returns its secant as a consistent tangent.
#[parameters]
struct Secant {}

register!(Secant: Material);

impl Material for Secant {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let secant = tensor::isotropic(2.0, 1.0) * (1.0 + point.strain.norm());
        Ok(Response::new(secant * point.strain, secant))
    }
}

/// A solver that claims success without solving.
#[parameters]
struct Idle {}

register!(Idle: LinearSolver);

impl LinearSolver for Idle {
    fn solve(&mut self, _: &System, _: &[f64], _: &mut [f64], _: Accuracy) -> Result<Solved> {
        Ok(Solved::new(1, 0.0))
    }
}
