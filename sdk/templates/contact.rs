//! A contact formulation for Billet.

use billet_sdk::prelude::*;

/// A penalty that stiffens with the penetration d: p = k d (1 + d / depth).
///
/// The shear is that of a spring of stiffness k, returned to the limit of the friction law.
#[parameters]
#[serde(default)]
struct Template {
    /// The stiffness k, as a multiple of the body's own at the node.
    #[schemars(extend("exclusiveMinimum" = 0))]
    factor: f64,
    /// The penetration at which the pressure is twice that of a linear penalty.
    #[schemars(extend("exclusiveMinimum" = 0))]
    depth: f64,
}

register!(Template: Contact);

impl Default for Template {
    fn default() -> Self {
        Self { factor: 100.0, depth: 0.01 }
    }
}

impl Template {
    /// The pressure and its derivative by the penetration. A node that is kept closed across a gap pulls.
    fn pressure(&self, point: &ContactPoint) -> (f64, f64) {
        let (stiffness, ratio) = (self.factor * point.stiffness, (-point.gap).max(0.0) / self.depth);
        (-stiffness * point.gap * (1.0 + ratio), stiffness * (1.0 + 2.0 * ratio))
    }

    /// The shear if the node sticks.
    fn trial_shear(&self, point: &ContactPoint) -> Vector2 {
        point.old_shear - self.factor * point.stiffness * point.slip
    }
}

impl Contact for Template {
    fn status(&self, point: &ContactPoint) -> Status {
        let (trial, limit) = (self.trial_shear(point), point.limit(self.pressure(point).0));
        // Newton's method would leap from sliding one way to sliding back, over the narrow range that sticks.
        let turned = point.status == Status::Slip && trial.dot(&point.shear) < 0.0;
        if point.gap > 0.0 {
            Status::Open
        } else if point.friction.is_some() && (trial.norm() <= limit.shear || turned) {
            Status::Stick
        } else {
            Status::Slip
        }
    }

    fn linearize(&self, point: &ContactPoint, status: Status) -> Traction {
        let ((pressure, slope), trial) = (self.pressure(point), self.trial_shear(point));
        let (stiffness, limit) = (self.factor * point.stiffness, point.limit(pressure));
        let mut traction = Traction::default();
        traction.value[0] = pressure;
        traction.stiffness[(0, 0)] = slope;
        if status == Status::Stick || limit.shear.is_infinite() {
            for i in 0..2 {
                traction.value[1 + i] = trial[i];
                traction.stiffness[(1 + i, 1 + i)] = stiffness;
            }
        } else if let Some(direction) = trial.try_normalize(0.0) {
            let by_pressure = if pressure < 0.0 { 0.0 } else { limit.by_pressure };
            let across = stiffness * limit.shear / trial.norm();
            for i in 0..2 {
                traction.value[1 + i] = limit.shear * direction[i];
                traction.stiffness[(1 + i, 0)] = by_pressure * slope * direction[i];
                for j in 0..2 {
                    traction.stiffness[(1 + i, 1 + j)] =
                        across * (f64::from(i == j) - direction[i] * direction[j]);
                }
            }
        }
        traction
    }
}
