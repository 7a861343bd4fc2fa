//! Sparse direct solvers for Billet.
