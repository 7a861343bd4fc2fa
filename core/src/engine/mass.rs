//! The mass matrix, which is the same for each axis.

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::solver::Solver;
use crate::linear::{BlockMatrix, vector};
use crate::mesh::{GaussPoint, Lists, Shape};
use crate::model::Model;
use crate::parallel;
use crate::stepping::Mass;
use crate::tensor::Vector3;

/// The mass between each pair of nodes.
pub(super) struct MassMatrix<'a> {
    pub model: &'a Model,
    pub kind: Mass,
    scalar: BlockMatrix,
}

/// The mass between each pair of a cell's nodes, by a rule of integration.
pub(super) fn of_cell(model: &Model, cell: usize, rule: &[GaussPoint]) -> DMatrix<f64> {
    let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
    let (formulation, positions) = (model.formulation(cell), model.mesh().gather(cell, &mut buffer));
    let density = formulation.law().material().density().unwrap_or(0.0);
    let mut masses = DMatrix::<f64>::zeros(positions.len(), positions.len());
    for point in rule {
        let values = nalgebra::DVectorView::from(&point.values[..]);
        masses.ger(density * formulation.volume(point, positions), &values, &values, 1.0);
    }
    masses
}

impl<'a> MassMatrix<'a> {
    /// If it `is_reduced`, the elements' own rules integrate it. Those may leave some motions without mass.
    pub fn new(model: &'a Model, pattern: Arc<Lists>, kind: Mass, is_reduced: bool) -> Self {
        let (mesh, mut scalar, mut rules) = (model.mesh(), BlockMatrix::zeros(pattern, 1), BTreeMap::new());
        for (cell, (nodes, &shape)) in mesh.cells().iter().zip(mesh.shapes()).enumerate() {
            let rule = match is_reduced {
                true => model.formulation(cell).element().points(),
                false => rules.entry(shape).or_insert_with(|| shape.rule(2 * shape.order())),
            };
            let mut own = of_cell(model, cell, rule);
            if kind == Mass::Lumped {
                // Hinton, Rock and Zienkiewicz 1976: sums of rows would be negative on quadratic cells.
                own = DMatrix::from_diagonal(&(own.diagonal() * (own.sum() / own.trace())));
            }
            for (&row, masses) in nodes.iter().zip(own.column_iter()) {
                for (&column, mass) in nodes.iter().zip(&masses) {
                    let index = scalar.find(row as usize, column as usize).expect("the nodes share a cell");
                    scalar.values_mut()[index] += mass;
                }
            }
        }
        Self { model, kind, scalar }
    }

    /// Adds the product with `x` to `y`.
    pub fn add_product(&self, x: &[f64], y: &mut [f64]) {
        let (model, pattern, size) = (self.model, self.scalar.pattern(), self.model.layout().block_size());
        parallel::chunks(y, 1024 * size, |start, y| {
            for (local, row) in (start / size..).take(y.len() / size).enumerate() {
                let terms = pattern[row].iter().zip(&self.scalar.values()[pattern.range(row)]);
                let sum: Vector3 =
                    terms.map(|(&column, mass)| model.vector_at(x, column as usize) * *mass).sum();
                model.add_at(y, local, &sum);
            }
        });
    }

    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.add_product(x, &mut y);
        y
    }

    /// Replaces `matrix` by `own` times itself plus `factor` times the mass.
    pub fn add_to(&self, matrix: &mut BlockMatrix, own: f64, factor: f64) {
        let (size, dimension) = (matrix.block_size(), self.model.mesh().dimension());
        parallel::chunks(matrix.values_mut(), 4096 * size * size, |start, blocks| {
            for (block, mass) in
                blocks.chunks_mut(size * size).zip(&self.scalar.values()[start / (size * size)..])
            {
                block.iter_mut().for_each(|entry| *entry *= own);
                (0..dimension).for_each(|axis| block[axis * (size + 1)] += factor * mass);
            }
        });
    }

    /// The velocity that an impulse gives to the free unknowns, by conjugate gradients. The diagonal
    /// is as good a preconditioner on any mesh.
    pub fn velocity_of(&self, impulse: &[f64], solver: &Solver) -> Vec<f64> {
        let (size, of_nodes, team) =
            (self.model.layout().block_size(), self.scalar.diagonal(), self.model.team());
        let mut diagonal: Vec<f64> = (0..impulse.len()).map(|index| of_nodes[index / size]).collect();
        for tie in &solver.ties.rows {
            let mass = of_nodes[tie.unknown / size];
            tie.masters.iter().for_each(|&(master, factor)| diagonal[master] += factor * factor * mass);
        }
        let scaled = |residual: &[f64]| -> Vec<f64> {
            let mut motion = residual.to_vec();
            solver.reduce(&mut motion);
            vector::update(&mut motion, &diagonal, |force, mass| if mass > 0.0 { force / mass } else { 0.0 });
            solver.clear_fixed(&mut motion);
            solver.ties.spread(&mut motion, &[]);
            team.refresh(&mut motion, size);
            motion
        };
        let (mut velocity, mut residual, mut direction) =
            (vec![0.0; impulse.len()], impulse.to_vec(), scaled(impulse));
        let mut energy = team.dot(&residual, &direction);
        let target = 1e-24 * energy;
        for _ in 0..1000 {
            if energy <= target {
                break;
            }
            let product = self.product(&direction);
            let length = energy / team.dot(&direction, &product);
            vector::add_scaled(&mut velocity, length, &direction);
            vector::add_scaled(&mut residual, -length, &product);
            let preconditioned = scaled(&residual);
            let last = std::mem::replace(&mut energy, team.dot(&residual, &preconditioned));
            vector::update(&mut direction, &preconditioned, |old, new| new + energy / last * old);
        }
        velocity
    }
}
