//! A material as an element sees it: in global axes, in Green strain, under plane stress.

use std::sync::Arc;

use super::frozen::Frozen;
use super::logarithmic::{Batch, PLASTIC_DEFORMATION};
use super::{Material, Point, Response, Role, StateVariable, StrainMeasure};
use crate::error::{Error, Result};
use crate::tensor::{self, Matrix3, Vector3, Vector6};

/// The components zz, xz and yz, whose stresses vanish under plane stress.
const ACROSS: [usize; 3] = [2, 4, 5];

/// A material with the wrappers that adapt it to a part.
#[derive(Clone)]
pub struct Law {
    material: Arc<dyn Material>,
    variables: Vec<StateVariable>,
    /// The size of the material's own state. The plastic deformation follows it if that is kept, and
    /// then, under plane stress, the strains across.
    own_size: usize,
    /// Where the material keeps a plastic strain from which a plastic deformation is built up.
    plastic_strain: Option<usize>,
    plane_stress: bool,
    measure: StrainMeasure,
}

impl Law {
    /// Wraps a material.
    pub fn new(material: Arc<dyn Material>, plane_stress: bool) -> Self {
        let variables = material.state();
        let own_size = variables.iter().map(|variable| variable.size).sum();
        let measure = material.strain_measure();
        let mut law = Self { measure, material, variables, own_size, plastic_strain: None, plane_stress };
        let plastic = law.variables().find(|(_, variable)| variable.role == Role::PlasticStrain);
        law.plastic_strain =
            plastic.map(|(offset, _)| offset).filter(|_| measure == StrainMeasure::Logarithmic);
        law
    }

    /// The law for an analysis with no finite-strain step, which needs less state.
    #[must_use]
    pub fn without_finite_strain(self) -> Self {
        Self { plastic_strain: None, ..self }
    }

    /// The law at small strain of the same material once it has stopped flowing, if it is then linear.
    pub(crate) fn frozen(&self) -> Option<Self> {
        Some(Self { material: Arc::new(Frozen::new(self.material.clone())?), ..self.clone() })
    }

    /// The material inside.
    pub fn material(&self) -> &dyn Material {
        &*self.material
    }

    /// Whether it is elastic and, under these kinematics, not linear in the element's strain.
    pub(crate) fn is_hyperelastic(&self, finite: bool) -> bool {
        let is_warped = finite && self.measure == StrainMeasure::Logarithmic;
        self.own_size == 0 && (is_warped || self.material.linear_stiffness().is_none())
    }

