//! The displacement formulation, at small strain and in the total Lagrange form.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, by_component, green_strain, inverted};
use crate::sums::{BATCH, Sums};

/// Adds up to [`BATCH`] integration points, from the point `first` on.
/// `before` is the displacement at the increment's start, if the balance lags at finite strain.
#[inline(always)]
pub fn add_points<const M: usize, const D: usize>(
    cell: &mut Cell,
    first: usize,
    points: &[Gradients<M>],
    (displacement, before): (&Row<M, D>, Option<&Row<M, D>>),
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
    if D == 3 && !finite {
        sums.add_small(points, &responses);
        return Ok(());
    }
    for (index, ((point, deformation), response)) in
        points.iter().zip(&deformations).zip(&responses).enumerate()
    {
        let operator = point.strain_operator(deformation);
        match before {
            None => sums.add_material(&operator, response, point.volume),
            Some(before) => {
                let lagging =
                    deformation * (1.0 - cell.lag()) + (Matrix3::identity() + point.of(before)) * cell.lag();
                sums.add_lagging((&point.strain_operator(&lagging), &operator), response, point.volume);
            }
        }
        if finite {
            cell.push_forward(first + index, deformation);
            if sums.wants_tangent {
                sums.add_geometric(point, &response.stress, (1.0 - cell.lag()) * point.volume);
            }
        }
    }
    Ok(())
}

/// The displacement at the increment's start, if the balance lags at finite strain.
#[inline(always)]
pub fn before<const M: usize, const D: usize>(cell: &Cell) -> Option<Row<M, D>> {
    (cell.lag() != 0.0 && cell.kinematics() == Kinematics::Finite).then(|| by_component(cell.old_unknowns()))
}
