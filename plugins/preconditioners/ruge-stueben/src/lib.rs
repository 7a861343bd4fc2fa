//! Classical algebraic multigrid for Billet.
