//! The measures of shape that steer the coarsening (Bank and Xu 1996, section 3).

/// A point of the plane.
pub type Position = [f64; 2];

/// The vector from one point to another.
pub fn between(from: Position, to: Position) -> Position {
    [to[0] - from[0], to[1] - from[1]]
}

pub fn dot(a: Position, b: Position) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub fn cross(a: Position, b: Position) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// Equation 4: one for an equilateral triangle, zero for a flat one, and negative if it is inside out.
pub fn triangle([a, b, c]: [Position; 3]) -> f64 {
    let (u, v, w) = (between(a, b), between(b, c), between(c, a));
    2.0 * 3f64.sqrt() * cross(u, v) / (dot(u, u) + dot(v, v) + dot(w, w))
}

/// The quality of the worse half of a quadrilateral if it is cut from its first corner, and from its second.
pub fn halves([a, b, c, d]: [Position; 4]) -> [f64; 2] {
    [triangle([a, b, c]).min(triangle([c, d, a])), triangle([b, c, d]).min(triangle([d, a, b]))]
}

/// The quality of a triangle, or of a quadrilateral cut the better way (equations 5 and 6).
pub fn cell(positions: &[Position], vertices: &[u32]) -> f64 {
    let at = |corner: usize| positions[vertices[corner] as usize];
    if vertices.len() == 3 {
        return triangle([at(0), at(1), at(2)]);
    }
    let [first, second] = halves([at(0), at(1), at(2), at(3)]);
    first.max(second)
}

/// The share θ of the way from one parent to the other at which a vertex lies, and how near it is to
/// their midpoint (equation 7): one if on it.
pub fn placement(vertex: Position, [first, second]: [Position; 2]) -> (f64, f64) {
    let (edge, offset) = (between(first, second), between(first, vertex));
    let scale = dot(edge, edge).recip();
    let (along, across) = (dot(edge, offset) * scale, cross(edge, offset) * scale);
    (along, 4.0 * along * (1.0 - along) / (1.0 + 100.0 * across * across))
}
