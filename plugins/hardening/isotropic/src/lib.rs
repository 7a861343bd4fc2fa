//! Isotropic hardening: the flow stress Y as a function of the equivalent plastic strain α.

use billet_curve::Curve;
use billet_sdk::prelude::*;

/// Y = initial + slope α.
#[parameters(["Linear(initial: 280, slope: 2500)"])]
struct Linear {
    /// The yield stress.
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: f64,
    /// The plastic modulus; 0 is perfect plasticity.
    #[serde(default)]
    #[schemars(range(min = 0))]
    slope: f64,
}

/// Y = initial + (saturation - initial) (1 - exp(-rate α)) + slope α.
#[parameters(["Voce(initial: 280, saturation: 420, rate: 17, slope: 130)"])]
struct Voce {
    /// The yield stress.
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: f64,
    /// The stress that the exponential part tends to.
    #[schemars(extend("exclusiveMinimum" = 0))]
    saturation: f64,
    /// How quickly it gets there.
    #[schemars(extend("exclusiveMinimum" = 0))]
    rate: f64,
    /// The modulus of the linear part.
    #[serde(default)]
    #[schemars(range(min = 0))]
    slope: f64,
}

/// Y = strength (prestrain + α)^exponent.
#[parameters(["Swift(strength: 700, prestrain: 0.01, exponent: 0.2)"])]
struct Swift {
    /// The strength coefficient.
    #[schemars(extend("exclusiveMinimum" = 0))]
    strength: f64,
    /// The strain that sets the yield stress.
    #[schemars(extend("exclusiveMinimum" = 0))]
    prestrain: f64,
    /// The hardening exponent.
    #[schemars(range(min = 0, max = 1))]
    exponent: f64,
}

/// Points (α, Y) from α = 0 on: linear between them, and constant past the last. The name of a CSV file may
/// stand for the list.
#[parameters(["Table([(0, 280), (0.01, 330), (0.1, 400), (1, 500)])"])]
struct Table(Pairs);

register!(Linear: Hardening);
register!(Voce: Hardening);
register!(Swift: Hardening);
register!(Table: Hardening = Table::build);

impl Hardening for Linear {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        (self.initial + self.slope * plastic_strain, self.slope)
    }
}

impl Hardening for Voce {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        let remaining = (self.saturation - self.initial) * (-self.rate * plastic_strain).exp();
        (self.saturation - remaining + self.slope * plastic_strain, self.rate * remaining + self.slope)
    }
}

impl Hardening for Swift {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        let strain = self.prestrain + plastic_strain;
        let stress = self.strength * strain.powf(self.exponent);
        (stress, self.exponent * stress / strain)
    }
}

impl Table {
    fn build(&self, builder: &Builder) -> Result<Tabulated> {
        let points = self.0.read("strain", builder)?;
        let curve = Curve::new(&points)?;
        match points.iter().position(|&(_, stress)| stress <= 0.0) {
            Some(point) => {
                Err(Error::input(format!("the flow stress of point {} is not positive", point + 1)))
            }
            None => Ok(Tabulated(curve)),
        }
    }
}

struct Tabulated(Curve);

impl Hardening for Tabulated {
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64) {
        self.0.at(plastic_strain)
    }
}
