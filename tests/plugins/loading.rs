//! Jobs with plugins from libraries, and libraries that are refused.

use billet_core::plugin::library::handshake;

use super::crates::library;
use super::{BLOCK_FORCE, compile_c, data, with_block};
use crate::common::{Folder, Outcome, assert_near};

/// Runs `block.ron` with the libraries of these crates and these changes.
fn run(folder: &Folder, crates: &[&str], changes: &[&str]) -> Outcome {
    let mut command = folder.command(&["run", "block.ron", "--threads", "2"]);
    command.args(crates.iter().flat_map(|name| ["--plugin".to_owned(), library(name)]));
    command.args(changes.iter().flat_map(|change| ["--set", change]));
    Outcome::of(command)
}

#[track_caller]
fn assert_solved(folder: &Folder, outcome: Outcome, plugin: &str) {
    outcome.expect(0, &[]);
    let history = folder.read("block.out/history.csv");
    assert_near(history.trim_end().rsplit(',').next().unwrap().parse().unwrap(), BLOCK_FORCE, 1e-6);
    assert!(folder.read("block.out/summary.json").contains(plugin));
}

/// Asserts that a message holds the words, however it was wrapped.
#[track_caller]
fn assert_says(outcome: Outcome, status: i32, words: &[&str]) {
    let squeeze = |text: &str| text.replace(|c: char| c.is_whitespace() || "│|".contains(c), "");
    outcome.expect(status, &[]);
    for word in words {
        assert!(squeeze(&outcome.text).contains(&squeeze(word)), "no `{word}` in:\n{}", outcome.text);
    }
}

#[test]
fn loaded_plugins_solve_a_job() {
    for (name, change, plugin) in [
        ("my-yield", "materials.steel.criterion=MyYield", "MyYield"),
        ("my-element", "parts.0.element=MyElement", "MyElement"),
        ("my-solver", "solver=MySolver", "MySolver"),
        ("my-algorithm", "materials.steel.algorithm=MyAlgorithm", "MyAlgorithm"),
        ("my-preconditioner", "solver=Cg(preconditioner: MyPreconditioner)", "MyPreconditioner"),
        ("my-strategy", "strategy=MyStrategy", "MyStrategy"),
        ("my-forcing", "strategy=Newton(forcing: MyForcing)", "MyForcing"),
        ("my-integrator", "steps.0.integrator=MyIntegrator", "MyIntegrator"),
        ("my-increment", "steps.0.increment=MyIncrement", "MyIncrement"),
        ("my-writer", "output=[MyWriter]", "MyWriter"),
    ] {
        let folder = with_block();
        assert_solved(&folder, run(&folder, &[name], &[change, "mesh.cells=(3, 2, 1)"]), plugin);
    }
}

#[test]
fn a_loaded_mesh_and_reader_make_valid_jobs() {
    let folder = with_block();
    let held = |group: &str| format!("steps.0.conditions=[Fix(on: {group:?}, x: 0, y: 0, z: 0)]");
    run(&folder, &["my-mesh"], &["mesh=MyMesh", &held("x0")]).expect(0, &["44 nodes"]);
    folder.write("one.tets", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nt 1 2 3 4\n");
    run(&folder, &["my-reader"], &["mesh=File(\"one.tets\")", &held("body"), "probes={}"])
        .expect(0, &["4 nodes"]);
}

#[test]
fn a_library_is_loaded_only_where_it_is_named() {
    let folder = Folder::new();
    let job = data("block.ron")
        .replace("algorithm:", "criterion: MyYield, algorithm:")
        .replace("12, 6, 4", "2, 1, 1");
    folder.write("block.ron", &job);
    let file = format!("mine.{}", std::env::consts::DLL_EXTENSION);
    std::fs::copy(library("my-yield"), folder.path(&file)).unwrap();
    let with_path = |list: &str| {
        let mut command = folder.command(&["run", "block.ron"]);
        command.env("BILLET_PLUGIN_PATH", list);
        Outcome::of(command)
    };
    assert_says(run(&folder, &[], &[]), 2, &["unknown", "MyYield"]);
    assert_says(with_path(""), 2, &["unknown", "MyYield"]);
    assert_solved(&folder, with_path("."), "MyYield");
    assert_solved(&folder, with_path(&file), "MyYield");
    folder.write("block.ron", job.replace("mesh:", &format!("plugins: [{file:?}], mesh:")));
    assert_solved(&folder, run(&folder, &[], &[]), "MyYield");
}

#[test]
fn files_that_are_no_fitting_plugin_are_refused() {
    let folder = with_block();
    folder.write("text.so", "This is text, though long enough to hold the header of a shared library.");
    let whole = std::fs::read(compile_c(&folder, "plain", "int answer(void) { return 42; }")).unwrap();
    folder.write("short.so", &whole[..whole.len() / 2]);
    for (name, line) in [("compiler", "compiler="), ("sdk", "sdk source=")] {
        let text = handshake().to_str().unwrap().replace(line, &format!("{line}other "));
        compile_c(
            &folder,
            name,
            &format!("const char *billet_plugin_handshake(void) {{ return {text:?}; }}"),
        );
    }
    for (file, cause) in [
        ("missing.so", "cannot load"),
        ("text.so", "cannot load"),
        ("short.so", "not a whole shared library"),
        ("plain.so", "no Billet plugin"),
        ("compiler.so", "its compiler is other"),
        ("sdk.so", "its sdk source is other"),
    ] {
        assert_says(folder.billet(&["run", "block.ron", "--plugin", file]), 2, &[file, cause]);
        assert_says(folder.billet(&["test-plugin", file]), 2, &[file, cause]);
    }
}

#[test]
fn a_duplicate_name_is_refused() {
    let (folder, original) = (with_block(), library("my-yield"));
    std::fs::copy(&original, folder.path("copy.so")).unwrap();
    let outcome = folder.billet(&["run", "block.ron", "--plugin", &original, "--plugin", "copy.so"]);
    assert_says(outcome, 2, &["duplicate name", "MyYield", "copy.so", &original]);
}

#[test]
fn a_panic_names_its_library() {
    let panicky = "materials.steel.criterion=Panicky";
    for (changes, status, message) in [
        (&["materials.steel.criterion=Panicky(when_built: true)"][..], 2, "while being built"),
        (&[panicky], 1, "in a yield function"),
        (&["materials.steel=Brittle(criterion: Panicky)"], 1, "in a yield function"),
        (&["solver=Collapse(in_parallel: false)"], 1, "in a solver"),
        (&["solver=Collapse(in_parallel: true)"], 1, "in a parallel loop"),
        (
            &[panicky, "parts.0.element=MyElement", "materials.steel.algorithm=MyAlgorithm"],
            1,
            "in a yield function",
        ),
        (&["solver=Collapse(in_parallel: true)", "strategy=MyStrategy"], 1, "in a parallel loop"),
    ] {
        let outcome =
            run(&with_block(), &["faulty", "wrapper", "my-element", "my-algorithm", "my-strategy"], changes);
        assert_says(outcome, status, &[&format!("{} panicked: {message}", library("faulty"))]);
    }
}
