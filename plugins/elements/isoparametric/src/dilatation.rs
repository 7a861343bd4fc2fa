//! The cell's mean change of volume in place of each point's own: B-bar (Hughes 1980) and F-bar.

use billet_sdk::prelude::*;
use billet_sdk::tensor::IDENTITY;

use crate::gradients::{Gradients, Row, StrainOperator, add_scaled, combine, green_strain, invert};
use crate::sums::Sums;

/// The divergence, averaged over a cell's volume.
pub struct MeanDivergence<const N: usize, const D: usize> {
    row: Row<N, D>,
    volume: f64,
}

impl<const N: usize, const D: usize> MeanDivergence<N, D> {
    #[inline(always)]
    pub fn new(points: &[Gradients<N>]) -> Self {
        let mut mean = Self { row: [[0.0; N]; D], volume: points.iter().map(|point| point.volume).sum() };
        for point in points {
            add_scaled(&mut mean.row, point.volume / mean.volume, &point.divergence());
        }
        mean
    }

    /// By how much the mean exceeds a point's own divergence, as a function of the unknowns.
    #[inline(always)]
    fn excess(&self, point: &Gradients<N>) -> Row<N, D> {
        let mut excess = self.row;
        add_scaled(&mut excess, -1.0, &point.divergence());
        excess
    }

    /// Gives a point's small strain, and its operator, the mean volumetric part.
    #[inline(always)]
    pub fn project(
        &self,
        point: &Gradients<N>,
        displacement: &Row<N, D>,
        strain: &mut Vector6,
        operator: &mut StrainOperator<N, D>,
    ) {
        let (excess, mut by_node) = (self.excess(point), [0.0; N]);
        for i in 0..D {
            for a in 0..N {
                by_node[a] += excess[i][a] * displacement[i][a];
            }
        }
        *strain += IDENTITY * (by_node.iter().sum::<f64>() / 3.0);
        for normal in &mut operator[..3] {
            add_scaled(normal, 1.0 / 3.0, &excess);
        }
    }
}

/// B-bar.
#[inline(always)]
pub fn add_small<const N: usize, const D: usize>(
    cell: &mut Cell,
    points: &[Gradients<N>; N],
    displacement: &Row<N, D>,
    sums: &mut Sums<N, D>,
) -> Result<()> {
    let mean = MeanDivergence::new(points);
    for (index, point) in points.iter().enumerate() {
        let (mut strain, mut operator) =
            (tensor::mandel(&point.of(displacement)), point.strain_operator(&Matrix3::identity()));
        mean.project(point, displacement, &mut strain, &mut operator);
        sums.add_material(&operator, &cell.respond(index, &strain, sums.wants_tangent)?, point.volume);
    }
    Ok(())
}

/// F-bar: the material sees (J̄/J)^⅓ F, with J̄ the cell's volume ratio.
///
/// The force is the derivative of that energy (Simo, Taylor and Pister 1985), so the tangent is
/// symmetric and the small-strain limit is B-bar.
#[inline(always)]
pub fn add_finite<const N: usize, const D: usize>(
    cell: &mut Cell,
    points: &[Gradients<N>; N],
    displacement: &Row<N, D>,
    sums: &mut Sums<N, D>,
) -> Result<()> {
    let (mut gradients, mut spatial, mut swelling) = ([Matrix3::zeros(); N], [Gradients::ZERO; N], [0.0; N]);
    let (mut volume, mut growth) = (0.0, 0.0);
    for (index, point) in points.iter().enumerate() {
        let h = point.of(displacement);
        let (inverse, ratio) = invert(&(Matrix3::identity() + h))?;
        // J - 1, without the cancellation.
        swelling[index] = h.trace() + 0.5 * (h.trace().powi(2) - h.dot(&h.transpose())) + h.determinant();
        (gradients[index], spatial[index]) = (h, point.pushed::<D>(&inverse, ratio));
        (volume, growth) = (volume + point.volume, growth + point.volume * swelling[index]);
    }
    let mean = MeanDivergence::<N, D>::new(&spatial);
    // The square of (J̄/J)^⅓, and the Green strain that it leaves.
    let (mut scales, mut strains, mut responses) =
        ([1.0; N], [Vector6::zeros(); N], [Response::default(); N]);
    for index in 0..N {
        let less_one =
            (2.0 / 3.0 * ((growth / volume - swelling[index]) / (1.0 + swelling[index])).ln_1p()).exp_m1();
        scales[index] += less_one;
        strains[index] = green_strain(&gradients[index]) * scales[index] + IDENTITY * (0.5 * less_one);
    }
    cell.respond_all(0, &strains, sums.wants_tangent, &mut responses)?;
    // Each point's Kirchhoff mean stress times its volume.
    let mut pressures = [0.0; N];
    for (index, (point, response)) in points.iter().zip(&responses).enumerate() {
        let (deformation, scale) = (Matrix3::identity() + gradients[index], scales[index]);
        let metric = (IDENTITY + strains[index] * 2.0) / scale;
        let (plain, excess) = (point.strain_operator(&deformation), mean.excess(&spatial[index]));
        let mut operator = [[[0.0; N]; D]; 6];
        for r in 0..6 {
            machine::keep_loop_scalar();
            add_scaled(&mut operator[r], scale, &plain[r]);
            add_scaled(&mut operator[r], scale * metric[r] / 3.0, &excess);
        }

        cell.push_forward(index, &(deformation * scale.sqrt()));
        sums.add_material(&operator, response, point.volume);
        if sums.wants_tangent {
            let weight = point.volume * scale;
            pressures[index] = weight * response.stress.dot(&metric) / 3.0;
            let mut coupling = combine((response.stress * weight).into(), &plain);
            add_scaled(&mut coupling, 0.5 * pressures[index], &excess);
            sums.add_geometric(point, &response.stress, weight);
            sums.add_outer(2.0 / 3.0, &coupling, &excess);
            sums.add_outer(2.0 / 3.0, &excess, &coupling);
        }
    }
    if sums.wants_tangent {
        // The second derivative of ln(J̄/J).
        let total: f64 = pressures.iter().sum();
        for (point, pressure) in spatial.iter().zip(pressures) {
            let share = total * point.volume / mean.volume;
            sums.add_outer(share, &point.divergence(), &point.divergence());
            sums.add_crossed(point, pressure - share);
        }
        sums.add_outer(-total, &mean.row, &mean.row);
    }
    Ok(())
}
