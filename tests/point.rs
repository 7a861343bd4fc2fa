//! `billet point`, and through it the materials against tables and closed forms.

use std::collections::BTreeMap;

use crate::common::{Folder, assert_near, repository};

const ALGORITHMS: [&str; 4] = ["RadialReturn", "CuttingPlane", "Sqp", "GeneralizedProjection"];
const ISOTROPIC: [&str; 3] =
    ["VonMises", "Hill48(r0: 1, r45: 1, r90: 1)", "BarlatLian(r0: 1, r45: 1, r90: 1, exponent: 2)"];
const LINEAR: &str = "hardening: Linear(initial: 279.618, slope: 2538.93)";
const PERFECT: &str = "hardening: Linear(initial: 280)";

type Row = BTreeMap<String, f64>;

fn rows(csv: &str) -> Vec<Row> {
    let header: Vec<_> = csv.lines().next().unwrap().split(',').map(str::to_owned).collect();
    let row = |line: &str| header.iter().cloned().zip(line.split(',').map(|x| x.parse().unwrap())).collect();
    csv.lines().skip(1).map(row).collect()
}

fn reference(name: &str) -> Vec<Row> {
    rows(&std::fs::read_to_string(repository(&format!("tests/data/reference/{name}.csv"))).unwrap())
}

fn plastic(slots: &str, rest: &str) -> String {
    format!("(material: Plastic(elasticity: Elastic(young: 69e3, poisson: 0.33), {slots}),\n{rest})")
}

fn point(job: &str, status: i32, words: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("point.ron", job);
    let outcome = folder.billet(&["point", "point.ron"]);
    assert_eq!(outcome.status, status, "{job}\n{}", outcome.text);
    outcome.expect(status, words);
    folder
}

fn history(job: &str) -> Vec<Row> {
    rows(&point(job, 0, &[]).read("point.out/history.csv"))
}

/// The last two rows of a history, which may be long.
fn ending(job: &str) -> [Row; 2] {
    let csv = point(job, 0, &[]).read("point.out/history.csv");
    let lines: Vec<_> = csv.lines().collect();
    rows(&[&lines[..1], &lines[lines.len() - 2..]].concat().join("\n")).try_into().unwrap()
}

/// The slots of each valid pair of an algorithm and a yield function that equals von Mises'.
fn isotropic_pairs() -> impl Iterator<Item = String> {
    let pairs =
        ISOTROPIC.into_iter().flat_map(|criterion| ALGORITHMS.map(|algorithm| (criterion, algorithm)));
    pairs
        .filter(|&(criterion, algorithm)| algorithm != "RadialReturn" || criterion == "VonMises")
        .map(|(criterion, algorithm)| format!("{LINEAR}, criterion: {criterion}, algorithm: {algorithm}"))
}

#[test]
fn every_pair_meets_the_uniaxial_table() {
    let table = reference("j2_uniaxial");
    let legs: String =
        table.iter().map(|row| format!("(strain: (xx: {}), increments: 1),", row["strain"])).collect();
    for slots in isotropic_pairs() {
        let history = history(&plastic(&slots, &format!("legs: [{legs}]")));
        assert_eq!(history.len(), table.len());
        for (got, want) in history.iter().zip(&table) {
            assert_near(got["stress_xx"], want["stress"], 1e-8);
            assert_near(got["strain_yy"], want["lateral_strain"], 1e-8);
            assert_near(got["equivalent_plastic_strain"], want["alpha"], 1e-8);
        }
    }
}

#[test]
fn every_pair_meets_the_table_of_tension_and_shear() {
    for slots in isotropic_pairs() {
        for want in reference("j2_point") {
            // The first leg is proportional, so its increments do not matter.
            let (count, is_first) = (want["substeps"], want["leg"] == 1.0);
            let held = "yy: 0, zz: 0, xy: 0, xz: 0, yz: 0";
            let mut legs = format!("(strain: (xx: 0.01, {held}), increments: {}),", count.clamp(2.0, 100.0));
            if !is_first {
                legs += &format!("(strain: (xy: 0.005), increments: {count})");
            }
            let [_, got] = ending(&plastic(&slots, &format!("legs: [{legs}]")));
            for axes in ["xx", "yy", "zz", "xy"] {
                assert_near(got[&format!("stress_{axes}")], want[&format!("sigma_{axes}")], 1e-8);
            }
            assert_near(got["equivalent_plastic_strain"], want["alpha"], 1e-8);
        }
    }
}

