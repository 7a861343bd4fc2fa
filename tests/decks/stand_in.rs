//! `billet ccx`, and the `.frd` file.

use super::*;
use crate::common::Outcome;

const REQUESTS: &str = "*CLOAD\nX1, 1, 2.5\n*NODE FILE\nU, RF\n*EL FILE, NSET=X1\nS, E\n";

/// The rows of each block of this name, read by the format's columns.
fn blocks(frd: &str, name: &str) -> Vec<Vec<Vec<f64>>> {
    let row = |line: &str| {
        (13..line.len()).step_by(12).map(|at| line[at..at + 12].trim().parse().unwrap()).collect()
    };
    let rows = |block: &str| {
        block
            .lines()
            .take_while(|line| *line != " -3")
            .filter(|line| line.starts_with(" -1"))
            .map(row)
            .collect()
    };
    frd.split(&format!("\n -4  {name} ")).skip(1).map(rows).collect()
}

#[test]
fn it_writes_the_four_files_beside_the_deck_and_nothing_else() {
    let folder = Folder::new();
    folder.write(
        "jobs/a.b.inp",
        cube(&[step(REQUESTS), step("*NODE FILE\nU\n"), frequency("", "2\n")].concat()),
    );
    let mut command = folder.command(&["ccx", "-i ", "jobs/a.b"]);
    command.env("OMP_NUM_THREADS", "3");
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(printed.contains("up to 3 cpu") && printed.contains("Job finished"), "{printed}");
    assert_eq!(folder.path("jobs").read_dir().unwrap().count(), 5);

    let frd = folder.read("jobs/a.b.frd");
    assert!(frd.ends_with(" -3\n 9999\n"));
    assert_eq!(["DISP", "FORC", "STRESS", "TOSTRAIN"].map(|name| blocks(&frd, name).len()), [4, 1, 4, 4]);
    assert_eq!(blocks(&frd, "DISP")[0][6], [0.01, -0.0025, -0.0025]);
    assert_eq!(blocks(&frd, "FORC")[0][0][0], -2.5);
    assert_eq!(blocks(&frd, "STRESS")[1].iter().map(|row| row[0]).collect::<Vec<_>>(), [10.0; 4]);
    assert_eq!(blocks(&frd, "TOSTRAIN")[0][0][..2], [0.01, -0.0025]);
    assert_eq!(frd.matches("1PMODE").count(), 6);
    let last = "     2          1     1     0  0.200000E+01  0.100000E+01  0.100000E+01";
    assert_eq!(folder.read("jobs/a.b.sta").lines().last(), Some(last));
    assert!(folder.read("jobs/a.b.cvg").contains("\n     1     1     1     1        0  0."));
    assert!(folder.read("jobs/a.b.dat").contains("E I G E N V A L U E"));
}

#[cfg(unix)]
#[test]
fn a_link_named_ccx_answers_as_that_and_a_failure_leaves_no_old_results() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_billet"), folder.path("ccx_2.20")).unwrap();
    let ccx = |arguments: &[&str]| {
        let mut command = std::process::Command::new(folder.path("ccx_2.20"));
        command.args(arguments).current_dir(folder.path(""));
        Outcome::of(command)
    };
    ccx(&[]).expect(201, &["CalculiX"]);
    ccx(&["-v"]).expect(201, &["This is Version 2.20"]);
    folder.write("job.inp", cube(&step(REQUESTS)));
    ccx(&["job"]).expect(0, &["Job finished"]);
    folder.write("job.inp", cube(&step("*TEMPERATURE\nALL, 5.\n")));
    ccx(&["-i", "job"]).expect(201, &["*ERROR", "*TEMPERATURE"]);
    assert!(!folder.path("job.frd").exists());
}

#[test]
fn any_job_writes_the_file_and_goes_on_with_it() {
    let job = r#"(mesh: Box(size: (2, 1, 1), cells: (1, 1, 1), shape: Hex20), materials: {"it": Elastic(young: 1, poisson: 0)},
        parts: [(material: "it")], steps: [(conditions: [Fix(on: All, x: "0.01 * z", y: "0.04 * z", z: 0)])], output: [Frd])"#;
    let folder = Folder::new();
    folder.write("job.ron", job);
    folder.billet(&["run", "job.ron"]).expect(0, &[]);
    folder.billet(&["run", "job.ron", "--resume", "--set", "steps.1=()"]).expect(0, &[]);
    let frd = folder.read("job.out/job.frd");
    assert_eq!((frd.matches(" 9999\n").count(), blocks(&frd, "STRESS").len()), (1, 2));
    assert!(blocks(&frd, "STRESS").concat().iter().all(|row| row[4..] == [0.02, 0.005]));
}
