//! The eigenvalues and eigenvectors of symmetric tensors, without a branch.

use pulp::Simd;

use super::lanes::{Matrix, Symmetric, Vector, apply, cross, dot, full, shifted};

/// The eigenvalues, the first being the farthest from the others, and the eigenvectors as columns.
///
/// Only that first one is taken from the characteristic polynomial, where it is well conditioned.
/// One rotation in the plane across its eigenvector gives the rest, so repeated eigenvalues keep full
/// accuracy (Scherzinger and Dohrmann 2008).
#[inline(always)]
pub fn eigen<S: Simd>(tensor: &Symmetric<S>) -> (Vector<S>, Matrix<S, 3>) {
    let [xx, yy, zz, xy, xz, yz] = *tensor;
    let (one, mean) = (xx.all(1.0), (xx + yy + zz) * (1.0 / 3.0));
    // Made of differences, the deviator has no trace however tiny it is. It is never quite zero.
    let (first, second) = ((xx - yy) * (1.0 / 3.0), (xx - zz) * (1.0 / 3.0));
    let deviator = [first + second, second - first * 2.0, first - second * 2.0, xy + 1e-100, xz, yz];
    let size = (dot(&deviator, &deviator) * (1.0 / 6.0)).sqrt();

    // The eigenvalues of this matrix solve t³ - 3t = its determinant.
    let unit = full(&deviator, size.recip());
    let determinant = dot(&unit[0], &cross(&unit[1], &unit[2]));
    let target = determinant.abs();
    let mut root = ((target * 0.001_909_7 - 0.020_216) * target + 0.166_75) * target + 3.0_f64.sqrt();
    for _ in 0..3 {
        root = root - (root * (root * root - 3.0) - target) / ((root * root - 1.0) * 3.0);
    }
    let lone = root * determinant.sign();

    // Every column of the adjugate is a multiple of the eigenvector; the longest is taken.
    let [x, y, z] = shifted(&unit, lone * -1.0);
    let (mut longest, b, c) = (cross(&y, &z), cross(&z, &x), cross(&x, &y));
    let (best, other) = (longest[0], b[1].if_below(c[2], c[2], b[1]));
    for i in 0..3 {
        longest[i] = best.if_below(other, b[1].if_below(c[2], c[i], b[i]), longest[i]);
    }
    let scale = dot(&longest, &longest).sqrt().recip();
    let [x, y, z] = [longest[0] * scale, longest[1] * scale, longest[2] * scale];

    // Two axes across it (Duff and others 2017).
    let sign = z.sign();
    let tilt = (sign + z).recip() * -1.0;
    let u = [sign * x * x * tilt + 1.0, sign * x * y * tilt, sign * x * -1.0];
    let v = [x * y * tilt, sign + y * y * tilt, y * -1.0];

    let image = apply(&unit, &u);
    let (half_gap, coupling) = (dot(&image, &u) + lone * 0.5, dot(&image, &v));
    let half_gap = half_gap + half_gap.sign() * 1e-100;
    let radius = (half_gap * half_gap + coupling * coupling).sqrt() * half_gap.sign();
    let scale = one / (radius * (radius + half_gap) * 2.0).sqrt();
    let (cosine, sine) = ((radius + half_gap) * scale, coupling * scale);
    let mut axes = [[x, y, z]; 3];
    for i in 0..3 {
        (axes[1][i], axes[2][i]) = (u[i] * cosine + v[i] * sine, v[i] * cosine - u[i] * sine);
    }
    let size = size.if_below(one * 1e-90, one * 0.0, size);
    ([mean + size * lone, mean + size * (radius - lone * 0.5), mean - size * (radius + lone * 0.5)], axes)
}

#[cfg(test)]
mod tests {
    use super::super::lanes::Lanes;
    use super::*;
    use crate::tensor::{self, Matrix3, Vector3};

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
        for tensor in special.into_iter().chain(scattered).map(tensor::from_components) {
            let found = eigen(&Lanes::gather(pulp::Scalar::new(), [tensor.as_slice()].into_iter()));
            let values = Matrix3::from_diagonal(&Vector3::from(found.0.map(Lanes::largest)));
            let axes = Matrix3::from(found.1.map(|axis| axis.map(Lanes::largest)));
            assert!((axes * values * axes.transpose() - tensor::full(&tensor)).norm() < 1e-14);
            assert!((axes.transpose() * axes - Matrix3::identity()).norm() < 1e-14);
        }
    }
}
