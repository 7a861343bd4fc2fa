//! The lowest eigenvectors of a small dense matrix, by inverse iteration on a subspace.

use billet_sdk::nalgebra::DMatrix;
use billet_sdk::prelude::*;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Mat, MatRef, Par};

/// The eigenvectors up to the eigenvalue `limit`, of a matrix with a diagonal of at most 1.
pub fn below(matrix: Mat<f64>, limit: f64) -> Result<Mat<f64>> {
    let size = matrix.nrows();
    let mut factor = Mat::from_fn(size, size, |i, j| matrix[(i, j)] + 0.02 * limit * f64::from(i == j));
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let mut factorize = |factor: &mut Mat<f64>| {
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_ok()
    };
    // Under compression a floating aggregate has rotations of negative stiffness.
    let mut shift = limit;
    while !factorize(&mut factor) {
        if shift > 1e3 {
            return Err(Error::increment("the stiffness of an aggregate is not finite"));
        }
        factor = Mat::from_fn(size, size, |i, j| matrix[(i, j)] + shift * f64::from(i == j));
        shift *= 10.0;
    }
    let noise = |i: usize, j: usize| (((i * 131 + j * 7919 + 1) as f64).sqrt() * 1e4).fract() - 0.5;
    let mut vectors = Mat::zeros(size, 0);
    loop {
        let (known, width) = (vectors.ncols(), (2 * vectors.ncols()).max(24).min(size));
        vectors = Mat::from_fn(size, width, |i, j| if j < known { vectors[(i, j)] } else { noise(i, j) });
        for _ in 0..3 {
            for _ in 0..2 {
                solve_lower_triangular_in_place(factor.as_ref(), vectors.as_mut(), Par::Seq);
                solve_upper_triangular_in_place(factor.transpose(), vectors.as_mut(), Par::Seq);
            }
            vectors = orthonormal(vectors.as_ref(), 1e-14);
        }
        let projected = product(vectors.transpose(), product(matrix.as_ref(), vectors.as_ref()).as_ref());
        let eigen = DMatrix::from_fn(projected.nrows(), projected.ncols(), |i, j| projected[(i, j)])
            .symmetric_eigen();
        let mut order: Vec<usize> = (0..projected.ncols()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        // Vectors converge only as fast as the subspace reaches beyond them.
        let is_wide = width == size || eigen.eigenvalues.max() > 3.0 * limit || order.len() < width;
        order.retain(|&mode| !is_wide || eigen.eigenvalues[mode] <= limit);
        let turn = Mat::from_fn(projected.nrows(), order.len(), |i, j| eigen.eigenvectors[(i, order[j])]);
        vectors = product(vectors.as_ref(), turn.as_ref());
        if is_wide {
            return Ok(vectors);
        }
    }
}

fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    matmul(result.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    result
}

/// Gram-Schmidt. A column of which less than the share `least` is new is left out.
pub fn orthonormal(columns: MatRef<f64>, least: f64) -> Mat<f64> {
    let (mut basis, mut count) = (Mat::zeros(columns.nrows(), columns.ncols()), 0);
    for j in 0..columns.ncols() {
        let mut column = columns.subcols(j, 1).to_owned();
        let original = column.norm_l2();
        for _ in 0..2 {
            let shares = product(basis.subcols(0, count).transpose(), column.as_ref());
            matmul(column.as_mut(), Accum::Add, basis.subcols(0, count), shares.as_ref(), -1.0, Par::Seq);
        }
        let norm = column.norm_l2();
        if norm > least * original {
            basis
                .col_as_slice_mut(count)
                .iter_mut()
                .zip(column.col_as_slice(0))
                .for_each(|(to, from)| *to = from / norm);
            count += 1;
        }
    }
    basis.subcols(0, count).to_owned()
}
