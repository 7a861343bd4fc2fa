//! The multigrid family, incomplete factorizations, the choice of a solver, and Matrix Market files.

use billet_fem::Job;

use crate::common::{Folder, assert_near};
use crate::fixtures::{last, run, with};

const BLOCK: &str = r#"(
    mesh: Box(size: (2, 1, 1), cells: (16, 8, 8)),
    materials: {"m": Elastic(young: 1000, poisson: 0.3), "stiff": Elastic(young: 1e7, poisson: 0.3)},
    parts: [(material: "m")],
    steps: [(conditions: [Hold(on: "x0"), Traction(on: "x1", z: 1)])],
    probes: {"tip": Displacement(on: "x1", component: Z)},
    output: [],
)"#;

const SHELL: [(&str, &str); 3] = [
    ("mesh", "Plate(size: (60, 30), thickness: 1, cells: (60, 30))"),
    ("parts.0.element", "SolidShell(points: 2)"),
    ("steps.0.conditions.1.z", "1e-3"),
];

fn block(changes: &[(&str, &str)]) -> Job {
    with(Job::from_ron(BLOCK).unwrap(), changes)
}

/// The iterations of CG with a preconditioner, whose answer must be the factorization's.
#[track_caller]
fn iterations(changes: &[(&str, &str)], preconditioner: &str) -> usize {
    let solve = |solver: &str| run(with(block(changes), &[("solver", solver)]));
    let results = solve(&format!("Cg(preconditioner: {preconditioner})"));
    assert_near(last(&results, "tip"), last(&solve("Direct"), "tip"), 1e-7);
    results.statistics().linear_iterations
}

#[test]
fn the_iterations_of_each_multigrid_hardly_grow_with_the_mesh() {
    for preconditioner in
        ["Gam", "Gam(coarsest: 100)", "RugeStueben(coarsest: 100)", "SmoothedAggregation(coarsest: 100)"]
    {
        let [coarse, fine] =
            ["(12, 6, 6)", "(26, 13, 13)"].map(|cells| iterations(&[("mesh.cells", cells)], preconditioner));
        assert!(fine <= 50 && 10 * fine <= 17 * coarse, "{preconditioner}: {coarse}, {fine}");
    }
}

