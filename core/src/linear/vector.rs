//! Operations on vectors of unknowns.

use crate::{machine, parallel};

/// Entries per task: below this, a second thread costs more than it gains.
const CHUNK: usize = 1 << 15;

/// The scalar product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let partial = |(a, b): (&[f64], &[f64])| {
        machine::vectorized(
            #[inline(always)]
            || {
                let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
                let mut lanes = [0.0; 16];
                for (a, b) in a.iter().zip(b) {
                    (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
                }
                lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
            },
        )
    };
    parallel::map(a.chunks(CHUNK).zip(b.chunks(CHUNK)), partial).iter().sum()
}

/// The Euclidean norm.
pub fn norm(a: &[f64]) -> f64 {
    let square = dot(a, a);
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    // The squares have left the range of numbers, or nearly so.
    let largest = a.iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
    largest * a.iter().map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}

/// Replaces each entry of `y` by `combine(y, x)`.
pub fn update<Y: Copy + Send, X: Copy + Sync>(y: &mut [Y], x: &[X], combine: impl Fn(Y, X) -> Y + Sync) {
    assert_eq!(y.len(), x.len());
    parallel::chunks(y, CHUNK, |start, y| {
        machine::vectorized(
            #[inline(always)]
            || y.iter_mut().zip(&x[start..]).for_each(|(y, &x)| *y = combine(*y, x)),
        );
    });
}

/// Adds `factor` times `x` to `y`.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    update(y, x, move |y, x| y + factor * x);
}
