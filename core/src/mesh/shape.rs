//! Reference cells: their nodes, faces and shape functions.

use std::sync::OnceLock;

use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The shape of a cell. Nodes are numbered as in Abaqus, and those of `Hex27` as in VTK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Shape {
    Line2,
    Line3,
    Tri3,
    Tri6,
    Quad4,
    Quad8,
    Quad9,
    Tet4,
    Tet10,
    Wedge6,
    Wedge15,
    Hex8,
    Hex20,
    Hex27,
}

/// One face of a reference cell; in two dimensions, an edge.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Side {
    /// The shape of the face.
    pub shape: Shape,
    /// Its nodes within the cell, ordered so that its normal points outwards.
    pub nodes: Vec<usize>,
}

/// The nodes of a shape, and the polynomials that are one on a node and zero on the others.
struct Basis {
    nodes: Vec<[f64; 3]>,
    exponents: Vec<[i32; 3]>,
    /// A row per node, a column per monomial.
    coefficients: DMatrix<f64>,
}

impl Shape {
    /// Every shape.
    pub const ALL: &[Self] = {
        use Shape::*;
        &[Line2, Line3, Tri3, Tri6, Quad4, Quad8, Quad9, Tet4, Tet10, Wedge6, Wedge15, Hex8, Hex20, Hex27]
    };

    /// The most nodes that any shape has.
    pub const MOST_NODES: usize = 27;

    /// The number of nodes.
    pub const fn node_count(self) -> usize {
        [2, 3, 3, 6, 4, 8, 9, 4, 10, 6, 15, 8, 20, 27][self as usize]
    }

    /// The shape with the corners alone.
    pub const fn linear(self) -> Self {
        match self {
            Self::Line2 | Self::Line3 => Self::Line2,
            Self::Tri3 | Self::Tri6 => Self::Tri3,
            Self::Quad4 | Self::Quad8 | Self::Quad9 => Self::Quad4,
            Self::Tet4 | Self::Tet10 => Self::Tet4,
            Self::Wedge6 | Self::Wedge15 => Self::Wedge6,
            Self::Hex8 | Self::Hex20 | Self::Hex27 => Self::Hex8,
        }
    }

    /// The number of corners, which are the first nodes.
    pub const fn corner_count(self) -> usize {
        self.linear().node_count()
    }

    /// The degree of the polynomials that it interpolates exactly.
    pub const fn order(self) -> usize {
        if self.node_count() == self.corner_count() { 1 } else { 2 }
    }

    /// The number of reference coordinates.
    pub const fn dimension(self) -> usize {
        match self.linear() {
            Self::Line2 => 1,
            Self::Tri3 | Self::Quad4 => 2,
            _ => 3,
        }
    }

