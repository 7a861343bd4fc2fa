//! Checks of an element, on one distorted cell.

use std::sync::Arc;

use billet_core::element::{CellData, Formulation, PointResult};

use super::samples::{Samples, differences, misfit};
use super::{Checks, Subject};
use crate::prelude::*;

const SECTIONS: [Section; 4] =
    [Section::Solid, Section::PlaneStrain, Section::PlaneStress, Section::Axisymmetric];
const KINEMATICS: [Kinematics; 3] = [Kinematics::Small, Kinematics::Finite, Kinematics::UpdatedLagrange];

/// Moduli of order 1, so that on a cell of size 1 forces compare with displacements.
fn stiffness() -> Matrix6 {
    tensor::isotropic(2.0, 1.0)
}

/// Saint Venant and Kirchhoff's material, with any stiffness, and saturated if need be.
struct Hooke(Matrix6, bool);

impl Material for Hooke {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let stress = self.0 * point.strain;
        Ok(Response::new(stress, self.0).storing(0.5 * stress.dot(&point.strain)))
    }

    fn pores(&self, volume: f64) -> Option<Pores> {
        self.1.then(|| Pores::new(0.6, (2.0, 1.0), (3.0 / volume, -3.0 / (volume * volume))))
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::Green
    }

    fn tangent_kind(&self) -> TangentKind {
        if self.0 == self.0.transpose() { TangentKind::CONSISTENT } else { TangentKind::UNSYMMETRIC }
    }
}

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let element: Arc<dyn Element> = subject.build::<dyn Element>()?.into();
    let (shape, mut accepted) = (element.shape(), false);
    // Of other fields, the checks do not know what state is rigid or homogeneous.
    let is_solid = element.fields() == [Field::vector(Field::DISPLACEMENT, shape.dimension())];
    let mut unsymmetric = stiffness();
    unsymmetric[(0, 3)] += 0.3;
    for section in
        SECTIONS.into_iter().filter(|&section| (section == Section::Solid) == (shape.dimension() == 3))
    {
        for kinematics in
            KINEMATICS.into_iter().filter(|&kinematics| element.accepts(section, kinematics).is_ok())
        {
            accepted = true;
            let specimen = |stiffness| -> Result<Specimen> {
                let thickness = if section == Section::Solid { 1.0 } else { 0.7 };
                let material = Arc::new(Hooke(stiffness, element.is_porous()));
                let formulation =
                    Formulation::new(element.clone(), material, (section, thickness), None, &[kinematics])?;
                Ok(Specimen { formulation, kinematics, nodes: distorted(shape) })
            };
            let isotropic = specimen(stiffness())?;
            if is_solid {
                isotropic.check_rigid_motion(checks)?;
                let nodes =
                    if element.is_shell() { flattened(&isotropic.nodes) } else { isotropic.nodes.clone() };
                Specimen { nodes, ..specimen(stiffness())? }.check_patch(checks)?;
            }
            isotropic.check_declarations(checks)?;
            specimen(unsymmetric)?.check_tangent(checks)?;
            if element.takes_lag() && kinematics == Kinematics::Finite {
                specimen(stiffness())?.check_lag(checks)?;
            }
        }
    }
    checks.holds("it accepts a section", accepted);
    Ok(())
}

/// A cell off the axis with its corners moved, and its other nodes where straight edges put them.
fn distorted(shape: Shape) -> Vec<[f64; 3]> {
    let mut samples = Samples::default();
    let mut shift = |at: &[f64; 3]| {
        [0, 1, 2].map(|i| if i < shape.dimension() { 3.0 + at[i] + 0.15 * samples.number() } else { 0.0 })
    };
    let corners: Vec<_> = shape.linear().nodes().iter().map(&mut shift).collect();
    shape.nodes().iter().map(|&at| interpolate(&shape.linear().values(at), &corners)).collect()
}

/// The same outline as a flat plate of one thickness, on which alone a shell's assumed strains are exact,
/// and only without transverse shear.
fn flattened(nodes: &[[f64; 3]]) -> Vec<[f64; 3]> {
    (0..nodes.len()).map(|node| [nodes[node % 4][0], nodes[node % 4][1], 0.4 * (node / 4) as f64]).collect()
}

struct Specimen {
    formulation: Formulation,
    kinematics: Kinematics,
    nodes: Vec<[f64; 3]>,
}

struct Evaluation {
    force: Vec<f64>,
    tangent: Vec<f64>,
    results: Vec<PointResult>,
    state: Vec<f64>,
}

impl Specimen {
    fn name(&self, check: &str) -> String {
        format!("{:?}, {:?}: {check}", self.formulation.section(), self.kinematics)
    }

    fn dimension(&self) -> usize {
        self.formulation.element().shape().dimension()
    }

    /// One increment from the unloaded cell.
    fn evaluate(&self, unknowns: &[f64], wants_tangent: bool) -> Result<Evaluation> {
        let mut old = vec![0.0; self.formulation.state_size()];
        self.formulation.initialize(&mut old);
        self.increment((&vec![0.0; unknowns.len()], &old), unknowns, 0.0, wants_tangent)
    }

