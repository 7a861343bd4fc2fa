//! The findings of Brunssen 2008, 3.3, on the punch.

use billet_fem::{Job, Results};

use super::{last, run, with};
use crate::common::{assert_near, repository};

fn punch(cells: usize, changes: &[(&str, &str)]) -> Results {
    let job = Job::open(repository("configs/verify/punch.ron")).unwrap();
    run(with(
        with(job, &[("mesh.cells", &format!("({cells}, {cells}, {cells})")), ("output", "[]")]),
        changes,
    ))
}

fn penalty(stiffness: f64) -> String {
    format!("Penalty(stiffness: {stiffness:e})")
}

#[test]
fn the_penetration_falls_as_the_penalty_rises() {
    let exact = last(&punch(8, &[]), "dent");
    let penetration =
        |stiffness| last(&punch(8, &[("contact.0.formulation", &penalty(stiffness))]), "dent") - exact;
    assert!(penetration(1e3) > 2.0);
    assert_near(penetration(1e6) / penetration(1e8), 100.0, 0.01);
}

#[test]
fn multigrid_is_quicker_with_the_active_set_and_with_inexact_solves() {
    let cycles = |formulation: &str, forcing: &str| {
        let changes = [("contact.0.formulation", formulation), ("strategy.forcing", forcing)];
        punch(12, &changes).statistics().linear_iterations
    };
    let exact = cycles("DualMortar", "Exact");
    assert!(exact < cycles(&penalty(1e9), "Exact"));
    assert!(2 * cycles("DualMortar", "EisenstatWalker") <= exact);
}

#[test]
fn newton_steps_do_not_grow_with_the_mesh() {
    let steps = [8, 16, 32].map(|cells| punch(cells, &[]).statistics().newton_iterations);
    assert!(2 * steps.iter().max().unwrap() <= 3 * steps.iter().min().unwrap(), "{steps:?}");
}
