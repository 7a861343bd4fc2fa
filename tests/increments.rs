//! Default increments against closed forms, on loads and paths that equal ones step over.

use std::f64::consts::{PI, TAU};

use billet_fem::{Job, Results};

use crate::common::{Folder, assert_near};

const SYMMETRY: &str = r#"Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)"#;
const STEEL: &str =
    "Plastic(elasticity: Elastic(young: 2e5, poisson: 0.3), hardening: Linear(initial: 200, slope: 4000))";
const RUBBER: &str = "Elastic(young: 1e4, poisson: 0, density: 1)";

/// A unit cube of one cell.
fn cube(material: &str, steps: &str, more: &str) -> String {
    format!(
        r#"(mesh: Box(size: (1, 1, 1), cells: (1, 1, 1)), materials: {{"it": {material}}}, parts: [(material: "it")],
            steps: [{steps}], output: [], {more}
            probes: {{"end": Displacement(on: "x1", component: X), "force": Reaction(on: "x1", component: X),
                "shear": Stress(on: All, component: XY), "across": Stress(on: All, component: YY),
                "momentum": Momentum(component: X), "kinetic": KineticEnergy, "energy": TotalEnergy}})"#
    )
}

fn run(job: &str) -> Results {
    Job::from_ron(job).and_then(Job::run).unwrap()
}

fn last(job: &str, probe: &str) -> f64 {
    run(job).last(probe).unwrap()
}

