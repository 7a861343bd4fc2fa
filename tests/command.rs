//! The command line: results, refusals and where they point.

use crate::common::{Folder, assert_near, repository};

const JOB: &str = r#"(
    mesh: Box(size: (10, 2, 1), cells: (4, 2, 2)),
    materials: {
        "steel": Elastic(young: 210e3, poisson: 0.3),
    },
    parts: [(on: "body", material: "steel")],
    steps: [(
        conditions: [
            Fix(on: "x0", x: 0),
            Fix(on: "y0", y: 0),
            Fix(on: "z0", z: 0),
            Fix(on: "x1", x: 0.01),
        ],
    )],
    probes: {"force": Reaction(on: "x1", component: X)},
)"#;

fn last_value(folder: &Folder, table: &str) -> f64 {
    folder.read(table).trim_end().rsplit(',').next().unwrap().parse().unwrap()
}

#[test]
fn a_run_leaves_its_results_and_a_job_that_runs_again() {
    let folder = Folder::new();
    let job = repository("configs/bar.ron");
    folder.billet(&["run", job.to_str().unwrap()]).expect(0, &["increment 1", "force = 420", "bar.out"]);
    assert!(folder.read("bar.out/history.csv").starts_with("time,uy,force\n1.0,"));
    assert!(folder.read("bar.out/bar.pvd").contains("bar_0001.vtu"));
    let summary: serde_json::Value = serde_json::from_str(&folder.read("bar.out/summary.json")).unwrap();
    for (key, value) in
        [("format", 1), ("unknowns", 495), ("increments", 1), ("linear_solves", 1), ("remeshings", 0)]
    {
        assert_eq!(summary[key], value, "{key}");
    }
    assert_eq!((&summary["status"], &summary["plugins"]["element"][0]), (&"done".into(), &"Tet10".into()));
    folder.billet(&["run", "bar.out/job.ron", "--out", "again"]).expect(0, &[]);
    assert_eq!(folder.read("again/history.csv"), folder.read("bar.out/history.csv"));
    assert_eq!(folder.read("again/job.ron"), folder.read("bar.out/job.ron"));
}

#[test]
fn set_replaces_values_and_creates_what_the_job_left_out() {
    let folder = Folder::new();
    folder.write("job.ron", format!("#![enable(implicit_some)]\n{JOB} // with no line break after it"));
    let changes = [
        "materials.steel.young=105e3",
        "steps.0.conditions.3.x=0.03",
        "steps.0.increment.initial=0.5",
        "parts.0.element=Hex8",
        "parts.0.element.locking=Enhanced",
        "solver=Cg",
        "solver.preconditioner.smoother.sweeps=2",
        "amplitudes.\"a.b\"=[(0, 1)]",
        "strategy.forcing.loosest=0.1 // a comment",
    ];
    let arguments: Vec<_> =
        ["run", "job.ron"].into_iter().chain(changes.iter().flat_map(|change| ["--set", change])).collect();
    folder.billet(&arguments).expect(0, &[]);
    assert_near(last_value(&folder, "job.out/history.csv"), 630.0, 1e-7);
    for filled in [
        "Adaptive(initial: 0.5",
        "Hex8(locking: Enhanced)",
        "GaussSeidel(sweeps: 2)",
        "\"a.b\"",
        "loosest: 0.1",
    ] {
        assert!(folder.read("job.out/job.ron").contains(filled), "{filled}");
    }
}

#[test]
fn bad_jobs_are_refused_at_their_line_with_no_result() {
    for (from, to, words) in [
        ("young:", "yuong:", &["job.ron:4:", "unknown field `yuong`", "did you mean `young`"][..]),
        ("Elastic(", "Elastik(", &["job.ron:4:", "did you mean `Elastic`"]),
        ("Elastic(young: 210e3, poisson: 0.3)", "Direct", &["job.ron:4:", "kind `solver`"]),
        (", poisson: 0.3", "", &["job.ron:4:", "`poisson` is missing"]),
        ("0.3", "0.5", &["job.ron:4:", "materials.steel.poisson", "below 0.5"]),
        ("210e3", "-1", &["job.ron:4:", "materials.steel.young", "above 0"]),
        ("0.01", "NaN", &["job.ron:12:", "not a finite number"]),
        ("(10, 2, 1)", "(10, 2, inf)", &["job.ron:2:", "not a finite number"]),
        ("\"y0\"", "\"yo\"", &["job.ron:10:", "unknown group `yo`", "did you mean `y0`"]),
        ("\"y0\"", "y0", &["job.ron:10:", "in quotes"]),
        ("Fix(on: \"y0\"", "Fixx(on: \"y0\"", &["job.ron:10:", "did you mean `Fix`"]),
        ("material: \"steel\"", "material: \"steal\"", &["job.ron:6:", "did you mean `steel`"]),
        ("\"steel\")]", "\"steel\", element: Tet10)]", &["job.ron:6:", "Hex8 cells"]),
        ("Fix(on: \"z0\", z: 0),", "", &["job.ron:7:", "rigid body: it can translate along z"]),
        ("x: 0.01", "x: 0.01, amplitude: \"a\"", &["job.ron:12:", "unknown amplitude `a`"]),
        ("y: 0),", "y: 0)", &["job.ron:11:", "comma"]),
        ("    },", "\"steel\": Elastic(young: 1, poisson: 0)},", &["duplicate name `steel`"]),
        ("Reaction(on: \"x1\"", "Displacement(at: (11, 0, 0)", &["job.ron:15:", "outside the mesh"]),
        ("Fix(on: \"x1\", x: 0.01)", "Gravity(acceleration: (0, 0, 9))", &["job.ron:12:", "density"]),
        ("    mesh:", "format: 2, mesh:", &["job.ron:2:", "newer"]),
        ("(on: \"body\",", "(on: Cells([1]),", &["element 2 has no material"]),
    ] {
        let folder = Folder::new();
        assert!(JOB.contains(from), "{from}");
        folder.write("job.ron", JOB.replacen(from, to, 1));
        folder.billet(&["run", "job.ron"]).expect(2, words);
        folder.billet(&["check", "job.ron"]).expect(2, words);
        assert!(!folder.path("job.out").exists());
    }
}

