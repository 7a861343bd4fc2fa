//! The generalized-α and the generalized energy-momentum method.

mod scheme;

use billet_sdk::prelude::*;
use scheme::Scheme;

/// Implicit dynamics by the generalized-α method (Chung and Hulbert 1993): the mean of the internal
/// forces at both ends of an increment. `alpha_m: 0` gives HHT, and both alphas 0 give Newmark's method.
#[parameters(["GenAlpha", "GenAlpha(alpha_m: 0, alpha_f: 0.05)", "GenAlpha(rho_inf: 0.5, mass: Lumped)"])]
#[derive(Default)]
#[serde(default)]
struct GenAlpha {
    /// How much of the highest frequencies survives an increment. It sets the next four parameters,
    /// and is 0.9 if none of them is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    rho_inf: Option<f64>,
    /// How far the acceleration lags behind the increment's end; by default 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -1, max = 0.5))]
    alpha_m: Option<f64>,
    /// How far the forces lag; by default 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 0.5))]
    alpha_f: Option<f64>,
    /// Newmark's β; by default (γ + 1/2)² / 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    beta: Option<f64>,
    /// Newmark's γ; by default 1/2 - alpha_m + alpha_f, which gives second order.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.5))]
    gamma: Option<f64>,
    /// The mass matrix.
    mass: Mass,
    /// Whether an impulse gives back the energy of each impact (Laursen and Love 2002).
    velocity_update: bool,
    /// If above 0, a step's first acceleration is that of an implicit step of this share of the first
    /// increment, which takes the edge off a sudden load. CalculiX uses 0.1.
    #[schemars(range(min = 0, max = 1))]
    soft_start: f64,
}

/// Implicit dynamics by the generalized energy-momentum method (Kuhl and Ramm 1999; Brunssen 2008, 4.4).
/// At `rho_inf: 1` it keeps the energy and both momenta of an elastic body, also through impact.
#[parameters(["Gemm", "Gemm(rho_inf: 0.85, velocity_update: false)"])]
#[serde(default)]
struct Gemm {
    /// How much of the highest frequencies survives an increment.
    #[schemars(range(min = 0, max = 1))]
    rho_inf: f64,
    /// The mass matrix.
    mass: Mass,
    /// Whether an impulse gives back the energy of each impact (Laursen and Love 2002).
    velocity_update: bool,
}

register!(GenAlpha: Integrator = GenAlpha::build);
register!(Gemm: Integrator = |gemm, _| {
    let mut scheme = Scheme::damped(gemm.rho_inf, Blend::Stresses);
    (scheme.dynamics.mass, scheme.dynamics.velocity_update) = (gemm.mass, gemm.velocity_update);
    Ok(scheme)
});

impl Default for Gemm {
    fn default() -> Self {
        Self { rho_inf: 1.0, mass: Mass::Consistent, velocity_update: true }
    }
}

impl GenAlpha {
    fn build(&self, _: &Builder) -> Result<Scheme> {
        let is_explicit = [self.alpha_m, self.alpha_f, self.beta, self.gamma].iter().any(Option::is_some);
        let mut scheme = match (self.rho_inf, is_explicit) {
            (Some(_), true) => {
                return Err(Error::input("`rho_inf` sets the alphas, beta and gamma").help("give it or them"));
            }
            (rho_inf, false) => Scheme::damped(rho_inf.unwrap_or(0.9), Blend::Forces),
            (None, true) => {
                let alphas = (self.alpha_m.unwrap_or(0.0), self.alpha_f.unwrap_or(0.0));
                Scheme::new(alphas, (self.beta, self.gamma), Blend::Forces)
            }
        };
        if !scheme.is_stable() {
            log::warn("GenAlpha: with these parameters it is stable only for small increments, if at all");
        }
        (scheme.dynamics.mass, scheme.dynamics.velocity_update) = (self.mass, self.velocity_update);
        scheme.dynamics.soft_start = scheme.beta * (1.0 - scheme.dynamics.lag) * self.soft_start.powi(2);
        Ok(scheme)
    }
}
