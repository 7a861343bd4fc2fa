//! A node on springs across and along a tool, with a slider for friction.

use billet_sdk::nalgebra::Matrix2;
use billet_sdk::prelude::*;

pub struct Springs<'a> {
    pub point: &'a ContactPoint<'a>,
    pub stiffness: f64,
    /// The traction that the springs carry at no gap and no slip.
    pub pressure: f64,
    pub shear: Vector2,
}

impl Springs<'_> {
    /// The traction of the springs, drawn towards the one that the last solve foretold.
    ///
    /// The two agree at the solution. Before it, a stiff spring turns the small error that a step
    /// along a curved tool leaves in the gap into a huge one in the pressure, on which the branch
    /// and the friction limit must not depend.
    fn estimate(&self) -> (f64, Vector2) {
        let (point, share) = (self.point, (self.point.stiffness / self.stiffness).min(1.0));
        let (pressure, shear) = self.trial();
        (point.pressure + share * (pressure - point.pressure), point.shear + (shear - point.shear) * share)
    }

    fn trial(&self) -> (f64, Vector2) {
        (self.pressure - self.stiffness * self.point.gap, self.shear - self.point.slip * self.stiffness)
    }

    pub fn status(&self) -> Status {
        let (pressure, shear) = self.estimate();
        self.point.branch(pressure, shear)
    }

    pub fn linearize(&self, status: Status) -> Traction {
        let ((pressure, trial), mut traction) = (self.trial(), Traction::default());
        let (mut shear, mut along) = (trial, Matrix2::identity() * self.stiffness);
        if status == Status::Slip {
            let (likely, way) = self.estimate();
            let (likely, share) = (likely.max(0.0), (self.point.stiffness / self.stiffness).min(1.0));
            let (limit, direction) = (self.point.limit(likely), way.try_normalize(0.0).unwrap_or_default());
            // The share of a sideways trial shear that the return to the limit keeps: limit / |trial|.
            let beyond = (way.norm() - limit.shear).max(0.0) / share;
            let kept = if limit.shear > 0.0 { limit.shear / (limit.shear + beyond) } else { 0.0 };
            let sideways = Vector2::new(-direction.y, direction.x);
            let turning = sideways * sideways.transpose() * kept;
            shear = direction * (limit.shear + limit.by_pressure * (pressure - likely)) + turning * trial;
            along = turning * self.stiffness;
            let by_gap = direction * (limit.by_pressure * self.stiffness);
            traction.stiffness.fixed_view_mut::<2, 1>(1, 0).copy_from(&by_gap);
        }
        traction.value = shear.insert_row(0, pressure);
        traction.stiffness[(0, 0)] = self.stiffness;
        traction.stiffness.fixed_view_mut::<2, 2>(1, 1).copy_from(&along);
        traction
    }
}