#[test]
fn errors_in_set_point_at_the_argument() {
    let folder = Folder::new();
    folder.write("job.ron", JOB);
    for (change, words) in [
        ("materials.steel.yuong=1", &["--set", "did you mean `young`"][..]),
        ("solver=Cg(preconditioner: Jacoby)", &["--set", "did you mean `Jacobi`"]),
        ("steps.3.duration=1", &["--set", "unknown member `3`"]),
        ("steps.0.duration=0", &["--set", "above 0"]),
        ("mesh=File(bar.msh)", &["--set", "quotes"]),
        ("solver", &["PATH=VALUE"]),
        ("steps.0.increment=Fixed(1e-12)", &["--set", "increments"]),
    ] {
        folder.billet(&["run", "job.ron", "--set", change]).expect(2, words);
    }
}

#[test]
fn a_job_cut_off_anywhere_is_an_error() {
    for end in 0..JOB.len() {
        assert!(billet_fem::Job::from_ron(&JOB[..end]).and_then(|job| job.run()).is_err());
    }
}

#[test]
fn a_piece_on_a_hinge_is_free_to_move() {
    let folder = Folder::new();
    let deck = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,2,1\n6,2,2\n7,1,2\n*ELEMENT,TYPE=CPS4,ELSET=E\n1,1,2,3,4\n77,3,5,6,7\n\
        *MATERIAL,NAME=M\n*ELASTIC\n1,0\n*SOLID SECTION,ELSET=E,MATERIAL=M\n*STEP\n*STATIC\n*CLOAD\n6,2,1\n*BOUNDARY\n1,1,2\n2,2\n*END STEP\n";
    folder.write("hinge.inp", deck);
    folder.billet(&["check", "hinge.inp"]).expect(2, &["element 77", "rotate about z"]);
    let collapsed = deck.replace("77,3,5,6,7", "77,5,6,3,3");
    folder.write("hinge.inp", &collapsed);
    folder.billet(&["check", "hinge.inp"]).expect(2, &["element 77", "rotate about z"]);
    folder.write("hinge.inp", collapsed.replace("2,2\n*END", "2,2\n5,2\n*END"));
    folder
        .billet(&["check", "hinge.inp", "--set", "probes.tip=Displacement(at: (1, 1), component: X)"])
        .expect(0, &[]);
    folder.write("hinge.inp", deck.replace("2,2\n*END", "2,2\n5,2\n*END"));
    folder.billet(&["check", "hinge.inp"]).expect(0, &["is valid"]);
}

#[test]
fn a_solver_that_does_not_converge_says_so_and_writes_no_increment() {
    let folder = Folder::new();
    folder.write("job.ron", JOB);
    let run =
        folder.billet(&["run", "job.ron", "--set", "solver=Cg(preconditioner: Jacobi, max_iterations: 2)"]);
    run.expect(1, &["Cg did not converge"]);
    assert_eq!(folder.read("job.out/history.csv"), "time,force\n");
    assert!(folder.read("job.out/summary.json").contains("\"failed\""));
}

#[test]
fn a_probe_named_like_a_formula_stays_text() {
    let folder = Folder::new();
    folder.write("job.ron", JOB.replace("\"force\"", "\"=1+1,2\""));
    folder.billet(&["run", "job.ron"]).expect(0, &[]);
    assert!(folder.read("job.out/history.csv").starts_with("time,\"'=1+1,2\"\n"));
}

#[test]
fn every_plugin_crate_is_linked_and_described() {
    let folder = Folder::new();
    let listed = folder.billet(&["plugins", "--json"]);
    let listed: serde_json::Value = serde_json::from_str(&listed.expect(0, &[]).text).unwrap();
    let listed = listed.as_array().unwrap();
    assert!(listed.iter().all(|plugin| plugin["description"].is_string()));
    let crates = std::fs::read_dir(repository("plugins"))
        .unwrap()
        .flat_map(|kind| kind.unwrap().path().read_dir().unwrap());
    let crates = crates
        .map(|plugin| plugin.unwrap().path())
        .filter(|path| cfg!(feature = "mpi") || !path.ends_with("petsc"));
    let files = crates.flat_map(|plugin| plugin.join("src").read_dir().unwrap());
    let sources = files.filter_map(|file| std::fs::read_to_string(file.unwrap().path()).ok());
    assert_eq!(listed.len(), sources.map(|source| source.matches("\nregister!(").count()).sum::<usize>());
    folder.billet(&["plugins", "Hex8"]).expect(0, &["locking", "default `BBar`"]);
    folder.billet(&["plugins", "Hex9"]).expect(2, &["did you mean"]);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn the_reference_page_is_current() {
    let printed = Folder::new().billet(&["plugins", "--markdown"]).text;
    let page = std::fs::read_to_string(repository("docs/reference.md")).unwrap();
    assert!(printed == page, "run `billet plugins --markdown > docs/reference.md`");
}
