//! Materials from UMAT libraries for Billet.
