//! Measures of tetrahedra and triangles.

use billet_sdk::prelude::*;

/// The corners at the ends of each edge of a tetrahedron.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// The face opposite each corner, counter-clockwise from outside.
pub const OPPOSITE: [[usize; 3]; 4] = [[1, 2, 3], [2, 0, 3], [0, 1, 3], [0, 2, 1]];

/// The signed volume of a tetrahedron.
#[inline]
pub fn volume([a, b, c, d]: &[Vector3; 4]) -> f64 {
    (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0
}

/// Volume over the cube of the mean edge (Vi 2017, 2.51): 1 if regular, 0 if flat, negative if inverted.
#[inline]
pub fn quality(corners: &[Vector3; 4]) -> f64 {
    let mut length = 0.0;
    for [a, b] in EDGES {
        length += (corners[a] - corners[b]).norm();
    }
    shape(volume(corners), length)
}

/// The quality from the volume and the sum of the six edges.
#[inline]
pub fn shape(volume: f64, length: f64) -> f64 {
    const REGULAR: f64 = 1296.0 * std::f64::consts::SQRT_2;
    REGULAR * volume / (length * length * length).max(f64::MIN_POSITIVE)
}

/// A triangle's area times its unit normal.
#[inline]
pub fn area([a, b, c]: &[Vector3; 3]) -> Vector3 {
    0.5 * (b - a).cross(&(c - a))
}

/// The unit vector, or zero for zero.
pub fn unit(vector: Vector3) -> Vector3 {
    vector.try_normalize(0.0).unwrap_or_default()
}
