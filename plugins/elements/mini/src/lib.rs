//! The mixed P1+/P1 tetrahedron (Arnold, Brezzi and Fortin 1984; Vi 2017, 2.1.3 and 2.2.1).

use std::f64::consts::FRAC_1_SQRT_2;

use billet_sdk::nalgebra::{Matrix3x4, Matrix4, Matrix6x3, Vector4};
use billet_sdk::prelude::*;

/// The P1+/P1 tetrahedron for incompressible flow and nearly incompressible solids at small strain. Its
/// `pressure` is linear and continuous; a bubble on four sub-tetrahedra keeps it stable and is condensed.
#[parameters(["Mini", "Mini(tangent: Consistent)"])]
#[serde(default)]
#[derive(Default)]
struct Mini {
    /// Whether the tangent heeds that the bubble's viscosity varies with the strain rate.
    tangent: Coupling,
}

/// What the tangent holds of the bubble.
#[parameters]
#[derive(Copy, Default, PartialEq)]
enum Coupling {
    /// It takes the viscosity as constant (Vi 2017, 2.40), so that the matrix is symmetric.
    #[default]
    Symmetric,
    /// It is the exact derivative, and unsymmetric in a flow.
    Consistent,
}

register!(Mini: Element = |it, _| Ok(Mixed { coupling: it.tangent, points: Shape::Tet4.rule(1) }));

struct Mixed {
    coupling: Coupling,
    points: Vec<GaussPoint>,
}

impl Element for Mixed {
    fn shape(&self) -> Shape {
        Shape::Tet4
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, Contribution { force, tangent, .. }: Contribution) -> Result<()> {
        let (volume, gradients) = geometry(cell.nodes())?;
        let unknowns = Matrix4::from_column_slice(cell.unknowns());
        let (displacement, pressure) = (unknowns.fixed_rows::<3>(0), unknowns.row(3).transpose());
        let strain = tensor::mandel(&(displacement * gradients.transpose()));
        let response = cell.respond(0, &strain, tangent.is_some() || cell.flows())?;
        let (bulk, shear) = moduli(cell, &strain, &response)?;

        // The pressure takes the place of what the material answers to a change of volume.
        let correction = tensor::IDENTITY * -(bulk * tensor::trace(&strain) + pressure.mean());
        cell.add_stress(0, &correction);
        let bubble = bubble_compliance(volume, &gradients) / shear;
        let storage = if cell.is_incompressible() { 0.0 } else { volume / (20.0 * bulk) };
        let compliance = bubble + Matrix4::identity().add_scalar(1.0) * storage;
        let forces = tensor::full(&(response.stress + correction)) * gradients * volume;
        let leaks = (compliance * pressure).add_scalar(0.25 * volume * tensor::trace(&strain));
        for (a, force) in force.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            *force = [forces[(0, a)], forces[(1, a)], forces[(2, a)], -leaks[a]];
        }

        let Some(tangent) = tangent else { return Ok(()) };
        let stiffness = (response.tangent - tensor::isotropic(bulk, 0.0)) * volume;
        let operators: [_; 4] = std::array::from_fn(|a| strain_operator(&gradients.column(a).into()));
        let (thinning, flux) = match self.coupling {
            Coupling::Consistent if cell.flows() => (thinning(&strain, &response, shear), bubble * pressure),
            _ => (Vector6::zeros(), Vector4::zeros()),
        };
        let columns = tangent.as_chunks_mut::<4>().0.as_chunks_mut::<4>().0.as_chunks_mut::<4>().0;
        for (b, columns) in columns.iter_mut().enumerate() {
            let (stresses, thins) = (stiffness * operators[b], operators[b].tr_mul(&thinning));
            for a in 0..4 {
                let block = operators[a].tr_mul(&stresses);
                for j in 0..3 {
                    let leak = flux[a] * thins[j] - 0.25 * volume * gradients[(j, b)];
                    columns[j][a] = [block[(0, j)], block[(1, j)], block[(2, j)], leak];
                }
                let push = gradients.column(a) * (-0.25 * volume);
                columns[3][a] = [push.x, push.y, push.z, -compliance[(a, b)]];
            }
        }
        Ok(())
    }

    fn accepts(&self, _: Section, kinematics: Kinematics) -> Result<()> {
        match kinematics {
            Kinematics::Small => Ok(()),
            _ => Err(Error::input("this element is for flow and for small strain")
                .help("use `kinematics: Flow` with a material such as `NortonHoff`, or Tet10 cells")),
        }
    }

    fn fields(&self) -> Vec<Field> {
        vec![Field::vector(Field::DISPLACEMENT, 3), Field::scalar("pressure")]
    }

    fn properties(&self, _: Kinematics) -> Properties {
        let mut properties = Properties::SADDLE_POINT;
        properties.symmetric = self.coupling == Coupling::Symmetric;
        properties
    }

    fn has_pressure(&self) -> bool {
        true
    }
}

