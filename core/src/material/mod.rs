//! The trait of a material, and the wrappers that every material gets unchanged.

mod absent;
mod frozen;
mod law;
mod logarithmic;
mod orientation;
mod plasticity;
mod pores;
mod yield_function;

pub(crate) use absent::Absent;
pub use law::Law;
pub use orientation::Orientation;
pub use plasticity::{
    Algorithm, BackStressStep, Hardening, Kinematic, PlasticPoint, PlasticState, Plasticity,
};
pub use pores::Pores;
pub use yield_function::{Derivatives, Dual, Stress, YieldFunction};

use crate::error::Result;
use crate::tensor::{Matrix6, Vector6};

/// A named entry of a material's state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateVariable {
    /// Its name in results and probes.
    pub name: String,
    /// How many numbers it takes.
    pub size: usize,
    /// What those numbers are.
    pub role: Role,
}

/// What the numbers of a [`StateVariable`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// One number.
    Scalar,
    /// A symmetric tensor in Mandel's notation and the material's axes.
    Tensor,
    /// Such a tensor, which the material takes from the strain to get the elastic strain. At finite
    /// strain the engine builds a plastic deformation gradient from its increments.
    PlasticStrain,
    /// Working storage that results leave out.
    Internal,
}

impl StateVariable {
    /// One number.
    pub fn scalar(name: &str) -> Self {
        Self { name: name.to_owned(), size: 1, role: Role::Scalar }
    }

    /// A symmetric tensor in Mandel's notation.
    pub fn tensor(name: &str) -> Self {
        Self { name: name.to_owned(), size: 6, role: Role::Tensor }
    }

    /// The [plastic strain](Role::PlasticStrain).
    pub fn plastic_strain(name: &str) -> Self {
        Self { role: Role::PlasticStrain, ..Self::tensor(name) }
    }

    /// Working storage that results leave out.
    pub fn internal(name: &str, size: usize) -> Self {
        Self { name: name.to_owned(), size, role: Role::Internal }
    }
}

/// The strain that a material is given at finite strain. Its stress is the work conjugate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StrainMeasure {
    /// Half the logarithm of the right Cauchy-Green tensor; for a material that declares a
    /// [plastic strain](Role::PlasticStrain), that strain plus the same of the elastic tensor.
    Logarithmic,
    /// Green-Lagrange strain, against the second Piola-Kirchhoff stress.
    Green,
    /// Green-Lagrange strain, for a law that has no meaning in a small-strain step.
    GreenOnly,
    /// The strain of this increment alone, for a law without elasticity under
    /// [`Flow`](crate::element::Kinematics::Flow). Its state does not turn with the body.
    Increment,
}

/// What a material's tangent is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TangentKind {
    /// It equals its transpose.
    pub symmetric: bool,
    /// It is the exact derivative of the stress update.
    pub consistent: bool,
}

impl TangentKind {
    /// The exact derivative, and symmetric.
    pub const CONSISTENT: Self = Self { symmetric: true, consistent: true };
    /// The exact derivative, but not symmetric.
    pub const UNSYMMETRIC: Self = Self { symmetric: false, consistent: true };
    /// A symmetric approximation, with which Newton's method converges linearly.
    pub const APPROXIMATE: Self = Self { symmetric: true, consistent: false };
}

/// What a material is told about one point in one increment.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The total strain at the increment's end, in the material's axes.
    pub strain: Vector6,
    /// The time at the increment's start.
    pub time: f64,
    /// The length of the increment.
    pub time_step: f64,
    /// The state at the increment's start.
    pub old: &'a [f64],
    /// For a material that [iterates](Material::iterates), the state after the last global
    /// iteration; otherwise `old`.
    pub iterate: &'a [f64],
    /// Whether the tangent will be used.
    pub wants_tangent: bool,
}

impl<'a> Point<'a> {
    /// A point that goes from the state `old` to `strain` in one unit of time.
    pub fn new(strain: Vector6, old: &'a [f64]) -> Self {
        Self { strain, time: 0.0, time_step: 1.0, old, iterate: old, wants_tangent: true }
    }
}

