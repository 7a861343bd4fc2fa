//! Contact by dual multipliers and an active set.

use billet_sdk::prelude::*;

/// The primal-dual active set method with dual multipliers (Brunssen 2008, 3.2). A node that touches
/// has no weighted gap at all, and one that sticks has no slip. It has nothing to tune.
#[parameters]
struct DualMortar {}

register!(DualMortar: Contact);

impl Contact for DualMortar {
    fn status(&self, point: &ContactPoint) -> Status {
        // Brunssen's 3.19 and 3.20, with the node's own stiffness for c.
        let pressure = point.pressure - point.stiffness * point.gap;
        point.branch(pressure, trial_shear(point))
    }

    fn linearize(&self, point: &ContactPoint, status: Status) -> Traction {
        let mut traction = Traction::default();
        (traction.holds_gap, traction.holds_slip) = (true, status == Status::Stick);
        if traction.holds_slip {
            return traction;
        }
        // Newton's method on `shear = limit * trial / |trial|`, solved for the new shear. A node that
        // supports drag along slides before its trial shear reaches the limit.
        let pressure = (point.pressure - point.stiffness * point.gap).max(0.0);
        let (limit, trial) = (point.limit(pressure), trial_shear(point));
        let beyond = (trial.norm() - limit.shear) / point.stiffness;
        let (way, length) = if beyond > 0.0 { (trial, beyond) } else { (-point.slip, point.slip.norm()) };
        let Some(direction) = way.try_normalize(0.0) else { return traction };
        let sideways = Vector2::new(-direction.y, direction.x);
        let turning = sideways * sideways.transpose() * (limit.shear / length).min(1e4 * point.stiffness);
        let shear = direction * (limit.shear - limit.by_pressure * pressure) - turning * point.slip;
        traction.value = shear.insert_row(0, 0.0);
        traction.stiffness.fixed_view_mut::<2, 2>(1, 1).copy_from(&turning);
        traction.by_pressure = direction * limit.by_pressure;
        traction
    }
}

fn trial_shear(point: &ContactPoint) -> Vector2 {
    point.shear - point.slip * point.stiffness
}
