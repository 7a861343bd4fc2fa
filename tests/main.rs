//! Billet's integration tests, a module per topic.

mod common;
mod decks;
mod meshes;
