//! Checkpoints, interruptions, and the folder of a run.
#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::common::{Folder, Outcome, repository};

const KINDS: [&str; 7] = ["plasticity", "contact", "dynamics", "vibration", "forging", "porous", "patch"];
const RUN: [&str; 6] = ["run", "job.ron", "--out", "out", "--threads", "1"];

/// A job that takes far longer than any test waits for it.
const ENDLESS: [&str; 2] = ["--set", "steps.0.duration=2e5"];

fn with_job(kind: &str) -> Folder {
    let folder = Folder::new();
    folder.write("job.ron", std::fs::read(repository(&format!("tests/data/resume/{kind}.ron"))).unwrap());
    folder
}

fn run(folder: &Folder, options: &[&str]) -> Outcome {
    folder.billet(&[&RUN[..], options].concat())
}

fn rows(text: &str) -> Vec<Vec<f64>> {
    text.lines().skip(1).map(|line| line.split(',').map(|value| value.parse().unwrap()).collect()).collect()
}

/// The rows of a job's `history.csv` when nothing disturbs it.
fn unbroken(kind: &str, options: &[&str]) -> (Vec<Vec<f64>>, Folder) {
    let folder = with_job(kind);
    run(&folder, options).expect(0, &[]);
    (rows(&folder.read("out/history.csv")), folder)
}

#[track_caller]
fn assert_history(folder: &Folder, want: &[Vec<f64>], tolerance: f64) {
    let got = rows(&folder.read("out/history.csv"));
    assert_eq!(got.len(), want.len(), "{}", folder.read("job.ron"));
    for column in 0..want[0].len() {
        let largest = want.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
        for (got, want) in got.iter().zip(want) {
            assert!(
                (got[column] - want[column]).abs() <= tolerance * largest,
                "{got:?}, {want:?}: {}",
                folder.read("job.ron")
            );
        }
    }
}

/// Starts a run, and returns once it has written so many rows or has ended.
fn start(folder: &Folder, options: &[&str], count: usize) -> Child {
    let mut child = folder.command(&[&RUN[..], options].concat()).stdout(Stdio::null()).spawn().unwrap();
    let written =
        || std::fs::read_to_string(folder.path("out/history.csv")).map_or(0, |text| text.lines().count());
    while written() <= count && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(300));
    }
    child
}

#[test]
fn every_kind_of_analysis_survives_being_killed_at_random() {
    let mut seed = 7_u64;
    let mut random = |end: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % end
    };
    for kind in KINDS {
        let ((want, whole), folder) = (unbroken(kind, &[]), with_job(kind));
        for quarter in 0..4 {
            let options: &[&str] = if quarter == 0 { &[] } else { &["--resume"] };
            let mut child = start(&folder, options, quarter * want.len() / 4 + random(want.len() / 4));
            std::thread::sleep(Duration::from_micros(random(3000) as u64));
            child.kill().and_then(|()| child.wait()).unwrap();
            // Whatever there is can be read.
            assert!(rows(&folder.read("out/history.csv")).iter().all(|row| row.len() == want[0].len()));
            serde_json::from_str::<serde_json::Value>(&folder.read("out/summary.json")).unwrap();
        }
        run(&folder, &["--resume"]).expect(0, &["resuming after increment"]);
        assert_history(&folder, &want, 1e-10);
        let summary = |folder: &Folder| {
            serde_json::from_str::<serde_json::Value>(&folder.read("out/summary.json")).unwrap()
        };
        for count in ["increments", "newton_iterations", "linear_iterations", "remeshings"] {
            assert_eq!(summary(&folder)[count], summary(&whole)[count], "{kind}: {count}");
        }
        assert_eq!(kind == "forging", summary(&folder)["remeshings"] != 0);
        for file in ["out/job.pvd", "out/frequencies.csv"].into_iter().filter(|_| kind == "plasticity") {
            assert_eq!(folder.read(file), whole.read(file));
        }
    }
}

