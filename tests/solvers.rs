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
        "Direct(precision: Single)",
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
        solver: Cg,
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
    for (young, solver) in [
        (1e-200, "Direct"),
        (1e200, "Direct"),
        (1e-200, "Direct(precision: Single)"),
        (1e200, "Direct(precision: Single)"),
        (1e-20, "Cg"),
        (1e20, "Cg"),
    ] {
        let job = Job::open(repository("configs/bar.ron")).unwrap().set("solver", solver).unwrap();
        let job = job.set("mesh", "Box(size: (10, 2, 1), cells: (24, 6, 4))").unwrap();
        let results = job.set("materials.steel.young", &format!("{young:e}")).unwrap().run().unwrap();
        assert_near(results.last("force").unwrap(), 2e-3 * young, 1e-7);
    }
}

/// `Direct` on matrices that no mesh gives.
mod direct {
    use std::path::Path;
    use std::sync::Arc;

    use billet_core::plugin::{Registry, Workshop};
    use billet_fem::sdk::prelude::*;

    use super::{Folder, Job, assert_near, cantilever, repository};

    const KINDS: [Properties; 3] = [Properties::DEFINITE, Properties::UNSYMMETRIC, Properties::SADDLE_POINT];

    fn build(text: &str) -> Box<dyn LinearSolver> {
        let registry = Registry::linked().unwrap();
        Workshop::new(&registry, Path::new("")).builder("").build(&Slot::new(text)).unwrap()
    }

    fn graph(nodes: usize, touch: impl Fn(usize, usize) -> bool) -> Arc<Lists> {
        let mut pattern = Lists::default();
        for a in 0..nodes {
            pattern.push((0..nodes).filter(|&b| a == b || touch(a.min(b), a.max(b))).map(|b| b as u32));
        }
        Arc::new(pattern)
    }

    /// The nodes of a block of hexahedra.
    fn lattice([x, y, z]: [usize; 3]) -> Arc<Lists> {
        let place = |node: usize| [node % x, node / x % y, node / x / y];
        graph(x * y * z, |a, b| place(a).into_iter().zip(place(b)).all(|(a, b)| a.abs_diff(b) <= 1))
    }

    /// A number between -1 and 1.
    fn noise(i: usize, j: usize) -> f64 {
        ((i * 7919 + j * 104_729 + i * j) % 2003) as f64 / 1001.0 - 1.0
    }

    fn assemble(pattern: &Arc<Lists>, size: usize, entry: impl Fn(usize, usize) -> f64) -> BlockMatrix {
        let mut values = Vec::new();
        for (row, columns) in pattern.iter().enumerate() {
            for &column in columns {
                values.extend(
                    (0..size * size).map(|k| entry(row * size + k % size, column as usize * size + k / size)),
                );
            }
        }
        BlockMatrix::from_values(pattern.clone(), size, values)
    }

    /// A well-conditioned matrix. Unless it is definite, its large entries lie across each diagonal block,
    /// whose diagonal is partly zero, so that it needs pivoting.
    fn sample(pattern: &Arc<Lists>, size: usize, properties: Properties) -> BlockMatrix {
        let is_definite = properties == Properties::DEFINITE;
        assemble(pattern, size, |i, j| {
            let is_large =
                if is_definite { i == j } else { i / size == j / size && i % size + j % size == size - 1 };
            let sign = if is_definite || i / size % 3 < 2 { 1.0 } else { -1.0 };
            match () {
                () if is_large => sign * (size * pattern[i / size].len() + 1) as f64,
                () if i == j && i % 2 == 0 => 0.0,
                () if properties.symmetric => noise(i.min(j), i.max(j)),
                () => noise(i, j),
            }
        })
    }

    /// Solves for some load, and checks the residual.
    fn solve(
        solver: &mut dyn LinearSolver,
        (matrix, properties, change): (&BlockMatrix, Properties, Change),
        tolerance: f64,
    ) -> Result<(usize, Vec<f64>)> {
        let rhs: Vec<f64> = (0..matrix.size()).map(|i| 0.5 + noise(i, 1)).collect();
        let (mut system, mut solution) = (System::new(matrix, properties), vec![0.0; rhs.len()]);
        system.change = change;
        let solved = solver.solve(&system, &rhs, &mut solution, Accuracy::relative(tolerance))?;
        let residual = matrix.residual(&rhs, &solution, &mut rhs.clone());
        assert!(matrix.is_solved(residual, vector::norm(&rhs), tolerance, &solution), "{residual}");
        Ok((solved.iterations, solution))
    }

