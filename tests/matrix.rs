//! `billet matrix`, and the matrices under `configs/matrices`.

use std::collections::BTreeSet;
use std::fs;
use std::process::Stdio;

use serde_json::Value;

use crate::common::{Folder, Outcome, repository};

/// The kinds whose plugins do not take part in the numerics.
const NOT_NUMERICAL: [&str; 3] = ["mesh", "reader", "writer"];
/// They need a C library, so their matrices are with the tests of plugins and of MPI.
const EXEMPT: [(&str, &str); 2] = [("material", "Umat"), ("solver", "Petsc")];

/// Its force is 2 and its contraction -0.0003.
const JOB: &str = r#"(
    mesh: Box(size: (2, 1, 1), cells: (2, 1, 1)),
    materials: {"m": Elastic(young: 2000, poisson: 0.3)},
    parts: [(material: "m")],
    steps: [(conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0), Fix(on: "x1", x: 0.002)])],
    probes: {"force": Reaction(on: "x1", component: X), "uy": Displacement(at: (2, 1, 1), component: Y)},
    output: [],
)"#;

/// Runs a matrix over [`JOB`] whose other fields stand on line 2.
fn matrix(folder: &Folder, fields: &str, options: &[&str]) -> Outcome {
    folder.write("job.ron", JOB);
    folder.write("m.ron", format!("(job: \"job.ron\",\n{fields})"));
    folder.billet(&[&["matrix", "m.ron"], options].concat())
}

fn outcome(fields: &str) -> Outcome {
    matrix(&Folder::new(), fields, &[])
}

#[test]
fn the_matrices_pass_and_use_every_numerical_plugin() {
    let mut used = BTreeSet::new();
    for file in fs::read_dir(repository("configs/matrices")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.to_str().unwrap();
        if !name.ends_with(".ron") || name.ends_with(".baseline.ron") {
            continue;
        }
        let folder = Folder::new();
        folder.billet(&["matrix", name, "--out", "out"]).expect(0, &[" 0 failed"]);
        let table = folder.read("out/results.csv");
        let passed: Vec<_> = table.lines().filter_map(|line| line.split_once(",passed,")).collect();
        assert!(passed.len() >= if name.ends_with("plasticity.ron") { 100 } else { 1 });
        for (number, values) in passed {
            let summary: Value =
                serde_json::from_str(&folder.read(&format!("out/runs/{number}/summary.json"))).unwrap();
            // `Auto` builds solvers that it may never call.
            let is_named = |name: &str| values.split(|c: char| !c.is_alphanumeric()).any(|word| word == name);
            for (kind, names) in summary["plugins"].as_object().unwrap() {
                let names = names.as_array().unwrap().iter().map(|name| name.as_str().unwrap());
                let counted = names.filter(|name| {
                    !["solver", "preconditioner", "smoother"].contains(&&**kind) || is_named(name)
                });
                used.extend(counted.map(|name| (kind.clone(), name.to_owned())));
            }
        }
    }
    let plugins: Value = serde_json::from_str(&Folder::new().billet(&["plugins", "--json"]).text).unwrap();
    let unused: Vec<_> = (plugins.as_array().unwrap().iter())
        .map(|plugin| (plugin["kind"].as_str().unwrap(), plugin["name"].as_str().unwrap()))
        .filter(|plugin| !NOT_NUMERICAL.contains(&plugin.0) && !EXEMPT.contains(plugin))
        .filter(|&(kind, name)| !used.contains(&(kind.to_owned(), name.to_owned())))
        .collect();
    assert!(unused.is_empty(), "add {unused:?} to a matrix in configs/matrices");
}

#[test]
fn multigrid_in_the_matrices_has_coarse_levels() {
    for job in ["bar", "cantilever"] {
        let job = billet_fem::Job::open(repository(&format!("configs/matrices/jobs/{job}.ron"))).unwrap();
        let results = job
            .set("solver", "Cg(preconditioner: SmoothedAggregation(coarsest: 60))")
            .unwrap()
            .run()
            .unwrap();
        // With one level, each solve would be a factorization and take one iteration.
        assert!(results.statistics().linear_iterations > 2 * results.statistics().linear_solves);
    }
}

