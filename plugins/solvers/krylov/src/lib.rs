//! What Billet's Krylov solvers share.
