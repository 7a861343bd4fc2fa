//! Operations on 6 x 6 matrices.

use std::f64::consts::FRAC_1_SQRT_2;

use billet_sdk::prelude::*;

/// One row of a matrix.
#[inline(always)]
pub fn row(matrix: &Matrix6, index: usize) -> [f64; 6] {
    let [a, b, c, d, e, f] = &matrix.data.0;
    [a[index], b[index], c[index], d[index], e[index], f[index]]
}

/// A product of matrices that is sure to be inlined, and so to get the vector instructions.
#[inline(always)]
pub fn product(left: &Matrix6, right: &Matrix6) -> Matrix6 {
    let mut columns = [[0.0; 6]; 6];
    for j in 0..6 {
        machine::keep_loop_scalar();
        for k in 0..6 {
            for i in 0..6 {
                columns[j][i] += left.data.0[k][i] * right.data.0[j][k];
            }
        }
    }
    columns.into()
}

/// The matrix of the map X ↦ (A X + X A) / 2.
#[inline(always)]
pub fn symmetric_product(a: &Vector6) -> Matrix6 {
    let [xx, yy, zz, xy, xz, yz] = (a * 0.5).into();
    Matrix6::from([
        [2.0 * xx, 0.0, 0.0, xy, xz, 0.0],
        [0.0, 2.0 * yy, 0.0, xy, 0.0, yz],
        [0.0, 0.0, 2.0 * zz, 0.0, xz, yz],
        [xy, xy, 0.0, xx + yy, FRAC_1_SQRT_2 * yz, FRAC_1_SQRT_2 * xz],
        [xz, 0.0, xz, FRAC_1_SQRT_2 * yz, xx + zz, FRAC_1_SQRT_2 * xy],
        [0.0, yz, yz, FRAC_1_SQRT_2 * xz, FRAC_1_SQRT_2 * xy, yy + zz],
    ])
}
