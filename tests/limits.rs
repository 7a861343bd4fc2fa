//! Input beyond each stated limit, and input that is cut off.

use std::path::Path;
use std::process::Command;

use billet_core::plugin::{Registry, Workshop};
use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use crate::common::{Folder, Outcome, repository};

/// Runs the command with 2 GB of memory and a few seconds of processor time, and expects a refusal.
#[track_caller]
fn refused(folder: &Folder, arguments: &[&str], words: &str) {
    let mut command = Command::new("sh");
    let capped = r#"ulimit -d 2000000 && ulimit -t 10 && exec "$@""#;
    command
        .args(["-c", capped, "sh", env!("CARGO_BIN_EXE_billet")])
        .args(arguments)
        .current_dir(folder.path(""));
    Outcome::of(command).expect(2, &[words]);
}

#[test]
fn jobs_beyond_a_limit_are_refused() {
    let folder = Folder::new();
    let cube = |cells: u32| format!("mesh=Box(size: (1, 1, 1), cells: ({cells}, {cells}, {cells}))");
    let nested =
        |open: &str, inside: &str, count| format!("{}{inside}{}", open.repeat(count), ")".repeat(count));
    let mut cases = vec![
        (cube(400), "limit is 50000000"),
        (format!("mesh=Refined({}, times: 12)", cube(2).replace('=', ": ")), "limit is 50000000"),
        (format!("mesh=Refined({}, times: 13)", cube(1).replace('=', ": ")), "12"),
        (format!("damping={}", nested("(", "1", 5000)), "more than 32 deep"),
        (format!("solver={}", nested("MatrixMarket(solver: ", "Direct", 20)), "more than 16 deep"),
        (format!(r#"steps.0.conditions.0=Fix(on: All, x: "{}")"#, nested("(", "1", 5000)), "64"),
        ("steps.0.increment=Fixed(1e-9)".to_owned(), "1e8 increments"),
    ];
    if cfg!(target_os = "linux") {
        cases.extend([(cube(300), "GB of memory"), (cube(80), "GB of memory")]);
        cases.push(("mesh=Lake(vertices: 20000000)".to_owned(), "GB of memory"));
    }
    for (change, words) in cases {
        refused(&folder, &["run", repository("configs/bar.ron").to_str().unwrap(), "--set", &change], words);
    }
    let axis = format!("{:?}", (1..=200).collect::<Vec<_>>());
    let job = repository("configs/bar.ron");
    folder.write(
        "m.ron",
        format!(r#"(job: {job:?}, vary: {{"steps.0.duration": {axis}, "materials.steel.young": {axis}}})"#),
    );
    refused(&folder, &["matrix", "m.ron"], "10000");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn files_that_multiply_themselves_are_refused() {
    let folder = Folder::new();
    let nodes: String = (1..=20_000).map(|id| format!("{id}, {id}, 0, 0\n")).collect();
    let mesh = format!("*NODE, NSET=ALL\n{nodes}*ELEMENT, TYPE=C3D4\n1, 1, 2, 3, 4\n");
    let many = |count: usize, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    folder.write("mesh.inp", &mesh);
    (0..20).for_each(|level| {
        drop(folder.write(&format!("{level}.inp"), format!("*INCLUDE, INPUT={}.inp\n", level + 1)))
    });
    folder.write("empty.inp", "");
    let instances = |count| many(count, &|i| format!("*INSTANCE, NAME=I{i}, PART=P\n*END INSTANCE\n"));
    let mut cases = vec![
        ("*INCLUDE, INPUT=0.inp\n".to_owned(), "16 deep"),
        ("*INCLUDE, INPUT=empty.inp\n".repeat(5000), "4096"),
        ("*INCLUDE, INPUT=mesh.inp\n".repeat(4000), "200 MB"),
        (format!("*PART, NAME=P\n*END PART\n{}", instances(20_000)), "10000 instances"),
        (mesh.clone() + &many(100_000, &|i| format!("*NSET, NSET=S{i}\nALL\n")), "members together"),
        (mesh.clone() + "*NSET, NSET=S, GENERATE\n" + &"1, 4000000000\n".repeat(100_000), "members together"),
    ];
    cases.extend(
        cfg!(target_os = "linux")
            .then(|| (format!("*PART, NAME=P\n{mesh}*END PART\n{}", instances(9000)), "GB of memory")),
    );
    for (deck, words) in cases {
        folder.write("deck.inp", deck);
        refused(&folder, &["check", "deck.inp"], words);
    }
}

#[test]
fn counts_in_headers_allocate_nothing() {
    let (folder, job) = (Folder::new(), repository("configs/rolling.ron"));
    let with =
        |change: &str, words| refused(&folder, &["check", job.to_str().unwrap(), "--set", change], words);
    for (version, nodes) in
        [("2.2", "4000000000\n1 0 0 0"), ("4.1", "1 4000000000 1 4000000000\n3 1 0 4000000000\n1")]
    {
        let file = folder.write(
            "m.msh",
            format!("$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n"),
        );
        with(&format!("mesh=File({file:?})"), "m.msh");
    }
    let file = folder.write("t.stl", [&[0; 80][..], &[0xFF; 4], &[0; 50]].concat());
    with(&format!("tools.ball.shape=Stl(file: {file:?})"), "t.stl");
    let file = folder.write("p.nc", format!("G0 X0 Y0 Z0\nF1\n{}", "G2 X0 Y0 I100000\n".repeat(100_000)));
    with(&format!("tools.ball.path={file:?}"), "points");
    for header in [
        "coordinate real general\n4000000000 4000000000 4000000000\n1 1 1",
        "array real general\n4000000000 60\n1",
    ] {
        folder.write("a.mtx", format!("%%MatrixMarket matrix {header}\n"));
        refused(&folder, &["solve", "a.mtx"], "a.mtx");
    }
}

/// Gives `read` every beginning of a seed of the fuzzer, and returns what it made of those that it took.
fn beginnings<T>(seed: &str, read: impl Fn(&Path) -> Result<T>) -> Vec<(Vec<u8>, T)> {
    let (folder, whole) = (Folder::new(), std::fs::read(repository("fuzz/seeds").join(seed)).unwrap());
    let attempt = |length: usize| match read(&folder.write(seed, &whole[..length])) {
        Ok(found) => Some((whole[..length].to_vec(), found)),
        Err(error) => {
            assert!(
                length < whole.len() && !error.to_string().contains("panic"),
                "{seed} at {length}: {error}"
            );
            None
        }
    };
    (0..=whole.len()).filter_map(attempt).collect()
}

#[test]
fn a_file_cut_off_at_any_byte_is_refused_or_means_what_remains() {
    let registry = Registry::linked().unwrap();
    let workshop = Workshop::new(&registry, Path::new(""));
    let builder = workshop.builder("");
    for (text, _) in beginnings("deck/all.inp", |file| Job::open(file)) {
        // The last keyword may be abbreviated.
        let last = text.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap();
        assert!(last.starts_with(b"*END S") && b"*END STEP".starts_with(last));
    }
    let paths = beginnings("gcode/arcs.nc", |file| builder.reader(file)?.path(file).map(Option::unwrap));
    let whole = &paths.last().unwrap().1;
    for (_, path) in paths.iter().filter(|(text, _)| text.ends_with(b"\n")) {
        assert!(path.iter().zip(whole).all(|(own, whole)| own.1 == whole.1));
    }
    for seed in ["table/sheet.csv", "table/path.csv"] {
        let tables = beginnings(seed, billet_core::table::read);
        let whole = &tables.last().unwrap().1.rows;
        for (_, table) in tables.iter().filter(|(text, _)| text.ends_with(b"\n")) {
            assert!(whole.starts_with(&table.rows));
        }
    }
    for seed in ["stl/text.stl", "stl/binary.stl"] {
        let shape = |file: &Path| builder.build(&Slot::<dyn ToolShape>::new(&format!("Stl(file: {file:?})")));
        for (_, shape) in beginnings(seed, shape) {
            assert!((shape.nearest(&Vector3::repeat(1.0)).unwrap().gap - 2.0 / 3f64.sqrt()).abs() < 1e-9);
        }
    }
    for (_, (matrix, _)) in
        beginnings("matrix-market/sparse.mtx", |file| billet_matrix_market::read_matrix(file, None))
    {
        assert_eq!(matrix.diagonal(), [2.0, 2.5, 1.0]);
    }
}