    /// The material's state variables, each with its offset in a point's state.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &StateVariable)> {
        self.variables.iter().scan(0, |end, variable| {
            *end += variable.size;
            Some((*end - variable.size, variable))
        })
    }

    /// The numbers that one point stores.
    pub fn state_size(&self) -> usize {
        self.solid_size() + if self.plane_stress { ACROSS.len() } else { 0 }
    }

    /// Under plane stress at finite strain, the thickness in a point's state over the undeformed one.
    pub(crate) fn thickness_ratio(&self, state: &[f64]) -> f64 {
        (1.0 + 2.0 * state[self.solid_size()]).max(0.0).sqrt()
    }

    fn solid_size(&self) -> usize {
        self.own_size + if self.plastic_strain.is_some() { PLASTIC_DEFORMATION } else { 0 }
    }

    /// Writes the state of an unloaded point, which arrives as zeros.
    pub fn initialize(&self, state: &mut [f64]) {
        self.material.initialize(&mut state[..self.own_size]);
    }

    /// Updates a point whose strain is in global axes, and is Green's if `finite`.
    /// Under plane stress, the strains across the plane are found and written into `point`.
    #[inline]
    pub fn respond(
        &self,
        point: &mut Point,
        axes: Option<&Matrix3>,
        finite: bool,
        state: &mut [f64],
    ) -> Result<Response> {
        if self.plane_stress {
            self.condense(point, axes, finite, state)
        } else {
            self.in_global_axes(point, axes, finite, state)
        }
    }

    /// Newton's method on the strains across the plane, with a backtracking line search.
    fn condense(
        &self,
        point: &mut Point,
        axes: Option<&Matrix3>,
        finite: bool,
        state: &mut [f64],
    ) -> Result<Response> {
        let (own, stored) = state.split_at_mut(self.solid_size());
        let (old, iterate) = (&point.old[..own.len()], &point.iterate[..own.len()]);
        let mut inner = Point { old, iterate, wants_tangent: true, ..*point };
        let mut across = Vector3::from_column_slice(&point.iterate[own.len()..]);
        let (mut step, mut last_misfit) = (Vector3::zeros(), f64::INFINITY);
        for _ in 0..200 {
            (0..3).for_each(|i| inner.strain[ACROSS[i]] = across[i]);
            let attempt = self.in_global_axes(&inner, axes, finite, own);
            let stress_across = |response: &Response| Vector3::from(ACROSS.map(|i| response.stress[i]));
            let improves =
                attempt.as_ref().is_ok_and(|response| stress_across(response).norm() < last_misfit);
            if !improves && step.norm() > 1e-16 {
                step *= 0.5;
                across += step;
                continue;
            }
            let mut response = attempt?;
            let misfit = stress_across(&response);
            let stiffness = Matrix3::from_fn(|i, j| response.tangent[(ACROSS[i], ACROSS[j])]);
            let Some(compliance) = stiffness.try_inverse() else { break };
            step = compliance * misfit;
            last_misfit = misfit.norm();
            if last_misfit <= 1e-11 * response.stress.norm() || step.norm() <= 1e-15 * (1.0 + across.norm()) {
                let columns = nalgebra::Matrix6x3::from_fn(|i, j| response.tangent[(i, ACROSS[j])]);
                let rows = nalgebra::Matrix3x6::from_fn(|i, j| response.tangent[(ACROSS[i], j)]);
                response.stress -= columns * step;
                response.tangent -= columns * compliance * rows;
                stored.copy_from_slice(across.as_slice());
                point.strain = inner.strain;
                return Ok(response);
            }
            across -= step;
        }
        Err(Error::increment("no thickness strain gives plane stress"))
    }

    /// One point, with no regard to plane stress.
    #[inline]
    fn in_global_axes(
        &self,
        point: &Point,
        axes: Option<&Matrix3>,
        finite: bool,
        state: &mut [f64],
    ) -> Result<Response> {
        let rotation = axes.map(tensor::congruence);
        let strain = rotation.map_or(point.strain, |rotation| rotation.tr_mul(&point.strain));
        let mut response = [Response::default()];
        self.in_material_axes(point, &[strain], finite, state, &mut response)?;
        let [mut response] = response;
        if let Some(rotation) = rotation {
            response.stress = rotation * response.stress;
            if point.wants_tangent {
                response.tangent = rotation * response.tangent * rotation.transpose();
            }
        }
        Ok(response)
    }

    /// Updates several points whose strains are in the material's axes, with no regard to plane
    /// stress. Their states lie end to end, in `shared` too.
    #[inline]
    pub(crate) fn in_material_axes(
        &self,
        shared: &Point,
        strains: &[Vector6],
        finite: bool,
        states: &mut [f64],
        responses: &mut [Response],
    ) -> Result<()> {
        if !states.is_empty() {
            states.copy_from_slice(shared.old);
        }
        let (material, own_size, plastic_strain) = (self.material(), self.own_size, self.plastic_strain);
        let finite = finite && self.measure == StrainMeasure::Logarithmic;
        if finite || plastic_strain.is_some() {
            return Batch { material, own_size, plastic_strain, finite, shared, strains, states, responses }
                .update();
        }
        material.update_all(shared, strains, states, responses)
    }
}