#[test]
fn every_algorithm_meets_the_anisotropic_tables() {
    for (name, table) in [("Hill48", "hill48"), ("BarlatLian", "barlat_lian")] {
        for algorithm in &ALGORITHMS[1..] {
            let slots =
                format!("{PERFECT}, criterion: {name}(r0: 0.7, r45: 0.5, r90: 0.9), algorithm: {algorithm}");
            // The cutting plane's flow is exact only for small increments, so its last one is tiny.
            let (end, tolerance) =
                if *algorithm == "CuttingPlane" { (0.02000001, 1e-4) } else { (0.03, 1e-8) };
            let legs = format!("legs: [(strain: (xx: 0.02)), (strain: (xx: {end}), increments: 1)]");
            for want in reference(table) {
                let [before, got] =
                    ending(&plastic(&slots, &format!("orientation: Angle({}), {legs}", want["angle"])));
                assert_near(got["stress_xx"] / 280.0, want["stress_ratio"], 1e-8);
                let flow = |column: &str| got[column] - before[column];
                assert_near(flow("strain_yy") / flow("strain_zz"), want["r"], tolerance);
            }
            let hardening = slots.replace(PERFECT, LINEAR);
            let [_, got] = ending(&plastic(&hardening, "legs: [(stress: (xx: 330, yy: 330))]"));
            let flow_stress = 279.618 + 2538.93 * got["equivalent_plastic_strain"];
            assert_near(330.0 / flow_stress, reference(table)[0]["biaxial_ratio"], 1e-8);
        }
    }
}