#[test]
fn expectations_decide_the_exit_status() {
    let vary = r#"vary: {"materials.m.poisson": [0.3, 0.2], "solver": [Direct, Cg(preconditioner: Jacobi)]}"#;
    for (expectation, status, words) in [
        (r#"Near(probe: "force", value: 2, tolerance: 1e-6)"#, 0, "4 passed"),
        (r#"Near(probe: "force", value: 2.1, tolerance: 1e-6)"#, 1, "but expected 2.1"),
        (r#"Near(probe: "uy", value: 0, tolerance: 0, absolute: 2.5e-4)"#, 1, "2 passed, 2 failed"),
        (
            r#"Near(probe: "force", at: 0.5, value: 1, tolerance: 1)"#,
            1,
            "no increment gives `force` at time 0.5",
        ),
        (r#"Agree(probe: "force", tolerance: 1e-6)"#, 0, "4 passed"),
        (r#"Agree(probe: "uy", tolerance: 1e-6)"#, 1, "median"),
        (r#"Agree(probe: "uy", tolerance: 1e-6, per: ["materials.m.poisson"])"#, 0, "4 passed"),
        ("Iterations(newton: 5, linear: 1)", 1, "2 passed, 2 failed"),
        ("Iterations(newton: 0)", 1, "4 failed"),
        (r#"Falls(count: Linear, along: "solver")"#, 1, "2 passed, 2 failed"),
        (r#"Falls(count: Newton, along: "materials.m.poisson")"#, 1, "save too little of the 1 of run 2"),
        (r#"Falls(count: Newton, along: "mesh")"#, 2, "varied path"),
    ] {
        outcome(&format!("{vary}, expect: [{expectation}]")).expect(status, &[words]);
    }
}

#[test]
fn only_the_runs_that_may_stop_do_so_unblamed() {
    let fields = r#"set: {"steps.0.kinematics": Finite, "steps.0.increment": Fixed(1)},
        vary: {"steps.0.conditions.3.x": [0.1, -3, -4]}, panels: ["force", "uy"]"#;
    let folder = Folder::new();
    let one = format!(r#"{fields}, may_stop: [{{"steps.0.conditions.3.x": -3}}]"#);
    matrix(&folder, &one, &[]).expect(1, &["1 passed, 1 failed, 0 skipped, 1 stopped"]);
    assert_eq!(folder.read("m.out/panels.svg").matches("uy").count(), 3);
    outcome(&format!("{fields}, may_stop: [{{}}]")).expect(0, &["2 stopped"]);
}

#[test]
fn a_probe_that_is_not_finite_never_passes() {
    outcome(r#"vary: {"probes.force.scale": [1, 1.7e308]}"#)
        .expect(1, &["1 passed, 1 failed", "`force` is inf"]);
}

#[test]
fn impossible_pairs_are_skipped_and_exclusions_counted() {
    let vary = r#"vary: {"mesh.shape": [Hex8, Tet4], "parts.0.element": [Hex8(locking: Full), Hex8, Tet4]}"#;
    outcome(vary).expect(0, &["3 passed, 0 failed, 3 skipped", "this element is for Tet4 cells"]);
    outcome(&format!(r#"{vary}, exclude: [{{"mesh.shape": Tet4, "parts.0.element": Hex8}}]"#))
        .expect(0, &["3 passed, 0 failed, 1 skipped, 2 excluded"]);
    outcome(r#"vary: {"mesh.shape, parts.0.element": [(Hex8, Hex8), (Tet4, Tet4)]}"#)
        .expect(0, &["2 passed, 0 failed, 0 skipped"]);
}

#[test]
fn bad_input_is_refused_with_its_line_before_any_run() {
    let hundred = format!("{:?}", (1..=101).collect::<Vec<_>>());
    for (fields, words) in [
        (r#"vary: {"solver": [Direct, Dirct]}"#, "did you mean `Direct`"),
        (r#"vary: {"solvr": [Direct]}"#, "did you mean `solver`"),
        (r#"vary: {"parts.0.element": [Hex8, Tet4(locking: Full)]}"#, "unknown field `locking`"),
        (r#"vary: {"solver": Every("solvers")}"#, "unknown kind"),
        (r#"vary: {"solver": []}"#, "needs a list"),
        (r#"vary: {"solver": [Direct, Direct]}"#, "twice"),
        (r#"vary: {"mesh.shape, solver": [Hex8]}"#, "2 paths"),
        (r#"vary: {"parts.0.element": [Tet4]}"#, "no run of the matrix is valid"),
        (r#"set: {"materials.m.young": -1}"#, "must be above 0"),
        (r#"set: {"solver.max_iterations": 9}, vary: {"solver": [Cg]}"#, "overwrites"),
        (r#"vary: {"solver": [Direct]}, exclude: [{"solver": Dirct}]"#, "matches no run"),
        (r#"expect: [Agree(probe: "forse", tolerance: 0)]"#, "did you mean `force`"),
        (r#"expect: [Near(probe: "force", value: NaN, tolerance: 1)]"#, "not a finite number"),
        (r#"expect: [Near(probe: "force", at: 2, value: 1, tolerance: 1)]"#, "does not reach time 2"),
        (r#"expect: [Baseline(file: "none.ron", tolerance: 0)]"#, "--bless"),
        ("timeout: 0", "must be above 0"),
        ("format: 2, later: 1", "newer Billet"),
        (
            &format!(r#"vary: {{"materials.m.young": {hundred}, "steps.0.duration": {hundred}}}"#),
            "more than 10000",
        ),
    ] {
        let folder = Folder::new();
        matrix(&folder, fields, &[]).expect(2, &[words, "m.ron:2"]);
        assert!(!folder.path("m.out").exists());
    }
    matrix(&Folder::new(), "", &["--shard", "0/2"]).expect(2, &["from 1 to N"]);
    matrix(&Folder::new(), "", &["--bless"]).expect(2, &["no baseline to write"]);
}

#[test]
fn a_run_that_fails_or_hangs_loses_no_other() {
    let fields = r#"timeout: 2, vary: {"steps.0.increment, solver": [
        (Fixed(1e-6), Cg(preconditioner: SmoothedAggregation(coarsest: 6))),
        (Fixed(1), Cg(preconditioner: Jacobi, max_iterations: 1)),
        (Fixed(1), Direct),
    ]}, set: {"mesh.cells": (6, 3, 3)}"#;
    let folder = Folder::new();
    matrix(&folder, fields, &[]).expect(1, &["1 passed, 2 failed", "time limit of 2 s", "step 1 stopped"]);
    assert!(folder.read("m.out/junit.xml").contains(r#"tests="3" failures="2""#));
}

#[test]
fn shards_bless_one_baseline_together() {
    let folder = Folder::new();
    let fields = |moduli: &str| {
        format!(
            r#"vary: {{"materials.m.young": {moduli}}}, expect: [Baseline(file: "b.ron", tolerance: 1e-9)]"#
        )
    };
    let five = fields("[1, 2, 3, 4, 5]");
    matrix(&folder, &five, &["--shard", "1/3", "--bless"]).expect(0, &["2 passed", "m.1-of-3.out"]);
    matrix(&folder, &five, &[]).expect(1, &["2 passed, 3 failed", "not in the baseline"]);
    let shards = ["2/3", "3/3"].map(|shard| {
        folder
            .command(&["matrix", "m.ron", "--bless", "--shard", shard])
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    });
    assert!(shards.into_iter().all(|mut shard| shard.wait().unwrap().success()));
    matrix(&folder, &five, &[]).expect(0, &["5 passed"]);
    let longer = format!(r#"{five}, set: {{"steps.0.conditions.3.x": 0.003}}"#);
    matrix(&folder, &longer, &[]).expect(1, &["5 failed", "the baseline has"]);

    matrix(&folder, &fields("[1]"), &["--bless"]).expect(0, &[]);
    assert_eq!(folder.read("b.ron").matches("young").count(), 2);
    folder.write("b.ron", folder.read("b.ron").replace("format: 2", "format: 3"));
    for options in [&[][..], &["--bless"]] {
        matrix(&folder, &five, options).expect(2, &["b.ron:3", "newer Billet"]);
    }
}

/// A pull to `peak` and back to 0.002, held to a baseline.
fn there_and_back(peak: f64, moduli: &str) -> String {
    format!(
        r#"set: {{"amplitudes.a": [(0, 0), (0.5, {peak}), (1, 1)], "steps.0.conditions.3.amplitude": "a"}},
        vary: {{"materials.m.young": {moduli}}}, expect: [Baseline(file: "b.ron", tolerance: 1e-9)]"#
    )
}

/// The stored baselines were written in released formats, and must never be replaced.
#[test]
fn a_baseline_of_every_format_holds_what_it_has() {
    for (format, status) in [(1, 0), (2, 1)] {
        let folder = Folder::new();
        folder.write(
            "b.ron",
            fs::read(repository(&format!("tests/data/baselines/format-{format}.ron"))).unwrap(),
        );
        matrix(&folder, &there_and_back(2.0, "[1000, 2000]"), &[]).expect(0, &["2 passed"]);
        matrix(&folder, &there_and_back(3.0, "[1000, 2000]"), &[]).expect(status, &[]);
        for options in [&[][..], &["--shard", "1/2"]] {
            matrix(&folder, &there_and_back(2.0, "[1000]"), options)
                .expect(1, &["skipped or gone", "young=2000"]);
        }
    }
}

#[test]
fn a_run_cannot_agree_with_itself() {
    let fields = |moduli: &str| {
        format!(r#"vary: {{"materials.m.young": {moduli}}}, expect: [Agree(probe: "uy", tolerance: 1e-9)]"#)
    };
    matrix(&Folder::new(), &fields("[1]"), &[]).expect(1, &["no other run to agree with"]);
    matrix(&Folder::new(), &fields("[1, 2]"), &["--shard", "1/2"]).expect(0, &["1 passed"]);
}

#[test]
fn users_text_stays_text() {
    let (folder, name) = (Folder::new(), r#""=<b>,\"&\u{1}\n""#);
    let fields = format!(
        r#"vary: {{"probes": [{{{name}: Reaction(on: "x1", component: X)}}]}}, residuals: {{"<b>": 1}},
        expect: [Near(probe: {name}, value: 3, tolerance: 0)]"#
    );
    matrix(&folder, &fields, &[]).expect(1, &["but expected 3.0"]);
    for file in ["index.html", "junit.xml", "residuals.svg"] {
        let text = folder.read(&format!("m.out/{file}"));
        assert!(text.contains("&lt;b&gt;") && !text.contains("<b>") && !text.contains('\u{1}'), "{file}");
    }
    assert!(folder.read("m.out/results.csv").contains(r#","'=<b>,""&"#));
}
