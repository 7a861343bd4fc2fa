//! Linear solvers on real models: agreement, scaling and repeatability.

use billet_fem::{Job, Results};

use crate::common::{Folder, assert_near, repository};

/// A cantilever of 2n x n x n cells under a shear force.
fn cantilever(cells: usize, solver: &str) -> String {
    format!(
        r#"(
            mesh: Box(size: (2, 1, 1), cells: ({}, {cells}, {cells})),
            materials: {{"m": Elastic(young: 210e9, poisson: 0.3)}},
            parts: [(material: "m")],
            steps: [(conditions: [Hold(on: "x0"), Traction(on: "x1", z: 1e6)])],
            solver: {solver},
            probes: {{"tip": Displacement(on: "x1", component: Z), "root": Reaction(on: "x0", component: Z)}},
        )"#,
        2 * cells
    )
}

fn run(text: &str) -> Results {
    Job::from_ron(text).and_then(Job::run).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn all_solvers_balance_the_load_and_agree() {
    let reference = run(&cantilever(8, "Direct(factorization: Cholesky)")).last("tip").unwrap();
    for solver in [
        "Auto",
        "Direct(factorization: Ldlt)",
        "Direct(factorization: Lu)",
        "Cg(preconditioner: Jacobi)",
        "Cg(preconditioner: SmoothedAggregation(coarsest: 60))",
        "Cg(preconditioner: SmoothedAggregation(threshold: 0.05, smoother: GaussSeidel(sweeps: 2)))",
        "Gmres(restart: 5)",
        "BiCgStab",
    ] {
        let results = run(&cantilever(8, solver));
        assert_near(results.last("root").unwrap(), -1e6, 1e-7);
        assert_near(results.last("tip").unwrap(), reference, 1e-7);
    }
}

#[test]
fn multigrid_iterations_hardly_grow_with_the_mesh() {
    let iterations = |cells| run(&cantilever(cells, "Cg")).statistics().linear_iterations;
    let (coarse, fine) = (iterations(9), iterations(24));
    assert!(fine <= 20 && fine <= coarse + 4, "{coarse} and {fine} iterations");
}

#[test]
fn multigrid_serves_plane_models() {
    let text = r#"(
        mesh: Rectangle(size: (2, 1), cells: (160, 80), shape: Tri3),
        materials: {"m": Elastic(young: 1, poisson: 0.3)},
        parts: [(material: "m", section: PlaneStress, thickness: 0.1)],
        steps: [(conditions: [Hold(on: "x0"), Traction(on: "x1", y: 1)])],
        probes: {"root": Reaction(on: "x0", component: Y)},
    )"#;
    let results = run(text);
    assert_near(results.last("root").unwrap(), -0.1, 1e-7);
    assert!((1..=30).contains(&results.statistics().linear_iterations));
}

#[test]
fn a_very_slender_beam_is_solved_as_far_as_rounding_allows() {
    let job = Job::from_ron(&cantilever(1, "Auto")).unwrap().set("materials.m.poisson", "0").unwrap();
    let job = job.set("mesh", "Box(size: (2, 0.004, 0.004), cells: (100, 2, 2), shape: Hex20)").unwrap();
    let (force, inertia) = (1e6 * 0.004_f64.powi(2), 0.004_f64.powi(4) / 12.0);
    assert_near(job.run().unwrap().last("tip").unwrap(), force * 8.0 / (3.0 * 210e9 * inertia), 1e-3);
}

#[test]
fn auto_says_when_it_gives_multigrid_up() {
    let folder = Folder::new();
    folder.write("job.ron", cantilever(8, "Auto(symmetric: Cg(max_iterations: 2))"));
    folder
        .billet(&["run", "job.ron"])
        .expect(0, &["Auto chose Cg", "did not converge", "turns to Direct", "root = -1000000"]);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let folder = Folder::new();
    folder.write("job.ron", cantilever(16, "Cg"));
    let history = |threads| {
        folder.billet(&["run", "job.ron", "--threads", threads]).expect(0, &[]);
        folder.read("job.out/history.csv")
    };
    assert_eq!(history("1"), history("2"));
    assert_eq!(history("1"), history("5"));
}

#[test]
fn the_bracket_agrees_with_calculix() {
    let results = Job::open(repository("configs/bracket.ron")).unwrap().run().unwrap();
    // CalculiX 2.20 on the same mesh.
    assert_near(results.last("tip").unwrap(), -0.080_069_87, 1e-6);
}

#[test]
fn the_size_of_the_units_does_not_matter() {
    for (young, solver) in [(1e-200, "Direct"), (1e200, "Direct"), (1e-20, "Cg"), (1e20, "Cg")] {
        let job = Job::open(repository("configs/bar.ron")).unwrap().set("solver", solver).unwrap();
        let job = job.set("mesh", "Box(size: (10, 2, 1), cells: (24, 6, 4))").unwrap();
        let results = job.set("materials.steel.young", &format!("{young:e}")).unwrap().run().unwrap();
        assert_near(results.last("force").unwrap(), 2e-3 * young, 1e-7);
    }
}
