//! Feeds one of Billet's parsers, which `BILLET_FUZZ` names, with whatever libFuzzer makes up.
//! An error is a right answer; a panic, a hang or a huge allocation is not.

#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use billet_core::checkpoint::Checkpoint;
use billet_core::contact::ToolShape;
use billet_core::error::{Error, Place, Result};
use billet_core::format::Reader;
use billet_core::job::{Source, Value, syntax};
use billet_core::plugin::{Registry, Slot, Workshop};
use billet_core::{table, text};
use {billet_abaqus as _, billet_gcode as _, billet_gmsh as _, billet_stl as _};

/// Each by its name, with the extension of its files.
type Target = (&'static str, &'static str, fn(&Path) -> Result<()>);

const TARGETS: [Target; 9] = [
    ("checkpoint", "bin", checkpoint),
    ("deck", "inp", deck),
    ("expression", "txt", |file| syntax::parse::<Value>(&syntax::quote(&text::read(file)?)).map(drop)),
    ("gcode", "nc", |file| reader(file)?.path(file).map(drop)),
    ("gmsh", "msh", |file| reader(file)?.mesh(file).map(drop)),
    ("job", "ron", job),
    ("matrix-market", "mtx", matrix_market),
    ("stl", "stl", stl),
    ("table", "csv", |file| table::read(file).map(drop)),
];

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| Registry::linked().expect("the names differ"));

static CHOSEN: LazyLock<(Target, PathBuf)> = LazyLock::new(|| {
    let name = std::env::var("BILLET_FUZZ").unwrap_or_default();
    let target = TARGETS.into_iter().find(|target| target.0 == name).expect("BILLET_FUZZ names a target");
    (target, std::env::temp_dir().join(format!("billet-fuzz-{}.{}", std::process::id(), target.1)))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ((_, _, parse), file) = &*CHOSEN;
    std::fs::write(file, bytes).expect("the folder for temporary files is writable");
    let _message = parse(file).map_err(|error| error.to_string());
});

fn reader(file: &Path) -> Result<Box<dyn Reader>> {
    Workshop::new(&REGISTRY, file).builder("").reader(file)
}

/// The checksum is mended, or no input would get past it.
fn checkpoint(file: &Path) -> Result<()> {
    let mut bytes = text::read_bytes(file)?;
    bytes.truncate(bytes.len().saturating_sub(4));
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let stored = Checkpoint::decode(&bytes)?;
    stored.text("text").and(stored.numbers("numbers")).and(stored.rows::<2>("rows")).map(drop)
}

fn deck(file: &Path) -> Result<()> {
    let Some((_, translation)) = reader(file)?.deck(file)? else { return Ok(()) };
    let source = Source::translated(file, translation)?;
    source.parse().map(drop).map_err(|error| source.locate(error))
}

/// A first line `// PATH=VALUE` is also given to `--set`.
fn job(file: &Path) -> Result<()> {
    let text = text::read(file)?;
    let mut source = Source::new(file, text.clone())?;
    if let Some((path, value)) = text.lines().next().and_then(|line| line.strip_prefix("// ")?.split_once('=')) {
        source.set(path, value, Place::file(file), &REGISTRY)?;
    }
    source.parse().map(drop).map_err(|error| source.locate(error))
}

fn matrix_market(file: &Path) -> Result<()> {
    let columns = billet_matrix_market::read_columns(file, 3);
    billet_matrix_market::read_matrix(file, None).and(columns).map(drop)
}

fn stl(file: &Path) -> Result<()> {
    let slot = Slot::<dyn ToolShape>::new(&format!("Stl(file: {file:?})"));
    let shape = Workshop::new(&REGISTRY, Path::new("")).builder("").build(&slot)?;
    shape.nearest(&[0.3, 0.2, 0.1].into()).map(drop).ok_or_else(|| Error::input("no wall is near"))
}
