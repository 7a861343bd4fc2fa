//! Every yield function with every Gauss-point algorithm: properties at a point, and structures.

use std::path::Path;
use std::sync::Arc;

use billet_core::material::Law;
use billet_core::plugin::{Registry, Workshop};
use billet_fem::Job;
use billet_fem::sdk::nalgebra::Rotation3;
use billet_fem::sdk::prelude::*;
use proptest::prelude::{ProptestConfig, Strategy as _, prop};
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use crate::common::{Folder, assert_near, repository};

const ALGORITHMS: [&str; 4] = ["RadialReturn", "CuttingPlane", "Sqp", "GeneralizedProjection"];
const CRITERIA: [&str; 3] = [
    "VonMises",
    "Hill48(r0: 0.7, r45: 0.5, r90: 0.9)",
    "BarlatLian(r0: 0.7, r45: 0.5, r90: 0.9, exponent: 8)",
];
const HARDENINGS: [&str; 4] = [
    "hardening: Linear(initial: 280, slope: 0)",
    "hardening: Voce(initial: 280, saturation: 400, rate: 20, slope: 100), kinematic: Prager(modulus: 2000)",
    "hardening: Swift(strength: 700, prestrain: 0.01, exponent: 0.2), kinematic: ArmstrongFrederick(modulus: 8000, recovery: 60)",
    "hardening: Table([(0, 280), (1, 900)]), kinematic: KinematicTable([(0, 0), (1, 500)])",
];
const YIELD_STRAIN: f64 = 280.0 / 70e3;

fn pairs() -> impl Iterator<Item = (&'static str, &'static str)> {
    let all = CRITERIA.into_iter().flat_map(|criterion| ALGORITHMS.map(|algorithm| (criterion, algorithm)));
    all.filter(|&(criterion, algorithm)| criterion == "VonMises" || algorithm != "RadialReturn")
}

fn plastic(criterion: &str, algorithm: &str, hardening: &str) -> String {
    format!(
        "Plastic(elasticity: Elastic(young: 70e3, poisson: 0.3), criterion: {criterion}, {hardening}, algorithm: {algorithm})"
    )
}

/// A material point with its wrappers.
struct Probe {
    law: Law,
    finite: bool,
    axes: Option<Matrix3>,
}

impl Probe {
    fn new(material: &str, plane_stress: bool, finite: bool) -> Self {
        let registry = Registry::linked().unwrap();
        let material =
            Workshop::new(&registry, Path::new("")).builder("").build(&Slot::<dyn Material>::new(material));
        Self { law: Law::new(Arc::from(material.unwrap()), plane_stress), finite, axes: None }
    }

    fn unloaded(&self) -> Vec<f64> {
        vec![0.0; self.law.state_size()]
    }

    /// One increment, with the global iterations that an algorithm may need.
    fn update(&self, strain: Vector6, old: &[f64]) -> (Response, Vec<f64>) {
        let (mut iterate, mut new, mut settled) =
            (old.to_vec(), old.to_vec(), !self.law.material().iterates());
        for _ in 0..100 {
            let mut point = Point::new(strain, old);
            point.iterate = &iterate;
            let response = self.law.respond(&mut point, self.axes.as_ref(), self.finite, &mut new).unwrap();
            // Only a step that starts from the solution has the solution's tangent.
            if response.residual < 1e-12 && std::mem::replace(&mut settled, true) {
                return (response, new);
            }
            iterate.clone_from(&new);
        }
        panic!("no convergence at {strain}");
    }
}

