//! Conjugate gradients for Billet.