    fn increment(
        &self,
        (old_unknowns, old): (&[f64], &[f64]),
        unknowns: &[f64],
        lag: f64,
        wants_tangent: bool,
    ) -> Result<Evaluation> {
        let (size, mut state) = (unknowns.len(), old.to_vec());
        let (mut force, mut tangent) = (vec![0.0; size], vec![0.0; size * size]);
        let mut results = vec![PointResult::default(); self.formulation.element().points().len()];
        let mut scheme = Scheme::default();
        (scheme.theta, scheme.has_inertia) = (0.6, true);
        let data = CellData {
            old_rates: &vec![0.0; size],
            scheme,
            nodes: &self.nodes,
            unknowns,
            old_unknowns,
            old,
            iterate: old,
            new: &mut state,
            time: 0.0,
            time_step: 1.0,
            kinematics: self.kinematics,
            lag,
            results: &mut results,
        };
        self.formulation
            .evaluate(data, Contribution::new(&mut force, wants_tangent.then_some(&mut tangent)))?;
        Ok(Evaluation { force, tangent, results, state })
    }

    /// The displacements `gradient` X + `shift`.
    fn affine(&self, gradient: &Matrix3, shift: Vector3) -> Vec<f64> {
        let at_node = |&at: &[f64; 3]| <[f64; 3]>::from(gradient * Vector3::from(at) + shift);
        self.nodes.iter().flat_map(|at| at_node(at).into_iter().take(self.dimension())).collect()
    }

    /// Unknowns that strain the cell unevenly, by several per cent.
    fn deformed(&self) -> Vec<f64> {
        let count = |field: &Field| field.components * if field.on_cells { 1 } else { self.nodes.len() };
        let size = self.formulation.element().fields().iter().map(count).sum();
        Samples::default().vector(size).iter().map(|value| 0.04 * value).collect()
    }

    fn check_rigid_motion(&self, checks: &mut Checks) -> Result<()> {
        let axisymmetric = self.formulation.section() == Section::Axisymmetric;
        let (shifts, turns) = match self.dimension() {
            2 if axisymmetric => (1..2, 0..0),
            2 => (0..2, 2..3),
            _ => (0..3, 0..3),
        };
        let spins: Vec<Matrix3> = turns.map(|axis| Vector3::ith(axis, 1.0).cross_matrix()).collect();
        let mut modes: Vec<_> =
            shifts.map(|axis| self.affine(&Matrix3::zeros(), Vector3::ith(axis, 1.0))).collect();
        let mut motions = modes.clone();
        for spin in &spins {
            modes.push(self.affine(spin, Vector3::zeros()));
            let gradient = match self.kinematics {
                // Rodrigues' formula, for a turn by one radian.
                Kinematics::Finite => spin * 1f64.sin() + spin * spin * (1.0 - 1f64.cos()),
                Kinematics::Small => *spin,
                _ => spin * 1e-6,
            };
            motions.push(self.affine(&gradient, Vector3::zeros()));
        }
        let tangent = self.evaluate(&vec![0.0; modes[0].len()], true)?.tangent;
        for (mode, motion) in modes.iter().zip(&motions) {
            let force: Vec<f64> =
                tangent.chunks(mode.len()).map(|column| vector::dot(column, mode)).collect();
            let error = vector::norm(&force) / (vector::norm(&tangent) * vector::norm(mode));
            checks.at_most(&self.name("stiffness of rigid-body modes"), error, 1e-12);
            let error = vector::norm(&self.evaluate(motion, false)?.force) / vector::norm(&tangent);
            checks.at_most(&self.name("force from rigid motion"), error, 1e-10);
        }
        Ok(())
    }

    fn check_patch(&self, checks: &mut Checks) -> Result<()> {
        let section = self.formulation.section();
        let is_finite = self.kinematics == Kinematics::Finite;
        // The updated form is exact to first order only.
        let (size, limit) =
            if self.kinematics == Kinematics::UpdatedLagrange { (1e-7, 1e-6) } else { (1.0, 1e-9) };
        let gradient = size
            * match section {
                Section::Solid if self.formulation.element().is_shell() => {
                    Matrix3::new(0.1, 0.07, 0.0, 0.02, -0.06, 0.0, 0.0, 0.0, 0.04)
                }
                Section::Solid => Matrix3::new(0.1, 0.07, -0.03, 0.02, -0.06, 0.05, 0.08, -0.01, 0.04),
                Section::Axisymmetric => Matrix3::from_diagonal(&Vector3::new(0.1, -0.06, 0.1)),
                _ => Matrix3::new(0.1, 0.07, 0.0, 0.02, -0.06, 0.0, 0.0, 0.0, 0.0),
            };
        let mut deformation = Matrix3::identity();
        let mut strain = tensor::mandel(&gradient);
        if is_finite {
            deformation += gradient;
            strain += tensor::mandel(&(gradient.transpose() * gradient)) * 0.5;
        }
        if section == Section::PlaneStress {
            strain[2] = -(stiffness() * strain)[2] / stiffness()[(2, 2)];
            deformation[(2, 2)] = if is_finite { (1.0 + 2.0 * strain[2]).sqrt() } else { 1.0 };
        }
        let nominal = deformation * tensor::full(&(stiffness() * strain));
        let cauchy = tensor::mandel(&(nominal * deformation.transpose())) / deformation.determinant();
        let Evaluation { force, results, .. } =
            self.evaluate(&self.affine(&gradient, Vector3::zeros()), false)?;
        for result in results {
            let error = misfit(result.stress.as_slice(), cauchy.as_slice());
            checks.at_most(&self.name("patch test, stress"), error, limit);
        }
        checks.at_most(
            &self.name("patch test, nodal forces"),
            misfit(&force, &self.tractions(&nominal)),
            limit,
        );
        Ok(())
    }

