//! Friction laws: the shear τ at which a node slides, from the pressure p and the flow stress Y.

use billet_sdk::prelude::*;

/// A node that touches never slides.
#[parameters]
struct Sticking {}

/// τ = μ p, with this coefficient μ.
#[parameters(["Coulomb(0.2)"])]
struct Coulomb(#[schemars(range(min = 0))] f64);

/// τ = shear, or τ = factor Y / √3, whatever the pressure (Vi 2017, 2.15). Give one of the two.
#[parameters(["Tresca(shear: 100)", "Tresca(factor: 0.3)"])]
struct Tresca {
    /// The limit as a stress.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    shear: Option<f64>,
    /// The limit as a share of the material's flow stress in shear.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    factor: Option<f64>,
}

/// The lesser of Coulomb's limit and Tresca's (Vi 2017, 2.17). Give one of `shear` and `factor`.
#[parameters(["CoulombTresca(coefficient: 0.2, shear: 100)", "CoulombTresca(coefficient: 0.2, factor: 0.3)"])]
struct CoulombTresca {
    /// The ratio of shear to pressure, while the pressure is low.
    #[schemars(range(min = 0))]
    coefficient: f64,
    /// The highest limit, as a stress.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    shear: Option<f64>,
    /// The highest limit, as a share of the material's flow stress in shear, Y / √3.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    factor: Option<f64>,
}

/// τ = coefficient v^q at the speed v of sliding (Rey, Mocellin and Fourment 2005, 2). It never sticks.
#[parameters(["PowerLaw(coefficient: 100, exponent: 0.15)"])]
struct PowerLaw {
    /// The shear at a speed of 1: the paper's friction factor α times the material's consistency K.
    #[schemars(range(min = 0))]
    coefficient: f64,
    /// The exponent q, which is usually the material's m.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    exponent: f64,
    /// The speed below which the shear falls in proportion to it. By default 1e-4 of the speed of the tool or the
    /// body in each increment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    least_speed: Option<f64>,
}

register!(Sticking: Friction);
register!(PowerLaw: Friction = |law, builder| Ok(Viscous { law: law.clone(), rates: builder.typical_rates() }));
register!(Coulomb: Friction);
register!(Tresca: Friction = |tresca, _| Strength::new(tresca.shear, tresca.factor));
register!(CoulombTresca: Friction = CoulombTresca::build);

impl Friction for Sticking {
    fn limit(&self, _: &Rubbing) -> Limit {
        Limit::new(f64::INFINITY, 0.0)
    }

    fn depends_on_pressure(&self) -> bool {
        false
    }
}

impl Friction for Coulomb {
    fn limit(&self, rubbing: &Rubbing) -> Limit {
        Limit::new(self.0 * rubbing.pressure, self.0)
    }

    fn depends_on_pressure(&self) -> bool {
        self.0 > 0.0
    }
}

struct Viscous {
    law: PowerLaw,
    rates: TypicalRates,
}

impl Viscous {
    fn least_speed(&self) -> f64 {
        self.law.least_speed.unwrap_or_else(|| 1e-4 * self.rates.speed())
    }
}

impl Friction for Viscous {
    fn limit(&self, _: &Rubbing) -> Limit {
        Limit::new(0.0, 0.0)
    }

    fn viscosity(&self, speed: f64) -> Option<Viscosity> {
        let PowerLaw { coefficient, exponent, .. } = self.law;
        let regularized = speed.hypot(self.least_speed());
        let secant = coefficient * regularized.powf(exponent - 1.0);
        Some(Viscosity::new(secant, secant * (1.0 - (1.0 - exponent) * (speed / regularized).powi(2))))
    }

    fn caveat(&self, speed: f64) -> Option<String> {
        // At a tenth of the speed, the shear is off by up to 0.5 %.
        let least = self.least_speed();
        let remedy = if self.law.least_speed.is_some() { "leave it out" } else { "give a lower one" };
        (self.law.exponent < 1.0 && least > 0.1 * speed).then(|| {
            format!(
                "`least_speed` ({least:.1e}) is not small against the speed at the contact ({speed:.1e}), so the \
                 shear is too low; {remedy}"
            )
        })
    }

    fn depends_on_pressure(&self) -> bool {
        false
    }
}

/// Tresca's limit, in the way that it was given.
enum Strength {
    Shear(f64),
    Factor(f64),
}

impl Strength {
    fn new(shear: Option<f64>, factor: Option<f64>) -> Result<Self> {
        const REMEDY: &str =
            "give either `shear`, a stress, or `factor`, a share of the flow stress in shear";
        match (shear, factor) {
            (Some(shear), None) => Ok(Self::Shear(shear)),
            (None, Some(factor)) => Ok(Self::Factor(factor)),
            (None, None) => Err(Error::input("the limit of the shear is missing").help(REMEDY)),
            _ => Err(Error::input("both `shear` and `factor` are given").help(REMEDY).at("factor")),
        }
    }
}

impl Friction for Strength {
    fn limit(&self, rubbing: &Rubbing) -> Limit {
        let shear = match self {
            Self::Shear(shear) => *shear,
            Self::Factor(factor) => factor * rubbing.flow_stress.unwrap_or(0.0) / 3f64.sqrt(),
        };
        Limit::new(shear, 0.0)
    }

    fn depends_on_pressure(&self) -> bool {
        false
    }

    fn accepts(&self, has_flow_stress: bool) -> Result<()> {
        if matches!(self, Self::Factor(_)) && !has_flow_stress {
            return Err(Error::incompatible("`factor` scales a flow stress, and this material has none")
                .help("give the limit as a stress, with `shear` in place of `factor`")
                .at("factor"));
        }
        Ok(())
    }
}

impl CoulombTresca {
    fn build(&self, _: &Builder) -> Result<Capped> {
        Ok(Capped { coulomb: Coulomb(self.coefficient), cap: Strength::new(self.shear, self.factor)? })
    }
}

struct Capped {
    coulomb: Coulomb,
    cap: Strength,
}

impl Friction for Capped {
    fn limit(&self, rubbing: &Rubbing) -> Limit {
        let (coulomb, cap) = (self.coulomb.limit(rubbing), self.cap.limit(rubbing));
        if coulomb.shear < cap.shear { coulomb } else { cap }
    }

    fn depends_on_pressure(&self) -> bool {
        self.coulomb.depends_on_pressure()
    }

    fn accepts(&self, has_flow_stress: bool) -> Result<()> {
        self.cap.accepts(has_flow_stress)
    }
}
