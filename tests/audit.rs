//! What a run says of itself: its audit, and the cause of a failure.

use billet_fem::{Audit, Job};

use crate::common::{Folder, assert_near};

/// A beam of 8 x 1 that is held at one end.
fn beam(cells: &str, material: &str, element: &str, step: &str) -> String {
    format!(
        r#"(mesh: Rectangle(size: (8, 1), origin: (0, -0.5), cells: {cells}), materials: {{"it": {material}}},
        parts: [(material: "it", element: {element})], steps: [({})])"#,
        step.replace('[', r#"[Hold(on: "x0"), "#)
    )
}

const ELASTIC: &str = "Elastic(young: 1000, poisson: 0, density: 1)";
const BENT: &str = r#"conditions: [Traction(on: "x1", x: "y")]"#;

fn audit(job: &str) -> Audit {
    Job::from_ron(job).and_then(Job::run).unwrap().statistics().audit.clone()
}

#[test]
fn a_pulled_bar_balances_and_needs_no_warning() {
    let audit = audit(&beam("(4, 2)", ELASTIC, "Quad4", r#"conditions: [Traction(on: "x1", x: 10)]"#));
    assert_near(audit.external_work, 0.5 * 100.0 * 8.0 / 1000.0, 1e-8);
    for figure in [audit.force_imbalance, audit.energy_imbalance, audit.discretization_error] {
        assert!(figure.unwrap() < 1e-8);
    }
    assert_near(audit.small_strain.unwrap(), 0.01, 1e-8);
    assert!(audit.warnings().is_empty() && audit.hourglass_energy.is_none() && audit.volume_change.is_none());
}

#[test]
fn the_discretization_error_is_near_the_true_one() {
    // Cells of one point hold the mean of a linear stress, which misses it by 1 / n in the mean square.
    for layers in [4, 8, 16] {
        let audit = audit(&beam(&format!("(4, {layers})"), ELASTIC, "Quad4(locking: Reduced)", BENT));
        assert_near(audit.discretization_error.unwrap(), 1.0 / f64::from(layers), 0.25);
    }
}

#[test]
fn hourglass_energy_is_that_of_a_single_layer_in_bending() {
    let audit =
        audit(&beam("(8, 1)", ELASTIC, "Quad4(locking: Reduced)", &BENT.replace("\"y\"", "\"1e-3 * y\"")));
    assert_near(audit.hourglass_energy.unwrap(), 1.0, 1e-6);
    assert!(audit.warnings().iter().any(|warning| warning.contains("hourglass")));
}

#[test]
fn the_energy_that_an_integrator_loses_is_found() {
    let swing = |integrator: &str| {
        let step = format!(
            r#"duration: 2, integrator: {integrator}, increment: Fixed(0.02), conditions: [Velocity(x: "x")]"#
        );
        let job = Job::from_ron(&beam("(4, 1)", ELASTIC, "Quad4", &step)).unwrap();
        let results = job.set("probes", r#"{"energy": TotalEnergy}"#).and_then(Job::run).unwrap();
        (results.statistics().audit.clone(), 1.0 - results.last("energy").unwrap() / (512.0 / 6.0))
    };
    assert!(swing("Gemm").0.energy_imbalance.unwrap() < 1e-7);
    for integrator in ["Theta(theta: 1)", "GenAlpha(rho_inf: 0)"] {
        let (audit, lost) = swing(integrator);
        assert_near(audit.energy_imbalance.unwrap(), lost, 1e-5);
        assert_eq!(audit.warnings().iter().any(|warning| warning.contains("energy")), lost > 0.05);
    }
}

#[test]
fn figures_out_of_bounds_reach_the_terminal_the_summary_and_the_report() {
    let folder = Folder::new();
    folder.write(
        "job.ron",
        beam("(4, 1)", ELASTIC, "Quad4", r#"conditions: [Pressure(on: "x1", value: 3000)]"#),
    );
    folder
        .billet(&["run", "job.ron"])
        .expect(0, &["warning: audit: element", "300.0 % in a small-strain step"]);
    let summary: serde_json::Value = serde_json::from_str(&folder.read("job.out/summary.json")).unwrap();
    assert_near(summary["audit"]["small_strain"].as_f64().unwrap(), 3.0, 1e-8);
    assert!(folder.read("job.out/report.html").contains("in a small-strain step"));
}

#[test]
fn a_soft_penalty_on_the_volume_is_found_out() {
    let job = r#"(mesh: Box(size: (1, 1, 1), cells: (1, 1, 1)), parts: [(material: "it")],
        materials: {"it": RigidPlastic(hardening: Linear(initial: 30), volume_penalty: 200)},
        steps: [(kinematics: Flow, conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0), Fix(on: "z1", z: -0.3)])])"#;
    // The volume falls at the pressure over the penalty.
    assert_near(audit(job).volume_change.unwrap(), (-10.0_f64 / 200.0).exp() - 1.0, 0.01);
}

#[test]
fn a_failure_says_where_and_leaves_its_last_iterate() {
    let (folder, plastic) = (
        Folder::new(),
        "Plastic(elasticity: Elastic(young: 1000, poisson: 0.3), hardening: Linear(initial: 1))",
    );
    folder.write("job.ron", beam("(8, 2)", plastic, "Quad4", r#"conditions: [Traction(on: "x1", y: 0.2)]"#));
    folder
        .billet(&["run", "job.ron"])
        .expect(1, &["out of balance at nodes", "of the cells yield", "displacement"]);
    assert!(
        String::from_utf8_lossy(&std::fs::read(folder.path("job.out/job_failed.vtu")).unwrap())
            .contains("residual")
    );
}
