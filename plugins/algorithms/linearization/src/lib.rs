//! The backward Euler step of plasticity, linearized at a guess of its solution.
//!
//! The unknowns are the relative stress ξ = σ - β and the increment λ of equivalent plastic strain:
//!
//! - the flow rule, ξ + β(λ, n) + λ C n - σ_trial = 0, with n the normal at ξ;
//! - the yield condition, σ̄(ξ) - Y(α + λ) = 0.

use billet_sdk::prelude::*;

/// A guess of the solution, or a change of one.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    /// The stress less the back stress.
    pub relative_stress: Vector6,
    /// The increment of equivalent plastic strain.
    pub increment: f64,
}

/// What the two equations lack at a guess.
pub struct Misfit {
    /// The residual of the flow rule, as a stress.
    pub flow: Vector6,
    /// The equivalent stress less the flow stress.
    pub excess: f64,
    /// The flow stress.
    pub flow_stress: f64,
    /// The normal at the guess.
    pub direction: Vector6,
    /// The stress of the guess: its relative stress plus its back stress.
    pub stress: Vector6,
    slope: f64,
    step: BackStressStep,
}

impl Misfit {
    /// Evaluates both equations.
    pub fn new(law: &Plasticity, point: &PlasticPoint, guess: &Guess) -> Self {
        Self::with(law, point, guess, law.criterion.gradient(&guess.relative_stress))
    }

    fn with(
        law: &Plasticity,
        point: &PlasticPoint,
        guess: &Guess,
        (equivalent, direction): (f64, Vector6),
    ) -> Self {
        // Without a deviator there is no normal, and nothing that could flow.
        let direction = if equivalent > 0.0 { direction } else { Vector6::zeros() };
        let (flow_stress, slope) = law.hardening.flow_stress(point.old.equivalent + guess.increment);
        let step = law.back_stress_step(point.old.equivalent, guess.increment);
        let stress = guess.relative_stress + step.apply(&point.old.back_stress, &direction);
        let flow =
            stress - law.stiffness * (point.strain - point.old.plastic_strain - direction * guess.increment);
        Self { flow, excess: equivalent - flow_stress, flow_stress, direction, stress, slope, step }
    }

    /// The norm of both residuals.
    pub fn norm(&self) -> f64 {
        self.flow.norm().hypot(self.excess)
    }
}

/// Both equations with their derivatives.
pub struct Linearization {
    /// The residuals.
    pub misfit: Misfit,
    /// The inverse of the flow rule's derivative by the relative stress.
    inverse: Matrix6,
    /// How far the relative stress falls per unit of increment.
    relaxation: Vector6,
    /// How far the excess falls per unit of increment.
    modulus: f64,
    /// The derivatives of the back stress by the relative stress and by the increment.
    turning: Matrix6,
    drift: Vector6,
}

impl Linearization {
    /// Linearizes at a guess.
    pub fn new(law: &Plasticity, point: &PlasticPoint, guess: &Guess) -> Result<Self> {
        let (misfit, curvature) = if guess.increment > 0.0 {
            let (equivalent, direction, curvature) = law.criterion.hessian(&guess.relative_stress);
            (Misfit::with(law, point, guess, (equivalent, direction)), curvature)
        } else {
            (Misfit::new(law, point, guess), Matrix6::zeros())
        };
        let turning = curvature * (2.0 / 3.0 * misfit.step.growth.0);
        let derivative = Matrix6::identity() + turning + law.stiffness * curvature * guess.increment;
        let inverse = derivative.try_inverse().filter(|inverse| inverse.sum().is_finite());
        let inverse = inverse.ok_or_else(|| {
            Error::increment("the return to the yield surface failed: it has no derivative here")
        })?;
        let drift = misfit.step.rate(&point.old.back_stress, &misfit.direction);
        let relaxation = inverse * (law.stiffness * misfit.direction + drift);
        let modulus = misfit.direction.dot(&relaxation) + misfit.slope;
        Ok(Self { misfit, inverse, relaxation, modulus, turning, drift })
    }

    /// The change of the increment that meets the linearized yield condition.
    pub fn plastic_change(&self) -> f64 {
        (self.misfit.excess - self.misfit.direction.dot(&(self.inverse * self.misfit.flow))) / self.modulus
    }

    /// The change of the guess that meets the linearized flow rule, given that of the increment.
    pub fn change(&self, increment: f64) -> Guess {
        Guess { relative_stress: -self.inverse * self.misfit.flow - self.relaxation * increment, increment }
    }

    /// The stress after a change of the guess.
    pub fn stress(&self, change: &Guess) -> Vector6 {
        self.misfit.stress
            + change.relative_stress
            + self.turning * change.relative_stress
            + self.drift * change.increment
    }

    /// The derivative of that stress by the strain, with the yield condition met or the increment held.
    pub fn tangent(&self, law: &Plasticity, yielding: bool) -> Matrix6 {
        let (elastic, to_stress) = (self.inverse * law.stiffness, Matrix6::identity() + self.turning);
        let mut tangent = to_stress * elastic;
        if yielding {
            let flow = elastic.tr_mul(&self.misfit.direction) / self.modulus;
            tangent += (self.drift - to_stress * self.relaxation) * flow.transpose();
        }
        tangent
    }
}
