//! One number for each of several points, in a vector register, and small tensors of them.
//!
//! Everything here must be inlined into the function that `pulp` compiles for the processor, so it is
//! written with plain loops and no closures.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

use crate::tensor::PAIRS;

/// The lanes of the widest register.
pub const WIDEST: usize = 8;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f64s);

pub type Vector<S> = [Lanes<S>; 3];
/// Column by column.
pub type Matrix<S, const N: usize> = [[Lanes<S>; N]; N];
/// In Mandel's notation.
pub type Symmetric<S> = [Lanes<S>; 6];

macro_rules! arithmetic {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $operator<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.all(other))
            }
        }
    )*};
}

arithmetic!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Lanes<S> {
    /// The first `K` numbers of each point; lanes without a point, or a point without numbers, get zeros.
    #[inline(always)]
    pub fn gather<'a, const K: usize>(simd: S, points: impl Iterator<Item = &'a [f64]>) -> [Self; K] {
        let mut table = [[0.0; WIDEST]; K];
        for (lane, numbers) in points.take(WIDEST).enumerate() {
            let Some(numbers) = numbers.first_chunk::<K>() else { continue };
            for k in 0..K {
                crate::machine::keep_loop_scalar();
                table[k][lane] = numbers[k];
            }
        }
        let mut lanes = [Self(simd, simd.splat_f64s(0.0)); K];
        for k in 0..K {
            lanes[k].1 = S::as_simd_f64s(&table[k]).0[0];
        }
        lanes
    }

    /// Writes each lane's numbers to its point.
    #[inline(always)]
    pub fn scatter<'a, const K: usize>(lanes: &[Self], points: impl Iterator<Item = &'a mut [f64]>) {
        let mut table = [[0.0; WIDEST]; K];
        for k in 0..K {
            S::as_mut_simd_f64s(&mut table[k]).0[0] = lanes[k].1;
        }
        for (lane, numbers) in points.take(WIDEST).enumerate() {
            let numbers = &mut numbers[..K];
            for k in 0..K {
                numbers[k] = table[k][lane];
            }
        }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn all(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.all(1.0) / self
    }

    /// `then` in the lanes that are below `bound`, and `otherwise` in the others.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0, self.0.select_f64s(self.0.less_than_f64s(self.1, bound.1), then.1, otherwise.1))
    }

    /// -1 or 1.
    #[inline(always)]
    pub fn sign(self) -> Self {
        self.if_below(self.all(0.0), self.all(-1.0), self.all(1.0))
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }

    /// ln(1 + x), for x above -1.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        // Square roots bring 1 + x near 1, where the series of 2 artanh(x / (2 + x)) is exact.
        let (mut x, mut factor) = (self, 2.0);
        while x.abs().largest() > 0.02 && factor < 1e6 {
            (x, factor) = (x / ((x + 1.0).sqrt() + 1.0), 2.0 * factor);
        }
        let ratio = x / (x + 2.0);
        ratio * artanh_over(ratio * ratio) * factor
    }
}

/// artanh(x) / x from x², exact to rounding up to x = 0.0102.
#[inline(always)]
pub fn artanh_over<S: Simd>(square: Lanes<S>) -> Lanes<S> {
    ((square * (1.0 / 7.0) + 0.2) * square + 1.0 / 3.0) * square + 1.0
}

#[inline(always)]
pub fn dot<S: Simd, const N: usize>(a: &[Lanes<S>; N], b: &[Lanes<S>; N]) -> Lanes<S> {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = sum + a[i] * b[i];
    }
    sum
}

#[inline(always)]
pub fn cross<S: Simd>(u: &Vector<S>, v: &Vector<S>) -> Vector<S> {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

/// A matrix times a vector.
#[inline(always)]
pub fn apply<S: Simd, const N: usize>(matrix: &Matrix<S, N>, vector: &[Lanes<S>; N]) -> [Lanes<S>; N] {
    let mut image = *vector;
    for i in 0..N {
        image[i] = matrix[0][i] * vector[0];
        for k in 1..N {
            image[i] = image[i] + matrix[k][i] * vector[k];
        }
    }
    image
}

#[inline(always)]
pub fn product<S: Simd, const N: usize>(a: &Matrix<S, N>, b: &Matrix<S, N>) -> Matrix<S, N> {
    let mut columns = [[a[0][0]; N]; N];
    for j in 0..N {
        columns[j] = apply(a, &b[j]);
    }
    columns
}

/// Aᵀ B.
#[inline(always)]
pub fn transposed_product<S: Simd, const N: usize>(a: &Matrix<S, N>, b: &Matrix<S, N>) -> Matrix<S, N> {
    let mut columns = [[a[0][0]; N]; N];
    for j in 0..N {
        for i in 0..N {
            columns[j][i] = dot(&a[i], &b[j]);
        }
    }
    columns
}

#[inline(always)]
pub fn transpose<S: Simd, const N: usize>(a: &Matrix<S, N>) -> Matrix<S, N> {
    let mut columns = [[a[0][0]; N]; N];
    for j in 0..N {
        for i in 0..N {
            columns[j][i] = a[i][j];
        }
    }
    columns
}

/// A times `factor`, plus B.
#[inline(always)]
pub fn scaled_sum<S: Simd>(a: &Matrix<S, 3>, factor: f64, b: &Matrix<S, 3>) -> Matrix<S, 3> {
    let mut sum = *b;
    for j in 0..3 {
        for i in 0..3 {
            sum[j][i] = sum[j][i] + a[j][i] * factor;
        }
    }
    sum
}

/// A plus a multiple of the identity.
#[inline(always)]
pub fn shifted<S: Simd>(a: &Matrix<S, 3>, by: Lanes<S>) -> Matrix<S, 3> {
    let mut sum = *a;
    for i in 0..3 {
        sum[i][i] = sum[i][i] + by;
    }
    sum
}

/// The matrix of a symmetric tensor, times `factor`.
#[inline(always)]
pub fn full<S: Simd>(tensor: &Symmetric<S>, factor: Lanes<S>) -> Matrix<S, 3> {
    let ([xx, yy, zz, xy, xz, yz], shear) = (*tensor, factor * FRAC_1_SQRT_2);
    let (xy, xz, yz) = (xy * shear, xz * shear, yz * shear);
    [[xx * factor, xy, xz], [xy, yy * factor, yz], [xz, yz, zz * factor]]
}

/// The symmetric part.
#[inline(always)]
pub fn mandel<S: Simd>(&[x, y, z]: &Matrix<S, 3>) -> Symmetric<S> {
    [
        x[0],
        y[1],
        z[2],
        (x[1] + y[0]) * FRAC_1_SQRT_2,
        (x[2] + z[0]) * FRAC_1_SQRT_2,
        (y[2] + z[1]) * FRAC_1_SQRT_2,
    ]
}

/// The matrix of the map X ↦ A X Aᵀ.
#[inline(always)]
pub fn congruence<S: Simd>(a: &Matrix<S, 3>) -> Matrix<S, 6> {
    let mut map = [[a[0][0]; 6]; 6];
    for column in 0..6 {
        let (u, v) = (a[PAIRS[column].0], a[PAIRS[column].1]);
        let (normal, shear) = if column < 3 { (1.0, FRAC_1_SQRT_2) } else { (SQRT_2, 1.0) };
        for i in 0..3 {
            let (k, l) = PAIRS[3 + i];
            map[column][i] = u[i] * v[i] * normal;
            map[column][3 + i] = (u[k] * v[l] + u[l] * v[k]) * shear;
        }
    }
    map
}
