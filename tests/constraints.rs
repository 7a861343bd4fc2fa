//! Equations between unknowns, and conditions along local axes.

use std::f64::consts::PI;

use billet_fem::Job;

use crate::common::assert_near;
use crate::fixtures::{last, run, with};

type Changes<'a> = &'a [(&'a str, &'a str)];

const END: &str = r#"[[("x1", X, 1), (At((10, 0, 0)), X, -1)]]"#;
const PLANES: &str = r#"Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)"#;

/// A bar whose end stays plane under a force on one corner, so that its stress is 210 throughout.
fn bar(changes: Changes) -> Job {
    let text = format!(
        r#"(
            mesh: Box(size: (10, 2, 1), cells: (5, 2, 2)),
            materials: {{"m": Elastic(young: 210e3, poisson: 0.3, density: 2.1)}},
            parts: [(material: "m")],
            equations: {END},
            steps: [(conditions: [{PLANES}, Force(on: At((10, 2, 1)), x: 420)])],
            probes: {{
                "tip": Displacement(at: (10, 1, 0.5), component: X),
                "support": Reaction(on: "x0", component: X),
                "end": Reaction(on: "x1", component: X),
            }},
        )"#
    );
    with(Job::from_ron(&text).unwrap(), changes)
}

#[test]
fn every_kind_of_solver_keeps_a_tied_end_plane() {
    let refined = "Refined(mesh: Box(size: (10, 2, 1), cells: (10, 2, 1)), times: 2)";
    for (mesh, preconditioner) in [
        (refined, "SmoothedAggregation"),
        (refined, "RugeStueben"),
        (refined, "Gam"),
        (refined, "Geometric"),
        (refined, "IncompleteCholesky"),
        ("Box(size: (10, 2, 1), cells: (20, 4, 2), shape: Tet10)", "SmoothedAggregation"),
        ("Box(size: (10, 2, 1), cells: (40, 8, 4), shape: Tet4)", "NodeNested"),
    ] {
        let job = bar(&[("mesh", mesh), ("solver", &format!("Cg(preconditioner: {preconditioner})"))]);
        let (tied, free) = (run(job.clone()), run(with(job, &[("equations", "[]")])));
        assert_near(last(&tied, "tip"), 0.01, 1e-7);
        assert_near(last(&tied, "support"), -420.0, 1e-7);
        let [tied, free] = [tied, free].map(|results| results.statistics().linear_iterations);
        assert!(tied <= 2 * free, "{preconditioner}: {tied} iterations against {free}");
    }
}

#[test]
fn a_support_of_one_node_bears_the_force_of_all_that_follow_it() {
    let results = run(bar(&[("steps.0.conditions.3", "Fix(on: At((10, 2, 1)), x: 0.01)")]));
    assert_near(last(&results, "tip"), 0.01, 1e-9);
    assert_near(last(&results, "end"), 420.0, 1e-9);
    assert_eq!(results.statistics().newton_iterations, 1);
}

#[test]
fn newton_converges_quadratically_on_tied_unknowns_at_finite_strain() {
    // Saint Venant and Kirchhoff: a stretch of 1.2 takes E λ (λ² - 1) / 2.
    let force = format!("Force(on: At((10, 2, 1)), x: {})", 2.0 * 210e3 * 1.2 * 0.22);
    let results = run(bar(&[
        ("materials.m", "Elastic(young: 210e3, poisson: 0.3)"),
        ("steps.0.conditions.3", &force),
        ("steps.0.kinematics", "Finite"),
        ("steps.0.increment", "Fixed(1)"),
    ]));
    assert_near(last(&results, "tip"), 2.0, 1e-7);
    assert!(results.statistics().newton_iterations <= 6);
}

