//! Integration rules, with the shape functions tabulated at their points.

use super::Shape;
use crate::tensor::Matrix3;

/// One integration point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GaussPoint {
    /// Its reference coordinates.
    pub at: [f64; 3],
    /// Its share of the reference cell's volume.
    pub weight: f64,
    /// The shape functions there.
    pub values: Vec<f64>,
    /// Their derivatives by the reference coordinates.
    pub gradients: Vec<[f64; 3]>,
}

impl GaussPoint {
    /// The point of `shape` at reference coordinates.
    pub fn new(shape: Shape, at: [f64; 3], weight: f64) -> Self {
        Self { at, weight, values: shape.values(at), gradients: shape.gradients(at) }
    }

    /// Where the point lies in a cell with these nodes.
    pub fn position(&self, nodes: &[[f64; 3]]) -> [f64; 3] {
        super::interpolate(&self.values, nodes)
    }

    /// The derivative of the position by the reference coordinates, a column for each.
    /// A shape with fewer than three dimensions gets the unit vector along z as its next column.
    #[inline(always)]
    pub fn jacobian(&self, nodes: &[[f64; 3]], dimension: usize) -> Matrix3 {
        let mut columns = [[0.0; 3]; 3];
        for (node, gradient) in nodes.iter().zip(&self.gradients) {
            for j in 0..3 {
                for i in 0..3 {
                    columns[j][i] += node[i] * gradient[j];
                }
            }
        }
        if dimension < 3 {
            columns[dimension] = [0.0, 0.0, 1.0];
        }
        columns.into()
    }
}

type Points = Vec<([f64; 3], f64)>;

impl Shape {
    /// A rule that is exact for polynomials up to `degree`. Its first coordinate runs fastest.
    pub fn rule(self, degree: usize) -> Vec<GaussPoint> {
        let line = || gauss_legendre(degree / 2 + 1);
        let points = match self.linear() {
            Self::Line2 => line(),
            Self::Quad4 => extrude(&line(), &line(), 1),
            Self::Hex8 => extrude(&extrude(&line(), &line(), 1), &line(), 2),
            Self::Wedge6 => return self.wedge_rule(degree, degree / 2 + 1),
            _ => simplex(self.dimension(), degree),
        };
        self.tabulate(points)
    }

    /// A rule for a wedge: exact to `degree` on the triangle, with `layers` Gauss points across it.
    pub fn wedge_rule(self, degree: usize, layers: usize) -> Vec<GaussPoint> {
        self.tabulate(extrude(&simplex(2, degree), &gauss_legendre(layers), 2))
    }

    fn tabulate(self, points: Points) -> Vec<GaussPoint> {
        points.into_iter().map(|(at, weight)| GaussPoint::new(self, at, weight)).collect()
    }
}

/// The roots of Legendre's polynomial, by Newton's method from Chebyshev's.
fn gauss_legendre(count: usize) -> Points {
    let n = count as f64;
    let legendre = |x: f64| {
        let step = |(last, value), k: usize| {
            (value, ((2 * k + 1) as f64 * x * value - k as f64 * last) / (k + 1) as f64)
        };
        let (last, value) = (1..count).fold((1.0, x), step);
        (value, n * (x * value - last) / (x * x - 1.0))
    };
    let point = |index: usize| {
        let guess = -(std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        let x = (0..8).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1);
        ([x, 0.0, 0.0], 2.0 / ((1.0 - x * x) * legendre(x).1.powi(2)))
    };
    (0..count).map(point).collect()
}

fn extrude(base: &Points, line: &Points, axis: usize) -> Points {
    let lift = |&([height, ..], thickness): &([f64; 3], f64)| {
        base.iter().map(move |&(mut at, weight)| {
            at[axis] = height;
            (at, weight * thickness)
        })
    };
    line.iter().flat_map(lift).collect()
}

fn simplex(dimension: usize, degree: usize) -> Points {
    let d = dimension as f64;
    let volume = if dimension == 2 { 1.0 / 2.0 } else { 1.0 / 6.0 };
    let uniform = |value: f64| [0, 1, 2].map(|axis| if axis < dimension { value } else { 0.0 });
    match degree {
        0 | 1 => vec![(uniform(1.0 / (d + 1.0)), volume)],
        // Hammer and Stroud 1956; point i is the nearest to corner i.
        2 => {
            let near = (d + 2.0 - (d + 2.0).sqrt()) / ((d + 1.0) * (d + 2.0));
            let mut points = vec![(uniform(near), volume / (d + 1.0)); dimension + 1];
            (0..dimension).for_each(|axis| points[axis + 1].0[axis] = 1.0 - d * near);
            points
        }
        // A cube collapsed onto the simplex (Duffy 1982), one axis at a time.
        _ => (0..dimension).fold(vec![([0.0; 3], 1.0)], |base, axis| {
            let collapse = |(mut at, weight): ([f64; 3], f64)| {
                let height = 0.5 * (1.0 + at[axis]);
                at = at.map(|x| x * (1.0 - height));
                at[axis] = height;
                (at, 0.5 * weight * (1.0 - height).powi(axis as i32))
            };
            extrude(&base, &gauss_legendre((degree + axis) / 2 + 1), axis).into_iter().map(collapse).collect()
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_their_degree_exactly() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for degree in 0..8 {
            let (i, j) = (degree / 2, degree - degree / 2);
            let integral = |shape: Shape, last: usize| -> f64 {
                let term = |p: &GaussPoint| p.weight * p.at[0].powi(i as i32) * p.at[last].powi(j as i32);
                shape.rule(degree).iter().map(term).sum()
            };
            let on_line = |power: usize| if power.is_multiple_of(2) { 2.0 / (power + 1) as f64 } else { 0.0 };
            let on_simplex = |dimension: usize| factorial(i) * factorial(j) / factorial(degree + dimension);
            assert!((integral(Shape::Hex8, 2) - 2.0 * on_line(i) * on_line(j)).abs() < 1e-13);
            assert!((integral(Shape::Tri3, 1) - on_simplex(2)).abs() < 1e-15);
            assert!((integral(Shape::Tet4, 2) - on_simplex(3)).abs() < 1e-15);
            assert!((integral(Shape::Wedge6, 1) - 2.0 * on_simplex(2)).abs() < 1e-15);
        }
    }
}
