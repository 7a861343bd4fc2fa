//! Symmetric tensors in Mandel's notation.
//!
//! A tensor is the vector (xx, yy, zz, √2 xy, √2 xz, √2 yz). The basis is orthonormal, so stress and
//! strain transform alike, `a.dot(&b)` is the double contraction and a tangent is a plain matrix.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// A vector in space.
pub type Vector3 = nalgebra::Vector3<f64>;
/// A second-order tensor.
pub type Matrix3 = nalgebra::Matrix3<f64>;
/// A symmetric second-order tensor in Mandel's notation.
pub type Vector6 = nalgebra::Vector6<f64>;
/// A fourth-order tensor with minor symmetries in Mandel's notation.
pub type Matrix6 = nalgebra::Matrix6<f64>;

/// The tensor indices of each of the six components.
pub const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The factor from a tensor component to its Mandel component.
pub const WEIGHTS: [f64; 6] = [1.0, 1.0, 1.0, SQRT_2, SQRT_2, SQRT_2];

/// The second-order identity.
pub const IDENTITY: Vector6 = Vector6::new(1.0, 1.0, 1.0, 0.0, 0.0, 0.0);

/// The symmetric part of a tensor.
#[inline(always)]
pub fn mandel(tensor: &Matrix3) -> Vector6 {
    let shear = |i, j| FRAC_1_SQRT_2 * (tensor[(i, j)] + tensor[(j, i)]);
    Vector6::new(tensor[(0, 0)], tensor[(1, 1)], tensor[(2, 2)], shear(0, 1), shear(0, 2), shear(1, 2))
}

/// The 3 x 3 matrix of a symmetric tensor.
#[inline(always)]
pub fn full(tensor: &Vector6) -> Matrix3 {
    let [xx, yy, zz, xy, xz, yz] = components(tensor);
    Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
}

/// The tensor components xx, yy, zz, xy, xz, yz.
#[inline(always)]
pub fn components(tensor: &Vector6) -> [f64; 6] {
    let shear = |i: usize| FRAC_1_SQRT_2 * tensor[i];
    [tensor[0], tensor[1], tensor[2], shear(3), shear(4), shear(5)]
}

/// The tensor with the components xx, yy, zz, xy, xz, yz.
pub fn from_components(components: [f64; 6]) -> Vector6 {
    Vector6::from_fn(|i, _| WEIGHTS[i] * components[i])
}

/// The sum of the normal components.
#[inline(always)]
pub fn trace(tensor: &Vector6) -> f64 {
    tensor[0] + tensor[1] + tensor[2]
}

/// The trace-free part.
#[inline(always)]
pub fn deviator(tensor: &Vector6) -> Vector6 {
    tensor - IDENTITY * (trace(tensor) / 3.0)
}

/// Von Mises' equivalent of a stress.
pub fn mises(stress: &Vector6) -> f64 {
    (1.5 * deviator(stress).norm_squared()).sqrt()
}

/// The isotropic tensor with a bulk and a shear modulus.
#[inline]
pub fn isotropic(bulk: f64, shear: f64) -> Matrix6 {
    Matrix6::identity() * (2.0 * shear) + IDENTITY * IDENTITY.transpose() * (bulk - 2.0 / 3.0 * shear)
}

/// The matrix of the map X ↦ A X Aᵀ. It is orthogonal if A is a rotation.
#[inline(always)]
pub fn congruence(a: &Matrix3) -> Matrix6 {
    let mut map = Matrix6::zeros();
    for (column, (k, l)) in PAIRS.into_iter().enumerate() {
        for (row, (i, j)) in PAIRS.into_iter().enumerate() {
            let weight = 0.5 * WEIGHTS[row] * WEIGHTS[column];
            map[(row, column)] = weight * (a[(i, k)] * a[(j, l)] + a[(i, l)] * a[(j, k)]);
        }
    }
    map
}

/// The eigenvalues of a symmetric tensor, and its eigenvectors as columns.
///
/// Jacobi's rotations keep full accuracy for repeated eigenvalues, which closed forms lose.
pub fn eigen(tensor: &Vector6) -> ([f64; 3], Matrix3) {
    let [xx, yy, zz, xy, xz, yz] = components(tensor);
    // `off[r]` is the entry in the two rows and columns other than r.
    let (mut values, mut off) = ([xx, yy, zz], [yz, xz, xy]);
    let mut vectors = [Vector3::x(), Vector3::y(), Vector3::z()];
    let negligible = f64::EPSILON * tensor.amax();
    for _ in 0..16 {
        if off.iter().all(|entry| entry.abs() <= negligible) {
            break;
        }
        for (p, q, r) in [(0, 1, 2), (0, 2, 1), (1, 2, 0)] {
            if off[r].abs() <= negligible {
                continue;
            }
            let half_gap = 0.5 * (values[q] - values[p]);
            let tangent =
                off[r] / (half_gap + (half_gap * half_gap + off[r] * off[r]).sqrt().copysign(half_gap));
            let cosine = (1.0 + tangent * tangent).sqrt().recip();
            let sine = tangent * cosine;
            values[p] -= tangent * off[r];
            values[q] += tangent * off[r];
            (off[q], off[p], off[r]) =
                (cosine * off[q] - sine * off[p], sine * off[q] + cosine * off[p], 0.0);
            (vectors[p], vectors[q]) =
                (vectors[p] * cosine - vectors[q] * sine, vectors[p] * sine + vectors[q] * cosine);
        }
    }
    (values, Matrix3::from_columns(&vectors))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eigenpairs_rebuild_the_tensor() {
        for components in [[3.0, -1.0, 2.0, 0.5, -0.7, 1.1], [1.0, 1.0, 1.0, 1e-9, 0.0, 0.0], [0.0; 6]] {
            let tensor = from_components(components);
            let (values, vectors) = eigen(&tensor);
            let principal = Vector6::new(values[0], values[1], values[2], 0.0, 0.0, 0.0);
            assert!((congruence(&vectors) * principal - tensor).norm() < 1e-14);
            assert!((vectors.transpose() * vectors - Matrix3::identity()).norm() < 1e-14);
        }
    }
}
