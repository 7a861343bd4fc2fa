//! Scaffolded crates outside the workspace, built once for all tests.

use std::collections::BTreeMap;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use billet_core::plugin::KINDS;

use super::data;
use crate::common::{Folder, Outcome};

/// Crates whose source is in the test data.
const OWN_SOURCES: [&str; 2] = ["faulty", "wrapper"];

/// What `cargo test` printed for those, for each `my-KIND`, and for `stress`, whose name its code uses.
pub static TESTED: LazyLock<BTreeMap<String, Outcome>> = LazyLock::new(|| {
    let folder = Folder::new();
    let templates = KINDS.iter().map(|kind| (kind.name, format!("my-{}", kind.name)));
    let build = |(kind, name): (&str, String)| {
        folder.billet(&["new-plugin", kind, &name]).expect(0, &["cargo test"]);
        if OWN_SOURCES.contains(&name.as_str()) {
            let test = "#[test]\nfn conforms() { billet_sdk::conformance::assert_conforms() }";
            folder.write(&format!("{name}/src/lib.rs"), data(&format!("{name}.rs")) + test);
        }
        let cargo = |task: &str| {
            let mut command = Command::new(env!("CARGO"));
            command.args([task, "--offline"]).current_dir(folder.path(&name));
            command
                .env("CARGO_TARGET_DIR", target())
                .env("CARGO_INCREMENTAL", "0")
                .env("CARGO_PROFILE_DEV_DEBUG", "false");
            Outcome::of(command)
        };
        let built = cargo("build");
        assert!(built.status == 0 && !built.text.contains("warning"), "{}", built.text);
        let tested = cargo("test");
        (name, tested)
    };
    let others = OWN_SOURCES.into_iter().chain(["stress"]).map(|name| ("yield", name.to_owned()));
    templates.chain(others).map(build).collect()
});

pub fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugins")
}

/// The library of one of those crates.
pub fn library(name: &str) -> String {
    assert!(TESTED.contains_key(name));
    format!("{}/debug/{DLL_PREFIX}{}{DLL_SUFFIX}", target().display(), name.replace('-', "_"))
}