/// The stored checkpoints were written by releases, and must never be replaced.
#[test]
fn the_checkpoints_of_every_format_open() {
    for format in 1..=billet_core::checkpoint::FORMAT {
        for kind in KINDS {
            let (folder, stored) =
                (with_job(kind), repository(&format!("tests/data/resume/format-{format}")));
            folder.write("out/checkpoint.bin", std::fs::read(stored.join(format!("{kind}.bin"))).unwrap());
            run(&folder, &["--resume"]).expect(0, &["resuming after increment", "Newton and"]);
            let want = rows(&std::fs::read_to_string(stored.join(format!("{kind}.csv"))).unwrap());
            // The increments after the checkpoint are chosen anew.
            let got = rows(&folder.read("out/history.csv"));
            assert_eq!(got[0], want[0]);
            for (column, end) in got[got.len() - 1].iter().enumerate() {
                let largest = want.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
                let tolerance = if kind == "vibration" { 1e-5 } else { 0.03 };
                assert!(
                    (end - want[want.len() - 1][column]).abs() <= tolerance * largest,
                    "{kind}: {column}"
                );
            }
        }
    }
}

#[test]
fn a_signal_ends_a_run_within_its_first_solve() {
    let folder = Folder::new();
    folder.write(
        "job.ron",
        r#"(mesh: Box(size: (1, 1, 1), cells: (40, 40, 40)), materials: {"it": Elastic(young: 1, poisson: 0.3)},
        parts: [(material: "it")], steps: [(conditions: [Hold(on: "x0"), Traction(on: "x1", z: 1e-3)])], solver: Direct)"#,
    );
    let mut child = start(&folder, &[], 0);
    let mut kill = Command::new("sh");
    kill.args(["-c", &format!("sleep 1; kill -TERM {}", child.id())]);
    Outcome::of(kill).expect(0, &[]);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(folder.read("out/summary.json").contains(r#""status": "interrupted""#));
    assert!(folder.path("out/checkpoint.bin").exists() && rows(&folder.read("out/history.csv")).is_empty());
}

#[test]
fn a_signal_stops_the_run_at_a_checkpoint_and_no_other_run_gets_its_folder() {
    for signal in ["-INT", "-TERM"] {
        let (folder, options) =
            (with_job("vibration"), [ENDLESS, ["--set", "checkpoint.seconds=1e6"]].concat());
        let mut child = start(&folder, &options, 20);
        run(&folder, &[]).expect(2, &["another run is using"]);
        let mut kill = Command::new("sh");
        kill.args(["-c", &format!("kill {signal} {}", child.id())]);
        Outcome::of(kill).expect(0, &[]);
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert!(folder.read("out/summary.json").contains(r#""status": "interrupted""#));
        let before = folder.read("out/history.csv");
        let mut child = start(&folder, &[&options[..], &["--resume"]].concat(), before.lines().count() + 5);
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(folder.read("out/history.csv").starts_with(&before));
        let stored = billet_core::checkpoint::Checkpoint::decode(
            &std::fs::read(folder.path("out/checkpoint.bin")).unwrap(),
        );
        assert_eq!(stored.unwrap().numbers("results.times").unwrap().len(), rows(&before).len());
    }
}

#[test]
fn steps_may_be_added_to_a_finished_job() {
    let withdrawn =
        ["--set", "tools.ball.path.3=(3, (9, 6, 201.1))", "--set", "steps.2=(increment: Fixed(0.25))"];
    let swinging = [
        "--set",
        "steps.3=(integrator: GenAlpha, increment: Fixed(0.1), conditions: [Force(on: \"x1\", y: 1)])",
    ];
    for (kind, added) in [("patch", &withdrawn[..]), ("plasticity", &swinging)] {
        let (want, (_, folder)) = (unbroken(kind, added).0, unbroken(kind, &[]));
        run(&folder, &["--resume"]).expect(0, &[]);
        run(&folder, &[added, &["--resume"]].concat()).expect(0, &[]);
        assert_history(&folder, &want, 1e-10);
    }
}

#[test]
fn a_changed_job_or_a_damaged_checkpoint_is_refused_and_nothing_is_lost() {
    let (want, folder) = unbroken("contact", &[]);
    let resume = |change: &str| run(&folder, &["--resume", "--set", change]);
    resume("materials.m.hardening.slope=2501").expect(2, &["has changed", "materials.m.hardening.slope"]);
    resume("steps.1.duration=2").expect(2, &["has changed", "steps.1.duration"]);
    resume("tools.ball.path.1=(2, (6, 2, 101))").expect(2, &["has changed"]);
    resume("steps.2=(integrator: Gemm)").expect(2, &[]);
    resume("materials.m.hardening.slope=2.5e3").expect(0, &[]);
    folder.billet(&["run", "out/job.ron", "--out", "out", "--resume"]).expect(0, &[]);
    folder
        .billet(&["run", "job.ron", "--out", "elsewhere", "--resume"])
        .expect(0, &["no checkpoint in elsewhere"]);
    let mut bytes = std::fs::read(folder.path("out/checkpoint.bin")).unwrap();
    bytes[1000] ^= 1;
    folder.write("out/checkpoint.bin", bytes);
    run(&folder, &["--resume"]).expect(2, &["damaged", "checksum", "checkpoint.previous.bin"]);
    assert_history(&folder, &want, 0.0);
    std::fs::rename(folder.path("out/checkpoint.previous.bin"), folder.path("out/checkpoint.bin")).unwrap();
    run(&folder, &["--resume"]).expect(0, &["Newton and"]);
    assert_history(&folder, &want, 1e-10);
}

#[test]
fn a_deck_goes_on_with_its_tables_unless_a_file_has_changed() {
    let (folder, step) =
        (Folder::new(), "*STEP\n*STATIC\n*CLOAD\n4, 3, LOAD\n*NODE PRINT, NSET=ALL\nU\n*END STEP\n");
    let model = "*NODE, NSET=ALL\n1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 1, 0\n4, 0, 0, 1\n*ELEMENT, TYPE=C3D4, ELSET=E\n1, 1, 2, 3, 4\n\
        *MATERIAL, NAME=M\n*ELASTIC\n1000, 0.3\n*SOLID SECTION, ELSET=E, MATERIAL=M\n*BOUNDARY\n1, 1, 3\n2, 1, 3\n3, 1, 3\n";
    let (first, second) =
        (format!("{model}{}", step.replace("4, 3, LOAD", "4, 3, 1")), step.replace("4, 3, LOAD", "4, 1, 2"));
    let deck = |text: String, options: &[&str]| {
        folder.write("a.inp", text);
        folder.billet(&[&["run", "a.inp"], options].concat())
    };
    deck(first.clone(), &[]).expect(0, &[]);
    deck(first.replace("4, 0, 0, 1", "4, 0, 0, 2") + &second, &["--resume"])
        .expect(2, &["the mesh has changed"]);
    deck(first.clone() + &second, &["--resume"]).expect(0, &[]);
    deck(first + &second, &["--out", "whole"]).expect(0, &[]);
    assert_eq!(folder.read("a.out/a.dat"), folder.read("whole/a.dat"));

    let (folder, path) = (with_job("contact"), ["--set", r#"tools.ball.path="path.csv""#]);
    folder.write("path.csv", "1,3,2,101\n2,3.1,2,101\n");
    run(&folder, &path).expect(0, &[]);
    folder.write("path.csv", "1,3,2,101\n2,3.2,2,101\n");
    run(&folder, &[&path[..], &["--resume"]].concat()).expect(2, &["path.csv has changed"]);
}

#[test]
fn a_full_disk_damages_nothing() {
    let options = ["--set", "steps.0.duration=400", "--set", "checkpoint=(iterations: 300, seconds: 0)"];
    let (want, folder) = (unbroken("vibration", &options).0, with_job("vibration"));
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -f 200 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_billet")]);
    command.args(RUN).args(options).current_dir(folder.path(""));
    Outcome::of(command).expect(1, &["cannot write", "free some space"]);
    let got = rows(&folder.read("out/history.csv"));
    assert!(want.starts_with(&got) && got.len() < want.len());
    run(&folder, &[&options[..], &["--resume"]].concat()).expect(0, &[]);
    assert_history(&folder, &want, 1e-10);
}

#[test]
fn a_run_leaves_other_peoples_files_alone() {
    let folder = with_job("vibration");
    let job = folder.read("job.ron");
    folder.billet(&["run", "job.ron", "--out", "."]).expect(2, &["job.ron", "no run has written"]);
    folder.billet(&["run", "job.ron", "--out", "job.ron/out"]).expect(2, &["cannot write"]);
    assert_eq!(folder.read("job.ron"), job);
    folder.write("out/notes.txt", "mine");
    run(&folder, &[]).expect(0, &[]);
    run(&folder, &[]).expect(0, &[]);
    assert_eq!(folder.read("out/notes.txt"), "mine");
    assert!(folder.path("out/checkpoint.replaced.bin").exists());
}