#[test]
fn hardening_meets_its_closed_forms() {
    type FlowStress = fn(f64) -> f64;
    let cases: [(&str, FlowStress, f64); 5] = [
        (
            "hardening: Voce(initial: 280, saturation: 420, rate: 17, slope: 130)",
            |alpha| 420.0 - 140.0 * (-17.0 * alpha).exp() + 130.0 * alpha,
            1e-8,
        ),
        (
            "hardening: Swift(strength: 700, prestrain: 0.01, exponent: 0.2)",
            |alpha| 700.0 * (0.01 + alpha).powf(0.2),
            1e-8,
        ),
        (
            "hardening: Table([(0, 280), (0.01, 330), (0.03, 350)])",
            |alpha| (280.0 + 5e3 * alpha).min(320.0 + 1e3 * alpha).min(350.0),
            1e-8,
        ),
        (
            "hardening: Linear(initial: 280), kinematic: Prager(modulus: 2000)",
            |alpha| 280.0 + 2e3 * alpha,
            1e-8,
        ),
        // Backward Euler is of first order for the recovery term.
        (
            "hardening: Linear(initial: 280), kinematic: ArmstrongFrederick(modulus: 6000, recovery: 60)",
            |alpha| 380.0 - 100.0 * (-60.0 * alpha).exp(),
            2e-4,
        ),
    ];
    for (slots, flow_stress, tolerance) in cases {
        for algorithm in ALGORITHMS {
            let job = plastic(
                &format!("{slots}, algorithm: {algorithm}"),
                "legs: [(strain: (xx: 0.05), increments: 1000)]",
            );
            for row in &history(&job)[100..] {
                assert_near(
                    row["stress_xx"],
                    flow_stress(row["strain_xx"] - row["stress_xx"] / 69e3),
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn a_back_stress_shifts_the_locus_past_the_origin() {
    let slots = format!("{PERFECT}, kinematic: Prager(modulus: 20000)");
    let folder = point(&plastic(&slots, "legs: [(stress: (xx: 700))]"), 0, &[]);
    let locus = folder.read("point.out/locus.csv");
    for (name, shift) in [("initial,", 0.0), ("final,", 420.0)] {
        let points: Vec<_> =
            locus.lines().filter_map(|line| line.strip_prefix(name)?.split_once(',')).collect();
        assert_eq!(points.len(), 360);
        for (xx, yy) in points {
            let (xx, yy) = (xx.parse::<f64>().unwrap() - shift, yy.parse::<f64>().unwrap());
            assert_near((xx * xx - xx * yy + yy * yy).sqrt(), 280.0, 1e-9);
        }
    }
    assert!(folder.read("point.out/locus.svg").contains("stress path"));
}

#[test]
fn neo_hooke_meets_its_closed_form() {
    let job = std::fs::read_to_string(repository("configs/point/rubber.ron")).unwrap();
    for row in history(&job) {
        let (along, across) = (1.0 + 2.0 * row["strain_xx"], 1.0 + 2.0 * row["strain_yy"]);
        let (volume, mean) = (along.sqrt() * across, (along + 2.0 * across) / 3.0);
        let stress = |squared: f64| {
            (volume.powf(-2.0 / 3.0) * (squared - mean) + 50.0 * volume * (volume - 1.0)) / squared
        };
        assert_near(row["stress_xx"], stress(along), 1e-9);
        assert!(stress(across).abs() < 1e-9);
    }
    point(&job.replace("Finite", "Small"), 2, &["finite strain only", "kinematics: Finite"]);
}

#[test]
fn finite_plasticity_hardens_in_logarithmic_strain() {
    let [_, got] = ending(&plastic(LINEAR, "kinematics: Finite, legs: [(strain: (xx: 1.5))]"));
    let kirchhoff = 4.0 * got["stress_xx"];
    assert_near(kirchhoff, 279.618 + 2538.93 * (2_f64.ln() - kirchhoff / 69e3), 1e-9);
}

#[test]
fn stress_control_unloads_and_crosses_a_plateau() {
    for algorithm in ALGORITHMS {
        let legs = "legs: [(strain: (xy: 0.01)), (stress: (xy: 0), increments: 1)]";
        let [_, got] = ending(&plastic(&format!("{PERFECT}, algorithm: {algorithm}"), legs));
        assert_near(got["strain_xy"], 0.01 - 280.0 / 3_f64.sqrt() * 1.33 / 69e3, 1e-9);
        let plateau =
            format!("hardening: Table([(0, 280), (0.02, 280), (0.12, 380)]), algorithm: {algorithm}");
        let [_, got] = ending(&plastic(&plateau, "legs: [(stress: (xx: 330))]"));
        assert_near(got["equivalent_plastic_strain"], 0.07, 1e-8);
    }
}

#[test]
fn a_stress_beyond_the_limit_keeps_the_results_so_far() {
    for algorithm in ALGORITHMS {
        let job = plastic(
            &format!("{PERFECT}, algorithm: {algorithm}"),
            "legs: [(stress: (xx: 300), increments: 10)]",
        );
        let folder = point(&job, 1, &["leg 1 stopped at time 0.9", "limit"]);
        assert_eq!(rows(&folder.read("point.out/history.csv")).len(), 9);
        assert!(folder.path("point.out/curves.svg").exists());
    }
}

#[test]
fn bad_input_is_refused_with_its_line() {
    for (rest, words) in [
        ("legs: []", "no leg"),
        ("legs: [(strain: (xx: 1), stress: (xx: 1))]", "both the strain and the stress"),
        ("legs: [(strain: (yx: 1))]", "unknown field `yx`"),
        ("legs: [(strain: (xx: NaN))]", "not a finite number"),
        ("legs: [(increments: 0)]", "at least 1"),
        ("legs: [(increments: 4000000000)]", "at most 1000000"),
        ("format: 2, legs: [()]", "newer"),
        ("orientation: Cylindrical(axis: (0, 0, 1)), legs: [()]", "no position"),
    ] {
        let folder = point(&plastic(LINEAR, rest), 2, &[words, "point.ron:2"]);
        assert!(!folder.path("point.out").exists());
    }
}

#[test]
fn the_examples_run_and_take_changes() {
    let (folder, job) = (Folder::new(), repository("configs/point/sheet.ron"));
    let changed = |change: &str| folder.billet(&["point", job.to_str().unwrap(), "--set", change]);
    changed("material.algorithm=Sqp").expect(0, &["yy 440"]);
    changed("material.algorithm=RadialReturn").expect(2, &["needs the VonMises criterion"]);
    folder
        .billet(&["point", repository("configs/point/uniaxial.ron").to_str().unwrap()])
        .expect(0, &["-394.004"]);
}
