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
    let (lame, mut tensor) = (bulk - 2.0 / 3.0 * shear, [[0.0; 6]; 6]);
    for i in 0..3 {
        tensor[i][..3].fill(lame);
        (tensor[i][i], tensor[i + 3][i + 3]) = (lame + 2.0 * shear, 2.0 * shear);
    }
    tensor.into()
}

/// The matrix of the map X ↦ A X Aᵀ. It is orthogonal if A is a rotation.
#[inline(always)]
pub fn congruence(a: &Matrix3) -> Matrix6 {
    let [x, y, z] = a.data.0;
    [
        dyad(x, x, 0.5),
        dyad(y, y, 0.5),
        dyad(z, z, 0.5),
        dyad(x, y, FRAC_1_SQRT_2),
        dyad(x, z, FRAC_1_SQRT_2),
        dyad(y, z, FRAC_1_SQRT_2),
    ]
    .into()
}

/// `weight` times the tensor u ⊗ v + v ⊗ u.
#[inline(always)]
fn dyad(u: [f64; 3], v: [f64; 3], weight: f64) -> [f64; 6] {
    let (normal, shear) = (2.0 * weight, SQRT_2 * weight);
    let pair = |i: usize, j: usize| shear * (u[i] * v[j] + u[j] * v[i]);
    [normal * u[0] * v[0], normal * u[1] * v[1], normal * u[2] * v[2], pair(0, 1), pair(0, 2), pair(1, 2)]
}

/// The eigenvalues of a symmetric tensor, and its eigenvectors as columns.
///
/// Only the eigenvalue that lies farthest from the others is taken from the characteristic
/// polynomial, where it is well conditioned. One rotation in the plane across its eigenvector gives
/// the rest, so repeated eigenvalues keep full accuracy (Scherzinger and Dohrmann 2008).
#[inline(always)]
pub fn eigen(tensor: &Vector6) -> ([f64; 3], Matrix3) {
    // The second pass removes the trace that rounding left, which matters if the deviator is tiny.
    let (mean, deviator) = (trace(tensor) / 3.0, deviator(&deviator(tensor)));
    let size = (deviator.norm_squared() / 6.0).sqrt();
    if size < 1e-150 {
        return ([mean; 3], Matrix3::identity());
    }
    // The eigenvalues of this matrix solve t³ - 3t = its determinant.
    let unit = full(&(deviator * size.recip()));
    let determinant = unit.determinant();
    let (target, mut root) = (determinant.abs(), 0.0);
    for coefficient in [0.001_909_7, -0.020_216, 0.166_75, 3.0_f64.sqrt()] {
        root = root * target + coefficient;
    }
    for _ in 0..3 {
        root -= (root * (root * root - 3.0) - target) / (3.0 * (root * root - 1.0));
    }
    let lone = root.copysign(determinant);

    // Every column of the adjugate is a multiple of the eigenvector.
    let [x, y, z] = (unit - Matrix3::from_diagonal_element(lone)).data.0;
    let (x, y, z) = (Vector3::from(x), Vector3::from(y), Vector3::from(z));
    let (a, b, c) = (y.cross(&z), z.cross(&x), x.cross(&y));
    let first = if a.x >= b.y.max(c.z) {
        a
    } else if b.y >= c.z {
        b
    } else {
        c
    };
    let first = first * first.norm_squared().sqrt().recip();
    // Two axes across it (Duff and others 2017).
    let sign = 1.0_f64.copysign(first.z);
    let tilt = -1.0 / (sign + first.z);
    let u =
        Vector3::new(1.0 + sign * first.x * first.x * tilt, sign * first.x * first.y * tilt, -sign * first.x);
    let v = Vector3::new(first.x * first.y * tilt, sign + first.y * first.y * tilt, -first.y);

    let image = unit.column(0) * u.x + unit.column(1) * u.y + unit.column(2) * u.z;
    let (half_gap, coupling) = (image.dot(&u) + 0.5 * lone, image.dot(&v));
    let radius = (half_gap * half_gap + coupling * coupling).sqrt().copysign(half_gap);
    let scale = (2.0 * radius * (radius + half_gap)).sqrt().recip();
    let (cosine, sine) =
        if radius.abs() > 1e-30 { ((radius + half_gap) * scale, coupling * scale) } else { (1.0, 0.0) };
    let values =
        [mean + size * lone, mean + size * (radius - 0.5 * lone), mean - size * (radius + 0.5 * lone)];
    (values, [first.into(), (u * cosine + v * sine).into(), (v * cosine - u * sine).into()].into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eigenpairs_rebuild_the_tensor() {
        let special = [
            [0.0; 6],
            [0.1, 0.1, 0.1, 0.0, 0.0, 0.0],
            [1.0, 1.0, 1.0, 1e-9, 0.0, 0.0],
            [1.0, -0.3, -0.3, 0.0, 0.0, 0.0],
            [0.3, 0.3 + 1e-13, -1.0, 1e-14, 0.0, 0.0],
            [0.0, 0.0, 0.0, 1.0, 1.0, 1.0],
            [0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
        ];
        let scattered =
            (0..1000).map(|n| std::array::from_fn(|i| f64::from(n * n * (i as i32 + 1) + n).sin()));
        for components in special.into_iter().chain(scattered) {
            let tensor = from_components(components);
            let (values, vectors) = eigen(&tensor);
            let principal = Vector6::new(values[0], values[1], values[2], 0.0, 0.0, 0.0);
            assert!((congruence(&vectors) * principal - tensor).norm() < 1e-14);
            assert!((vectors.transpose() * vectors - Matrix3::identity()).norm() < 1e-14);
        }
    }
}
