//! The displacement formulation, at small strain and in the total Lagrange form.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, green_strain, inverted};
use crate::sums::Sums;

/// Adds one integration point.
#[inline(always)]
pub fn add_point<const M: usize, const D: usize>(
    cell: &mut Cell,
    point: usize,
    gradients: &Gradients<M>,
    displacement: &Row<M, D>,
    sums: &mut Sums<M, D>,
) -> Result<()> {
    let (gradient, finite) = (gradients.of(displacement), cell.kinematics() == Kinematics::Finite);
    let (deformation, strain) = match finite {
        true => (Matrix3::identity() + gradient, green_strain(&gradient)),
        false => (Matrix3::identity(), tensor::mandel(&gradient)),
    };
    if finite && (deformation.determinant() <= 0.0 || deformation[(2, 2)] <= 0.0 && D == 2) {
        return Err(inverted());
    }
    let response = cell.respond(point, &strain, sums.wants_tangent)?;
    sums.add_material(&gradients.strain_operator(&deformation), &response, gradients.volume);
    if finite {
        cell.push_forward(point, &deformation);
        if sums.wants_tangent {
            sums.add_geometric(gradients, &response.stress, gradients.volume);
        }
    }
    Ok(())
}
