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

/// J² - 1 at a Green strain, where J is the ratio of volumes, in terms that keep the digits of a small strain.
pub fn squared_swelling(green: &Vector6) -> f64 {
    let twice = full(green) * 2.0;
    twice.trace() + 0.5 * (twice.trace().powi(2) - twice.norm_squared()) + twice.determinant()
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
