//! Runs on several ranks against runs on one, and PETSc's solvers. It needs `mpirun`.

#[expect(dead_code, reason = "the other tests use the rest")]
mod common;

use std::process::{Command, Stdio};

use common::{Folder, Outcome, repository};

const TIGHT: &str = "strategy=Newton(tolerance: 1e-10)";

/// A job with changes, in a folder of its own.
struct Case(Folder, Vec<String>);

impl Case {
    fn new(job: &str, changes: &[&str]) -> Self {
        let changes = changes.iter().flat_map(|change| ["--set", change]).map(str::to_owned);
        Self(
            Folder::new(),
            [repository(job).to_string_lossy().into_owned()].into_iter().chain(changes).collect(),
        )
    }

    /// One of the jobs of the tests of checkpoints, without what runs on one rank only.
    fn of_kind(kind: &str, changes: &[&str]) -> Self {
        Self::new(
            &format!("tests/data/resume/{kind}.ron"),
            &[&[TIGHT, "solver=Petsc", "checkpoint.seconds=60"], changes].concat(),
        )
    }

    /// Without `mpirun` if `ranks` is 0.
    fn run(&self, ranks: usize, out: &str, options: &[&str]) -> Outcome {
        Outcome::of(self.command(ranks, out, options))
    }

    fn command(&self, ranks: usize, out: &str, options: &[&str]) -> Command {
        let mut command = Command::new(if ranks == 0 { "env" } else { "mpirun" });
        if ranks > 0 {
            command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "200", "--bind-to", "none"]);
            command.args([
                "--mca",
                "btl",
                "self,vader",
                "--mca",
                "mpi_yield_when_idle",
                "1",
                "-np",
                &ranks.to_string(),
            ]);
        }
        command.args([env!("CARGO_BIN_EXE_billet"), "run", "--out", out]).args(&self.1).args(options);
        command.current_dir(self.0.path(""));
        command
    }

    fn rows(&self, out: &str) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|value| value.parse().unwrap()).collect();
        self.0.read(&format!("{out}/history.csv")).lines().skip(1).map(row).collect()
    }

    #[track_caller]
    fn assert_same(&self, got: &str, want: &str) {
        let (rows, wanted) = (self.rows(got), self.rows(want));
        assert_eq!(rows.len(), wanted.len(), "{got}");
        for column in 0..wanted[0].len() {
            let largest = wanted.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
            let error =
                rows.iter().zip(&wanted).map(|(a, b)| (a[column] - b[column]).abs()).fold(0.0, f64::max);
            assert!(largest > 0.0 && error <= 1e-6 * largest, "{got}, column {column}: {error} of {largest}");
        }
    }

    /// Holds the runs on 1, 2 and 4 ranks to the serial one with Billet's own solver.
    #[track_caller]
    fn agrees(&self) {
        self.run(0, "serial", &["--set", "solver=Direct"]).expect(0, &[]);
        for ranks in [1, 2, 4] {
            self.run(ranks, &ranks.to_string(), &[]).expect(0, &["PETSc"]);
            self.assert_same(&ranks.to_string(), "serial");
        }
    }
}

