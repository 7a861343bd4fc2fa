//! One cell during one evaluation.

use super::{Formulation, Kinematics, Section, lag};
use crate::error::Result;
use crate::material::{Point, Pores, Response};
use crate::tensor::{self, Matrix3, Vector3, Vector6};

/// The stress and strain at one integration point, for results.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PointResult {
    /// Cauchy's stress in global axes.
    pub stress: Vector6,
    /// The strain in global axes; Green's in the total Lagrange form.
    pub strain: Vector6,
    /// What the material stores per undeformed volume.
    pub energy: f64,
    /// What it has dissipated in this increment.
    pub dissipation: f64,
    /// The part of `energy` that lies in springs against hourglass modes.
    pub hourglass: f64,
    /// What the element has reported.
    pub outputs: [f64; 12],
}

/// How an increment is integrated, for an element that does that itself.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scheme {
    /// The weight θ of the increment's end against its start; 1 in a static step.
    pub theta: f64,
    /// Whether the step is dynamic.
    pub has_inertia: bool,
    /// The acceleration of gravity on a saturated cell, weighted likewise.
    pub gravity: Vector3,
    /// Whether the matrix is to be Picard's, with the coefficients of the equations taken as they are now.
    pub wants_secant: bool,
}

impl Default for Scheme {
    fn default() -> Self {
        Self { theta: 1.0, has_inertia: false, gravity: Vector3::zeros(), wants_secant: false }
    }
}

/// The numbers of one cell, borrowed from wherever they are kept.
pub struct CellData<'a> {
    /// The undeformed positions of the nodes.
    pub nodes: &'a [[f64; 3]],
    /// The unknowns at the increment's end.
    pub unknowns: &'a [f64],
    /// The unknowns at its start.
    pub old_unknowns: &'a [f64],
    /// Their rates then, in a saturated body; else none.
    pub old_rates: &'a [f64],
    /// See [`Cell::scheme`].
    pub scheme: Scheme,
    /// The state at the increment's start.
    pub old: &'a [f64],
    /// The state after the last global iteration.
    pub iterate: &'a [f64],
    /// The state at the increment's end.
    pub new: &'a mut [f64],
    /// The time at the increment's start.
    pub time: f64,
    /// The length of the increment.
    pub time_step: f64,
    /// The strain measure.
    pub kinematics: Kinematics,
    /// See [`Cell::lag`].
    pub lag: f64,
    /// A result for each point, or none if results are not wanted.
    pub results: &'a mut [PointResult],
}

/// One cell as its element sees it: geometry, unknowns, and a material to ask.
///
/// The material's axes, plane stress, the finite strain measure and the material's state are all
/// handled behind [`respond`](Self::respond).
pub struct Cell<'a> {
    formulation: &'a Formulation,
    data: CellData<'a>,
    /// The largest residual that the points reported since the first was last asked.
    pub(super) residual: f64,
}

impl<'a> Cell<'a> {
    pub(super) fn new(formulation: &'a Formulation, data: CellData<'a>) -> Self {
        Self { formulation, data, residual: 0.0 }
    }