/// The cube under a traction that peaks at 280, which leaves the plastic strain 80 / 4000.
fn overloaded(traction: &str, increment: &str) -> String {
    let step =
        format!(r#"(increment: {increment}, conditions: [{SYMMETRY}, Traction(on: "x1", {traction})])"#);
    cube(STEEL, &step, r#"amplitudes: {"peak": [(0, 0), (0.37, 1), (0.45, 0)]},"#)
}

#[test]
fn no_pulse_is_too_narrow_to_be_met() {
    for width in [1e-2, 1e-5] {
        for shape in
            [format!("exp(-((t - 0.613) / {width})^2)"), format!("(t > 0.25) * (t < 0.25 + {width})")]
        {
            assert_near(last(&overloaded(&format!(r#"x: "280 * {shape}""#), "Adaptive"), "end"), 0.02, 0.02);
        }
    }
}

#[test]
fn fixed_increments_land_on_corners_and_return_to_their_grid() {
    let results = run(&overloaded(r#"x: 280, amplitude: "peak""#, "Fixed(0.25)"));
    assert_eq!(results.times(), [0.25, 0.37, 0.45, 0.5, 0.75, 1.0]);
    assert_near(results.last("end").unwrap(), 0.02, 1e-6);
}

#[test]
fn increments_that_are_kept_say_what_they_miss() {
    let folder = Folder::new();
    for (traction, increment, words) in [
        (
            r#"x: 280, amplitude: "peak""#,
            "Uniform(0.25)",
            "misses the peak of an amplitude or a path at time 0.37",
        ),
        (r#"x: "140 * (1 - cos(8 * pi * t))""#, "Fixed(0.25)", "misses a peak of `140"),
    ] {
        folder.write("job.ron", overloaded(traction, increment));
        folder.billet(&["run", "job.ron"]).expect(0, &[words]);
        assert_eq!(folder.read("job.out/history.csv").lines().count(), 5);
    }
    folder.write("job.ron", overloaded(r#"x: 280, amplitude: "peak""#, "Uniform(0.01)"));
    assert!(!folder.billet(&["run", "job.ron"]).expect(0, &[]).text.contains("warning"));
}

#[test]
fn the_error_of_a_plastic_path_follows_the_tolerance() {
    // Without hardening, and sheared from uniaxial yield at a constant stretch, τ = k tanh(G γ / k) (Hill 1950).
    let (young, strength, shear): (f64, f64, f64) = (3e5, 300.0, 2e-3);
    let material = format!(
        "Plastic(elasticity: Elastic(young: {young}, poisson: 0.25), hardening: Linear(initial: {strength}))"
    );
    let (modulus, limit) = (young / 2.5, strength / 3.0_f64.sqrt());
    let stretch = strength / (3.0 * modulus);
    let error = |increment: &str| {
        let steps = format!(
            r#"(conditions: [Fix(on: All, x: "{stretch} * x", y: "-{stretch} / 2 * y", z: "-{stretch} / 2 * z")]),
               (increment: {increment}, conditions: [Fix(on: All, x: "{stretch} * x + {shear} * y")])"#
        );
        (last(&cube(&material, &steps, ""), "shear") / (limit * (modulus * shear / limit).tanh()) - 1.0).abs()
    };
    assert!(error("Fixed(1)") > 0.08);
    assert!(error("Adaptive(initial: 1)") < 0.02);
    assert!(error("Adaptive(initial: 1, tolerance: 1e-3)") < 0.003);
}

#[test]
fn a_vibration_keeps_its_phase_over_many_cycles() {
    // The face x1 has the consistent mass 1/3 on a spring of 1e4.
    let frequency = 3e4_f64.sqrt();
    for integrator in ["GenAlpha", "GenAlpha(rho_inf: 0.3)", "Gemm", "Theta"] {
        let step = format!(
            r#"(duration: {}, integrator: {integrator}, conditions: [Hold(on: "x0"), Traction(on: "x1", x: 10)])"#,
            12.25 * TAU / frequency
        );
        assert_near(last(&cube(RUBBER, &step, ""), "end"), 1e-3, 0.03);
    }
}

#[test]
fn a_short_blow_gives_its_whole_impulse() {
    for (blow, impulse) in [
        ("sin(pi * (t - 3) / 0.2) * (t > 3) * (t < 3.2)", 0.4 / PI),
        ("exp(-(10 * (t - 6))^2)", 0.1 * PI.sqrt()),
    ] {
        let step = format!(r#"(duration: 40, integrator: GenAlpha, conditions: [BodyForce(x: "{blow}")])"#);
        assert_near(last(&cube(RUBBER, &step, ""), "momentum"), impulse, 0.01);
    }
}

#[test]
fn a_load_that_underflows_does_no_harm() {
    let step = r#"(integrator: GenAlpha, increment: Fixed(0.002), conditions: [Traction(on: "x0", x: "exp(-(60 * (t - 0.5))^2)")])"#;
    assert_near(last(&cube(RUBBER, step, ""), "momentum"), PI.sqrt() / 60.0, 1e-3);
}

#[test]
fn damping_by_stiffness_leaves_a_rotation_alone() {
    for integrator in ["GenAlpha", "GenAlpha(alpha_m: 0, alpha_f: 0.05)"] {
        let step = format!(
            "(duration: 4, kinematics: Finite, integrator: {integrator}, conditions: [Velocity(spin: (0, 0, 2), about: (0.5, 0.5, 0))])"
        );
        assert_near(last(&cube(RUBBER, &step, "damping: (stiffness: 0.05),"), "kinetic"), 4.0 / 12.0, 0.01);
    }
}

#[test]
fn damping_by_stiffness_is_the_same_at_finite_strain() {
    // The energy of a mode falls as exp(-β ω² t).
    let step = format!(
        r#"(duration: {}, kinematics: Finite, integrator: GenAlpha, conditions: [Hold(on: "x0"), Velocity(on: "x1", x: 0.01)])"#,
        3.0 * TAU / 3e4_f64.sqrt()
    );
    let energy = last(&cube(RUBBER, &step, "damping: (stiffness: 3e-4),"), "energy");
    assert_near(energy, 1e-4 / 6.0 * (-3e-4 * 3.0 * TAU * 3e4_f64.sqrt()).exp(), 0.02);
}

#[test]
fn consolidation_is_resolved_however_long_the_step() {
    let job = r#"(
        mesh: Rectangle(size: (1, 1), cells: (1, 12), grading: (1, 0.2)),
        materials: {"clay": Saturated(skeleton: Elastic(young: 1e7, poisson: 0), porosity: 0.4, permeability: 1e-3,
            solid_density: 2700, fluid_density: 1000, fluid_weight: 1e4)},
        parts: [(material: "clay", element: Q2P1)],
        steps: [(duration: 50, conditions: [Slide(on: "x0"), Slide(on: "x1"), Slide(on: "y0"), Impermeable(on: "x0"),
            Impermeable(on: "x1"), Impermeable(on: "y0"), Pressure(on: "y1", value: "1e4 * step(t)")])],
        probes: {"top": Displacement(on: "y1", component: Y)},
    )"#;
    let results = run(job);
    let rates = || (0..200).map(|term| (PI * (f64::from(term) + 0.5)).powi(2));
    for (time, top) in results.times().iter().zip(results.probe("top").unwrap()) {
        let terzaghi = 1.0 - rates().map(|rate| 2.0 / rate * (-rate * time).exp()).sum::<f64>();
        assert!((-top / 1e-3 - terzaghi).abs() < 0.015, "{top} at {time}");
    }
    assert!(results.times().iter().filter(|&&time| time < 1.0).count() > 10);
}

#[test]
fn a_roller_from_afar_leaves_the_dent_of_a_fine_run() {
    let job = |start: f64, increment: &str| {
        format!(
            r#"(mesh: Rectangle(size: (6, 2), cells: (10, 2)), materials: {{"it": {STEEL}}}, parts: [(material: "it")],
            tools: {{"roller": (shape: Cylinder(radius: 8), path: [(0, ({start}, 9.95)), (1, (8, 9.95))])}},
            contact: [(tool: "roller", on: "y1")], steps: [(increment: {increment}, conditions: [Hold(on: "y0")])],
            probes: {{"dent": Displacement(at: (3, 2), component: Y)}}, output: [])"#
        )
    };
    assert_near(last(&job(-1e4, "Adaptive"), "dent"), last(&job(-2.0, "Fixed(0.001)"), "dent"), 0.03);
    let folder = Folder::new();
    folder.write("job.ron", job(-1e3, "Fixed(0.1)"));
    folder.billet(&["run", "job.ron"]).expect(0, &["misses a touch of the tool `roller`"]);
}

#[test]
fn the_updated_lagrange_form_is_right_or_stops() {
    let pressed =
        format!(r#"(kinematics: UpdatedLagrange, conditions: [{SYMMETRY}, Fix(on: "x1", x: -0.3)])"#);
    let stress = (200.0 - 4000.0 * 0.7_f64.ln()) / 1.02;
    assert_near(last(&cube(STEEL, &pressed, ""), "force"), -stress / 0.7, 0.02);
    let turned = r#"(kinematics: UpdatedLagrange, conditions: [Hold(on: "x0"), Fix(on: "x1", x: 1e-4, y: 0, z: 0)]),
        (conditions: [Fix(on: All, x: "1.0001 * x * cos(t - 1) - y * sin(t - 1) - x", y: "1.0001 * x * sin(t - 1) + y * cos(t - 1) - y", z: 0)])"#;
    let error = Job::from_ron(&cube(RUBBER, turned, "")).and_then(Job::run).unwrap_err().to_string();
    assert!(error.contains("UpdatedLagrange") && error.contains("kinematics: Finite"), "{error}");
}

#[test]
fn a_small_load_is_resolved_beside_a_large_one() {
    for material in [RUBBER, &STEEL.replace("2e5, poisson: 0.3", "1e4, poisson: 0")] {
        let steps = format!(
            r#"(conditions: [{SYMMETRY}, Pressure(on: "y1", value: 100)]), (conditions: [Traction(on: "x1", x: 1e-7)])"#
        );
        assert_near(last(&cube(material, &steps, ""), "end"), 1e-11, 0.01);
    }
}
