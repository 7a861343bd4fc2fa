//! Third-party plugins: conformance, scaffolding, loading and UMAT libraries.

mod conformance;
pub mod crates;
mod loading;
mod scaffolding;
mod umat;

use std::path::PathBuf;
use std::process::Command;

use crate::common::{Folder, Outcome, repository};

/// The force at the end of `block.ron`, with any yield function that is calibrated in tension.
const BLOCK_FORCE: f64 = 2.0 * (250.0 + 2000.0 * (0.01 - 250.0 / 210e3) / (1.0 + 2000.0 / 210e3));

fn data(name: &str) -> String {
    std::fs::read_to_string(repository("tests/data/plugins").join(name)).unwrap()
}

/// A folder that holds `block.ron`.
fn with_block() -> Folder {
    let folder = Folder::new();
    folder.write("block.ron", data("block.ron"));
    folder
}

/// Compiles C into the library `NAME.so`.
fn compile_c(folder: &Folder, name: &str, source: &str) -> PathBuf {
    let (source, library) = (folder.write(&format!("{name}.c"), source), folder.path(&format!("{name}.so")));
    let mut command = Command::new("cc");
    command.args(["-shared", "-fPIC", "-o"]).arg(&library).arg(source).arg("-lm");
    Outcome::of(command).expect(0, &[]);
    library
}
