//! Plane and axisymmetric elements for Billet.