/// Checks a property on seeded pairs of strain steps, each up to `size` yield strains long.
fn for_two_steps(cases: u32, size: f64, property: impl Fn(Vector6, Vector6)) {
    let step = || {
        let scale = move |(direction, length): ([f64; 6], f64)| {
            Vector6::from(direction).normalize() * length * YIELD_STRAIN
        };
        (prop::array::uniform6(-1.0..1.0), 0.1..size).prop_map(scale)
    };
    let config =
        ProptestConfig { cases, failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let check = |(first, second)| {
        property(first, first + second);
        Ok(())
    };
    runner.run(&(step(), step()), check).unwrap();
}

fn assert_admissible(probe: &Probe, first: Vector6, second: Vector6) {
    let (_, old) = probe.update(first, &probe.unloaded());
    let (response, new) = probe.update(second, &old);
    let ratio = probe.law.material().yield_ratio(&response.stress, &new).unwrap();
    let flow = Vector6::from_column_slice(&new[1..7]) - Vector6::from_column_slice(&old[1..7]);
    let has_back_stress = probe.law.variables().any(|(_, variable)| variable.name == "back_stress");
    let back_stress =
        if has_back_stress { Vector6::from_column_slice(&new[7..13]) } else { Vector6::zeros() };
    assert!(new[0] >= old[0] && ratio < 1.0 + 1e-8, "ratio {ratio}");
    assert!(new[0] == old[0] || ratio > 1.0 - 1e-8, "ratio {ratio}");
    assert!((response.stress - back_stress).dot(&flow) >= 0.0);
    assert!(tensor::trace(&flow).abs() < 1e-12);
}

#[test]
fn the_stress_ends_on_the_surface_and_dissipates() {
    for ((criterion, algorithm), hardening) in
        pairs().flat_map(|pair| HARDENINGS.map(|hardening| (pair, hardening)))
    {
        for plane_stress in [false, true] {
            println!("{criterion}, {algorithm}, {hardening}, plane stress {plane_stress}");
            let probe = Probe::new(&plastic(criterion, algorithm, hardening), plane_stress, false);
            for_two_steps(100, 2.0, |first, second| assert_admissible(&probe, first, second));
        }
    }
}

#[test]
fn the_generalized_projection_takes_steps_of_a_hundred_yield_strains() {
    for (criterion, hardening) in
        CRITERIA.into_iter().flat_map(|criterion| HARDENINGS.map(|hardening| (criterion, hardening)))
    {
        for plane_stress in [false, true] {
            println!("{criterion}, {hardening}, plane stress {plane_stress}");
            let probe =
                Probe::new(&plastic(criterion, "GeneralizedProjection", hardening), plane_stress, false);
            for_two_steps(500, 150.0, |first, second| assert_admissible(&probe, first, second));
        }
    }
}

#[test]
fn consistent_tangents_match_finite_differences() {
    let consistent = pairs().filter(|(_, algorithm)| *algorithm != "CuttingPlane");
    for ((criterion, algorithm), hardening) in
        consistent.flat_map(|pair| HARDENINGS.map(|hardening| (pair, hardening)))
    {
        for (plane_stress, finite) in [(false, false), (true, false), (false, true), (true, true)] {
            println!("{criterion}, {algorithm}, {hardening}, plane stress {plane_stress}, finite {finite}");
            let mut probe = Probe::new(&plastic(criterion, algorithm, hardening), plane_stress, finite);
            probe.axes = Some(Rotation3::from_euler_angles(0.2, 0.1, 0.6).into_inner());
            for_two_steps(8, if algorithm == "Sqp" { 2.0 } else { 30.0 }, |first, second| {
                let (_, old) = probe.update(first, &probe.unloaded());
                assert_tangent(&probe, second, &old);
            });
        }
    }
}

fn assert_tangent(probe: &Probe, strain: Vector6, old: &[f64]) {
    let stress = |j: usize, by: f64| probe.update(strain + Vector6::ith(j, by), old).0.stress;
    let differences =
        Matrix6::from_columns(&[0, 1, 2, 3, 4, 5].map(|j| (stress(j, 1e-7) - stress(j, -1e-7)) / 2e-7));
    let tangent = probe.update(strain, old).0.tangent;
    assert!((tangent - differences).norm() < 1e-5 * tangent.norm(), "{tangent:.1} {differences:.1}");
    let is_symmetric = (tangent - tangent.transpose()).norm() < 1e-9 * tangent.norm();
    assert!(is_symmetric || !probe.law.material().tangent_kind().symmetric);
}

#[test]
fn the_logarithmic_tangent_holds_where_principal_strains_coincide() {
    let probe = Probe::new(&plastic(CRITERIA[1], "GeneralizedProjection", HARDENINGS[1]), false, true);
    // The plastic strain of the first step keeps the stress out of the strain's axes.
    let (_, old) = probe.update(Vector6::new(0.02, -0.01, 0.0, 0.03, -0.01, 0.02), &probe.unloaded());
    for gap in [0.0, 1e-12, 1e-7, 1e-5, 1e-3] {
        assert_tangent(&probe, Vector6::new(0.3, -0.1, -0.1 + gap, 0.0, 0.0, 0.0), &old);
        assert_tangent(&probe, Vector6::new(0.01, 0.01 - gap, 0.01 + gap, gap, 0.0, 0.0), &old);
    }
}

#[test]
fn turning_the_strain_with_the_axes_turns_the_stress() {
    let rotation = Rotation3::from_euler_angles(0.4, -0.7, 1.1).into_inner();
    let turn = tensor::congruence(&rotation);
    for (criterion, algorithm) in pairs() {
        let material = plastic(criterion, algorithm, HARDENINGS[2]);
        let (still, mut turned) = (Probe::new(&material, false, true), Probe::new(&material, false, true));
        // An isotropic material needs no axes to follow.
        turned.axes = (criterion != "VonMises").then_some(rotation);
        for_two_steps(20, 2.0, |first, second| {
            let stress = |probe: &Probe, turn: Matrix6| {
                probe.update(turn * second, &probe.update(turn * first, &probe.unloaded()).1).0.stress
            };
            assert!((turn * stress(&still, Matrix6::identity()) - stress(&turned, turn)).norm() < 1e-6);
        });
    }
}

#[test]
fn backward_euler_converges_at_first_order() {
    // The shear stress after tension and then shear, from the rate equations.
    const EXACT: f64 = 155.8194;
    for algorithm in ALGORITHMS {
        let material = plastic("VonMises", algorithm, "hardening: Linear(initial: 279.618, slope: 2538.93)");
        let probe = Probe::new(&material.replace("70e3, poisson: 0.3", "69e3, poisson: 0.33"), false, false);
        let error = |steps: u32| {
            let strain = |step: u32| {
                tensor::from_components([
                    0.01,
                    0.0,
                    0.0,
                    0.005 * f64::from(step) / f64::from(steps),
                    0.0,
                    0.0,
                ])
            };
            let end = (1..=steps).fold(probe.update(strain(0), &probe.unloaded()), |(_, old), step| {
                probe.update(strain(step), &old)
            });
            tensor::components(&end.0.stress)[3] - EXACT
        };
        assert_near((error(40) / error(80)).log2(), 1.0, 0.03);
    }
}

#[test]
fn every_pair_pulls_a_sheet_at_45_degrees_in_every_section() {
    // The uniaxial yield stress at 45° to the rolling direction over that along it.
    let ratios = [1.0, 1.129_158_979, 1.095_645_091];
    for (criterion, algorithm) in pairs() {
        let text = format!(
            r#"(
                mesh: Rectangle(size: (1, 1), cells: (2, 2)),
                materials: {{"m": {}}},
                parts: [(material: "m", section: PlaneStress, orientation: Angle(45))],
                steps: [(increment: Fixed(0.1), conditions: [Fix(on: "x0", x: 0), Fix(on: At((0, 0)), y: 0), Fix(on: "x1", x: 0.02)])],
                probes: {{"force": Reaction(on: "x1", component: X)}},
            )"#,
            plastic(criterion, algorithm, "hardening: Linear(initial: 280, slope: 1e-3)")
        );
        let force = |changes: &[(&str, &str)]| {
            let job = changes
                .iter()
                .try_fold(Job::from_ron(&text).unwrap(), |job, (path, value)| job.set(path, value));
            job.and_then(Job::run)
                .unwrap_or_else(|error| panic!("{criterion}, {algorithm}: {error}"))
                .last("force")
                .unwrap()
        };
        let cube = [("mesh", "Box(size: (1, 1, 1), cells: (1, 1, 1))"), ("parts.0.section", "Solid")];
        let solid = force(&[&cube[..], &[("steps.0.conditions.3", "Fix(on: \"z0\", z: 0)")]].concat());
        let ratio = ratios[CRITERIA.iter().position(|known| *known == criterion).unwrap()];
        assert_near(force(&[]), 280.0 * ratio, 1e-6);
        assert_near(solid, 280.0 * ratio, 1e-6);
        // Held across, the sheet is in plane strain; a ring that is pushed outwards is axisymmetric.
        let held = force(&[&cube[..], &[("steps.0.conditions.3", "Fix(on: All, z: 0)")]].concat());
        assert_near(force(&[("parts.0.section", "PlaneStrain")]), held, 1e-5);
        let ring = [
            ("mesh", "Rectangle(origin: (1, 0), size: (1e-5, 1e-5), cells: (1, 1))"),
            (
                "parts.0",
                "(material: \"m\", section: Axisymmetric, orientation: Axes(x: (0, 0, 1), y: (0, 1, 0)))",
            ),
            ("steps.0.conditions", "[Fix(on: \"y0\", y: 0), Fix(on: \"x1\", x: 0.02)]"),
        ];
        assert_near(force(&ring), std::f64::consts::TAU * 280.0 * 1e-10, 1e-4);
    }
}

