//! Cholesky's and the LDLT factorization, which share one symbolic analysis.

use billet_sdk::prelude::*;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{self, IntranodeLbltRef, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::{Conj, MatMut, Par, Side};
use sprs::CsMat;

use crate::{borrow, parallelism, too_large};

pub struct Symmetric {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    /// What LDLT keeps besides the values.
    pivots: Option<Pivots>,
}

struct Pivots {
    subdiagonal: Vec<f64>,
    forward: Vec<usize>,
    inverse: Vec<usize>,
}

impl Symmetric {
    pub fn analyse(upper: &CsMat<f64>) -> Result<Self> {
        let (pattern, order) = (borrow(upper).symbolic(), SymmetricOrdering::Identity);
        let symbolic = cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, order, Default::default())
            .map_err(too_large)?;
        Vec::<f64>::new().try_reserve_exact(symbolic.len_val()).map_err(too_large)?;
        Ok(Self { values: vec![0.0; symbolic.len_val()], symbolic, pivots: None })
    }

    /// Returns false if the matrix is not positive definite.
    pub fn cholesky(&mut self, upper: &CsMat<f64>) -> bool {
        let threads = parallelism(upper.rows());
        let mut scratch =
            MemBuffer::new(self.symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default()));
        self.pivots = None;
        let (matrix, stack) = (borrow(upper), MemStack::new(&mut scratch));
        self.symbolic
            .factorize_numeric_llt(
                &mut self.values,
                matrix,
                Side::Upper,
                Default::default(),
                threads,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    pub fn ldlt(&mut self, upper: &CsMat<f64>) {
        let (size, threads) = (upper.rows(), parallelism(upper.rows()));
        let mut scratch = MemBuffer::new(
            self.symbolic.factorize_numeric_intranode_lblt_scratch::<f64>(threads, Default::default()),
        );
        let pivots = self.pivots.insert(Pivots {
            subdiagonal: vec![0.0; size],
            forward: vec![0; size],
            inverse: vec![0; size],
        });
        self.symbolic.factorize_numeric_intranode_lblt(
            &mut self.values,
            &mut pivots.subdiagonal,
            &mut pivots.forward,
            &mut pivots.inverse,
            borrow(upper),
            Side::Upper,
            threads,
            MemStack::new(&mut scratch),
            Default::default(),
        );
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let size = vector.len();
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (rhs, stack) =
            (MatMut::from_column_major_slice_mut(vector, size, 1), MemStack::new(&mut scratch));
        match &self.pivots {
            None => LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                rhs,
                Par::Seq,
                stack,
            ),
            Some(Pivots { subdiagonal, forward, inverse }) => {
                IntranodeLbltRef::new(
                    &self.symbolic,
                    &self.values,
                    subdiagonal,
                    PermRef::new_checked(forward, inverse, size),
                )
                .solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack);
            }
        }
    }
}
