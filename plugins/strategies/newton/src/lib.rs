//! Newton's method and its forcing terms for Billet.
