//! Friction laws for Billet.
