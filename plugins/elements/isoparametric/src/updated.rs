//! The incremental updated Lagrange form (Brunssen 2008, 8.33).
//!
//! An increment is a small-strain problem on the shape that the last one left, with the geometric
//! stiffness of the stress that it left. The material sees the sum of the strain increments in
//! axes that turn with the rotation of the polar decomposition.

use billet_sdk::prelude::*;

use crate::Solid;
use crate::dilatation::MeanDivergence;
use crate::gradients::{Gradients, add_scaled, by_component, invert};
use crate::sums::Sums;

/// Each point keeps its summed strain and its stress, both in the turning axes.
pub const STATE: usize = 12;

pub fn evaluate<const N: usize, const D: usize>(
    solid: &Solid<N, D>,
    mean_dilatation: bool,
    cell: &mut Cell,
    contribution: Contribution,
) -> Result<()> {
    let (before, after) = (by_component::<N, D>(cell.old_unknowns()), by_component::<N, D>(cell.unknowns()));
    let mut increment = after;
    add_scaled(&mut increment, -1.0, &before);
    let nodes: [[f64; 3]; N] = std::array::from_fn(|a| {
        [0, 1, 2].map(|i| cell.nodes()[a][i] + if i < D { before[i][a] } else { 0.0 })
    });
    let mut points = [Gradients::<N>::ZERO; Shape::MOST_NODES];
    let points = &mut points[..solid.points.len()];
    for (index, point) in points.iter_mut().enumerate() {
        *point = solid.gradients(index, &nodes, cell)?;
    }
    let mean = mean_dilatation.then(|| MeanDivergence::new(points));
    let mut sums = Sums::new(contribution.tangent.is_some());
    for (index, point) in points.iter().enumerate() {
        let undeformed: Gradients<N> = solid.gradients(index, cell.nodes(), cell)?;
        let turn = tensor::congruence(&rotation(&undeformed.of(&before))?);
        let old = &cell.state().0[STATE * index..][..STATE];
        let (old_strain, old_stress) =
            (Vector6::from_column_slice(&old[..6]), turn * Vector6::from_column_slice(&old[6..]));

        let gradient = point.of(&increment);
        let (mut strain, mut operator) =
            (tensor::mandel(&gradient), point.strain_operator(&Matrix3::identity()));
        if let Some(mean) = &mean {
            mean.project(point, &increment, &mut strain, &mut operator);
        }
        let strain = old_strain + turn.tr_mul(&strain);
        let local = cell.respond(index, &strain, sums.wants_tangent)?;
        let new = &mut cell.state().1[STATE * index..][..STATE];
        new[..6].copy_from_slice(strain.as_slice());
        new[6..].copy_from_slice(local.stress.as_slice());
        cell.push_forward(index, &rotation(&undeformed.of(&after))?);

        let response = Response::new(turn * local.stress, turn * local.tangent * turn.transpose());
        sums.add_material(&operator, &response, point.volume);
        let turning = crate::gradients::combine(old_stress.into(), &point.strain_operator(&gradient));
        add_scaled(&mut sums.force, point.volume, &turning);
        sums.add_geometric(point, &old_stress, point.volume);
    }
    sums.write::<N>(contribution);
    Ok(())
}

/// The rotation in the polar decomposition of 1 + `gradient`, by Higham's iteration.
fn rotation(gradient: &Matrix3) -> Result<Matrix3> {
    let mut rotation = Matrix3::identity() + gradient;
    for _ in 0..40 {
        let change = (invert(&rotation)?.0.transpose() - rotation) * 0.5;
        rotation += change;
        if change.norm() < 1e-9 {
            break;
        }
    }
    Ok(rotation)
}
