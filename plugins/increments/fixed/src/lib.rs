//! Increments of one size for Billet.
