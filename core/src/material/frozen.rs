//! A material that has stopped flowing.

use std::sync::Arc;

use super::{Material, Point, Response, Role, StateVariable};
use crate::error::Result;
use crate::tensor::{Matrix6, Vector6};

/// Elastic about the plastic strain in its state, which it never changes.
///
/// Its [residual](Response::residual) is its yield ratio, so that a cell's evaluation returns the largest.
pub(super) struct Frozen {
    material: Arc<dyn Material>,
    stiffness: Matrix6,
    /// Where the plastic strain lies in the state.
    plastic_strain: Option<usize>,
}

impl Frozen {
    /// None unless the material is linear, or has a yield surface and a plastic strain.
    pub fn new(material: Arc<dyn Material>) -> Option<Self> {
        if let Some(stiffness) = material.linear_stiffness() {
            return Some(Self { material, stiffness, plastic_strain: None });
        }
        let variables = material.state();
        let size = |variables: &[StateVariable]| variables.iter().map(|variable| variable.size).sum();
        let index = variables.iter().position(|variable| {
            variable.role == Role::PlasticStrain
                || (variable.role == Role::Tensor && variable.name == "plastic_strain")
        })?;
        let mut state = vec![0.0; size(&variables)];
        material.initialize(&mut state);
        material.yield_ratio(&Vector6::zeros(), &state)?;
        let stiffness =
            material.update(&Point::new(Vector6::zeros(), &state), &mut state.clone()).ok()?.tangent;
        Some(Self { material, stiffness, plastic_strain: Some(size(&variables[..index])) })
    }
}

impl Material for Frozen {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let plastic = self.plastic_strain.map(|offset| Vector6::from_column_slice(&point.old[offset..][..6]));
        let stress = self.stiffness * (point.strain - plastic.unwrap_or_default());
        let residual = self.material.yield_ratio(&stress, point.old).unwrap_or(0.0);
        Ok(Response { residual, ..Response::new(stress, self.stiffness) })
    }

    fn state(&self) -> Vec<StateVariable> {
        self.material.state()
    }

    fn initialize(&self, state: &mut [f64]) {
        self.material.initialize(state);
    }

    fn flow_stress(&self, state: &[f64]) -> Option<f64> {
        self.material.flow_stress(state)
    }
}
