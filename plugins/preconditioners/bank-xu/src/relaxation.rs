//! Relaxations that touch only some vertices of a level.

use std::sync::Arc;

use billet_multigrid::{SingleMatrix, Stationary, inverse_diagonal, single};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

/// The smoother, there and back, on the equations of `vertices` alone (Bank and Xu 1996, equations 33 and 37).
pub fn partial(
    smoother: &dyn Smoother,
    matrix: &BlockMatrix,
    vertices: &[u32],
) -> Result<Box<dyn Relaxation>> {
    let (mut inner, size) = (smoother.prepare(&submatrix(matrix, vertices))?, matrix.block_size());
    let unknowns: Vec<usize> =
        vertices.iter().flat_map(|&vertex| (0..size).map(move |i| vertex as usize * size + i)).collect();
    let [mut rhs, mut solution, mut scratch] = [(); 3].map(|()| vec![0.0; unknowns.len()]);
    Ok(Stationary::boxed(
        SingleMatrix::new(matrix),
        move |_: &SingleMatrix, residual: &[f32], change: &mut [f32]| {
            vector::update(&mut rhs, &unknowns, |_, unknown| residual[unknown]);
            inner.before(&rhs, &mut solution, &mut scratch);
            inner.after(&rhs, &mut solution);
            change.fill(0.0);
            unknowns.iter().zip(&solution).for_each(|(&unknown, &value)| change[unknown] = value);
        },
    ))
}

/// The rows and columns of `vertices`, which rise.
fn submatrix(matrix: &BlockMatrix, vertices: &[u32]) -> BlockMatrix {
    let pattern = matrix.pattern();
    let mut numbers = vec![None; pattern.len()];
    vertices.iter().zip(0..).for_each(|(&vertex, number)| numbers[vertex as usize] = Some(number));
    let (mut lists, mut values) = (Lists::default(), Vec::new());
    for row in vertices.iter().map(|&vertex| vertex as usize) {
        let kept = pattern
            .range(row)
            .zip(&pattern[row])
            .filter_map(|(index, &column)| Some((index, numbers[column as usize]?)));
        kept.clone().for_each(|(index, _)| values.extend_from_slice(matrix.block(index)));
        lists.push(kept.map(|(_, number)| number));
    }
    BlockMatrix::from_values(Arc::new(lists), matrix.block_size(), values)
}

/// One term of an additive method: the inverse diagonal on `vertices` (Bank and Xu 1996, theorem 5.1).
pub fn additive(matrix: &BlockMatrix, vertices: &[u32]) -> Result<Box<dyn Relaxation>> {
    with_block_size!(matrix.block_size(), B => {
        let all = inverse_diagonal::<B>(matrix)?;
        let inverses = vertices.iter().map(|&vertex| (vertex, single(&all[vertex as usize]))).collect();
        Ok(Box::new(Scaling::<B> { inverses }) as Box<dyn Relaxation>)
    })
}

/// It passes the residual on untouched, so that a V-cycle adds up the levels.
struct Scaling<const B: usize> {
    inverses: Vec<(u32, [[f32; B]; B])>,
}

impl<const B: usize> Relaxation for Scaling<B> {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        residual.copy_from_slice(rhs);
        solution.fill(0.0);
        let (rhs, solution) = (rhs.as_chunks::<B>().0, solution.as_chunks_mut::<B>().0);
        for (vertex, inverse) in &self.inverses {
            add_block_product(&mut solution[*vertex as usize], inverse, &rhs[*vertex as usize]);
        }
    }

    fn after(&mut self, _: &[f32], _: &mut [f32]) {}

    fn residual(&mut self, rhs: &[f32], _: &[f32], residual: &mut [f32]) {
        residual.copy_from_slice(rhs);
    }
}