#[test]
fn a_periodic_cell_takes_a_uniform_shear() {
    let pairs = ["X", "Y", "Z"].map(|axis| {
        format!(r#"[("x1", {axis}, 1), ("x0", {axis}, -1)], [("z1", {axis}, 1), ("z0", {axis}, -1)]"#)
    });
    let results = run(bar(&[
        ("equations", &format!("[{}]", pairs.join(", "))),
        ("steps.0.conditions", r#"[Fix(on: "y0", x: 0, y: 0, z: 0), Traction(on: "y1", x: 21)]"#),
    ]));
    assert_near(last(&results, "tip"), 21.0 * 2.6 / 210e3, 1e-9);
}

#[test]
fn a_rod_whose_ends_are_tied_has_the_frequencies_of_a_ring() {
    let results = run(bar(&[
        ("mesh", "Box(size: (10, 2, 1), cells: (20, 1, 1), shape: Hex20)"),
        ("materials.m.poisson", "0"),
        (
            "equations",
            r#"[[("x1", X, 1), ("x0", X, 1)], [("y1", X, 1), ("y0", X, -1)], [("z1", X, 1), ("z0", X, -1)]]"#,
        ),
        ("steps", "[(frequencies: 3, conditions: [Fix(on: All, y: 0, z: 0)])]"),
    ]));
    // The ends move against each other, so the ring holds an odd number of half waves.
    for (frequency, halves) in results.frequencies().iter().zip([1.0, 1.0, 3.0]) {
        assert_near(*frequency, halves * 1e5_f64.sqrt() / 20.0, 1e-4);
    }
}

#[test]
fn ties_keep_the_energy_and_share_an_initial_velocity() {
    let results = run(bar(&[
        (
            "steps.0",
            &format!(
                r#"(duration: 0.1, integrator: Gemm(rho_inf: 1), increment: Fixed(0.005), conditions: [{PLANES}, Velocity(x: "x * y")])"#
            ),
        ),
        (
            "probes",
            r#"{"kinetic": KineticEnergy, "strain": StrainEnergy,
            "a": Displacement(at: (10, 0, 0), component: X), "b": Displacement(at: (10, 2, 1), component: X)}"#,
        ),
    ]));
    let energies: Vec<f64> = results
        .probe("kinetic")
        .unwrap()
        .iter()
        .zip(results.probe("strain").unwrap())
        .map(|(a, b)| a + b)
        .collect();
    energies.iter().for_each(|energy| assert_near(*energy, energies[0], 1e-7));
    assert!(energies[0] > 500.0 && energies[0] < 0.5 * 2.1 * 1000.0 / 3.0 * 8.0 / 3.0);
    assert_eq!(results.probe("a").unwrap(), results.probe("b").unwrap());
}

/// Lamé's tube in plane strain, as a sector of 30° that local supports close.
fn sector(load: &str, changes: Changes) -> Job {
    let round = "axes: Cylindrical(axis: (0, 0, 1))";
    let text = format!(
        r#"(
            mesh: Ring(inner_radius: 1, outer_radius: 2, angle: 30, cells: (8, 8), shape: Quad9),
            materials: {{"m": Elastic(young: 1000, poisson: 0.25)}},
            parts: [(material: "m")],
            steps: [(conditions: [Fix(on: "start", y: 0, {round}), Fix(on: "end", y: 0, {round}), {}])],
            probes: {{"bore": Displacement(at: (1, 0), component: X), "push": Reaction(on: "inner", component: X)}},
        )"#,
        load.replace("ROUND", round)
    );
    with(Job::from_ron(&text).unwrap(), changes)
}

const BORE: f64 = 1.25 / 1000.0 / 3.0 * (0.5 + 4.0);

#[test]
fn a_sector_on_cylindrical_supports_is_lames_tube() {
    assert_near(last(&run(sector(r#"Traction(on: "inner", x: 1, ROUND)"#, &[])), "bore"), BORE, 1e-4);
    let inside = "Within((0, 0), (3, 3))";
    let widened = sector(
        &format!(r#"Fix(on: "inner", x: {BORE}, ROUND)"#),
        &[("probes.all", &format!("Reaction(on: {inside}, component: X)"))],
    );
    let results = run(widened);
    assert_near(last(&results, "bore"), BORE, 1e-12);
    assert!(last(&results, "all").abs() < 1e-10);
    // Besides the pressure, the bore's last node has its share of the hoop stress of 5/3.
    assert_near(last(&results, "push"), (PI / 6.0).sin() * (1.0 - 5.0 / 3.0 / 48.0), 1e-3);
}

#[test]
fn a_released_local_support_lets_go_along_a_ramp() {
    let release = r#"(increment: Fixed(0.5), conditions: [Release(on: "inner", components: [X], axes: Cylindrical(axis: (0, 0, 1)))])"#;
    let results = run(sector(r#"Fix(on: "inner", x: 0.01, ROUND)"#, &[("steps.1", release)]));
    let bore = results.probe("bore").unwrap();
    assert_near(bore[1], 0.005, 1e-9);
    assert!(bore[2].abs() < 1e-12);
}

#[test]
fn constraints_that_cannot_be_met_are_refused() {
    let cases: [(Changes, &str); 6] = [
        (&[("steps.0.conditions.3", r#"Fix(on: "x1", x: "y")"#)], "contradict each other"),
        (&[("equations", r#"[[("x1", X, 1), ("y0", X, -1)]]"#)], "pairs 18 nodes with 9"),
        (&[("equations", r#"[[("x1", X, 0)]]"#)], "no term"),
        (&[("steps.0.conditions.0", r#"Fix(on: "x0", y: 0)"#)], "translate along x"),
        (
            &[("steps.0.conditions.0", r#"Fix(on: "x0", x: 0, axes: Axes(x: (1, 0, 0), y: (2, 0, 0)))"#)],
            "defines no axes",
        ),
        (
            &[
                ("tools", r#"{"t": (shape: Sphere(radius: 1), path: [(0, (5, 1, 3))])}"#),
                ("contact", r#"[(tool: "t", on: "z1")]"#),
            ],
            "a tool may touch it",
        ),
    ];
    for (changes, reason) in cases {
        let error = bar(changes).prepare().err().expect(reason).to_string();
        assert!(error.contains(reason), "{error}");
    }
}
