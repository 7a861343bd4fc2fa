//! The trait of a friction law.

use crate::error::Result;

/// What a friction law is told about a node that touches.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rubbing {
    /// The contact pressure, which is not negative.
    pub pressure: f64,
    /// The flow stress of the material beneath at the start of the increment, if it has one.
    pub flow_stress: Option<f64>,
}

impl Rubbing {
    /// A node under this pressure.
    pub fn new(pressure: f64, flow_stress: Option<f64>) -> Self {
        Self { pressure, flow_stress }
    }
}

/// The shear at which a node slides.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// Its size; infinite for a node that never slides.
    pub shear: f64,
    /// Its derivative by the pressure.
    pub by_pressure: f64,
}

impl Limit {
    /// A limit and its derivative by the pressure.
    pub fn new(shear: f64, by_pressure: f64) -> Self {
        Self { shear, by_pressure }
    }
}

/// A shear that grows with the speed of sliding.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viscosity {
    /// The shear over the speed.
    pub secant: f64,
    /// The derivative of the shear by the speed.
    pub tangent: f64,
}

impl Viscosity {
    /// The shear over the speed, and its derivative by the speed.
    pub fn new(secant: f64, tangent: f64) -> Self {
        Self { secant, tangent }
    }
}

/// How much shear a contact carries before it slides.
pub trait Friction: Send + Sync {
    /// The limit at one node.
    fn limit(&self, rubbing: &Rubbing) -> Limit;

    /// What a node that slides at this speed carries on top of the limit; none at any speed if nothing.
    fn viscosity(&self, _speed: f64) -> Option<Viscosity> {
        None
    }

    /// A warning that names a numerical parameter, if that governs the viscosity at this typical speed.
    fn caveat(&self, _speed: f64) -> Option<String> {
        None
    }

    /// Whether the limit varies with the pressure, which makes the tangent unsymmetric.
    fn depends_on_pressure(&self) -> bool {
        true
    }

    /// Refuses, before the run, a material that it cannot serve.
    fn accepts(&self, _has_flow_stress: bool) -> Result<()> {
        Ok(())
    }
}
