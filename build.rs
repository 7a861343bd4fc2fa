//! Lists the files of `configs/`, so that `billet init` can copy them out of the program.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=configs");
    let (root, mut files) = (env::current_dir()?.join("configs"), Vec::new());
    gather(&root, &mut files)?;
    files.sort();
    let entry = |file: &PathBuf| {
        let name = file.strip_prefix(&root).unwrap_or(file).to_string_lossy().replace('\\', "/");
        format!("({name:?}, include_bytes!({file:?})),\n")
    };
    let list = Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs");
    fs::write(list, format!("&[\n{}]", files.iter().map(entry).collect::<String>()))
}

fn gather(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        match entry?.path() {
            path if path.extension().is_some_and(|extension| extension == "out") => {}
            path if path.is_dir() => gather(&path, files)?,
            path => files.push(path),
        }
    }
    Ok(())
}