#[test]
fn the_thick_cylinder_meets_hills_solution_with_every_algorithm() {
    for algorithm in ALGORITHMS {
        let job = Job::open(repository("configs/verify/thick_cylinder.ron")).unwrap();
        let results = job.set("materials.steel.algorithm", algorithm).unwrap().run().unwrap();
        for (pressure, displacement) in [(100, 0.057_778), (150, 0.098_191), (180, 0.154_017)] {
            assert_near(results.probe("u_outer").unwrap()[pressure / 5 - 1], displacement, 1e-3);
        }
    }
}

#[test]
fn the_necking_bar_peaks_at_the_published_force() {
    let results = Job::open(repository("configs/verify/necking.ron")).unwrap().run().unwrap();
    assert_near(results.probe("force").unwrap().iter().copied().fold(0.0, f64::max), 77_240.0, 2e-3);
    assert!((2.15..2.35).contains(&(6.297_566 + results.last("neck").unwrap())));
}

#[test]
fn past_the_limit_load_a_run_stops_there_and_keeps_its_results() {
    let (folder, job) = (Folder::new(), repository("configs/verify/thick_cylinder.ron"));
    let changes = ["steps.0.duration=250", "steps.0.conditions.2.value=250", "steps.0.increment=Adaptive"];
    let arguments = ["run", job.to_str().unwrap(), "--out", "out"]
        .into_iter()
        .chain(changes.iter().flat_map(|change| ["--set", change]));
    folder
        .billet(&arguments.collect::<Vec<_>>())
        .expect(1, &["cut back", "limit load", "stopped at time 192.0"]);
    let reached: f64 =
        folder.read("out/history.csv").lines().last().unwrap().split(',').next().unwrap().parse().unwrap();
    assert_near(reached, 192.0906, 2e-4);
}

