//! Billet's integration tests, a module per topic.

mod bank_xu;
mod command;
mod common;
mod conditions;
mod contact;
mod decks;
mod dynamics;
mod elements;
mod finite_strain;
mod fixtures;
mod forging;
mod gcode;
mod matrix;
mod meshes;
mod multigrid;
mod patch;
mod plasticity;
mod plugins;
mod point;
mod poisson;
mod porous;
mod remeshing;
mod shells;
mod solvers;
mod tools;
