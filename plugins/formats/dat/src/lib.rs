//! CalculiX's .dat tables for Billet.
