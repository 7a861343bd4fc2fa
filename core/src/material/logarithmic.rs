//! Logarithmic strain as a function of Green's, with its first two derivatives
//! (Miehe, Apel and Lambrecht 2002).

use super::Response;
use crate::error::{Error, Result};
use crate::tensor::{self, Matrix6, PAIRS, Vector6, WEIGHTS};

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
}

impl Logarithm {
    #[inline(always)]
    pub fn new(green: &Vector6) -> Result<Self> {
        let (principal, axes) = tensor::eigen(green);
        if !principal.iter().all(|&strain| strain > -0.5) {
            return Err(Error::increment("the material is squeezed to nothing"));
        }
        Ok(Self {
            squared_stretches: principal.map(|strain| 1.0 + 2.0 * strain),
            values: principal.map(|strain| 0.5 * (2.0 * strain).ln_1p()),
            rotation: tensor::congruence(&axes),
        })
    }

    #[inline(always)]
    pub fn strain(&self) -> Vector6 {
        self.rotation.fixed_columns::<3>(0) * tensor::Vector3::from(self.values)
    }

    /// Turns the response to the logarithmic strain into the response to Green's.
    #[inline(always)]
    pub fn pull_back(&self, response: &mut Response, wants_tangent: bool) {
        let slopes = Vector6::from(PAIRS.map(|(i, j)| self.first_difference(i, j)));
        let stress = self.rotation.tr_mul(&response.stress);
        response.stress = self.rotation * stress.component_mul(&slopes);
        if wants_tangent {
            let back = self.rotation.transpose();
            let material =
                (back * response.tangent * self.rotation).component_mul(&(slopes * slopes.transpose()));
            response.tangent = self.rotation * (material + self.curvature(&stress, &slopes)) * back;
        }
    }

    #[inline(always)]
    fn first_difference(&self, i: usize, j: usize) -> f64 {
        let (a, b) = (self.squared_stretches[i], self.squared_stretches[j]);
        let ratio = (a - b) / (a + b);
        if ratio.abs() < 1e-2 {
            // ln(a / b) = 2 artanh(ratio)
            let square = ratio * ratio;
            2.0 / (a + b) * (1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square / 7.0)))
        } else {
            2.0 * (self.values[i] - self.values[j]) / (a - b)
        }
    }

    /// The stress, contracted with the second derivative of the map; both in the principal axes.
    #[inline(always)]
    fn curvature(&self, stress: &Vector6, slopes: &Vector6) -> Matrix6 {
        const INDEX: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];
        let c = self.squared_stretches;
        let second_difference = |i: usize, k: usize, j: usize| {
            // It is symmetric in its arguments: divide by the widest of the three gaps.
            let gap = |[a, _, b]: [usize; 3]| (c[a] - c[b]).abs();
            let wider = |x, y| if gap(x) >= gap(y) { x } else { y };
            let [a, middle, b] = wider(wider([i, k, j], [k, j, i]), [j, i, k]);
            if gap([a, middle, b]) > 1e-5 * c[a] {
                2.0 * (slopes[INDEX[a][middle]] - slopes[INDEX[middle][b]]) / (c[a] - c[b])
            } else {
                -9.0 / (c[i] + c[j] + c[k]).powi(2)
            }
        };
        let mut curvature = Matrix6::zeros();
        for (pair, (i, j)) in PAIRS.into_iter().enumerate() {
            for k in 0..3 {
                let (left, right) = (INDEX[i][k], INDEX[k][j]);
                let term = stress[pair] * WEIGHTS[pair] * second_difference(i, k, j)
                    / (WEIGHTS[left] * WEIGHTS[right]);
                curvature[(left, right)] += term;
                curvature[(right, left)] += term;
            }
        }
        curvature
    }
}
