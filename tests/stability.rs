//! Static paths that turn unstable, and bodies that are no more than thin.

use std::f64::consts::PI;

use billet_fem::Job;

use crate::common::{Folder, assert_near};

/// Euler's load of the column.
const EULER: f64 = PI * PI * 1e5 / 12.0 / (4.0 * 60.0 * 60.0);
/// The elastica's tip lies so far aside at 1.5184 times that (Timoshenko and Gere 1961, table 2-4: an angle of 100°).
const ASIDE: f64 = 0.7915 * 60.0;

/// A clamped column at that load, with a side load of this share.
fn column(imperfection: f64, increment: &str, more: &str) -> String {
    let load = 1.5184 * EULER;
    format!(
        r#"(mesh: Rectangle(size: (1, 60), cells: (1, 16), shape: Quad8), materials: {{"it": Elastic(young: 1e5, poisson: 0)}},
        parts: [(material: "it")], {more} output: [],
        steps: [(kinematics: Finite, increment: {increment}, conditions: [Hold(on: "y0"), Traction(on: "y1", x: {}, y: -{load})])],
        probes: {{"aside": Displacement(at: (0.5, 60), component: X)}})"#,
        imperfection * load
    )
}

fn aside(job: &str) -> f64 {
    Job::from_ron(job).and_then(Job::run).unwrap().last("aside").unwrap()
}

#[test]
fn a_column_buckles_to_the_side_of_its_imperfection() {
    for imperfection in [1e-3, -1e-5, 1e-6, -1e-6] {
        assert_near(
            aside(&column(imperfection, "Adaptive(initial: 1)", "")),
            ASIDE * imperfection.signum(),
            0.01,
        );
    }
    assert_near(aside(&column(-1e-5, "Fixed(0.05)", "")), -ASIDE, 0.01);
}

#[test]
fn every_kind_of_solver_notices() {
    for solver in ["Direct(factorization: Lu)", "Direct(factorization: Ldlt)", "Direct(reuse: true)", "Gmres"]
    {
        assert_near(aside(&column(1e-4, "Adaptive", &format!("solver: {solver},"))), ASIDE, 0.01);
    }
}

#[test]
fn a_perfect_column_follows_its_lowest_mode_and_says_at_what_load() {
    let folder = Folder::new();
    folder.write("job.ron", column(0.0, "Adaptive", ""));
    let outcome = folder.billet(&["run", "job.ron"]);
    let number = |after: &str| -> f64 {
        let rest = outcome.text.split(after).nth(1).unwrap();
        rest.split([',', '\n']).next().unwrap().parse().unwrap()
    };
    outcome.expect(0, &["warning: step 1: the body buckles"]);
    assert_near(number("under a load of "), EULER, 0.01);
    assert_near(number("aside = ").abs(), ASIDE, 0.01);
    // These factors cannot go past that load.
    folder
        .billet(&["run", "job.ron", "--set", "solver=Direct(factorization: Cholesky)"])
        .expect(1, &["the body buckles"]);
}

#[test]
fn a_mode_without_stiffness_is_named() {
    // Four points leave a lone eight-node cell one such mode.
    let job = r#"(mesh: Rectangle(size: (1, 1), cells: (1, 1), shape: Quad8), materials: {"it": Elastic(young: 1, poisson: 0)},
        parts: [(material: "it", element: Quad8(integration: Reduced))],
        steps: [(conditions: [Hold(on: At((0, 0))), Fix(on: At((1, 0)), y: 0), Traction(on: "x0", x: -0.01), Traction(on: "x1", x: 0.01)])])"#;
    let job =
        Job::from_ron(job).unwrap().set("probes", r#"{"stress": Stress(on: All, component: XX)}"#).unwrap();
    let driven = job.clone().set("steps.0.conditions.3", "Force(on: At((1, 1)), x: 0.01)");
    let error = driven.and_then(Job::run).unwrap_err().to_string();
    assert!(error.contains("zero-energy mode, most at nodes"), "{error}");
    assert_near(job.run().unwrap().last("stress").unwrap(), 0.01, 1e-9);
}

#[test]
fn a_foil_is_no_mechanism() {
    // A strip that is clamped at both ends sags by p L⁴ / (32 E t³).
    let job = r#"(mesh: Plate(size: (500, 50), thickness: 0.05, cells: (40, 2)), materials: {"it": Elastic(young: 7e4, poisson: 0)},
        parts: [(material: "it", element: SolidShell)],
        steps: [(conditions: [Hold(on: "x0"), Hold(on: "x1"), Pressure(on: "top", value: 1e-11)])],
        probes: {"aside": Displacement(at: (250, 25, 0), component: Z)})"#;
    assert_near(aside(job), -1e-11 * 500.0_f64.powi(4) / (32.0 * 7e4 * 0.05_f64.powi(3)), 0.01);
}
