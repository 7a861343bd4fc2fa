//! Natural frequencies.

use std::f64::consts::PI;

use billet_fem::Job;

use crate::common::{Folder, assert_near};
use crate::fixtures::{run, with};

/// A beam of 100 x 1 x 1 in which sound travels at 1.
const BEAM: &str = r#"(
    mesh: Box(size: (100, 1, 1), cells: (40, 1, 1), shape: Hex20),
    materials: {"m": Elastic(young: 1, poisson: 0, density: 1)},
    parts: [(material: "m")],
    steps: [(frequencies: 4, conditions: [Hold(on: "x0")])],
)"#;

fn frequencies(changes: &[(&str, &str)]) -> Vec<f64> {
    run(with(Job::from_ron(BEAM).unwrap(), changes)).frequencies().to_vec()
}

/// The frequency of Euler and Bernoulli's beam for a root of its characteristic equation.
fn bending(root: f64) -> f64 {
    (root / 100.0).powi(2) / 12f64.sqrt() / (2.0 * PI)
}

#[test]
fn a_cantilever_has_each_frequency_twice() {
    for solver in ["Direct", "Cg(preconditioner: SmoothedAggregation(coarsest: 300))"] {
        let found = frequencies(&[("solver", solver)]);
        let roots = [1.875104, 1.875104, 4.694091, 4.694091];
        assert_eq!(found.len(), 4);
        found.iter().zip(roots).for_each(|(&found, root)| assert_near(found, bending(root), 1e-3));
    }
}

#[test]
fn a_free_beam_has_six_rigid_modes() {
    let found = frequencies(&[("steps", "[(frequencies: 8)]")]);
    assert!(found[..6].iter().all(|&rigid| rigid < 1e-3 * found[6]), "{found:?}");
    found[6..].iter().for_each(|&found| assert_near(found, bending(4.730041), 1e-3));
}

#[test]
fn the_frequency_of_a_rod_converges_with_the_square_of_its_cells() {
    let error = |cells: usize| {
        let mesh = format!("Box(size: (100, 1, 1), cells: ({cells}, 1, 1))");
        let supports = r#"[Fix(on: All, y: 0, z: 0), Fix(on: "x0", x: 0)]"#;
        frequencies(&[("mesh", &mesh), ("steps.0.conditions", supports)])[0] * 400.0 - 1.0
    };
    assert_near((error(8) / error(16)).log2(), 2.0, 0.01);
}

#[test]
fn a_reduced_mass_is_that_of_the_elements_points() {
    // One point sees half of the end's motion, so the end has a quarter of the mass and not a third.
    let cell = [
        ("mesh", "Box(size: (1, 1, 1), cells: (1, 1, 1))"),
        ("parts.0.element", "Hex8(locking: Reduced)"),
        ("equations", r#"[[("x1", X, 1), (At((1, 0, 0)), X, -1)]]"#),
        ("steps", r#"[(frequencies: 1, conditions: [Fix(on: All, y: 0, z: 0), Fix(on: "x0", x: 0)])]"#),
    ];
    for (is_reduced, square) in [("false", 3.0), ("true", 4.0)] {
        let found = frequencies(&[&cell[..], &[("steps.0.reduced_mass", is_reduced)]].concat());
        assert_near((2.0 * PI * found[0]).powi(2), square, 1e-8);
    }
    let still = with(Job::from_ron(BEAM).unwrap(), &[("steps", "[(reduced_mass: true)]")]);
    assert!(still.prepare().err().unwrap().to_string().contains("a choice for `frequencies`"));
}

#[test]
fn pressure_lowers_the_pitch_of_a_ring_until_it_buckles() {
    // It buckles at 3 E I / R³ under a pressure, and at 4 E I / R³ under a load that does not turn.
    let square = |share: f64| {
        let held = r#"Fix(on: All, z: 0), Fix(on: "start", y: 0), Fix(on: "end", x: 0)"#;
        let press = format!(r#"Pressure(on: "outer", value: {:?})"#, share * 3.0 / 12.0 / 1e6);
        let steps = format!("[(kinematics: Finite, conditions: [{held}, {press}]), (frequencies: 1)]");
        let ring = "Tube(inner_radius: 99.5, outer_radius: 100.5, length: 1, angle: 90, cells: (1, 80, 1), shape: Hex20)";
        frequencies(&[("mesh", ring), ("steps", &steps)])[0].powi(2)
    };
    assert_near(square(0.6) / square(0.1), 0.4 / 0.9, 0.02);
}

#[test]
fn tension_raises_the_pitch() {
    // A beam whose ends are guided bends in a cosine, and ω² grows by the tension over its buckling load.
    let steps = |strain: f64| {
        let pull = format!(r#"Fix(on: "x0", x: 0), Fix(on: "x1", x: {:?})"#, 100.0 * strain);
        let held = r#"Fix(on: All, y: 0), Fix(on: "x0", z: 0)"#;
        format!(
            r#"[(kinematics: Finite, conditions: [{pull}, {held}]), (frequencies: 2, conditions: [Release(on: All, components: [Z])])]"#
        )
    };
    let pitch = |strain: f64| frequencies(&[("steps", &steps(strain))])[1];
    assert_near(pitch(0.0), bending(PI), 1e-3);
    assert_near(pitch(3.0 * PI * PI / 12e4), 2.0 * bending(PI), 1e-3);
}

#[test]
fn the_command_writes_frequencies_and_shapes() {
    let folder = Folder::new();
    folder.write("beam.ron", BEAM);
    folder.billet(&["run", "beam.ron"]).expect(0, &["frequencies: "]);
    let table = folder.read("beam.out/frequencies.csv");
    assert_near(
        table.lines().nth(1).unwrap().rsplit(',').next().unwrap().parse().unwrap(),
        bending(1.875104),
        1e-3,
    );
    assert!(folder.path("beam.out/beam_step1_mode_4.vtu").exists());
    folder.billet(&["run", "beam.out/job.ron", "--out", "again"]).expect(0, &[]);
}
