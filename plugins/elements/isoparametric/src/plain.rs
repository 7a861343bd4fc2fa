//! The displacement formulation, at small strain and in the total Lagrange form.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, green_strain, inverted};
use crate::sums::Sums;

/// The most points that go to the material at once.
pub const BATCH: usize = 8;

/// Adds up to [`BATCH`] integration points, from the point `first` on.
#[inline(always)]
pub fn add_points<const M: usize, const D: usize>(
    cell: &mut Cell,
    first: usize,
    points: &[Gradients<M>],
    displacement: &Row<M, D>,
    sums: &mut Sums<M, D>,
) -> Result<()> {
    let finite = cell.kinematics() == Kinematics::Finite;
    let (mut deformations, mut strains) = ([Matrix3::identity(); BATCH], [Vector6::zeros(); BATCH]);
    for ((point, deformation), strain) in points.iter().zip(&mut deformations).zip(&mut strains) {
        machine::keep_loop_scalar();
        let gradient = point.of(displacement);
        *strain = if finite { green_strain(&gradient) } else { tensor::mandel(&gradient) };
        if finite {
            *deformation += gradient;
            if deformation.determinant() <= 0.0 || (D == 2 && deformation[(2, 2)] <= 0.0) {
                return Err(inverted());
            }
        }
    }
    let mut responses = [Response::default(); BATCH];
    cell.respond_all(first, &strains[..points.len()], sums.wants_tangent, &mut responses)?;
    for (index, ((point, deformation), response)) in
        points.iter().zip(&deformations).zip(&responses).enumerate()
    {
        sums.add_material(&point.strain_operator(deformation), response, point.volume);
        if finite {
            cell.push_forward(first + index, deformation);
            if sums.wants_tangent {
                sums.add_geometric(point, &response.stress, point.volume);
            }
        }
    }
    Ok(())
}
