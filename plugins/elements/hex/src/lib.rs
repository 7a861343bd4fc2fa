//! Hexahedral elements for Billet.
