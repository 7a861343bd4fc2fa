//! Poisson's equation as an element for Billet.