#[test]
fn an_impossible_pair_is_refused_with_what_would_work() {
    let job = Job::open(repository("configs/verify/thick_cylinder.ron")).unwrap();
    let refusal = job.set("materials.steel.criterion", CRITERIA[2]).unwrap().run().unwrap_err();
    assert!(
        refusal.is_incompatible() && refusal.remedy().unwrap().contains("GeneralizedProjection"),
        "{refusal}"
    );
}

#[test]
fn inexact_newton_saves_most_linear_iterations() {
    let text = format!(
        r#"(
            mesh: Box(size: (4, 1, 1), cells: (24, 6, 6)),
            materials: {{"m": {}}},
            parts: [(material: "m")],
            steps: [(increment: Fixed(0.25), conditions: [Hold(on: "x0"), Fix(on: "x1", z: 0.15)])],
            solver: Cg,
            probes: {{"force": Reaction(on: "x1", component: Z)}},
        )"#,
        plastic("VonMises", "RadialReturn", "hardening: Linear(initial: 280, slope: 2500)")
    );
    let run =
        |forcing| Job::from_ron(&text).unwrap().set("strategy.forcing", forcing).unwrap().run().unwrap();
    let exact = run("Exact");
    for inexact in ["EisenstatWalker", "Schedule([4, 6, 8, 12])"].map(run) {
        assert_near(inexact.last("force").unwrap(), exact.last("force").unwrap(), 1e-6);
        assert!(2 * inexact.statistics().linear_iterations < exact.statistics().linear_iterations);
    }
}
