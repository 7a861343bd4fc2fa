//! Test matrices on a square grid of nodes.

use std::sync::Arc;

use crate::prelude::*;

/// The five-point Laplacian with coupled components and fixed edges.
///
/// Convection makes it unsymmetric. In a saddle point, each block's last unknown is a stabilized
/// pressure on the divergence of the first two.
pub fn grid(width: usize, block_size: usize, properties: Properties) -> BlockMatrix {
    let convection = if properties.symmetric { 0.0 } else { 0.3 };
    let is_pressure = |component| properties.saddle_point && component == block_size - 1;
    assemble(width, block_size, |offset, _, i, j| {
        let laplacian = if offset == [0.0; 2] { 4.0 } else { -1.0 };
        match (is_pressure(i), is_pressure(j)) {
            (false, false) => (laplacian + convection * offset[0]) * if i == j { 1.0 } else { 0.2 },
            (false, true) => 0.5 * offset[i],
            (true, false) => -0.5 * offset[j],
            (true, true) => -0.1 * laplacian,
        }
    })
}

/// The Laplacian with free edges, which is singular: a constant costs no energy.
pub fn floating(width: usize) -> BlockMatrix {
    assemble(width, 1, |offset, neighbours, _, _| if offset == [0.0; 2] { neighbours } else { -1.0 })
}

/// `entry` is given the offset between two nodes, the neighbours of the first, and the components.
fn assemble(width: usize, size: usize, entry: impl Fn([f64; 2], f64, usize, usize) -> f64) -> BlockMatrix {
    let (mut pattern, mut values) = (Lists::default(), Vec::new());
    for node in 0..width * width {
        let inside = |[dx, dy]: [isize; 2]| {
            let (x, y) = ((node % width).checked_add_signed(dx)?, (node / width).checked_add_signed(dy)?);
            (x < width && y < width).then_some(((y * width + x) as u32, [dx as f64, dy as f64]))
        };
        let row: Vec<_> = [[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]].into_iter().filter_map(inside).collect();
        pattern.push(row.iter().map(|&(column, _)| column));
        for &(_, offset) in &row {
            values
                .extend((0..size * size).map(|k| entry(offset, row.len() as f64 - 1.0, k % size, k / size)));
        }
    }
    BlockMatrix::from_values(Arc::new(pattern), size, values)
}

/// The matrix with a stiffer diagonal, in the same pattern.
pub fn stiffened(matrix: &BlockMatrix) -> BlockMatrix {
    let mut stiffer = matrix.clone();
    for row in 0..matrix.pattern().len() {
        stiffer.block_mut(matrix.diagonal_index(row)).iter_mut().for_each(|value| *value *= 1.2);
    }
    stiffer
}

pub fn product(matrix: &BlockMatrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.multiply(x, &mut y);
    y
}
