//! Jacobi and Chebyshev smoothing for Billet.