/// The volume, and the gradient of each node's function as a column.
fn geometry(nodes: &[[f64; 3]]) -> Result<(f64, Matrix3x4<f64>)> {
    let [a, b, c] = [1, 2, 3].map(|node| Vector3::from(nodes[node]) - Vector3::from(nodes[0]));
    let areas = [b.cross(&c), c.cross(&a), a.cross(&b)];
    let determinant = a.dot(&areas[0]);
    if determinant <= 0.0 {
        return Err(Error::increment("the cell is flat or inside out"));
    }
    let first = -(areas[0] + areas[1] + areas[2]);
    Ok((determinant / 6.0, Matrix3x4::from_columns(&[first, areas[0], areas[1], areas[2]]) / determinant))
}

/// What takes a node's displacement to strain.
fn strain_operator(gradient: &Vector3) -> Matrix6x3<f64> {
    let ([x, y, z], [sx, sy, sz]) = ((*gradient).into(), (gradient * FRAC_1_SQRT_2).into());
    [[x, 0.0, 0.0, sy, sz, 0.0], [0.0, y, 0.0, sx, 0.0, sz], [0.0, 0.0, z, 0.0, sx, sy]].into()
}

/// What takes the pressures to the volumes that the bubble moves, at a shear modulus of 1.
///
/// On the quarter opposite a node, the bubble's gradient is four times that node's. Its mean is a quarter.
fn bubble_compliance(volume: f64, gradients: &Matrix3x4<f64>) -> Matrix4<f64> {
    let dyads = gradients * gradients.transpose();
    let stiffness = (Matrix3::identity() + dyads / (3.0 * dyads.trace())).try_inverse().unwrap_or_default();
    gradients.tr_mul(&(stiffness * gradients)) * (volume / (64.0 * dyads.trace()))
}

/// The bulk modulus, and the shear modulus that the bubble meets: in a flow, the secant of the linear part.
fn moduli(cell: &Cell, strain: &Vector6, response: &Response) -> Result<(f64, f64)> {
    if !cell.flows() {
        let moduli = cell.moduli().filter(|(bulk, shear)| bulk.min(*shear) > 0.0);
        return moduli.ok_or_else(|| Error::analysis("the unloaded material has no stiffness"));
    }
    let (bulk, distortion) =
        (response.tangent.fixed_view::<3, 3>(0, 0).sum() / 9.0, tensor::deviator(strain));
    Ok(match is_distorted(strain) {
        true => (bulk, response.stress.dot(&distortion) / (2.0 * distortion.norm_squared())),
        false => (bulk, (response.tangent.trace() - 3.0 * bulk) / 10.0),
    })
}

fn is_distorted(strain: &Vector6) -> bool {
    tensor::deviator(strain).norm() > 1e-14 + 1e-6 * tensor::trace(strain).abs()
}

/// The derivative of that secant's logarithm by the strain.
fn thinning(strain: &Vector6, response: &Response, shear: f64) -> Vector6 {
    let distortion = tensor::deviator(strain);
    let slope = response.tangent.tr_mul(&distortion) + tensor::deviator(&response.stress)
        - distortion * (4.0 * shear);
    if is_distorted(strain) { slope / (2.0 * shear * distortion.norm_squared()) } else { Vector6::zeros() }
}
