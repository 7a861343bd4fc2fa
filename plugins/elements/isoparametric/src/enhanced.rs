//! Incompatible modes (Taylor, Beresford and Wilson 1976), which at finite strain enhance the
//! displacement gradient (Simo and Armero 1992).
//!
//! The `D` bubbles 1 - ξ² count as further nodes, so `M = N + D`. Their amplitudes are solved for
//! within the cell and condensed out.

use billet_sdk::nalgebra::{SMatrix, SVector};
use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, Table, add_scaled, by_component, invert};
use crate::sums::Sums;
use crate::{Solid, plain};

/// The amplitudes of all modes in all directions; a plane cell uses four of them.
type Amplitudes = SVector<f64, 9>;

pub const STATE: usize = 9;

#[inline(always)]
pub fn evaluate<const N: usize, const D: usize, const M: usize>(
    solid: &Solid<N, D>,
    centre: &Table<N>,
    cell: &mut Cell,
    contribution: Contribution,
) -> Result<()> {
    let points = gradients::<N, D, M>(solid, centre, cell)?;
    let mut displacement = by_component::<M, D>(cell.unknowns());
    let negligible = 1e-15 * cell.unknowns().iter().map(|u| u.abs()).sum::<f64>();
    let mode = |index: usize| (index / D, N + index % D);
    let of_modes =
        |row: &Row<M, D>| Amplitudes::from_fn(|k, _| if k < D * D { row[mode(k).0][mode(k).1] } else { 0.0 });
    let mut amplitudes = Amplitudes::from_column_slice(&cell.state().1[..STATE]);
    let mut before = plain::before::<M, D>(cell);
    if let Some(before) = &mut before {
        (0..D * D).for_each(|k| before[mode(k).0][mode(k).1] = cell.state().0[k]);
    }
    let (mut step, mut last_misfit) = (Amplitudes::zeros(), f64::INFINITY);
    for _ in 0..200 {
        (0..D * D).for_each(|k| displacement[mode(k).0][mode(k).1] = amplitudes[k]);
        let mut sums = Sums::<M, D>::new(true);
        let outcome = plain::add_points(cell, 0, &points, (&displacement, before.as_ref()), &mut sums);
        let misfit = of_modes(&sums.force);
        if (outcome.is_err() || misfit.norm() >= last_misfit) && step.norm() > negligible {
            step *= 0.5;
            amplitudes += step;
            continue;
        }
        outcome?;
        let mut stiffness = SMatrix::<f64, 9, 9>::identity();
        (0..D * D).for_each(|k| stiffness.set_column(k, &of_modes(&sums.tangent[mode(k).0][mode(k).1])));
        let Some(compliance) = stiffness.try_inverse() else { break };
        (step, last_misfit) = (compliance * misfit, misfit.norm());
        amplitudes -= step;
        let forces = sums.force.as_flattened().iter().map(|force| force * force).sum::<f64>().sqrt();
        if last_misfit > 1e-10 * forces && step.norm() > negligible {
            continue;
        }
        cell.state().1[..STATE].copy_from_slice(amplitudes.as_slice());
        for k in 0..D * D {
            add_scaled(&mut sums.force, -step[k], &sums.tangent[mode(k).0][mode(k).1]);
        }
        for j in 0..if contribution.tangent.is_some() { D } else { 0 } {
            for b in 0..N {
                machine::keep_loop_scalar();
                let mut column = sums.tangent[j][b];
                let relief = compliance * of_modes(&column);
                for k in 0..D * D {
                    add_scaled(&mut column, -relief[k], &sums.tangent[mode(k).0][mode(k).1]);
                }
                sums.tangent[j][b] = column;
            }
        }
        sums.write::<N>(contribution);
        return Ok(());
    }
    Err(Error::increment("the enhanced modes find no equilibrium")
        .help("they turn unstable under strong compression, where `locking: BBar` does not"))
}

/// The gradients of the nodes and of the modes. Those of the modes use the Jacobian at the centre
/// and have no mean, which is what passes the patch test.
#[inline(always)]
fn gradients<const N: usize, const D: usize, const M: usize>(
    solid: &Solid<N, D>,
    centre: &Table<N>,
    cell: &Cell,
) -> Result<[Gradients<M>; N]> {
    let (inverse, determinant) = invert(&centre.jacobian::<D>(cell.nodes()))?;
    let (mut points, mut sums, mut volume) = ([Gradients::ZERO; N], [[0.0; D]; D], 0.0);
    for (index, point) in points.iter_mut().enumerate() {
        *point = solid.gradients(index, cell.nodes(), cell)?;
        let ratio = determinant / solid.tables[index].jacobian::<D>(cell.nodes()).determinant();
        for k in 0..D {
            for m in 0..D {
                point.along[k][N + m] = -2.0 * solid.points[index].at[m] * inverse[(m, k)] * ratio;
                sums[k][m] += point.along[k][N + m] * point.volume;
            }
        }
        volume += point.volume;
    }
    // Only the weight of the radius in an axisymmetric cell leaves a mean to remove.
    for point in &mut points {
        (0..D).for_each(|k| (0..D).for_each(|m| point.along[k][N + m] -= sums[k][m] / volume));
    }
    Ok(points)
}
