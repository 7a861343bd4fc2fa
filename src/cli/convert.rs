//! `billet convert`.

use std::path::{Component, Path, PathBuf};

use billet_core::job::syntax::quote;
use billet_core::job::{FORMAT, outline};

use super::{JobArguments, progress};
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    deck: JobArguments,
    /// The file for the job, or - to print it [default: STEM.ron]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(Arguments { deck, out, force }: Arguments) -> Result<()> {
    let job = deck.open()?;
    let Some(text) = job.translation().map(str::to_owned) else {
        return Err(Error::input(format!("{} is a job already", deck.file.display())).help("name a deck"));
    };
    job.prepare()?;
    let name = Path::new(deck.file.file_name().unwrap_or_default());
    let out = out.unwrap_or_else(|| name.with_extension("ron"));
    let folder = out.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let real = |path: &Path| {
        path.canonicalize().map_err(|cause| Error::input(format!("{}: {cause}", path.display())))
    };
    let beside_deck = real(&deck.file.with_file_name("."))?;
    let mesh = relative(&beside_deck.join(name), &real(folder)?);
    let text = finished(text, name, &mesh.to_string_lossy());
    if out == Path::new("-") {
        progress::say(text.trim_end());
    } else if out.exists() && (!force || real(&out)? == real(&deck.file)?) {
        return Err(Error::input(format!("{} exists", out.display()))
            .help("name another file with --out, or replace a job with --force"));
    } else {
        billet_core::files::replace(&out, text.as_bytes())?;
        progress::say(&format!("wrote {}, which takes its mesh from {}", out.display(), mesh.display()));
    }
    Ok(())
}

/// The translation with a heading and its format, and with the way to the deck from its new place.
fn finished(mut text: String, deck: &Path, mesh: &str) -> String {
    let (deck, field) = (quote(&deck.to_string_lossy()), outline::find(&text, &["mesh".to_owned()]).1);
    let moved = text[field.value.clone()].replace(&deck, &quote(mesh));
    text.replace_range(field.value, &moved);
    if outline::find(&text, &["format".to_owned()]).0 == 0 {
        text.insert_str(field.start, &format!("format: {FORMAT},\n    "));
    }
    format!(
        "// Converted from {deck}, of which only the mesh and the sets are still read.\n{}\n",
        text.trim_end()
    )
}

/// The way from a folder to a file, both given from the root.
fn relative(file: &Path, folder: &Path) -> PathBuf {
    match file.components().zip(folder.components()).take_while(|(a, b)| a == b).count() {
        0 | 1 => file.to_owned(),
        shared => {
            let up = folder.components().skip(shared).map(|_| Component::ParentDir);
            up.chain(file.components().skip(shared)).collect()
        }
    }
}