    /// The reference coordinates of the nodes.
    pub fn nodes(self) -> &'static [[f64; 3]] {
        &self.basis().nodes
    }

    /// The value of each shape function at reference coordinates.
    pub fn values(self, at: [f64; 3]) -> Vec<f64> {
        self.combine(|exponents| monomial(exponents, at))
    }

    /// The derivatives of each shape function by the reference coordinates.
    pub fn gradients(self, at: [f64; 3]) -> Vec<[f64; 3]> {
        let by_axis = [0, 1, 2].map(|axis| {
            self.combine(|mut exponents| {
                let power = exponents[axis];
                exponents[axis] = (power - 1).max(0);
                f64::from(power) * monomial(exponents, at)
            })
        });
        (0..self.node_count()).map(|node| [0, 1, 2].map(|axis| by_axis[axis][node])).collect()
    }

    /// The faces, in Abaqus's order.
    pub fn sides(self) -> &'static [Side] {
        static SIDES: [OnceLock<Vec<Side>>; Shape::ALL.len()] = [const { OnceLock::new() }; _];
        SIDES[self as usize]
            .get_or_init(|| self.side_corners().iter().map(|corners| self.side(corners)).collect())
    }

    fn side_corners(self) -> &'static [&'static [usize]] {
        match self.linear() {
            Self::Tri3 => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quad4 => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tet4 => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Wedge6 => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hex8 => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
            _ => &[],
        }
    }

    fn side(self, corners: &[usize]) -> Side {
        let shape = match (corners.len(), self.order()) {
            (2, 1) => Self::Line2,
            (2, _) => Self::Line3,
            (3, 1) => Self::Tri3,
            (3, _) => Self::Tri6,
            (_, 1) => Self::Quad4,
            _ if self == Self::Hex27 => Self::Quad9,
            _ => Self::Quad8,
        };
        let corners: Vec<_> = corners.iter().map(|&corner| self.nodes()[corner]).collect();
        let node_at = |at: &[f64; 3]| {
            let inside = interpolate(&shape.linear().values(*at), &corners);
            let same = |node: &[f64; 3]| (0..3).all(|axis| (node[axis] - inside[axis]).abs() < 1e-9);
            self.nodes().iter().position(same).expect("a face's node is a node of its cell")
        };
        Side { shape, nodes: shape.nodes().iter().map(node_at).collect() }
    }

    /// The corners whose centre each further node is.
    fn parents(self) -> Vec<&'static [usize]> {
        let edges: &[&[usize]] = match self.linear() {
            Self::Line2 => &[&[0, 1]],
            Self::Tri3 | Self::Quad4 => self.side_corners(),
            Self::Tet4 => &[&[0, 1], &[1, 2], &[2, 0], &[0, 3], &[1, 3], &[2, 3]],
            Self::Wedge6 => {
                &[&[0, 1], &[1, 2], &[2, 0], &[3, 4], &[4, 5], &[5, 3], &[0, 3], &[1, 4], &[2, 5]]
            }
            #[rustfmt::skip]
            _ => &[
                &[0, 1], &[1, 2], &[2, 3], &[3, 0], &[4, 5], &[5, 6], &[6, 7], &[7, 4],
                &[0, 4], &[1, 5], &[2, 6], &[3, 7],
            ],
        };
        let diagonals: &[&[usize]] = match self {
            Self::Quad9 => &[&[0, 2]],
            Self::Hex27 => &[&[0, 7], &[1, 6], &[0, 5], &[3, 6], &[0, 2], &[4, 6], &[0, 6]],
            _ => &[],
        };
        if self.order() == 1 { Vec::new() } else { [edges, diagonals].concat() }
    }

    fn corners(self) -> Vec<[f64; 3]> {
        let at_height = |base: Self, z: f64| base.corners().into_iter().map(move |[x, y, _]| [x, y, z]);
        let extrude = |base: Self| at_height(base, -1.0).chain(at_height(base, 1.0)).collect();
        match self.linear() {
            Self::Line2 => vec![[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]],
            Self::Tri3 => vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            Self::Quad4 => vec![[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, 0.0], [-1.0, 1.0, 0.0]],
            Self::Tet4 => at_height(Self::Tri3, 0.0).chain([[0.0, 0.0, 1.0]]).collect(),
            Self::Wedge6 => extrude(Self::Tri3),
            _ => extrude(Self::Quad4),
        }
    }

    /// Whether the monomial with these exponents is among the shape's polynomials.
    fn spans(self, exponents: [i32; 3]) -> bool {
        let [i, j, k] = exponents;
        let order = self.order() as i32;
        exponents[self.dimension()..].iter().all(|&power| power == 0)
            && match self {
                Self::Tri3 | Self::Tri6 | Self::Tet4 | Self::Tet10 => i + j + k <= order,
                Self::Wedge6 | Self::Wedge15 => i + j <= order && k <= order && i + j + k <= 3,
                Self::Quad8 | Self::Hex20 => i / 2 + j / 2 + k / 2 <= 1,
                _ => i.max(j).max(k) <= order,
            }
    }

    fn basis(self) -> &'static Basis {
        static BASES: [OnceLock<Basis>; Shape::ALL.len()] = [const { OnceLock::new() }; _];
        BASES[self as usize].get_or_init(|| {
            let mut nodes = self.corners();
            for ends in self.parents() {
                nodes.push(interpolate(&[0.5, 0.5], &[nodes[ends[0]], nodes[ends[1]]]));
            }
            let exponents: Vec<_> =
                (0..27).map(|n| [n % 3, n / 3 % 3, n / 9]).filter(|&powers| self.spans(powers)).collect();
            let vandermonde =
                DMatrix::from_fn(nodes.len(), nodes.len(), |m, n| monomial(exponents[m], nodes[n]));
            let mut coefficients = vandermonde.try_inverse().expect("the nodes fix the polynomials");
            // Every coefficient is a multiple of 1/8.
            coefficients.apply(|value| *value = (*value * 8.0).round() / 8.0);
            Basis { nodes, exponents, coefficients }
        })
    }

    fn combine(self, of_monomial: impl Fn([i32; 3]) -> f64) -> Vec<f64> {
        let Basis { exponents, coefficients, .. } = self.basis();
        let monomials: Vec<f64> = exponents.iter().copied().map(of_monomial).collect();
        coefficients.row_iter().map(|row| row.iter().zip(&monomials).map(|(c, m)| c * m).sum()).collect()
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self:?}")
    }
}

fn monomial(exponents: [i32; 3], at: [f64; 3]) -> f64 {
    (0..3).map(|axis| at[axis].powi(exponents[axis])).product()
}

/// The sum of `points`, each times its weight.
#[inline]
pub fn interpolate(weights: &[f64], points: &[[f64; 3]]) -> [f64; 3] {
    let add =
        |sum: [f64; 3], (weight, point): (&f64, &[f64; 3])| [0, 1, 2].map(|i| sum[i] + weight * point[i]);
    weights.iter().zip(points).fold([0.0; 3], add)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tensor::Vector3;

    #[test]
    fn a_shape_function_is_one_on_its_node_alone() {
        for shape in Shape::ALL {
            assert_eq!(shape.nodes().len(), shape.node_count());
            for (a, node) in shape.nodes().iter().enumerate() {
                for (b, value) in shape.values(*node).into_iter().enumerate() {
                    assert_eq!(value, f64::from(a == b), "{shape}");
                }
            }
        }
    }

    #[test]
    fn faces_look_outwards() {
        for shape in Shape::ALL {
            let node = |index: usize| Vector3::from(shape.nodes()[index]);
            let centre = (0..shape.node_count()).map(node).sum::<Vector3>() / shape.node_count() as f64;
            for side in shape.sides() {
                let edge = |to: usize| node(side.nodes[to]) - node(side.nodes[0]);
                let normal = edge(1).cross(&if shape.dimension() == 3 { edge(2) } else { Vector3::z() });
                assert!(normal.dot(&(node(side.nodes[0]) - centre)) > 0.0, "{shape}");
            }
        }
    }
}
