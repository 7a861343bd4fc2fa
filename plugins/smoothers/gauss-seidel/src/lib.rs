//! The block Gauss-Seidel smoother for Billet.