#[test]
fn gam_takes_shells_and_quadratic_cells_and_more_vectors_help_it() {
    let [few, many] = ["Gam(gamma: 1e-5)", "Gam(gamma: 0.3)"].map(|gam| iterations(&SHELL, gam));
    assert!(many < few && iterations(&SHELL, "Gam") <= 60, "{few}, {many}");
    assert!(iterations(&[("mesh.shape", "Tet10"), ("mesh.cells", "(8, 4, 4)")], "Gam") <= 30);
    let plane = [
        ("mesh", "Rectangle(size: (2, 1), cells: (60, 30))"),
        ("steps.0.conditions.1", r#"Traction(on: "x1", y: 1)"#),
        ("probes.tip.component", "Y"),
    ];
    assert!(iterations(&plane, "Gam(tracing: 0.5)") <= 40);
}

#[test]
fn stiff_fibres_cost_multigrid_few_iterations() {
    let is_stiff = |cell: &u64| (cell - 1) / 4 * 2654435761 % 100 < 15;
    let [stiff, soft] =
        [true, false].map(|kind| (1..=1024).filter(|cell| is_stiff(cell) == kind).collect::<Vec<u64>>());
    let parts =
        format!(r#"[(on: Cells({stiff:?}), material: "stiff"), (on: Cells({soft:?}), material: "m")]"#);
    for preconditioner in ["SmoothedAggregation", "Gam", "Gam(tracing: 0.5)"] {
        let count = iterations(&[("parts", &parts)], preconditioner);
        assert!(count <= 60, "{preconditioner}: {count}");
    }
}

#[test]
fn quadratic_cells_coarsen_to_their_corners_first() {
    let changes = [("mesh.shape", "Tet10"), ("mesh.cells", "(12, 6, 6)")];
    assert!(
        iterations(&changes, "SmoothedAggregation")
            < iterations(&changes, "SmoothedAggregation(linear_first: false)")
    );
}

#[test]
fn more_fill_means_fewer_iterations_and_all_of_it_one() {
    let counts =
        ["Jacobi", "IncompleteCholesky", "IncompleteCholesky(level: 2)"].map(|it| iterations(&[], it));
    assert!(counts[0] > counts[1] && counts[1] > counts[2], "{counts:?}");
    assert!(iterations(&[], "Mic(fill: 0)") > iterations(&[], "Mic(fill: 40)"));
    // The factors are in single precision, so the exact ones need a second iteration.
    for exact in ["Ilu(level: 20)", "IncompleteCholesky(level: 20)", "Mic(fill: 1000, shift: 0)"] {
        assert!(iterations(&[("mesh.cells", "(4, 2, 2)")], exact) <= 2, "{exact}");
    }
}

#[test]
fn a_w_cycle_gains_more_than_a_v_cycle() {
    let count = |cycle: &str| iterations(&[], &format!("Gam(coarsest: 10, cycle: {cycle})"));
    assert!(count("W") < count("V") && count("F") < count("V"));
}

#[test]
fn a_hierarchy_is_reported_with_its_aggregates() {
    let folder = Folder::new();
    folder.write("block.ron", BLOCK);
    for method in ["SmoothedAggregation", "Gam", "RugeStueben"] {
        let solver = format!("solver=Cg(preconditioner: {method}(report: true))");
        folder
            .billet(&["run", "block.ron", "--out", method, "--set", &solver])
            .expect(0, &["levels of 4131,", "rate 0."]);
        assert!(folder.read(&format!("{method}/block_hierarchy.csv")).contains("\n0,4131,"));
        assert!(folder.path(&format!("{method}/block_aggregates.vtu")).exists());
    }
}

#[test]
fn auto_chooses_by_the_model_and_says_why() {
    let folder = Folder::new();
    folder.write("block.ron", BLOCK);
    let choice = |changes: &[(&str, &str)], words: &[&str]| {
        let sets: Vec<_> = changes.iter().map(|(path, value)| format!("--set={path}={value}")).collect();
        folder
            .billet(
                &["run", "block.ron"].into_iter().chain(sets.iter().map(String::as_str)).collect::<Vec<_>>(),
            )
            .expect(0, words);
    };
    let large = ("mesh.cells", "(40, 20, 20)");
    choice(&[large], &["chose Cg"]);
    choice(&SHELL, &["chose Direct", "slender"]);
    choice(&[large, ("materials.m.poisson", "0.4999")], &["chose Direct", "incompressible"]);
    choice(&[("steps.0.increment", "Fixed(0.1)")], &["chose Direct", "many solves"]);
}

#[test]
fn a_written_system_is_solved_from_its_files() {
    let folder = Folder::new();
    folder.write("block.ron", BLOCK);
    folder.billet(&["run", "block.ron", "--out", ".", "--set", "solver=MatrixMarket"]).expect(0, &[]);
    let tip: f64 = folder.read("history.csv").trim().rsplit(',').next().unwrap().parse().unwrap();
    let column = |name: &str| -> Vec<f64> {
        folder.read(name).lines().skip(2).map(|line| line.parse().unwrap()).collect()
    };
    let files = [
        "solve",
        "block_matrix.mtx",
        "--rhs",
        "block_rhs.mtx",
        "--modes",
        "block_modes.mtx",
        "--out",
        "x.mtx",
    ];
    for solver in
        ["Auto", "Direct", "Cg", "Minres(preconditioner: RugeStueben)", "Gmres(preconditioner: Ilu)"]
    {
        folder.billet(&[&files[..], &["--solver", solver]].concat()).expect(0, &["4131 unknowns"]);
        let (x, places) = (column("x.mtx"), &column("block_nodes.mtx")[1377..2 * 1377]);
        let at_tip = places.iter().zip(x.chunks(3)).filter(|(place, _)| **place == 2.0);
        assert_near(at_tip.map(|(_, x)| x[2]).sum::<f64>() / 81.0, tip, 1e-6);
    }
    folder
        .billet(&[&files[..], &["--solver", "Cg(preconditioner: Gam)"]].concat())
        .expect(2, &["needs the elements"]);
}

#[test]
fn foreign_matrices_are_read_or_refused_with_their_line() {
    let folder = Folder::new();
    let solve = |text: &str| {
        folder.write("a.mtx", format!("%%MatrixMarket matrix {text}"));
        folder.billet(&["solve", "a.mtx", "--out", "x.mtx"])
    };
    for (text, expected) in [
        (
            "coordinate real general\r\n% a remark\r\n2 2 4\r\n1 1 2\r\n1 2 1.0D0\r\n\r\n2 2 3\r\n2 2 1\r\n",
            [0.375, 0.25],
        ),
        ("COORDINATE integer symmetric\n2 2 2\n1 1 2\n2 1 1\n", [1.0, -1.0]),
        ("array real symmetric\n2 2\n2\n1\n3\n", [0.4, 0.2]),
    ] {
        solve(text).expect(0, &[]);
        let found = folder.read("x.mtx");
        found
            .lines()
            .skip(2)
            .zip(expected)
            .for_each(|(line, expected)| assert_near(line.parse().unwrap(), expected, 1e-12));
    }
    for (text, words) in [
        ("coordinate complex general\n1 1 1\n1 1 1 0\n", "real numbers"),
        ("coordinate real general\n4000000000 4000000000 1\n1 1 1\n", "no inverse"),
        ("coordinate real general\n2 2 4000000000\n1 1 1\n", "has 1 entries"),
        ("coordinate real general\n2 2 2\n1 1 1\n3 2 1\n", "a.mtx:4"),
        ("coordinate real general\n1 1 1\n1 1 nan\n", "a.mtx:3"),
        ("coordinate real symmetric\n2 2 2\n1 1 1\n1 2 1\n", "lower triangle"),
    ] {
        solve(text).expect(2, &[words]);
    }
}
