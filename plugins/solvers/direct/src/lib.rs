//! The sparse direct solver: a block multifrontal factorization in nested-dissection order.
//!
//! Once per pattern, `ordering`, `tree` and `symbolic` find the fronts. For each set of values,
//! `elimination` fills them through `assembly` and factorizes them through `dense`, and for each
//! right-hand side `substitution` solves. `solver` decides which factors serve.

mod assembly;
mod dense;
mod elimination;
mod factors;
mod iteration;
mod lu;
mod memory;
mod ordering;
mod real;
mod reuse;
mod solver;
mod strips;
mod substitution;
mod symbolic;
mod tree;

use billet_sdk::prelude::*;
use solver::Solver;

/// A sparse factorization in nested-dissection order, kept while the matrix stays the same.
#[parameters([
    "Direct",
    "Direct(factorization: Cholesky)",
    "Direct(factorization: Ldlt)",
    "Direct(factorization: Lu)",
    "Direct(precision: Single)",
    "Direct(reuse: true)",
])]
#[derive(Default)]
#[serde(default)]
struct Direct {
    /// Which one.
    factorization: Factorization,
    /// The precision of the factors. The solution has the accuracy asked for either way.
    precision: Precision,
    /// Whether the factors of an earlier matrix precondition iterations on later ones while that pays.
    reuse: bool,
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
    /// For symmetric matrices, with Bunch-Kaufman pivoting inside each pivot block.
    Ldlt,
    /// For any matrix, with partial pivoting inside each pivot block, or over whole columns if that fails.
    Lu,
}

/// The precision of factors.
#[parameters]
#[derive(Copy, Default, PartialEq, Eq)]
enum Precision {
    /// 64 bits.
    #[default]
    Double,
    /// 32 bits in half the memory, under iterations in 64. If those stall, it turns to `Double`.
    Single,
}

register!(Direct: LinearSolver = |direct, _| Ok(Solver::new(direct.clone())));

fn too_large(cause: impl std::fmt::Debug) -> Error {
    Error::analysis(format!("the factors do not fit into memory ({cause:?})"))
        .help("use an iterative solver, such as `Cg`")
}
