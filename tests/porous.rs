//! Saturated porous media.

mod column;
mod manufactured;
mod multigrid;
mod statics;

use billet_fem::Job;

use crate::common::repository;
use crate::fixtures::with;

fn example(name: &str, changes: &[(&str, &str)]) -> Job {
    with(Job::open(repository(&format!("configs/{name}.ron"))).unwrap(), changes)
}
