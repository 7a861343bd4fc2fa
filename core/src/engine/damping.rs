//! Damping in proportion to the stiffness, for a body that turns.
//!
//! β K v would brake a rigid rotation: K is that of another time than v, and its geometric part resists turning. So each
//! cell's rotation R since the increment's start is taken out first, and its force is β R K (Rᵀ x - x₀) / Δt.

use nalgebra::{DMatrix, DVector};

use super::evaluator::{Evaluator, Wanted};
use super::state::{Inputs, State};
use crate::element::Kinematics;
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::model::Model;
use crate::parallel;
use crate::tensor::{Matrix3, Vector3};

/// The stiffness of each cell at the start of an increment, among the displacements of its nodes.
pub(super) struct Corotational(Vec<DMatrix<f64>>);

impl Corotational {
    pub fn new(model: &Model, start: &State, kinematics: Kinematics) -> Result<Self> {
        let pieces = parallel::map(parallel::ranges(model.mesh().cell_count(), 64), |cells| {
            let mut evaluator = Evaluator::new(model, Inputs::at_rest(start, kinematics), Wanted::Tangent);
            let of_cell = |cell: usize| {
                evaluator.evaluate_aside(cell)?;
                let size = evaluator.indices.len();
                let moving: Vec<usize> =
                    (0..size).filter(|&local| model.moves(evaluator.indices[local])).collect();
                Ok(DMatrix::from_fn(moving.len(), moving.len(), |i, j| {
                    evaluator.tangent[moving[j] * size + moving[i]]
                }))
            };
            cells.map(of_cell).collect::<Vec<_>>()
        });
        model.team().agree(pieces.into_iter().flatten().collect::<Result<_>>()).map(Self)
    }

    /// Adds `factor` times R K (Rᵀ x - x₀) to `force`, and its derivative at a fixed R to `matrix`.
    pub fn add(
        &self,
        model: &Model,
        [start, end]: [&[f64]; 2],
        factor: f64,
        force: &mut [f64],
        mut matrix: Option<&mut BlockMatrix>,
    ) {
        let (dimension, size) = (model.mesh().dimension(), model.layout().block_size());
        for (stiffness, nodes) in self.0.iter().zip(model.mesh().cells().iter()) {
            let nodes = || nodes.iter().map(|&node| node as usize);
            let centred = |of: &dyn Fn(usize) -> Vector3| {
                let mean = nodes().map(of).sum::<Vector3>() / nodes().len() as f64;
                nodes().map(|node| of(node) - mean).collect::<Vec<_>>()
            };
            let arms = centred(&|node| model.position(node) + model.vector_at(start, node));
            let motions = centred(&|node| model.vector_at(end, node) - model.vector_at(start, node));
            let rotation = rotation(&arms, &motions, dimension);
            let strained = |a: usize| {
                (rotation.transpose() - Matrix3::identity()) * arms[a] + rotation.tr_mul(&motions[a])
            };
            let strained: Vec<Vector3> = (0..arms.len()).map(strained).collect();
            let own = stiffness
                * DVector::from_fn(stiffness.nrows(), |i, _| factor * strained[i / dimension][i % dimension]);
            for (a, row) in nodes().enumerate() {
                let unturned =
                    Vector3::from_fn(|i, _| if i < dimension { own[a * dimension + i] } else { 0.0 });
                model.add_at(force, row, &(rotation * unturned));
                let Some(matrix) = matrix.as_deref_mut() else { continue };
                for (b, column) in nodes().enumerate() {
                    let entry = |i, j| {
                        if i < dimension && j < dimension {
                            stiffness[(a * dimension + i, b * dimension + j)]
                        } else {
                            0.0
                        }
                    };
                    let turned = rotation * Matrix3::from_fn(entry) * rotation.transpose();
                    let block = matrix.block_mut(matrix.find(row, column).expect("the nodes share a cell"));
                    for j in 0..dimension {
                        (0..dimension).for_each(|i| block[j * size + i] += factor * turned[(i, j)]);
                    }
                }
            }
        }
    }
}

/// The polar rotation of the affine map that fits the motions of these points best, by Higham's iteration.
fn rotation(arms: &[Vector3], motions: &[Vector3], dimension: usize) -> Matrix3 {
    let moment =
        |of: &[Vector3]| of.iter().zip(arms).map(|(own, arm)| own * arm.transpose()).sum::<Matrix3>();
    let mut spread = moment(arms);
    spread.m33 += if dimension == 2 { spread.trace() } else { 0.0 };
    let mut rotation = Matrix3::identity() + moment(motions) * spread.try_inverse().unwrap_or_default();
    for _ in 0..40 {
        let Some(inverse) = rotation.try_inverse() else { return Matrix3::identity() };
        let change = (inverse.transpose() - rotation) * 0.5;
        rotation += change;
        if change.norm() < 1e-9 {
            break;
        }
    }
    rotation
}