    /// The nodal forces of a constant nominal stress on the cell's faces.
    fn tractions(&self, stress: &Matrix3) -> Vec<f64> {
        let dimension = self.dimension();
        let mut force = vec![0.0; self.nodes.len() * dimension];
        for side in self.formulation.element().shape().sides() {
            let nodes: Vec<_> = side.nodes.iter().map(|&node| self.nodes[node]).collect();
            for point in side.shape.rule(4) {
                let tangents = point.jacobian(&nodes, dimension - 1);
                let weight = point.weight * self.formulation.depth(point.position(&nodes)[0]);
                let traction = stress * tangents.column(0).cross(&tangents.column(1)) * weight;
                for (node, value) in side.nodes.iter().zip(&point.values) {
                    (0..dimension).for_each(|i| force[node * dimension + i] += value * traction[i]);
                }
            }
        }
        force
    }

    fn check_declarations(&self, checks: &mut Checks) -> Result<()> {
        let (element, unknowns) = (self.formulation.element(), self.deformed());
        let (Evaluation { force, tangent, .. }, size) = (self.evaluate(&unknowns, true)?, unknowns.len());
        let without = self.evaluate(&unknowns, false)?.force;
        checks.at_most("the same force without the tangent", misfit(&force, &without), 1e-9);
        if element.properties(self.kinematics).symmetric {
            let transpose: Vec<f64> = (0..size * size).map(|i| tangent[i % size * size + i / size]).collect();
            checks.at_most(&self.name("symmetry of the tangent"), misfit(&tangent, &transpose), 1e-9);
        }
        if element.is_linear() && self.kinematics == Kinematics::Small {
            let mut product = vec![0.0; size];
            tangent
                .chunks(size)
                .zip(&unknowns)
                .for_each(|(column, &u)| vector::add_scaled(&mut product, u, column));
            checks.at_most(&self.name("linear, as declared"), misfit(&force, &product), 1e-9);
        }
        Ok(())
    }

    /// At a lag of 1/2 the work of the forces is the change of the stored energy.
    fn check_lag(mut self, checks: &mut Checks) -> Result<()> {
        self.formulation.allow_lag(self.kinematics)?;
        let before = self.deformed();
        let after: Vec<f64> = before.iter().rev().map(|value| -2.0 * value).collect();
        let start = self.evaluate(&before, false)?;
        let reach = |unknowns: &[f64]| self.increment((&before, &start.state), unknowns, 0.5, true);
        let (end, points) = (reach(&after)?, self.formulation.element().points());
        let stored = |results: &[PointResult]| -> f64 {
            points
                .iter()
                .zip(results)
                .map(|(point, at)| at.energy * self.formulation.volume(point, &self.nodes))
                .sum()
        };
        let work = vector::dot(&end.force, &after) - vector::dot(&end.force, &before);
        let error = misfit(&[work], &[stored(&end.results) - stored(&start.results)]);
        checks.at_most(&self.name("work against energy under a lag"), error, 1e-9);
        let expected = differences(&after, 1e-5, &mut |at| Ok(reach(at)?.force))?;
        checks.at_most(&self.name("tangent under a lag"), misfit(&end.tangent, &expected), 1e-5);
        Ok(())
    }

    fn check_tangent(&self, checks: &mut Checks) -> Result<()> {
        let mut unknowns = self.deformed();
        let stretch =
            self.affine(&Matrix3::new(0.2, 0.3, 0.0, -0.1, 0.1, 0.0, 0.0, 0.1, -0.1), Vector3::zeros());
        if stretch.len() == unknowns.len() {
            vector::add_scaled(&mut unknowns, 1.0, &stretch);
        }
        let expected = differences(&unknowns, 1e-5, &mut |at| Ok(self.evaluate(at, false)?.force))?;
        let error = misfit(&self.evaluate(&unknowns, true)?.tangent, &expected);
        checks.at_most(&self.name("tangent against finite differences"), error, 1e-5);
        Ok(())
    }
}
