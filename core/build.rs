//! Records what the handshake with a plugin library compares: compiler, target and source.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::{env, error, fs, io};

fn main() -> Result<(), Box<dyn error::Error>> {
    let compiler = Command::new(env::var("RUSTC")?).arg("--version").output()?.stdout;
    let mut source = DefaultHasher::new();
    // Every type that crosses between libraries is defined in this crate.
    hash_folder(Path::new("src"), &mut source)?;
    println!("cargo::rustc-env=BILLET_COMPILER={}", String::from_utf8(compiler)?.trim());
    println!("cargo::rustc-env=BILLET_TARGET={}", env::var("TARGET")?);
    println!("cargo::rustc-env=BILLET_SOURCE_HASH={:016x}", source.finish());
    println!("cargo::rerun-if-changed=src");
    Ok(())
}

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            hash_folder(&path, hasher)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            fs::read_to_string(&path)?.lines().for_each(|line| line.hash(hasher));
        }
    }
    Ok(())
}
