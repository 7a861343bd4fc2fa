//! Sparse direct solvers: faer's factorizations in a nested-dissection order.

mod lu;
mod ordering;
mod symmetric;

use billet_sdk::prelude::*;
use lu::Lu;
use ordering::Ordering;
use symmetric::Symmetric;

/// A sparse factorization in nested-dissection order, kept while the matrix stays the same.
#[parameters(["Direct", "Direct(factorization: Cholesky)", "Direct(factorization: Ldlt)", "Direct(factorization: Lu)"])]
struct Direct {
    /// Which one.
    #[serde(default)]
    factorization: Factorization,
}

/// A kind of factorization.
#[parameters]
#[derive(Copy, Default, PartialEq, Eq)]
enum Factorization {
    /// The cheapest that the matrix allows.
    #[default]
    Auto,
    /// For symmetric positive definite matrices.
    Cholesky,
    /// For symmetric matrices, with Bunch-Kaufman pivoting inside each supernode.
    Ldlt,
    /// For any matrix, with partial pivoting.
    Lu,
}

register!(Direct: LinearSolver = |direct, _| Ok(Solver::new(direct.factorization)));

enum Factors {
    Symmetric(Symmetric),
    Lu(Lu),
}

struct Solver {
    choice: Factorization,
    ordering: Option<Ordering>,
    factors: Option<Factors>,
}

impl Solver {
    fn new(choice: Factorization) -> Self {
        Self { choice, ordering: None, factors: None }
    }

    fn factorize(&mut self, system: &System) -> Result<()> {
        if system.change == Change::Pattern {
            (self.ordering, self.factors) = (None, None);
        }
        let ordering = self.ordering.take().map_or_else(|| Ordering::new(system.matrix), Ok)?;
        let (ordering, last) = (self.ordering.insert(ordering), self.factors.take());
        self.factors = Some(if self.choice == Factorization::Lu || !system.properties.symmetric {
            let matrix = ordering.permuted(system.matrix, false);
            let mut lu = if let Some(Factors::Lu(lu)) = last { lu } else { Lu::analyse(&matrix)? };
            lu.factorize(&matrix)?;
            Factors::Lu(lu)
        } else {
            let upper = ordering.permuted(system.matrix, true);
            let mut factors = if let Some(Factors::Symmetric(factors)) = last {
                factors
            } else {
                Symmetric::analyse(&upper)?
            };
            let try_cholesky = self.choice != Factorization::Ldlt && !system.properties.saddle_point;
            if !(try_cholesky && factors.cholesky(&upper)) {
                if self.choice == Factorization::Cholesky {
                    return Err(Error::increment("the matrix is not positive definite")
                        .help("the structure may be unstable; `factorization: Ldlt` solves such matrices"));
                }
                log::detail("Direct: the matrix is indefinite, so it is factorized as LDLT");
                factors.ldlt(&upper);
            }
            Factors::Symmetric(factors)
        });
        Ok(())
    }
}

impl LinearSolver for Solver {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        const MOST_REFINEMENTS: usize = 4;
        if system.change != Change::Nothing || self.factors.is_none() {
            self.factorize(system)?;
        }
        let (Some(ordering), Some(factors)) = (&self.ordering, &self.factors) else {
            unreachable!("just factorized")
        };
        let (scale, mut residual, mut norm) = (vector::norm(rhs), rhs.to_vec(), f64::NAN);
        for _ in 0..=MOST_REFINEMENTS {
            let mut correction = ordering.gather(&residual);
            match factors {
                Factors::Symmetric(factors) => factors.solve(&mut correction),
                Factors::Lu(factors) => factors.solve(&mut correction),
            }
            ordering.add_scattered(&correction, solution);
            norm = system.matrix.residual(rhs, solution, &mut residual);
            if system.matrix.is_solved(norm, scale, accuracy.tolerance, solution) {
                return Ok(Solved::new(0, if scale > 0.0 { norm / scale } else { 0.0 }));
            }
        }
        Err(Error::increment(format!(
            "the matrix is singular: a direct solve leaves a residual of {:.1e}",
            norm / scale
        ))
        .help("part of the model may be a mechanism, or the load may have reached the limit load"))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        let (needed, remedy) = match self.choice {
            Factorization::Cholesky | Factorization::Ldlt if !properties.symmetric => ("symmetric", "Lu"),
            Factorization::Cholesky if properties.saddle_point => ("positive definite", "Ldlt"),
            _ => return Ok(()),
        };
        Err(Error::input(format!("{:?} needs a {needed} matrix, which this job does not have", self.choice))
            .help(format!("use `factorization: {remedy}`")))
    }
}

/// A matrix in compressed columns, as faer borrows it.
fn borrow(matrix: &sprs::CsMat<f64>) -> faer::sparse::SparseColMatRef<'_, usize, f64> {
    let (size, starts) = (matrix.rows(), matrix.indptr().into_raw_storage());
    let pattern =
        faer::sparse::SymbolicSparseColMatRef::new_checked(size, size, starts, None, matrix.indices());
    faer::sparse::SparseColMatRef::new(pattern, matrix.data())
}

/// Threads pay only once the fronts are large.
fn parallelism(size: usize) -> faer::Par {
    if size < 5000 { faer::Par::Seq } else { faer::Par::rayon(0) }
}

fn too_large(cause: impl std::fmt::Debug) -> Error {
    Error::analysis(format!("the factors do not fit into memory ({cause:?})"))
        .help("use an iterative solver, such as `Cg`")
}
