//! The quasi-static integrator of Billet.