/// A material's answer.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Response {
    /// The stress.
    pub stress: Vector6,
    /// Its derivative by the strain.
    pub tangent: Matrix6,
    /// For a material that [iterates](Material::iterates), its own relative residual.
    pub residual: f64,
    /// For a material that [has an energy](Material::has_energy), what it stores per undeformed volume.
    pub energy: f64,
    /// And what it has dissipated in this increment.
    pub dissipation: f64,
}

impl Response {
    /// A stress and its derivative by the strain.
    #[inline]
    pub fn new(stress: Vector6, tangent: Matrix6) -> Self {
        Self { stress, tangent, residual: 0.0, energy: 0.0, dissipation: 0.0 }
    }

    /// The same with its stored energy.
    #[inline]
    #[must_use]
    pub fn storing(self, energy: f64) -> Self {
        Self { energy, ..self }
    }
}

/// A constitutive law: a pure function from strain and old state to stress, tangent and new state.
pub trait Material: Send + Sync {
    /// Updates one point. `state` arrives as a copy of the old state.
    ///
    /// [`Error::increment`](crate::Error::increment) asks for a smaller increment.
    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response>;

    /// Updates the points of a cell, whose states lie end to end here and in `shared`. It is there
    /// to spare a call and a copy for each point.
    fn update_all(
        &self,
        shared: &Point,
        strains: &[Vector6],
        states: &mut [f64],
        responses: &mut [Response],
    ) -> Result<()> {
        let size = states.len() / strains.len().max(1);
        for (index, (&strain, response)) in strains.iter().zip(responses).enumerate() {
            let own = index * size..(index + 1) * size;
            let (old, iterate) = (&shared.old[own.clone()], &shared.iterate[own.clone()]);
            *response = self.update(&Point { strain, old, iterate, ..*shared }, &mut states[own])?;
        }
        Ok(())
    }

    /// The entries of its state, in order.
    fn state(&self) -> Vec<StateVariable> {
        Vec::new()
    }

    /// Writes the state of the unloaded material, which arrives as zeros.
    fn initialize(&self, _state: &mut [f64]) {}

    /// Its mass per undeformed volume.
    fn density(&self) -> Option<f64> {
        None
    }

    /// Its stiffness, if the stress is always that times the strain.
    fn linear_stiffness(&self) -> Option<Matrix6> {
        None
    }

    /// Whether an update that leaves the state as it is has the tangent of the unloaded material.
    /// At small strain the engine then assembles tangents only where the state changes.
    fn is_linear_at_rest(&self) -> bool {
        self.linear_stiffness().is_some()
    }

    /// Whether its responses give their energy and dissipation.
    fn has_energy(&self) -> bool {
        false
    }

    /// The strain that it takes in a finite-strain step.
    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::Logarithmic
    }

    /// If it is saturated, its pores at this ratio of its volume to the undeformed one. Its stress is then
    /// the effective one.
    fn pores(&self, _volume: f64) -> Option<Pores> {
        None
    }

    /// Whether it keeps its volume, and gives only the deviator of the stress.
    fn is_incompressible(&self) -> bool {
        false
    }

    /// What its tangent is.
    fn tangent_kind(&self) -> TangentKind {
        TangentKind::CONSISTENT
    }

    /// Whether it takes one step of its own per global iteration, from [`Point::iterate`], and
    /// does not solve its equations at once. While no point reports a [residual](Response::residual), an
    /// iterate is evaluated only once.
    fn iterates(&self) -> bool {
        false
    }

    /// If it has a yield surface, where a stress lies in a state: below 1 inside, 1 on it.
    fn yield_ratio(&self, _stress: &Vector6, _state: &[f64]) -> Option<f64> {
        None
    }

    /// If it has a yield surface, the uniaxial stress at which it flows in a state.
    fn flow_stress(&self, _state: &[f64]) -> Option<f64> {
        None
    }

    /// A warning that names a numerical parameter, if that governs a flow at this mean strain rate.
    fn caveat(&self, _strain_rate: f64) -> Option<String> {
        None
    }
}