    /// The undeformed positions of the nodes.
    #[inline]
    pub fn nodes(&self) -> &'a [[f64; 3]] {
        self.data.nodes
    }

    /// The unknowns, in the order of a [`Contribution`](super::Contribution).
    #[inline]
    pub fn unknowns(&self) -> &'a [f64] {
        self.data.unknowns
    }

    /// The unknowns at the start of the increment.
    #[inline]
    pub fn old_unknowns(&self) -> &'a [f64] {
        self.data.old_unknowns
    }

    /// For a [porous](super::Element::is_porous) element, the rates of the unknowns at the start of the increment.
    #[inline]
    pub fn old_rates(&self) -> &'a [f64] {
        self.data.old_rates
    }

    /// The length of the increment.
    #[inline]
    pub fn time_step(&self) -> f64 {
        self.data.time_step
    }

    /// How the increment is integrated.
    #[inline]
    pub fn scheme(&self) -> Scheme {
        self.data.scheme
    }

    /// The material's [pores](crate::material::Material::pores) at a ratio of volumes.
    #[inline]
    pub fn pores(&self, volume: f64) -> Option<Pores> {
        self.formulation.law.material().pores(volume)
    }

    /// Gives the element's [outputs](super::Element::outputs) at a point, one after another, once the material
    /// has been asked there. `values` is called only if results are wanted.
    #[inline]
    pub fn report<I: IntoIterator<Item = f64>>(&mut self, point: usize, values: impl FnOnce() -> I) {
        if let Some(result) = self.data.results.get_mut(point) {
            result.outputs.iter_mut().zip(values()).for_each(|(output, value)| *output = value);
        }
    }

    /// What the cell stands for.
    #[inline]
    pub fn section(&self) -> Section {
        self.formulation.section
    }

    /// The strain measure of this step; [`Small`](Kinematics::Small) if the cell [flows](Self::flows).
    #[inline]
    pub fn kinematics(&self) -> Kinematics {
        self.data.kinematics.of_cells()
    }

    /// Whether the mesh moves with the material. The nodes are then where they are half way through the
    /// increment, and displacements and strains are those of this increment alone.
    #[inline]
    pub fn flows(&self) -> bool {
        self.data.kinematics == Kinematics::Flow
    }

    /// The bulk and the shear modulus of the unloaded material, in the mean over all directions.
    pub fn moduli(&self) -> Option<(f64, f64)> {
        self.formulation.moduli()
    }

    /// Whether the material [keeps its volume](crate::material::Material::is_incompressible).
    pub fn is_incompressible(&self) -> bool {
        self.formulation.law.material().is_incompressible()
    }

    /// How far the balance lags behind the increment's end, as a share of the increment.
    ///
    /// It is zero but under an energy-momentum integrator. [`respond`](Self::respond) then takes the
    /// strain at the end as always, and answers with the stress of the whole increment and its
    /// derivative by that strain. The element must turn this stress into forces by its strain operator
    /// at `(1 - lag) * unknowns + lag * old_unknowns`, so its tangent is unsymmetric and its
    /// geometric stiffness has the factor `1 - lag` (Kuhl and Ramm 1999).
    #[inline]
    pub fn lag(&self) -> f64 {
        self.data.lag
    }

    /// What turns an area at `radius` into a volume: the thickness or the circumference. In 3D, 1.
    #[inline]
    pub fn depth(&self, radius: f64) -> f64 {
        self.formulation.depth(radius)
    }

    /// The element's own state at the increment's start, and the one to write for its end.
    /// The latter holds what the last evaluation left there.
    #[inline]
    pub fn state(&mut self) -> (&'a [f64], &mut [f64]) {
        let start = self.formulation.element_state_start();
        (&self.data.old[start..], &mut self.data.new[start..])
    }

    /// Asks the material at one of the element's points; it may be asked again with another strain.
    ///
    /// With [`Kinematics::Finite`] the strain is Green's and the stress the second Piola-Kirchhoff.
    #[inline]
    pub fn respond(&mut self, point: usize, strain: &Vector6, wants_tangent: bool) -> Result<Response> {
        let CellData { nodes, old, iterate, time, time_step, kinematics, .. } = self.data;
        let range = self.formulation.point_state(point);
        let (old, iterate) = (&old[range.clone()], &iterate[range.clone()]);
        let mut input = Point { strain: *strain, time, time_step, old, iterate, wants_tangent };
        let axes = self.formulation.axes_at(nodes, point)?;
        let finite = kinematics == Kinematics::Finite;
        let prestrain = self
            .formulation
            .prestrain
            .map(|start| Vector6::from_column_slice(&self.data.old[start + 6 * point..][..6]));
        prestrain.inspect(|prestrain| input.strain += prestrain);
        let mut response =
            self.formulation.law.respond(&mut input, axes.as_ref(), finite, &mut self.data.new[range])?;
        prestrain.inspect(|prestrain| input.strain -= prestrain);
        self.record(point, &input.strain, &mut response);
        Ok(response)
    }

    /// Asks the material at consecutive points from `first` on, which is faster than one by one.
    pub fn respond_all(
        &mut self,
        first: usize,
        strains: &[Vector6],
        wants_tangent: bool,
        responses: &mut [Response],
    ) -> Result<()> {
        let responses = &mut responses[..strains.len()];
        if !self.formulation.takes_strain_as_it_is()
            || self.section() == Section::PlaneStress
            || strains.is_empty()
        {
            for (index, (strain, response)) in strains.iter().zip(responses).enumerate() {
                *response = self.respond(first + index, strain, wants_tangent)?;
            }
            return Ok(());
        }
        let CellData { old, iterate, time, time_step, kinematics, .. } = self.data;
        let range = self.formulation.point_state(first).start
            ..self.formulation.point_state(first + strains.len()).start;
        let (old, iterate) = (&old[range.clone()], &iterate[range.clone()]);
        let shared = Point { strain: strains[0], time, time_step, old, iterate, wants_tangent };
        let finite = kinematics == Kinematics::Finite;
        self.formulation.law.in_material_axes(
            &shared,
            strains,
            finite,
            &mut self.data.new[range],
            responses,
        )?;
        for (index, (strain, response)) in strains.iter().zip(responses).enumerate() {
            self.record(first + index, strain, response);
        }
        Ok(())
    }

    #[inline]
    fn record(&mut self, point: usize, strain: &Vector6, response: &mut Response) {
        self.residual = response.residual.max(if point == 0 { 0.0 } else { self.residual });
        if let Some(result) = self.data.results.get_mut(point) {
            let Response { stress, energy, dissipation, .. } = *response;
            *result = PointResult { stress, strain: *strain, energy, dissipation, ..PointResult::default() };
        }
        if self.formulation.remembers {
            self.blend(point, *strain, response);
        }
    }

    fn blend(&mut self, point: usize, mut strain: Vector6, response: &mut Response) {
        if self.section() == Section::PlaneStress {
            // The strains across the plane do no work, and are not the element's to vary.
            [2, 4, 5].into_iter().for_each(|across| strain[across] = 0.0);
        }
        let (memory, CellData { lag, kinematics, .. }) = (self.formulation.memory(point), &self.data);
        let (lag, finite) = (*lag, *kinematics == Kinematics::Finite);
        lag::remember(&mut self.data.new[memory.clone()], &strain, response);
        if lag != 0.0 {
            lag::blend(
                response,
                &self.data.old[memory],
                &strain,
                lag,
                self.formulation.law.is_hyperelastic(finite),
            );
        }
    }

    /// Adds to the stress that the material last gave at a point, for results.
    #[inline]
    pub fn add_stress(&mut self, point: usize, stress: &Vector6) {
        self.data.results.get_mut(point).into_iter().for_each(|result| result.stress += stress);
    }

    /// Replaces the energy that the material last gave at a point, for results. `whole` takes that density to
    /// the energy of all that the point stands for.
    #[inline]
    pub fn amend_energy(&mut self, point: usize, whole: impl FnOnce(f64) -> f64) {
        if let Some(result) = self.data.results.get_mut(point) {
            let volume =
                self.formulation.volume(&self.formulation.element().points()[point], self.data.nodes);
            result.energy = whole(result.energy) / volume;
        }
    }

    /// Tells the audit how much of the energy at a point, in all, lies in springs against hourglass modes.
    #[inline]
    pub fn report_hourglass_energy(&mut self, point: usize, energy: f64) {
        if let Some(result) = self.data.results.get_mut(point) {
            result.hourglass = energy
                / self.formulation.volume(&self.formulation.element().points()[point], self.data.nodes);
        }
    }

    /// Turns the stress that the material last gave at a point into Cauchy's, for results.
    /// A finite-strain element calls it with its deformation gradient.
    #[inline]
    pub fn push_forward(&mut self, point: usize, deformation: &Matrix3) {
        if let Some(result) = self.data.results.get_mut(point) {
            let mut deformation = *deformation;
            if self.formulation.section == Section::PlaneStress && self.data.kinematics == Kinematics::Finite
            {
                deformation[(2, 2)] = (1.0 + 2.0 * result.strain[2]).sqrt();
            }
            result.stress = tensor::congruence(&deformation) * result.stress / deformation.determinant();
        }
    }
}
