//! Logarithmic strain as a function of Green's, with its first two derivatives
//! (Miehe, Apel and Lambrecht 2002), measured from a shape that plastic flow may have moved.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Response;
use crate::error::{Error, Result};
use crate::machine;
use crate::tensor::{self, Matrix3, Matrix6, PAIRS, Vector6};

/// The map E ↦ ½ ln(1 + 2E) at one strain.
///
/// In the principal axes its derivatives are the divided differences of the scalar function
/// (Daleckii and Krein), which stay finite where principal strains coincide.
pub(super) struct Logarithm {
    /// The eigenvalues of 1 + 2E.
    squared_stretches: [f64; 3],
    /// The principal logarithmic strains.
    values: [f64; 3],
    /// Turns a tensor from the principal axes to the given ones.
    rotation: Matrix6,
    /// Takes a tensor from the principal axes to the undeformed body.
    pull: Matrix6,
}

impl Logarithm {
    /// The logarithm of the elastic stretch, where `unflow` is the inverse of the plastic
    /// deformation gradient less the identity. With zeros it is that of the whole stretch.
    #[inline(always)]
    pub fn new(green: &Vector6, unflow: &Matrix3) -> Result<Self> {
        let inverse = Matrix3::identity() + unflow;
        let moved = product(&inverse.transpose(), &product(&tensor::full(green), &inverse));
        let elastic = moved + unflow + product(&unflow.transpose(), unflow) * 0.5;
        let ([a, b, c], axes) = tensor::eigen(&tensor::mandel(&elastic));
        let (a, b, c) = (2.0 * a, 2.0 * b, 2.0 * c);
        if a.min(b).min(c) <= -1.0 {
            return Err(Error::increment("the material is squeezed to nothing"));
        }
        Ok(Self {
            squared_stretches: [1.0 + a, 1.0 + b, 1.0 + c],
            values: [0.5 * a.ln_1p(), 0.5 * b.ln_1p(), 0.5 * c.ln_1p()],
            rotation: tensor::congruence(&axes),
            pull: tensor::congruence(&product(&inverse, &axes)),
        })
    }

    #[inline(always)]
    pub fn strain(&self) -> Vector6 {
        let ([a, b, c, ..], mut strain) = (&self.rotation.data.0, [0.0; 6]);
        for i in 0..6 {
            strain[i] = a[i] * self.values[0] + b[i] * self.values[1] + c[i] * self.values[2];
        }
        strain.into()
    }

    /// Turns the response to the logarithmic strain into the response to Green's.
    #[inline(always)]
    pub fn pull_back(&self, response: &mut Response, wants_tangent: bool) {
        let [a, b, c] = self.squared_stretches;
        let (xy, xz, yz) =
            (self.first_difference(0, 1), self.first_difference(0, 2), self.first_difference(1, 2));
        let (slopes, mut stress, mut pulled) =
            ([a.recip(), b.recip(), c.recip(), xy, xz, yz], [0.0; 6], [0.0; 6]);
        for k in 0..6 {
            machine::keep_loop_scalar();
            for i in 0..6 {
                stress[k] += self.rotation.data.0[k][i] * response.stress.data.0[0][i];
            }
            for i in 0..6 {
                pulled[i] += self.pull.data.0[k][i] * (stress[k] * slopes[k]);
            }
        }
        response.stress = pulled.into();
        if wants_tangent {
            let turned = Padded::new(&self.rotation.transpose()).times(&response.tangent.data.0);
            let mut principal = turned.times(&self.rotation.data.0);
            for j in 0..6 {
                machine::keep_loop_scalar();
                for i in 0..6 {
                    principal.0[j][i] *= slopes[i] * slopes[j];
                }
            }
            self.add_curvature(&stress, &slopes, &mut principal.0);
            let tangent = Padded::new(&self.pull).times(&principal.0).times(&self.pull.transpose().data.0);
            for j in 0..6 {
                response.tangent.data.0[j].copy_from_slice(&tangent.0[j][..6]);
            }
        }
    }

