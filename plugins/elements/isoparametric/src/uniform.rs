//! One point with the cell's mean gradient, and springs against the modes that it does not see
//! (Flanagan and Belytschko 1981).

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, by_component};
use crate::sums::Sums;
use crate::{Solid, plain};

/// The axes whose reference coordinates multiply to each hourglass pattern; a plane cell has only the first.
const PATTERNS: [&[usize]; 4] = [&[0, 1], &[1, 2], &[0, 2], &[0, 1, 2]];

/// `stiffness` is that of the springs, as a share of the shear modulus.
#[inline(always)]
pub fn evaluate<const N: usize, const D: usize>(
    solid: &Solid<N, D>,
    stiffness: f64,
    cell: &mut Cell,
    contribution: Contribution,
) -> Result<()> {
    let Some((_, shear)) = cell.moduli() else {
        return Err(
            Error::analysis("hourglass control needs an elastic shear modulus").help("use `locking: BBar`")
        );
    };
    let (mean, nodes) = (mean_gradients(solid, cell)?, cell.nodes());
    let displacement = by_component::<N, D>(cell.unknowns());
    let mut sums = Sums::new(contribution.tangent.is_some());
    let before = plain::before(cell);
    plain::add_points(cell, 0, &[mean], (&displacement, before.as_ref()), &mut sums)?;

    let spring =
        stiffness * shear * mean.volume * mean.along.as_flattened().iter().map(|b| b * b).sum::<f64>();
    let (old, lag, mut energy) = (by_component::<N, D>(cell.old_unknowns()), cell.lag(), 0.0);
    for axes in &PATTERNS[..N - D - 1] {
        let pattern: [f64; N] =
            std::array::from_fn(|a| axes.iter().map(|&axis| solid.shape.nodes()[a][axis]).product());
        // γ is orthogonal to every linear field, and so to finite rotations too.
        let moments = interpolate(&pattern, nodes);
        let gamma: [f64; N] =
            std::array::from_fn(|a| pattern[a] - (0..D).map(|k| moments[k] * mean.along[k][a]).sum::<f64>());
        for i in 0..D {
            let amount = |row: &Row<N, D>| (0..N).map(|a| gamma[a] * row[i][a]).sum::<f64>();
            let force = spring * ((1.0 - lag) * amount(&displacement) + lag * amount(&old));
            energy += 0.5 * spring * amount(&displacement).powi(2);
            (0..N).for_each(|a| sums.force[i][a] += force * gamma[a]);
            for b in (0..N).filter(|_| sums.wants_tangent) {
                (0..N).for_each(|a| sums.tangent[i][b][i][a] += (1.0 - lag) * spring * gamma[a] * gamma[b]);
            }
        }
    }
    cell.amend_energy(0, |density| density * mean.volume + energy);
    cell.report_hourglass_energy(0, energy);
    sums.write::<N>(contribution);
    Ok(())
}

#[inline(always)]
fn mean_gradients<const N: usize, const D: usize>(solid: &Solid<N, D>, cell: &Cell) -> Result<Gradients<N>> {
    let mut mean = Gradients::ZERO;
    for index in 0..N {
        let point: Gradients<N> = solid.gradients(index, cell.nodes(), cell)?;
        mean.volume += point.volume;
        for (sum, own) in
            mean.along.iter_mut().chain([&mut mean.hoop]).zip(point.along.iter().chain([&point.hoop]))
        {
            (0..N).for_each(|a| sum[a] += point.volume * own[a]);
        }
    }
    mean.along.iter_mut().chain([&mut mean.hoop]).flatten().for_each(|sum| *sum /= mean.volume);
    Ok(mean)
}
