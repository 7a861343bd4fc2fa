//! Increments that follow convergence for Billet.
