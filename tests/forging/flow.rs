//! Flows on one mesh.

use billet_fem::Job;

use super::{K, M, block, pressure};
use crate::common::{assert_near, repository};
use crate::fixtures::{last, run, with};

#[test]
fn a_block_keeps_its_volume_to_second_order_in_time() {
    let [coarse, fine] = ["Fixed(0.1)", "Fixed(0.05)"]
        .map(|size| last(&run(block(&[("steps.0.increment", size)])), "volume") - 8.0);
    assert!((coarse / fine).log2() > 1.85 && fine.abs() < 4e-3, "{coarse}, {fine}");
}

#[test]
fn the_force_is_that_of_the_middle_of_the_increment() {
    let results = run(block(&[("steps.0.increment", "Fixed(0.02)")]));
    assert_near(last(&results, "force"), pressure(1.01) * 8.0 / 1.01, 5e-4);
    assert_near(last(&results, "strain"), 2f64.ln(), 1e-4);
    assert_near(last(&results, "widening"), 8f64.sqrt() - 2.0, 2e-4);
}

#[test]
fn a_block_hardens_with_its_strain() {
    let (steps, factor) = (("steps.0.increment", "Fixed(0.02)"), 1.0 + 0.5 * (2.0_f64 / 1.01).ln());
    let results = run(block(&[steps, ("materials.metal.hardening", "Linear(initial: 1, slope: 0.5)")]));
    assert_near(last(&results, "force"), factor * pressure(1.01) * 8.0 / 1.01, 5e-4);
    let rigid = ("materials.metal", "RigidPlastic(hardening: Linear(initial: 100, slope: 50))");
    let results = run(block(&[steps, rigid, ("mesh.shape", "Hex8"), ("parts.0.element", "Hex8")]));
    assert_near(last(&results, "force"), factor * 100.0 * 8.0 / 1.01, 5e-4);
}

#[test]
fn a_volume_penalty_leaks_at_the_pressure_over_it() {
    let rigid = ("materials.metal", "RigidPlastic(hardening: Linear(initial: 300), volume_penalty: 1e4)");
    let results = run(block(&[("steps.0.increment", "Fixed(0.02)"), rigid]));
    assert_near((last(&results, "volume") / 8.0).ln(), -100.0 / 1e4, 1e-2);
}

#[test]
fn plane_strain_needs_its_own_pressure() {
    let results = run(block(&[
        ("steps.0.increment", "Fixed(0.02)"),
        ("steps.0.conditions.3", r#"Fix(on: "y1", y: 0)"#),
    ]));
    assert_near(last(&results, "force"), 2.0 * K * (2.0_f64 / 1.01).powf(M) * 8.0 / 1.01, 5e-4);
}

#[test]
fn the_work_of_the_die_is_dissipated() {
    let results = run(block(&[("steps.0.increment", "Fixed(0.02)"), ("probes.lost", "Dissipation")]));
    assert_near(last(&results, "lost"), 8.0 * (pressure(1.0) - pressure(2.0)) / M, 3e-4);
}

#[test]
fn a_dragged_die_meets_the_power_law() {
    let job = Job::open(repository("configs/matrices/jobs/die.ron")).unwrap();
    let changes = [
        ("materials.block.young", "1e9"),
        ("contact.0.friction", "PowerLaw(coefficient: 3, exponent: 0.2, least_speed: 1e-6)"),
    ];
    assert_near(last(&run(with(job, &changes)), "drag"), 8.0 * 3.0 * 0.03_f64.powf(0.2), 1e-5);
}

#[test]
fn what_cannot_flow_is_refused() {
    for (changes, words) in [
        (&[("steps.0.kinematics", "Small")][..], "only flows"),
        (&[("materials.metal", "Elastic(young: 1, poisson: 0.3)")], "without elasticity"),
        (&[("parts.0.element", "Tet4")], "use `element: Mini`"),
        (&[("steps.0.integrator", "GenAlpha")], "neither inertia"),
        (&[("solver", "Cg")], "saddle point"),
        (&[("remesh", "Topological"), ("steps.0.conditions.3", r#"Force(on: "x1", x: 1)"#)], "first mesh"),
    ] {
        let error = block(changes).prepare().err().unwrap();
        assert!(format!("{error} {:?}", error.remedy()).contains(words), "{error}");
    }
}
