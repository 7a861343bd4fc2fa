//! The pieces of rate-independent plasticity: hardening, back stress and the Gauss-point algorithm.
//!
//! With the flow direction n = ∂σ̄/∂σ at σ - β, the law is σ = C (ε - εp), dεp = n dα, and
//! σ̄(σ - β) ≤ Y(α), where α grows only while that is an equality.

use super::{Response, TangentKind, YieldFunction};
use crate::error::Result;
use crate::tensor::{self, Matrix6, Vector6};

/// Isotropic hardening.
pub trait Hardening: Send + Sync {
    /// The flow stress Y at an equivalent plastic strain, and its slope there.
    fn flow_stress(&self, plastic_strain: f64) -> (f64, f64);
}

/// One backward Euler step of a back stress: β = `retained` β₀ + ⅔ `growth` n.
///
/// Each factor comes with its derivative by the increment of equivalent plastic strain.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BackStressStep {
    /// The share of the old back stress that remains.
    pub retained: (f64, f64),
    /// What is added, as a uniaxial stress.
    pub growth: (f64, f64),
}

impl BackStressStep {
    /// A step with these factors and their derivatives.
    pub const fn new(retained: (f64, f64), growth: (f64, f64)) -> Self {
        Self { retained, growth }
    }

    /// The new back stress.
    #[inline]
    pub fn apply(&self, old: &Vector6, direction: &Vector6) -> Vector6 {
        old * self.retained.0 + direction * (2.0 / 3.0 * self.growth.0)
    }

    /// Its derivative by the increment, at a fixed direction.
    #[inline]
    pub fn rate(&self, old: &Vector6, direction: &Vector6) -> Vector6 {
        old * self.retained.1 + direction * (2.0 / 3.0 * self.growth.1)
    }
}

/// Kinematic hardening.
pub trait Kinematic: Send + Sync {
    /// The step from the equivalent plastic strain `plastic_strain` by `increment`.
    fn step(&self, plastic_strain: f64, increment: f64) -> BackStressStep;

    /// Whether less than all of the old back stress is retained, which makes the tangent unsymmetric.
    fn recovers(&self) -> bool {
        false
    }
}

/// An elastoplastic law, as an algorithm sees it.
#[non_exhaustive]
pub struct Plasticity {
    /// The elastic stiffness C.
    pub stiffness: Matrix6,
    /// The shear modulus, if that stiffness is isotropic.
    pub shear_modulus: Option<f64>,
    /// The equivalent stress σ̄.
    pub criterion: Box<dyn YieldFunction>,
    /// The flow stress Y.
    pub hardening: Box<dyn Hardening>,
    /// The evolution of the back stress β, if there is one.
    pub kinematic: Option<Box<dyn Kinematic>>,
}

impl Plasticity {
    /// How far outside the yield surface, relative to the flow stress, a trial stress is still elastic.
    /// A point that ended the last increment on the surface then starts the next as elastic.
    pub const SLACK: f64 = 1e-9;

    /// Joins the pieces.
    pub fn new(
        stiffness: Matrix6,
        criterion: Box<dyn YieldFunction>,
        hardening: Box<dyn Hardening>,
        kinematic: Option<Box<dyn Kinematic>>,
    ) -> Self {
        let (bulk, shear) = (stiffness.fixed_view::<3, 3>(0, 0).sum() / 9.0, stiffness[(3, 3)] / 2.0);
        let is_isotropic = (stiffness - tensor::isotropic(bulk, shear)).norm() <= 1e-12 * stiffness.norm();
        Self { stiffness, shear_modulus: is_isotropic.then_some(shear), criterion, hardening, kinematic }
    }

    /// The stress if the increment is elastic.
    #[inline]
    pub fn trial_stress(&self, point: &PlasticPoint) -> Vector6 {
        self.stiffness * (point.strain - point.old.plastic_strain)
    }

    /// The equivalent stress over the flow stress: 1 on the yield surface.
    #[inline]
    pub fn yield_ratio(&self, stress: &Vector6, state: &PlasticState) -> f64 {
        self.criterion.value(&(stress - state.back_stress)) / self.hardening.flow_stress(state.equivalent).0
    }

    /// The update of an increment that is elastic, if it is.
    #[inline]
    pub fn elastic_update(&self, point: &PlasticPoint) -> Option<(Response, PlasticState)> {
        let stress = self.trial_stress(point);
        (self.yield_ratio(&stress, &point.old) <= 1.0 + Self::SLACK)
            .then(|| (Response::new(stress, self.stiffness), point.old))
    }

    /// The step of the back stress; without kinematic hardening it stays as it is.
    #[inline]
    pub fn back_stress_step(&self, plastic_strain: f64, increment: f64) -> BackStressStep {
        let still = BackStressStep::new((1.0, 0.0), (0.0, 0.0));
        self.kinematic.as_ref().map_or(still, |kinematic| kinematic.step(plastic_strain, increment))
    }

    /// The state after flow by `increment` along `direction`.
    #[inline]
    pub fn flow(&self, old: &PlasticState, increment: f64, direction: &Vector6) -> PlasticState {
        PlasticState {
            plastic_strain: old.plastic_strain + direction * increment,
            equivalent: old.equivalent + increment,
            back_stress: self.back_stress_step(old.equivalent, increment).apply(&old.back_stress, direction),
        }
    }
}

/// The history of one point.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PlasticState {
    /// The plastic strain εp.
    pub plastic_strain: Vector6,
    /// The equivalent plastic strain α.
    pub equivalent: f64,
    /// The back stress β.
    pub back_stress: Vector6,
}

/// What an algorithm is told about one point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PlasticPoint<'a> {
    /// The total strain at the increment's end.
    pub strain: Vector6,
    /// The state at its start.
    pub old: PlasticState,
    /// The algorithm's [memory](Algorithm::memory) after the last global iteration.
    pub memory: &'a [f64],
    /// Whether the tangent will be used.
    pub wants_tangent: bool,
}

impl<'a> PlasticPoint<'a> {
    /// A point that goes from the state `old` to `strain`.
    pub fn new(strain: Vector6, old: PlasticState, memory: &'a [f64], wants_tangent: bool) -> Self {
        Self { strain, old, memory, wants_tangent }
    }
}

/// A Gauss-point algorithm: the integration of an elastoplastic law over one increment.
pub trait Algorithm: Send + Sync {
    /// The stress, the tangent and the new state. It writes what it must remember into `memory`.
    fn update(
        &self,
        law: &Plasticity,
        point: &PlasticPoint,
        memory: &mut [f64],
    ) -> Result<(Response, PlasticState)>;

    /// Refuses, before the run, a law that it cannot integrate.
    fn accepts(&self, _law: &Plasticity) -> Result<()> {
        Ok(())
    }

    /// What its tangent is.
    fn tangent_kind(&self, law: &Plasticity) -> TangentKind {
        let recovers = law.kinematic.as_ref().is_some_and(|kinematic| kinematic.recovers());
        if recovers { TangentKind::UNSYMMETRIC } else { TangentKind::CONSISTENT }
    }

    /// How many numbers each point keeps from one global iteration to the next. An algorithm with a
    /// memory takes one step per iteration, and reports what remains in [`Response::residual`].
    fn memory(&self) -> usize {
        0
    }
}
