//! Billet's choice of a linear solver.
