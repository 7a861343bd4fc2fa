//! The generalized-α and energy-momentum integrators for Billet.