    #[inline(always)]
    fn first_difference(&self, i: usize, j: usize) -> f64 {
        let (a, b) = (self.squared_stretches[i], self.squared_stretches[j]);
        if (a - b).abs() < 1e-2 * (a + b) {
            // ln(a / b) = 2 artanh((a - b) / (a + b))
            let inverse = (a + b).recip();
            let square = ((a - b) * inverse).powi(2);
            2.0 * inverse * (1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0))))
        } else {
            2.0 * (self.values[i] - self.values[j]) / (a - b)
        }
    }

    /// The second divided difference at three eigenvalues, from the first at the two pairs of them.
    #[inline(always)]
    fn second_difference(&self, [i, middle, j]: [usize; 3], left: f64, right: f64) -> f64 {
        let c = self.squared_stretches;
        match c[i] - c[j] {
            gap if gap.abs() > 1e-5 * c[i] => 2.0 * (left - right) / gap,
            _ => -9.0 / (c[i] + c[middle] + c[j]).powi(2),
        }
    }

    /// Adds the stress contracted with the second derivative of the map, all in the principal axes.
    #[inline(always)]
    fn add_curvature(&self, stress: &[f64; 6], slopes: &[f64; 6], tangent: &mut [[f64; 8]; 6]) {
        // The first eigenvalue lies farthest from the others, so this divides by a wide gap.
        let mixed = FRAC_1_SQRT_2 * self.second_difference([0, 1, 2], slopes[3], slopes[5]);
        for (shear, (one, other)) in [(3, (4, 5)), (4, (3, 5)), (5, (3, 4))] {
            let (i, j) = PAIRS[shear];
            for (i, j) in [(i, j), (j, i)] {
                let difference = self.second_difference([i, i, j], slopes[i], slopes[shear]);
                tangent[shear][shear] += stress[i] * difference;
                tangent[shear][i] += stress[shear] * difference;
                tangent[i][shear] += stress[shear] * difference;
            }
            tangent[one][other] += stress[shear] * mixed;
            tangent[other][one] += stress[shear] * mixed;
        }
        (0..3).for_each(|i| tangent[i][i] -= 2.0 * stress[i] * slopes[i] * slopes[i]);
    }
}

/// `unflow` after a further plastic strain, by the exponential map, which keeps the volume.
#[inline(always)]
pub(super) fn flow(unflow: &Matrix3, increment: &Vector6) -> Matrix3 {
    // Five terms of the series are exact to 1e-13 at this size; a larger increment goes in halves.
    const SMALL: f64 = 1e-2;
    let (mut step, mut size, mut halvings) = (tensor::full(increment) * -1.0, increment.amax(), 0);
    while size > SMALL && halvings < 64 {
        (step, size, halvings) = (step * 0.5, size * 0.5, halvings + 1);
    }
    let square = product(&step, &step);
    let tail = Matrix3::from_diagonal_element(1.0 / 6.0) + step * (1.0 / 24.0) + square * (1.0 / 120.0);
    let mut change = step + square * 0.5 + product(&product(&square, &step), &tail);
    for _ in 0..halvings {
        change = change * 2.0 + product(&change, &change);
    }
    unflow + change + product(unflow, &change)
}

/// A product that is sure to be inlined, and so vectorized.
#[inline(always)]
fn product(a: &Matrix3, b: &Matrix3) -> Matrix3 {
    let ([x, y, z], mut columns) = (a.data.0, b.data.0);
    for column in &mut columns {
        let [u, v, w] = *column;
        *column =
            [x[0] * u + y[0] * v + z[0] * w, x[1] * u + y[1] * v + z[1] * w, x[2] * u + y[2] * v + z[2] * w];
    }
    columns.into()
}

/// A 6 x 6 matrix whose columns each fill a vector register.
#[repr(align(64))]
struct Padded([[f64; 8]; 6]);

impl Padded {
    #[inline(always)]
    fn new(matrix: &Matrix6) -> Self {
        let mut columns = [[0.0; 8]; 6];
        (0..6).for_each(|j| columns[j][..6].copy_from_slice(&matrix.data.0[j]));
        Self(columns)
    }

    #[inline(always)]
    fn times<const ROWS: usize>(&self, other: &[[f64; ROWS]; 6]) -> Self {
        let mut product = Self([[0.0; 8]; 6]);
        for j in 0..6 {
            machine::keep_loop_scalar();
            let mut column = [0.0; 8];
            for k in 0..6 {
                for i in 0..8 {
                    column[i] += self.0[k][i] * other[j][k];
                }
            }
            product.0[j] = column;
        }
        product
    }
}
