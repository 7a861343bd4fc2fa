//! Tetrahedral elements for Billet.
