//! Inertia and damping in the balance of a dynamic step (Brunssen 2008, 4.13).

use super::damping::Corotational;
use super::mass::MassMatrix;
use super::state::State;
use crate::job::Damping;
use crate::linear::{BlockMatrix, vector};
use crate::stepping::{Blend, Dynamics, Integrator, Motion};

/// What a dynamic step adds to the static balance.
pub(super) struct Inertia<'a> {
    pub dynamics: Dynamics,
    pub mass: MassMatrix<'a>,
    pub damping: Damping,
    /// The tangent at the start of the increment, if damping is in proportion to it.
    pub stiffness: Option<BlockMatrix>,
    /// What takes its place in a body that turns.
    pub corotational: Option<Corotational>,
    /// The cells' force at the last evaluation.
    pub force: Vec<f64>,
    /// The damping force at the last evaluation.
    viscous: Vec<f64>,
    /// The larger of the cells' and the inertial force, which cancel in a free vibration.
    pub scale: f64,
}

impl<'a> Inertia<'a> {
    pub fn new(dynamics: Dynamics, mass: MassMatrix<'a>, damping: Damping) -> Self {
        let (stiffness, force, viscous, scale) = Default::default();
        Self { dynamics, mass, damping, stiffness, corotational: None, force, viscous, scale }
    }

    /// Rayleigh's damping force.
    pub fn viscous_force(&self, velocity: &[f64]) -> Vec<f64> {
        let mut force = vec![0.0; velocity.len()];
        if let Some(stiffness) = &self.stiffness {
            stiffness.multiply(velocity, &mut force);
            force.iter_mut().for_each(|force| *force *= self.damping.stiffness);
        }
        if self.damping.mass > 0.0 {
            vector::add_scaled(&mut force, self.damping.mass, &self.mass.product(velocity));
        }
        force
    }

    /// Turns the cells' force and tangent into those of the balance, with inertia and damping.
    pub fn add(
        &mut self,
        integrator: &dyn Integrator,
        (start, old_force, unknowns): (&Motion, &[f64], &[f64]),
        internal: &mut [f64],
        mut matrix: Option<&mut BlockMatrix>,
    ) {
        internal.clone_into(&mut self.force);
        let lag = if self.dynamics.blend == Blend::Forces { self.dynamics.lag } else { 0.0 };
        vector::update(internal, old_force, |new, old| new + lag * (old - new));
        let (mut velocity, mut acceleration) = (vec![0.0; unknowns.len()], vec![0.0; unknowns.len()]);
        let [by_velocity, by_acceleration] =
            integrator.balance_rates(start, unknowns, &mut velocity, &mut acceleration);
        let inertial = self.mass.product(&acceleration);
        self.viscous = self.viscous_force(&velocity);
        self.scale = self.mass.model.team.norm(internal).max(self.mass.model.team.norm(&inertial));
        if let Some(matrix) = matrix.as_deref_mut() {
            self.mass.add_to(matrix, 1.0 - lag, by_acceleration + self.damping.mass * by_velocity);
            if let Some(stiffness) = &self.stiffness {
                vector::add_scaled(
                    matrix.values_mut(),
                    self.damping.stiffness * by_velocity,
                    stiffness.values(),
                );
            }
        }
        if let Some(cells) = &self.corotational {
            let factor = self.damping.stiffness / start.time_step;
            cells.add(self.mass.model, [start.unknowns, unknowns], factor, &mut self.viscous, matrix);
        }
        vector::add_scaled(internal, 1.0, &inertial);
        vector::add_scaled(internal, 1.0, &self.viscous);
    }

    /// The work that damping took in a converged increment.
    pub fn loss(&self, old: &State, new: &State) -> f64 {
        let team = self.mass.model.team();
        team.dot(&self.viscous, &new.unknowns) - team.dot(&self.viscous, &old.unknowns)
    }
}
