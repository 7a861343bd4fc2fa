//! Bank and Xu's coarsening of triangulations, and the preconditioners on it.

mod coarsening;
mod lanczos;

use billet_fem::Job;
use lanczos::{Measured, measure};

use crate::common::{Folder, assert_near, repository};
use crate::fixtures::{last, run, with};

const HBMG: &str = "HierarchicalBasis(form: Multigrid)";
const METHODS: [&str; 4] = [HBMG, "HierarchicalBasis(form: Additive)", "Bpx", "BankXu"];

fn lake(vertices: usize) -> Job {
    with(Job::open(repository("configs/lake.ron")).unwrap(), &[("mesh.vertices", &vertices.to_string())])
}

/// The lake as a plate that is held on its shore and pulled sideways.
fn plate(vertices: usize) -> Job {
    let text = format!(
        r#"(
            mesh: Lake(vertices: {vertices}),
            materials: {{"m": Elastic(young: 1000, poisson: 0.3)}},
            parts: [(material: "m")],
            steps: [(conditions: [Fix(on: "shore", x: 0, y: 0), BodyForce(x: 1)])],
            probes: {{"peak": Displacement(on: All, component: X, over: Max)}},
        )"#
    );
    Job::from_ron(&text).unwrap()
}

#[test]
fn hbmg_has_the_rate_of_the_paper() {
    for seed in 0..8 {
        let measured = measure(with(lake(6000), &[("mesh.seed", &seed.to_string())]), HBMG);
        println!("seed {seed}: {measured:?}");
        assert_eq!(measured.levels.last(), Some(&300));
        assert!(measured.rate <= 0.4);
    }
}

fn assert_square_law(vertices: usize) {
    let [small, large] = [6000, vertices].map(|vertices| measure(lake(vertices), HBMG));
    println!("{small:?}\n{large:?}");
    let bound = (large.levels.len() as f64 / small.levels.len() as f64).powi(2);
    assert!(large.condition / small.condition <= bound);
}

#[test]
fn the_condition_of_hbmg_grows_no_faster_than_the_square_of_the_levels() {
    assert_square_law(60_000);
}

#[test]
#[ignore = "600,000 vertices"]
fn the_square_law_holds_on_a_large_lake() {
    assert_square_law(600_000);
}

#[test]
#[ignore = "prints the table of docs/hierarchical-bases.md"]
fn table() {
    for method in METHODS.into_iter().chain(["RugeStueben", "SmoothedAggregation"]) {
        let plates = (method == HBMG).then(|| [6000, 60_000, 600_000].map(plate)).into_iter().flatten();
        for job in [6000, 60_000, 600_000].map(lake).into_iter().chain(plates) {
            let Measured { levels, iterations, rate, condition, set_up_seconds } = measure(job, method);
            println!(
                "{method}: {iterations} / {rate:.2} / {condition:.1}, set up in {set_up_seconds:.2} s, {levels:?}"
            );
        }
    }
}

#[test]
fn all_methods_agree_with_the_direct_solver() {
    let grid = |shape: &str, size: &str| format!("Rectangle(size: {size}, cells: (30, 30), shape: {shape})");
    let rollers = r#"[Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "y1", y: -0.01), BodyForce(x: 1)]"#;
    let block =
        |shape, size| with(plate(500), &[("mesh", &grid(shape, size)), ("steps.0.conditions", rollers)]);
    for job in
        [lake(2000), plate(2000), block("Tri3", "(1, 1)"), block("Tri3", "(10, 1)"), block("Tri6", "(1, 1)")]
    {
        let peak = |solver: &str| last(&run(with(job.clone(), &[("solver", solver)])), "peak");
        let direct = peak("Direct");
        for method in METHODS {
            assert_near(peak(&format!("Cg(preconditioner: {method})")), direct, 1e-6);
        }
    }
}

#[test]
fn other_cells_are_refused() {
    let changes = [
        ("mesh", "Rectangle(size: (1, 1), cells: (4, 4))"),
        ("steps.0.conditions", r#"[Hold(on: "x0"), BodyForce(x: 1)]"#),
        ("solver", "Cg(preconditioner: Bpx)"),
    ];
    let error = with(plate(500), &changes).run().err().unwrap();
    assert!(error.to_string().contains("Tri3 or Tri6"), "{error}");
}

#[test]
fn a_lake_with_too_few_vertices_for_its_islands_is_refused() {
    let error = with(lake(500), &[("mesh.islands", "1000")]).prepare().err().unwrap();
    assert!(error.to_string().contains("cannot trace"), "{error}");
}

#[test]
fn the_report_writes_the_coarse_meshes() {
    let (folder, job) = (Folder::new(), repository("configs/lake.ron"));
    folder.billet(&["run", job.to_str().unwrap(), "--out", "out"]).expect(0, &["300 unknowns", "complexity"]);
    assert!(folder.path("out/lake_level1.vtu").exists());
}
