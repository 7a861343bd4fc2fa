//! One mass on one spring.

use std::f64::consts::PI;

use billet_fem::Job;

use crate::common::{assert_near, repository};
use crate::fixtures::{last, run, with};

/// A cell whose end obeys ü + u = 0 with lumped mass. It is pulled to u = 1, and let go for `duration`.
fn oscillator(integrator: &str, duration: f64, count: usize) -> Job {
    let text = format!(
        r#"(
            mesh: Box(size: (1, 1, 1), cells: (1, 1, 1)),
            materials: {{"m": Elastic(young: 1, poisson: 0, density: 2)}},
            parts: [(material: "m", element: Hex8(locking: Full))],
            steps: [
                (conditions: [Fix(on: All, y: 0, z: 0), Fix(on: "x0", x: 0), Fix(on: "x1", x: 1)]),
                (
                    duration: {duration:?},
                    integrator: {integrator},
                    increment: Fixed({:?}),
                    conditions: [Release(on: "x1", components: [X])],
                ),
            ],
            strategy: Newton(tolerance: 1e-13),
            probes: {{
                "u": Displacement(on: "x1", component: X),
                "v": Field(name: "velocity", on: "x1", component: X),
                "energy": TotalEnergy,
                "lost": Dissipation,
            }},
            output: [],
        )"#,
        duration / count as f64
    );
    with(Job::from_ron(&text).unwrap(), &[("steps.1.integrator.mass", "Lumped")])
}

#[test]
fn both_integrators_meet_the_table_of_chung_and_hulbert() {
    let table = std::fs::read_to_string(repository("tests/data/reference/gen_alpha.csv")).unwrap();
    for row in table.lines().skip(1) {
        let row: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        let [rho, alpha_m, alpha_f, beta, gamma, u, v, _, energy] = row[..] else { panic!() };
        let explicit =
            format!("GenAlpha(alpha_m: {alpha_m}, alpha_f: {alpha_f}, beta: {beta}, gamma: {gamma})");
        for integrator in [format!("GenAlpha(rho_inf: {rho})"), format!("Gemm(rho_inf: {rho})"), explicit] {
            let results = run(oscillator(&integrator, 20.0 * PI, 100));
            for (probe, expected) in [("u", u), ("v", v), ("energy", 0.5 * energy)] {
                assert_near(last(&results, probe), expected, 2e-8);
            }
        }
    }
}

#[test]
fn newmarks_average_acceleration_turns_by_its_known_angle() {
    let results = run(oscillator("GenAlpha(beta: 0.25, gamma: 0.5)", 10.0, 20));
    assert_near(last(&results, "u"), (20.0 * 2.0 * 0.25_f64.atan()).cos(), 1e-11);
}

#[test]
fn both_integrators_are_of_second_order_at_finite_strain() {
    for integrator in ["GenAlpha(rho_inf: 0.8)", "GenAlpha(alpha_f: 0.1)", "Gemm(rho_inf: 0.8)", "Gemm"] {
        // With the stretch λ, Saint Venant and Kirchhoff give λ'' = λ (1 - λ²) / 2: Duffing's equation.
        // From rest at λ = √2·k it swings to √(2 - 2k²) in a time that an arithmetic-geometric mean gives.
        let (high, low) = (1.2_f64, (2.0 - 1.44_f64).sqrt());
        let mean = (0..8).fold((high, low), |(a, b), _| (0.5 * (a + b), (a * b).sqrt())).0;
        let error = |count: usize| {
            let changes = [("steps.0.kinematics", "Finite"), ("steps.0.conditions.2.x", "0.2")];
            last(&run(with(oscillator(integrator, PI / mean, count), &changes)), "v").abs()
        };
        let order = (error(40) / error(80)).log2();
        assert!((order - 2.0).abs() < 0.05, "{integrator}: {order}");
    }
}

#[test]
fn rayleigh_damping_decays_as_its_ratio_says_and_is_accounted_for() {
    let ratio = 0.1_f64;
    for damping in ["(mass: 0.2)", "(stiffness: 0.2)", "(mass: 0.15, stiffness: 0.05)"] {
        let period = 2.0 * PI / (1.0 - ratio * ratio).sqrt();
        let results = run(with(oscillator("Gemm", period, 400), &[("damping", damping)]));
        assert_near(last(&results, "u"), (-ratio * period).exp(), 1e-4);
        assert_near(last(&results, "energy") + last(&results, "lost"), 0.5, 1e-11);
    }
}

#[test]
fn a_load_acts_at_once_and_a_static_step_brings_the_body_to_rest() {
    let steps = r#"[
        (duration: 3.141592653589793, integrator: GenAlpha(rho_inf: 1, mass: Lumped), increment: Fixed(0.031415926535897934),
            conditions: [Fix(on: All, y: 0, z: 0), Fix(on: "x0", x: 0), Traction(on: "x1", x: 1)]),
        (),
        (integrator: Gemm),
    ]"#;
    let results = run(with(oscillator("Gemm", 1.0, 1), &[("steps", steps)]));
    assert_near(results.probe("u").unwrap()[99], 2.0, 1e-6);
    assert_near(last(&results, "u"), 1.0, 1e-12);
    assert!(last(&results, "v").abs() < 1e-11);
}

#[test]
fn a_plastic_spring_takes_the_energy_that_it_cannot_store() {
    let material = "Plastic(elasticity: Elastic(young: 1, poisson: 0, density: 2), criterion: VonMises, \
        hardening: Linear(initial: 0.1, slope: 0), algorithm: RadialReturn)";
    let steps = r#"[(duration: 12, integrator: Gemm(mass: Lumped), increment: Fixed(0.01), conditions: [
        Fix(on: "x0", x: 0), Fix(on: All, y: 0, z: 0), Velocity(on: "x1", x: 1)])]"#;
    let results = run(with(oscillator("Gemm", 1.0, 1), &[("materials.m", material), ("steps", steps)]));
    assert!(last(&results, "lost") > 0.05);
    assert_near(last(&results, "energy") + last(&results, "lost"), 0.5, 1e-3);
}

#[test]
fn what_dynamics_cannot_do_is_refused() {
    for (changes, words) in [
        (&[("materials.m", "Elastic(young: 1, poisson: 0)")][..], "density"),
        (&[("steps.0.conditions.2", "Velocity(x: 1)")], "dynamic step"),
        (&[("steps.1.integrator", "GenAlpha(rho_inf: 1, beta: 0.3)")], "rho_inf"),
        (&[("steps.1.kinematics", "Finite"), ("parts.0.element", "Hex8")], "energy-conserving"),
        (&[("steps.1.kinematics", "Finite"), ("solver", "Cg")], "unsymmetric"),
        (&[("steps.1.frequencies", "2")], "takes no time"),
        (&[("steps.1", "(frequencies: 2)"), ("probes", "{}")], "only 0 frequencies"),
    ] {
        let error = with(oscillator("Gemm", 1.0, 1), changes).prepare().err().unwrap();
        assert!(error.message().contains(words), "{error}");
    }
}
