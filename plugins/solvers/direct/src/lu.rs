//! The supernodal LU factorization with partial pivoting.

use billet_sdk::prelude::*;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::supernodal::{self, SupernodalLu, SymbolicSupernodalLu};
use faer::sparse::linalg::qr;
use faer::{Conj, MatMut, Par};
use sprs::CsMat;

use crate::{borrow, parallelism, too_large};

pub struct Lu {
    symbolic: SymbolicSupernodalLu<usize>,
    factors: SupernodalLu<usize, f64>,
    rows: Vec<usize>,
    inverse_rows: Vec<usize>,
    /// The columns come ordered already.
    identity: Vec<usize>,
}

impl Lu {
    pub fn analyse(matrix: &CsMat<f64>) -> Result<Self> {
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
        })
    }

    pub fn factorize(&mut self, matrix: &CsMat<f64>) -> Result<()> {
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
        self.factors.solve_in_place_with_conj(
            PermRef::new_checked(&self.rows, &self.inverse_rows, size),
            PermRef::new_checked(&self.identity, &self.identity, size),
            Conj::No,
            MatMut::from_column_major_slice_mut(vector, size, 1),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(supernodal::solve_in_place_scratch::<usize, f64>(
                size,
                1,
                Par::Seq,
            ))),
        );
    }
}