#[test]
fn statics_agree_and_the_pieces_are_joined() {
    let case = Case::new("configs/bracket.ron", &["solver=Petsc(options: \"-pc_type gamg\")"]);
    case.agrees();
    assert!(case.0.read("4/bracket.pvd").contains("bracket_0001.pvtu"));
    assert!(case.0.read("4/bracket_0001.pvtu").contains("bracket_0001_3.vtu"));
    let cells = |file: &str| {
        let text = String::from_utf8_lossy(&std::fs::read(case.0.path(file)).unwrap()).into_owned();
        text.split("NumberOfCells=\"").nth(1).unwrap().split('"').next().unwrap().parse::<usize>().unwrap()
    };
    let pieces = (0..4).map(|rank| cells(&format!("4/bracket_0001_{rank}.vtu")));
    assert_eq!(pieces.sum::<usize>(), cells("serial/bracket_0001.vtu"));
    assert!(case.0.read("4/summary.json").contains(r#""ranks": 4"#));
}

const STATIC: &str = r#"steps.1=(increment: Fixed(0.5), conditions: [Pressure(on: "z1", value: "t * x / 10"), Hold(on: "y0", components: [X], axes: Angle(80))])"#;

#[test]
fn plasticity_agrees() {
    let stress = r#"probes.stress=Stress(on: "body", component: Mises, over: Max)"#;
    Case::of_kind("plasticity", &[STATIC, "steps.0.increment=Fixed(0.125)", stress]).agrees();
}

#[test]
fn contact_agrees_on_linear_and_quadratic_faces() {
    let quick = ["steps.1.increment=Fixed(0.05)", "steps.1.duration=0.3"];
    Case::of_kind("contact", &quick).agrees();
    Case::of_kind("contact", &[&quick[..], &["mesh.shape=Hex20", "mesh.cells=(8, 4, 1)"]].concat()).agrees();
}

#[test]
fn dynamics_agree_through_an_impact() {
    Case::of_kind("dynamics", &[]).agrees();
}

#[test]
fn porous_media_agree() {
    Case::of_kind("porous", &["steps.1.increment=Fixed(1)"]).agrees();
    Case::new("configs/verify/column_tight.ron", &["solver=Petsc", "steps.0.duration=0.005"]).agrees();
}

#[test]
fn forging_agrees_through_remeshings_and_between_two_dies() {
    // Two remeshings. In the third, rounding decides between two equally good meshes.
    let case = Case::of_kind("forging", &["steps.0.duration=0.76"]);
    case.agrees();
    assert!(!case.0.read("4/summary.json").contains(r#""remeshings": 0"#));
    let coarse = [
        "mesh.cells=(2, 4, 6)",
        "steps.0.duration=0.1",
        "steps.0.increment=Fixed(0.02)",
        "solver=Petsc",
        TIGHT,
    ];
    Case::new("configs/upsetting.ron", &coarse).agrees();
}

#[test]
fn coarse_meshes_are_the_levels_of_petscs_multigrid() {
    let short =
        ["steps.0.duration=0.02", "steps.0.increment=Fixed(0.02)", "solver=Petsc(meshes: NodeNested)", TIGHT];
    let case = Case::new("configs/upsetting.ron", &short);
    case.agrees();
    let summary: serde_json::Value = serde_json::from_str(&case.0.read("4/summary.json")).unwrap();
    let each = summary["linear_iterations"].as_f64().unwrap() / summary["linear_solves"].as_f64().unwrap();
    assert!((1.5..25.0).contains(&each), "{each}");
}

#[test]
fn hypre_and_a_split_of_fields_solve_too() {
    let split = "-pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition selfp -ksp_type fgmres \
        -fieldsplit_displacement_ksp_type preonly -fieldsplit_displacement_pc_type lu \
        -fieldsplit_displacement_pc_factor_mat_solver_type mumps -fieldsplit_pressure_pc_type jacobi";
    for (job, change, options) in [
        ("configs/bar.ron", "output=[]", "-pc_type hypre"),
        ("configs/matrices/jobs/squeeze.ron", "steps.0.duration=0.1", split),
    ] {
        let case = Case::new(job, &[change, TIGHT]);
        case.run(0, "serial", &[]).expect(0, &[]);
        for ranks in [0, 2] {
            case.run(ranks, "out", &["--set", &format!("solver=Petsc(options: {options:?})")])
                .expect(0, &["PETSc"]);
            case.assert_same("out", "serial");
        }
    }
}

#[test]
fn the_matrix_of_petscs_solvers_passes() {
    let matrix = repository("configs/matrices/mpi/petsc.ron");
    Folder::new().billet(&["matrix", matrix.to_str().unwrap()]).expect(0, &["10 passed", " 0 failed"]);
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    let plastic = [STATIC, "steps.0.increment=Fixed(0.125)"];
    for (kind, changes) in [
        ("plasticity", &plastic[..]),
        ("contact", &["steps.1.increment=Fixed(0.1)"]),
        ("dynamics", &[]),
        ("forging", &["steps.0.duration=0.76"]),
    ] {
        let case = Case::of_kind(kind, changes);
        case.run(0, "whole", &[]).expect(0, &[]);
        case.run(2, "out", &["--set", "checkpoint.seconds=0"]).expect(0, &[]);
        std::fs::rename(case.0.path("out/checkpoint.previous.bin"), case.0.path("out/checkpoint.bin"))
            .unwrap();
        case.run(3, "out", &["--resume"]).expect(0, &["resuming after", "Newton and"]);
        case.assert_same("out", "whole");
    }
}

#[test]
fn a_signal_to_mpirun_leaves_a_checkpoint() {
    let endless = [
        "equations=[]",
        "steps.0.duration=1",
        "steps.1=(duration: 2e5, integrator: GenAlpha, increment: Fixed(0.2))",
        "checkpoint=(seconds: 1e6, iterations: 1000000)",
    ];
    let case = Case::of_kind("vibration", &endless);
    // It reads no output for so many seconds before it passes the signal on, and kills as many after.
    let mut mpirun = case.command(2, "out", &[]);
    mpirun.env("OMPI_MCA_odls_base_sigkill_timeout", "4");
    let mut child = mpirun.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let rows = || std::fs::read_to_string(case.0.path("out/history.csv")).map_or(0, |it| it.lines().count());
    while rows() < 20 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let mut kill = Command::new("sh");
    kill.args(["-c", &format!("kill -TERM {}", child.id())]);
    Outcome::of(kill).expect(0, &[]);
    assert!(!child.wait().unwrap().success());
    let stored = std::fs::read(case.0.path("out/checkpoint.bin")).unwrap();
    let stored = billet_core::checkpoint::Checkpoint::decode(&stored).unwrap();
    assert_eq!(stored.numbers("results.times").unwrap().last(), Some(&1.0));
}

#[test]
fn a_deck_prints_the_same_tables_with_the_default_solver() {
    let case = Case::new(
        "configs/bar.ron",
        &[
            r#"output=[Dat(tables: [(quantity: Displacement, on: "x1"), (quantity: Force, on: "x0", totals: Yes), (quantity: Stress, on: All)])]"#,
        ],
    );
    case.run(0, "serial", &[]).expect(0, &[]);
    case.run(3, "out", &[]).expect(0, &["PETSc"]);
    let [got, want] = ["out", "serial"].map(|out| case.0.read(&format!("{out}/bar.dat")));
    assert_eq!(got.lines().count(), want.lines().count());
    for (got, want) in got.split_whitespace().zip(want.split_whitespace()).filter(|(got, want)| got != want) {
        assert!((got.parse::<f64>().unwrap() - want.parse::<f64>().unwrap()).abs() < 1e-8, "{got}, {want}");
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let crush = r#"steps.0=(kinematics: Finite, increment: Fixed(1), conditions: [Hold(on: All), Fix(on: At((10, 2, 1)), x: -30)])"#;
    for (change, status, words) in [
        (crush, 1, "inverted"),
        ("solver=Direct", 2, "the solver `Direct` cannot run on several ranks"),
        (r#"equations=[[("x1", Y, 1), (At((10, 0, 0)), Y, -1)]]"#, 2, "`equations` cannot run"),
        (r#"solver=Petsc(options: "-pc_typo lu")"#, 1, "no use for the option `-pc_typo`"),
        (r#"solver=Petsc(options: "-pc_type nonesuch")"#, 1, "nonesuch"),
    ] {
        let outcome = Case::new("configs/bar.ron", &[change]).run(3, "out", &[]);
        assert_eq!(outcome.expect(status, &[words]).text.matches("error:").count(), 1, "{}", outcome.text);
    }
}
