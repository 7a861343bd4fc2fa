//! Logarithmic strain as a function of Green's, with its first two derivatives
//! (Miehe, Apel and Lambrecht 2002), measured from a shape that plastic flow may have moved.

use std::f64::consts::FRAC_1_SQRT_2;

use pulp::Simd;

use super::eigen::eigen;
use super::lanes::*;
use crate::error::{Error, Result};
use crate::tensor::PAIRS;

/// The map E ↦ ½ ln(1 + 2E) at one strain in each lane.
///
/// In the principal axes its derivatives are the divided differences of the scalar function
/// (Daleckii and Krein), which stay finite where principal strains coincide.
pub struct Logarithm<S: Simd> {
    /// The eigenvalues of 1 + 2E.
    squared_stretches: Vector<S>,
    /// The principal logarithmic strains.
    values: Vector<S>,
    /// Turns a tensor from the principal axes to the given ones.
    rotation: Matrix<S, 6>,
    /// Takes a tensor from the principal axes to the undeformed body.
    pull: Matrix<S, 6>,
}

impl<S: Simd> Logarithm<S> {
    /// The logarithm of the elastic stretch, where `unflow` is the inverse of the plastic
    /// deformation gradient less the identity. With zeros it is that of the whole stretch.
    #[inline(always)]
    pub fn new(green: &Symmetric<S>, unflow: &Matrix<S, 3>) -> Result<Self> {
        let one = green[0].all(1.0);
        let inverse = shifted(unflow, one);
        let moved = transposed_product(&inverse, &product(&full(green, one), &inverse));
        let elastic = scaled_sum(&transposed_product(unflow, unflow), 0.5, &scaled_sum(unflow, 1.0, &moved));
        let (mut values, axes) = eigen(&mandel(&elastic));
        let mut squared_stretches = values;
        for i in 0..3 {
            if (values[i] * -2.0).largest() >= 1.0 {
                return Err(Error::increment("the material is squeezed to nothing"));
            }
            (squared_stretches[i], values[i]) = (values[i] * 2.0 + 1.0, (values[i] * 2.0).ln_1p() * 0.5);
        }
        Ok(Self {
            squared_stretches,
            values,
            rotation: congruence(&axes),
            pull: congruence(&product(&inverse, &axes)),
        })
    }

    #[inline(always)]
    pub fn strain(&self) -> Symmetric<S> {
        let ([a, b, c], zero) = (self.values, self.values[0].all(0.0));
        apply(&self.rotation, &[a, b, c, zero, zero, zero])
    }

    /// Turns the response to the logarithmic strain into the response to Green's.
    #[inline(always)]
    pub fn pull_back(&self, stress: &mut Symmetric<S>, tangent: Option<&mut Matrix<S, 6>>) {
        let (mut slopes, mut principal, mut scaled) = (*stress, *stress, *stress);
        for k in 0..6 {
            slopes[k] =
                if k < 3 { self.squared_stretches[k].recip() } else { self.first_difference(PAIRS[k]) };
            principal[k] = dot(&self.rotation[k], stress);
            scaled[k] = principal[k] * slopes[k];
        }
        *stress = apply(&self.pull, &scaled);
        let Some(tangent) = tangent else { return };
        let mut turned = transposed_product(&self.rotation, &product(tangent, &self.rotation));
        for j in 0..6 {
            for i in 0..6 {
                turned[j][i] = turned[j][i] * slopes[i] * slopes[j];
            }
        }
        self.add_curvature(&principal, &slopes, &mut turned);
        *tangent = product(&product(&self.pull, &turned), &transpose(&self.pull));
    }

    #[inline(always)]
    fn first_difference(&self, (i, j): (usize, usize)) -> Lanes<S> {
        let (a, b) = (self.squared_stretches[i], self.squared_stretches[j]);
        // Where they are close, ln(a / b) = 2 artanh((a - b) / (a + b)) has no cancellation.
        let inverse = (a + b).recip();
        let ratio = (a - b) * inverse;
        let quotient = (self.values[i] - self.values[j]) / (a - b);
        ratio.abs().if_below(a.all(1e-2), inverse * artanh_over(ratio * ratio), quotient) * 2.0
    }

    /// The second divided difference at three eigenvalues, from the first at the two pairs of them.
    #[inline(always)]
    fn second_difference(&self, [i, middle, j]: [usize; 3], left: Lanes<S>, right: Lanes<S>) -> Lanes<S> {
        let c = &self.squared_stretches;
        let (gap, sum) = (c[i] - c[j], c[i] + c[middle] + c[j]);
        let (distance, near) = (gap.abs(), c[i] * 1e-5);
        distance.if_below(near, gap.all(-9.0), (left - right) * 2.0) / distance.if_below(near, sum * sum, gap)
    }

    /// Adds the stress contracted with the second derivative of the map, all in the principal axes.
    #[inline(always)]
    fn add_curvature(&self, stress: &Symmetric<S>, slopes: &Symmetric<S>, tangent: &mut Matrix<S, 6>) {
        // The first eigenvalue lies farthest from the others, so this divides by a wide gap.
        let mixed = self.second_difference([0, 1, 2], slopes[3], slopes[5]) * FRAC_1_SQRT_2;
        for (shear, one, other) in [(3, 4, 5), (4, 3, 5), (5, 3, 4)] {
            let (i, j) = PAIRS[shear];
            for (i, j) in [(i, j), (j, i)] {
                let difference = self.second_difference([i, i, j], slopes[i], slopes[shear]);
                tangent[shear][shear] = tangent[shear][shear] + stress[i] * difference;
                tangent[shear][i] = tangent[shear][i] + stress[shear] * difference;
                tangent[i][shear] = tangent[i][shear] + stress[shear] * difference;
            }
            tangent[one][other] = tangent[one][other] + stress[shear] * mixed;
            tangent[other][one] = tangent[other][one] + stress[shear] * mixed;
        }
        for i in 0..3 {
            tangent[i][i] = tangent[i][i] - stress[i] * slopes[i] * slopes[i] * 2.0;
        }
    }
}

/// `unflow` after a further plastic strain, by the exponential map, which keeps the volume.
#[inline(always)]
pub fn flow<S: Simd>(unflow: &Matrix<S, 3>, increment: &Symmetric<S>) -> Matrix<S, 3> {
    // Five terms of the series are exact to 1e-14 at this size; a larger increment goes in halves.
    const SMALL: f64 = 1e-2;
    let (size, mut factor, mut halvings) = (dot(increment, increment).largest().sqrt(), 1.0, 0);
    while size * factor > SMALL && halvings < 64 {
        (factor, halvings) = (0.5 * factor, halvings + 1);
    }
    let step = full(increment, increment[0].all(-factor));
    let square = product(&step, &step);
    let tail = shifted(&scaled_sum(&square, 0.2, &step), step[0][0].all(4.0));
    let mut change =
        scaled_sum(&product(&product(&square, &step), &tail), 1.0 / 24.0, &scaled_sum(&square, 0.5, &step));
    for _ in 0..halvings {
        change = scaled_sum(&change, 2.0, &product(&change, &change));
    }
    scaled_sum(&change, 1.0, &scaled_sum(unflow, 1.0, &product(unflow, &change)))
}
