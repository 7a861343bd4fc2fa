//! Kinematic hardening: the evolution of the back stress β.

use billet_curve::Curve;
use billet_sdk::prelude::*;

/// Prager's linear rule, dβ = ⅔ modulus dεp.
#[parameters(["Prager(modulus: 2000)"])]
struct Prager {
    /// The plastic modulus that it adds in uniaxial stress.
    #[schemars(range(min = 0))]
    modulus: f64,
}

/// Armstrong and Frederick's rule, dβ = ⅔ modulus dεp - recovery β dα. Its tangent is unsymmetric.
#[parameters(["ArmstrongFrederick(modulus: 8000, recovery: 60)"])]
struct ArmstrongFrederick {
    /// The plastic modulus that it adds at first.
    #[schemars(range(min = 0))]
    modulus: f64,
    /// How quickly it saturates; in uniaxial stress it adds modulus / recovery in the end.
    #[schemars(range(min = 0))]
    recovery: f64,
}

/// Prager's rule with the slope of a table as its modulus. The points are (α, the stress that it adds
/// in monotonic tension), from (0, 0) on. The name of a CSV file may stand for the list.
#[parameters(["KinematicTable([(0, 0), (0.02, 60), (0.5, 200)])"])]
struct KinematicTable(Pairs);

register!(Prager: Kinematic);
register!(ArmstrongFrederick: Kinematic);
register!(KinematicTable: Kinematic = KinematicTable::build);

impl Kinematic for Prager {
    fn step(&self, _: f64, increment: f64) -> BackStressStep {
        BackStressStep::new((1.0, 0.0), (self.modulus * increment, self.modulus))
    }
}

impl Kinematic for ArmstrongFrederick {
    fn step(&self, _: f64, increment: f64) -> BackStressStep {
        let retained = 1.0 / (1.0 + self.recovery * increment);
        let growth = (self.modulus * increment * retained, self.modulus * retained * retained);
        BackStressStep::new((retained, -self.recovery * retained * retained), growth)
    }

    fn recovers(&self) -> bool {
        self.recovery > 0.0
    }
}

impl KinematicTable {
    fn build(&self, builder: &Builder) -> Result<Tabulated> {
        let curve = Curve::new(&self.0.read("strain", builder)?)?;
        if curve.at(0.0).0 != 0.0 {
            return Err(
                Error::input("the table must start at (0, 0)").help("leave the yield stress to `hardening`")
            );
        }
        Ok(Tabulated(curve))
    }
}

struct Tabulated(Curve);

impl Kinematic for Tabulated {
    fn step(&self, plastic_strain: f64, increment: f64) -> BackStressStep {
        let (reached, slope) = self.0.at(plastic_strain + increment);
        BackStressStep::new((1.0, 0.0), (reached - self.0.at(plastic_strain).0, slope))
    }
}
