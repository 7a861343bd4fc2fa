//! Linear systems in Matrix Market files for Billet.
