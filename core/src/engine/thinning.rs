//! How a sheet in plane stress has thinned where a pressure acts on its edge.

use nalgebra::DMatrix;

use crate::element::{Kinematics, Section};
use crate::linear::BlockMatrix;
use crate::mesh::{Face, GaussPoint, Shape};
use crate::model::Model;
use crate::tensor::Vector3;

/// The thickness along one edge, over the undeformed one.
pub(super) struct Thinning {
    at_nodes: Vec<f64>,
    /// For each of those, its derivative by the position of each node of the cell, as if the material kept its
    /// volume. One that thins much does.
    derivatives: Vec<Vec<Vector3>>,
    cell: usize,
}

/// The extrapolation of each block that has needed one.
pub(super) type Extrapolations = std::collections::BTreeMap<usize, DMatrix<f64>>;

impl Thinning {
    /// None unless the face is one of plane stress at finite strain, and the cells' `state` is known.
    pub fn new(
        model: &Model,
        kinematics: Kinematics,
        (unknowns, state): (&[f64], &[f64]),
        face: Face,
        extrapolations: &mut Extrapolations,
    ) -> Option<Self> {
        let (cell, mesh) = (face.cell as usize, model.mesh());
        let formulation = model.formulation(cell);
        if formulation.section() != Section::PlaneStress || kinematics != Kinematics::Finite {
            return None;
        }
        let (state, points) = (state.get(model.state_span(cell..cell + 1))?, formulation.element().points());
        let weights =
            extrapolations.entry(model.block_index(cell)).or_insert_with(|| formulation.extrapolation());
        let stretch =
            |point: usize| formulation.law().thickness_ratio(&state[formulation.point_state(point)]);
        let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
        let (nodes, edge) = (model.gather_moved(cell, unknowns, &mut buffer), &mesh.side(face).nodes);
        let mut at_nodes = vec![0.0; edge.len()];
        let mut derivatives = vec![vec![Vector3::zeros(); nodes.len()]; edge.len()];
        for (index, point) in points.iter().enumerate() {
            let inverse = point.jacobian(nodes, 2).try_inverse()?;
            for ((value, derivatives), &a) in at_nodes.iter_mut().zip(&mut derivatives).zip(edge) {
                let share = weights[(a, index)] * stretch(index);
                *value += share;
                for (derivative, gradient) in derivatives.iter_mut().zip(&point.gradients) {
                    *derivative -= inverse.tr_mul(&Vector3::from(*gradient)) * share;
                }
            }
        }
        Some(Self { at_nodes, derivatives, cell })
    }

    pub fn at(&self, point: &GaussPoint) -> f64 {
        self.at_nodes.iter().zip(&point.values).map(|(stretch, share)| stretch * share).sum()
    }

    /// Adds the stiffness of the `push` on a node that a unit of thickness at the edge's node `a` would give.
    pub fn add_stiffness(
        &self,
        model: &Model,
        matrix: &mut BlockMatrix,
        (node, a): (usize, usize),
        push: &Vector3,
    ) {
        let size = matrix.block_size();
        for (&column, derivative) in model.mesh().cells()[self.cell].iter().zip(&self.derivatives[a]) {
            let block = matrix.block_mut(matrix.find(node, column as usize).expect("the nodes share a cell"));
            (0..2).for_each(|j| (0..2).for_each(|i| block[j * size + i] -= push[i] * derivative[j]));
        }
    }
}
