//! MINRES and conjugate residuals for Billet.
