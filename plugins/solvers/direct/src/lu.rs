//! The supernodal LU factorization with partial pivoting over whole columns.
//!
//! It is many times slower than the multifrontal one, and serves where that finds no good pivots.

use billet_sdk::prelude::*;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::supernodal::{self, SupernodalLu, SymbolicSupernodalLu};
use faer::sparse::linalg::qr;
use faer::{Conj, MatMut, Par};
use sprs::CsMat;

use crate::{too_large, tree};

pub struct Lu {
    symbolic: SymbolicSupernodalLu<usize>,
    factors: SupernodalLu<usize, f64>,
    rows: Vec<usize>,
    inverse_rows: Vec<usize>,
    /// The columns come ordered already.
    identity: Vec<usize>,
    /// The unknown at each place.
    unknowns: Vec<usize>,
}

impl Lu {
    /// Factorizes a matrix with its nodes in this order.
    pub fn new(matrix: &BlockMatrix, order: &[usize]) -> Result<Self> {
        let (size, permuted) = (matrix.block_size(), permuted(matrix, order));
        let mut lu =
            Self::analyse(&permuted, order.iter().flat_map(|node| node * size..(node + 1) * size).collect())?;
        lu.factorize(&permuted).map(|()| lu)
    }

    fn analyse(matrix: &CsMat<f64>, unknowns: Vec<usize>) -> Result<Self> {
        let (size, pattern) = (matrix.rows(), borrow(matrix).symbolic());
        let mut scratch = MemBuffer::new(StackReq::any_of(&[
            qr::col_etree_scratch::<usize>(size, size),
            qr::postorder_scratch::<usize>(size),
            StackReq::new::<usize>(6 * size + 8),
            supernodal::factorize_supernodal_symbolic_lu_scratch::<usize>(size, size),
        ]));
        let stack = MemStack::new(&mut scratch);
        let [mut parents, mut postorder, mut counts, mut first_columns] = [(); 4].map(|()| vec![0; size]);
        let tree = qr::col_etree(pattern, None, &mut parents, stack);
        qr::postorder(&mut postorder, tree, stack);
        // The pattern is symmetric, so it is its own transpose.
        qr::column_counts_ata(&mut counts, &mut first_columns, pattern, None, tree, &postorder, stack);
        let symbolic = supernodal::factorize_supernodal_symbolic_lu(
            pattern,
            None,
            &first_columns,
            tree,
            &counts,
            stack,
            Default::default(),
        );
        Ok(Self {
            symbolic: symbolic.map_err(too_large)?,
            factors: SupernodalLu::new(),
            rows: vec![0; size],
            inverse_rows: vec![0; size],
            identity: (0..size).collect(),
            unknowns,
        })
    }

    fn factorize(&mut self, matrix: &CsMat<f64>) -> Result<()> {
        let needed = supernodal::factorize_supernodal_numeric_lu_scratch::<usize, f64>(
            &self.symbolic,
            Default::default(),
        );
        supernodal::factorize_supernodal_numeric_lu(
            &mut self.rows,
            &mut self.inverse_rows,
            &mut self.factors,
            borrow(matrix),
            borrow(&matrix.to_csr().transpose_into()),
            PermRef::new_checked(&self.identity, &self.identity, matrix.rows()),
            &self.symbolic,
            parallelism(matrix.rows()),
            MemStack::new(&mut MemBuffer::try_new(needed).map_err(too_large)?),
            Default::default(),
        )
        .map_err(too_large)
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let size = vector.len();
        let mut ordered: Vec<f64> = self.unknowns.iter().map(|&unknown| vector[unknown]).collect();
        self.factors.solve_in_place_with_conj(
            PermRef::new_checked(&self.rows, &self.inverse_rows, size),
            PermRef::new_checked(&self.identity, &self.identity, size),
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut ordered, size, 1),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(supernodal::solve_in_place_scratch::<usize, f64>(
                size,
                1,
                Par::Seq,
            ))),
        );
        self.unknowns.iter().zip(ordered).for_each(|(&unknown, value)| vector[unknown] = value);
    }
}

/// The reordered matrix in compressed columns.
fn permuted(matrix: &BlockMatrix, order: &[usize]) -> CsMat<f64> {
    let (pattern, size, places) = (matrix.pattern(), matrix.block_size(), tree::inverse(order));
    let (mut starts, mut indices, mut values, mut blocks) = (vec![0], Vec::new(), Vec::new(), Vec::new());
    for &row in order {
        blocks.clear();
        blocks.extend(pattern[row].iter().map(|&column| places[column as usize]).zip(pattern.range(row)));
        blocks.sort_unstable();
        for i in 0..size {
            for &(column, index) in &blocks {
                indices.extend(column * size..(column + 1) * size);
                values.extend((0..size).map(|j| matrix.block(index)[j * size + i]));
            }
            starts.push(indices.len());
        }
    }
    CsMat::new((matrix.size(), matrix.size()), starts, indices, values).into_csc()
}

/// A matrix in compressed columns, as faer borrows it.
fn borrow(matrix: &CsMat<f64>) -> faer::sparse::SparseColMatRef<'_, usize, f64> {
    let (size, starts) = (matrix.rows(), matrix.indptr().into_raw_storage());
    let pattern =
        faer::sparse::SymbolicSparseColMatRef::new_checked(size, size, starts, None, matrix.indices());
    faer::sparse::SparseColMatRef::new(pattern, matrix.data())
}

/// Threads pay only once the fronts are large.
fn parallelism(size: usize) -> faer::Par {
    if size < 5000 { faer::Par::Seq } else { faer::Par::rayon(0) }
}
