//! The dual basis of a face (Brunssen 2008, 4.3.1).

use nalgebra::{DMatrix, DVector};

use crate::mesh::{GaussPoint, Shape};

/// The share of each mid-side function that goes to either corner. It makes the integral of every
/// function positive: above 1/8 on an eight-node face, and above 0 on a six-node one or at an axis.
pub(crate) const SHIFT: f64 = 0.2;

/// The functions of one shape of face, at the points where gaps are integrated.
pub(crate) struct FaceBasis {
    shape: Shape,
    pub points: Vec<GaussPoint>,
    /// The shifted shape functions: a row per node, a column per point.
    pub values: DMatrix<f64>,
}

impl FaceBasis {
    pub fn new(shape: Shape) -> Self {
        // The product of two functions, times the Jacobian and a radius.
        let points = shape.rule(2 * shape.order() + 2);
        let mut values = DMatrix::from_fn(shape.node_count(), points.len(), |a, q| points[q].values[a]);
        for middle in 0..shape.node_count() {
            let Some(ends) = ends_of(shape, middle) else { continue };
            let share = values.row(middle) * SHIFT;
            for (node, sign) in [(ends[0], 1.0), (ends[1], 1.0), (middle, -2.0)] {
                values.set_row(node, &(values.row(node) + &share * sign));
            }
        }
        Self { shape, points, values }
    }

    pub fn is_linear(&self) -> bool {
        self.shape.order() == 1
    }

    /// The area that each point stands for on a face with these nodes, given the depth at a radius.
    pub fn areas(&self, nodes: &[[f64; 3]], depth: impl Fn(f64) -> f64) -> DVector<f64> {
        let area = |point: &GaussPoint| {
            let tangents = point.jacobian(nodes, self.shape.dimension());
            point.weight
                * tangents.column(0).cross(&tangents.column(1)).norm()
                * depth(point.position(nodes)[0])
        };
        DVector::from_iterator(self.points.len(), self.points.iter().map(area))
    }

    /// The dual functions in terms of the shape functions, A = D M⁻¹ (4.8); none without an area.
    fn coefficients(&self, areas: &DVector<f64>) -> Option<DMatrix<f64>> {
        let mass = &self.values * DMatrix::from_diagonal(areas) * self.values.transpose();
        Some(DMatrix::from_diagonal(&(&self.values * areas)) * mass.cholesky()?.inverse())
    }

    /// Each dual function times the area, at each point.
    pub fn dual_weights(&self, areas: &DVector<f64>) -> Option<DMatrix<f64>> {
        Some(self.coefficients(areas)? * &self.values * DMatrix::from_diagonal(areas))
    }
}

/// The corners on either side of a node of a face, if it lies in the middle of a side.
pub(super) fn ends_of(shape: Shape, node: usize) -> Option<[usize; 2]> {
    let corners = shape.corner_count();
    node.checked_sub(corners).filter(|&side| side < corners).map(|side| [side, (side + 1) % corners])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrices_are_those_of_brunssen() {
        let basis = FaceBasis::new(Shape::Quad4);
        let agrees = |corners: [[f64; 2]; 4], diagonal: [f64; 4], rows: [[f64; 4]; 4], tolerance: f64| {
            let areas = basis.areas(&corners.map(|[x, y]| [x, y, 0.0]), |_| 1.0);
            let expected = DMatrix::from_row_slice(4, 4, rows.as_flattened());
            assert!((&basis.values * &areas - DVector::from_row_slice(&diagonal)).amax() < tolerance);
            assert!((basis.coefficients(&areas).unwrap() - expected).amax() < tolerance);
        };
        let square = [[4., -2., 1., -2.], [-2., 4., -2., 1.], [1., -2., 4., -2.], [-2., 1., -2., 4.]];
        agrees([[0., 0.], [2., 0.], [2., 2.], [0., 2.]], [1.0; 4], square, 1e-13);
        let distorted = [
            [3.8214, -1.9035, 1.3043, -2.6228],
            [-1.9132, 3.8118, -2.6075, 1.3109],
            [0.9116, -1.8133, 4.6024, -2.3161],
            [-1.8199, 0.9050, -2.2992, 4.6280],
        ];
        agrees(
            [[1., 1.], [2., 1.3], [1.8, 2.1], [1.5, 2.]],
            [0.1633, 0.1642, 0.1142, 0.1133],
            distorted,
            5.1e-5,
        );
    }

    #[test]
    fn every_face_has_a_dual_basis_with_positive_weights() {
        for &shape in Shape::ALL.iter().filter(|shape| shape.dimension() < 3) {
            let bend = |&[x, y, _]: &[f64; 3]| [1.0 + x + 0.1 * x * y, y + 0.05 * x * x, 0.0];
            let (basis, nodes) = (FaceBasis::new(shape), shape.nodes().iter().map(bend).collect::<Vec<_>>());
            // An edge is tried as one of a body of revolution, which ends on the axis.
            let areas = basis.areas(&nodes, |radius| if shape.dimension() == 1 { radius } else { 1.0 });
            let products = basis.dual_weights(&areas).unwrap() * basis.values.transpose();
            let weights = &basis.values * &areas;
            assert!(weights.min() > 0.02 * areas.sum(), "{shape}");
            assert!((products - DMatrix::from_diagonal(&weights)).amax() < 1e-12, "{shape}");
        }
    }
}
