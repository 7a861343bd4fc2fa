//! Meshes from files for Billet.
