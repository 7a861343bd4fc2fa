//! Billet's integration tests, a module per topic.

mod common;
mod decks;
mod matrix;
mod meshes;
mod plugins;
mod point;
