//! The block Jacobi preconditioner for Billet.
