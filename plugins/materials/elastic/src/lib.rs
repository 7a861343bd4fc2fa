//! Linear elastic materials for Billet.
