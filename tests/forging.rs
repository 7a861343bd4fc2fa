//! Flow: the mixed element, viscoplastic materials, and runs through remeshings.

mod element;
mod flow;
mod remeshed;

use billet_fem::Job;

use crate::common::repository;
use crate::fixtures::with;

const K: f64 = 2707.0;
const M: f64 = 0.1529;

/// A block of 2 x 2 x 2 that a frictionless die squeezes to half its height at a speed of 1.
fn block(changes: &[(&str, &str)]) -> Job {
    with(Job::open(repository("configs/matrices/jobs/squeeze.ron")).unwrap(), changes)
}

/// The pressure on a die at this height.
fn pressure(height: f64) -> f64 {
    3f64.sqrt() * K * (3f64.sqrt() / height).powf(M)
}