    #[test]
    fn every_graph_block_size_and_kind_of_matrix_is_solved_by_its_first_factors() {
        let graphs = [
            graph(0, |_, _| false),
            graph(1, |_, _| false),
            graph(2, |_, _| true),
            graph(50, |_, _| false),
            graph(130, |_, _| true),
            graph(400, |a, b| b == a + 1),
            graph(400, |a, b| b == a + 3 || b == a + 30),
            graph(300, |a, _| a == 0),
            graph(300, |a, b| noise(a, b) > 0.96),
            lattice([14, 12, 3]),
            lattice([9, 9, 9]),
        ];
        for (number, pattern) in graphs.iter().enumerate() {
            for size in 1..=BlockMatrix::LARGEST_BLOCK {
                let [mut double, mut single] = ["Direct", "Direct(precision: Single)"].map(build);
                for properties in KINDS {
                    let (matrix, case) = (sample(pattern, size, properties), (number, size, properties));
                    let system = (&matrix, properties, Change::Values);
                    assert_eq!(solve(&mut *double, system, 1e-12).unwrap().0, 0);
                    // Refinement and the fallback would hide wrong factors, but this count does not.
                    let iterations = solve(&mut *single, system, 1e-12).unwrap().0;
                    let fewest = if pattern.len() > 50 { 2 } else { 0 };
                    assert!((fewest..=4).contains(&iterations), "{iterations} iterations for {case:?}");
                }
            }
        }
    }

    #[test]
    fn the_solution_is_the_same_on_any_number_of_threads() {
        let pattern = lattice([12, 12, 12]);
        for (properties, text) in
            KINDS.into_iter().flat_map(|kind| [(kind, "Direct"), (kind, "Direct(precision: Single)")])
        {
            let matrix = sample(&pattern, 3, properties);
            let on = |threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| {
                    solve(&mut *build(text), (&matrix, properties, Change::Pattern), 1e-10).unwrap()
                })
            };
            assert!(on(1) == on(2) && on(2) == on(5), "{text} for {properties:?}");
        }
    }

    #[test]
    fn a_matrix_that_turns_indefinite_needs_ldlt() {
        let matrix = sample(&lattice([7, 7, 7]), 3, Properties::SADDLE_POINT);
        let system = (&matrix, Properties::DEFINITE, Change::Pattern);
        for precision in ["Double", "Single"] {
            solve(&mut *build(&format!("Direct(precision: {precision})")), system, 1e-12).unwrap();
            let mut cholesky = build(&format!("Direct(factorization: Cholesky, precision: {precision})"));
            assert!(
                solve(&mut *cholesky, system, 1e-12).unwrap_err().message().contains("not positive definite")
            );
        }
    }

    #[test]
    fn pivots_outside_the_fronts_are_found_and_singular_matrices_refused() {
        // With zeros on its diagonal, a chain is regular only if its length is even.
        for (nodes, properties) in
            [600, 601].into_iter().flat_map(|nodes| [(nodes, KINDS[1]), (nodes, KINDS[2])])
        {
            let matrix = assemble(&graph(nodes, |a, b| b == a + 1), 1, |i, j| f64::from(i != j));
            for mut solver in ["Direct", "Direct(precision: Single)"].map(build) {
                for change in [Change::Pattern, Change::Nothing, Change::Values] {
                    match solve(&mut *solver, (&matrix, properties, change), 1e-10) {
                        Ok(_) => assert_eq!(nodes, 600),
                        Err(error) => {
                            assert!(nodes == 601 && error.message().contains("singular"), "{error}")
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn single_precision_says_when_it_is_not_enough() {
        let folder = Folder::new();
        folder.write("job.ron", cantilever(1, "Direct(precision: Single, factorization: Cholesky)"));
        let mesh = "mesh=Box(size: (2, 0.004, 0.004), cells: (100, 2, 2), shape: Hex20)";
        folder.billet(&["run", "job.ron", "--set", mesh]).expect(0, &["single precision is not enough"]);
    }

    #[test]
    fn old_factors_serve_until_the_matrix_is_too_different() {
        let pattern = lattice([12, 12, 12]);
        for properties in KINDS {
            let (mut matrix, mut solver) = (sample(&pattern, 3, properties), build("Direct(reuse: true)"));
            let mut iterations = |matrix: &BlockMatrix, tolerance| {
                solve(&mut *solver, (matrix, properties, Change::Values), tolerance).unwrap().0
            };
            assert_eq!(iterations(&matrix, 1e-3), 0);
            matrix.values_mut().iter_mut().for_each(|value| *value += 0.01 * value.abs());
            assert!((1..=3).contains(&iterations(&matrix, 1e-3)));
            let other = sample(&pattern, 3, KINDS[2 * usize::from(properties == KINDS[0])]);
            iterations(&other, 1e-3);
            assert!(iterations(&other, 1e-3) <= 1, "the factors have been renewed");
        }
    }

    #[test]
    fn reuse_and_single_precision_leave_a_nonlinear_answer_alone() {
        let run = |solver| {
            let job = Job::open(repository("configs/bar.ron")).unwrap().set("solver", solver).unwrap();
            let job = job.set("mesh", "Box(size: (10, 2, 1), cells: (12, 10, 10))").unwrap();
            job.set("steps.0.kinematics", "Finite").unwrap().run().unwrap()
        };
        let force = run("Direct").last("force").unwrap();
        for results in ["Direct(reuse: true)", "Direct(reuse: true, precision: Single)"].map(run) {
            assert_near(results.last("force").unwrap(), force, 1e-6);
            assert!(results.statistics().linear_iterations > 0);
        }
    }
}
