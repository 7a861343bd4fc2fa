//! Contact by springs: a penalty, or an augmented Lagrangian.

mod springs;

use billet_sdk::prelude::*;
use springs::Springs;

/// A pressure in proportion to the penetration (Brunssen 2008, 3.3.2). A node that sticks hangs on
/// a spring as stiff.
#[parameters(["Penalty(stiffness: 1e9)", "Penalty(stiffness: 1e9, schedule: [1e6, 1e8])"])]
struct Penalty {
    /// The pressure for each unit of penetration.
    #[schemars(extend("exclusiveMinimum" = 0))]
    stiffness: f64,
    /// Other stiffnesses for the first solves of each increment (Brunssen 2008, Table 3.2).
    #[serde(default)]
    #[schemars(extend("items" = {"type": "number", "exclusiveMinimum": 0}))]
    schedule: Vec<f64>,
}

/// A penalty on top of the last iterate's traction, so that the penetration dies away: Uzawa's
/// update, made in every Newton step. It converges linearly, and faster the stiffer it is.
#[parameters]
#[serde(default)]
#[derive(Default)]
struct AugmentedLagrange {
    /// The pressure that each unit of penetration adds; by default 100 times the node's own stiffness.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    stiffness: Option<f64>,
}

register!(Penalty: Contact);
register!(AugmentedLagrange: Contact);

impl Penalty {
    fn springs<'a>(&self, point: &'a ContactPoint) -> Springs<'a> {
        let scheduled = point.iteration.and_then(|iteration| self.schedule.get(iteration));
        Springs {
            point,
            stiffness: *scheduled.unwrap_or(&self.stiffness),
            pressure: 0.0,
            shear: point.old_shear,
        }
    }
}

impl Contact for Penalty {
    fn status(&self, point: &ContactPoint) -> Status {
        self.springs(point).status()
    }

    fn linearize(&self, point: &ContactPoint, status: Status) -> Traction {
        self.springs(point).linearize(status)
    }
}

impl AugmentedLagrange {
    fn springs<'a>(&self, point: &'a ContactPoint) -> Springs<'a> {
        let stiffness = self.stiffness.unwrap_or(100.0 * point.stiffness);
        Springs { point, stiffness, pressure: point.pressure.max(0.0), shear: point.shear }
    }
}

impl Contact for AugmentedLagrange {
    fn status(&self, point: &ContactPoint) -> Status {
        self.springs(point).status()
    }

    fn linearize(&self, point: &ContactPoint, status: Status) -> Traction {
        self.springs(point).linearize(status)
    }

    fn is_consistent(&self) -> bool {
        false
    }
}
