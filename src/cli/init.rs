//! `billet init`.

use std::fs;
use std::path::{Path, PathBuf};

use billet_core::files;
use billet_core::job::outline;

use super::progress;
use crate::{Error, ErrorKind, Result};

type Example = (&'static str, &'static [u8]);

/// Each file of `configs/`, by its path there.
const FILES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub struct Arguments {
    /// An example, such as rolling; without one, all are listed
    example: Option<String>,
    /// The folder to copy it into [default: the current one]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

/// The names of all examples.
pub fn names() -> impl Iterator<Item = &'static str> + Clone {
    let jobs = FILES.iter().filter_map(|(path, _)| path.strip_suffix(".ron"));
    jobs.filter(|name| !name.contains("/jobs/") && !name.ends_with(".baseline"))
}

pub fn run(Arguments { example, folder }: Arguments) -> Result<()> {
    let Some(name) = example else {
        for (name, (_, content)) in names().filter_map(|name| Some((name, find(&format!("{name}.ron"))?))) {
            let comment = String::from_utf8_lossy(content)
                .lines()
                .map_while(|it| it.strip_prefix("//"))
                .collect::<String>();
            let summary: String = comment.split(". ").next().unwrap_or("").trim().chars().take(100).collect();
            progress::say(&format!("{name:26} {summary}"));
        }
        return Ok(());
    };
    let name = name.trim_end_matches(".ron");
    let first = find(&format!("{name}.ron")).ok_or_else(|| Error::unknown("example", name, names()))?;
    let (needed, folder) = (with_named_files(first), folder.unwrap_or_default());
    let holds_all = |base: &&Path| needed.iter().all(|(path, _)| Path::new(path).starts_with(base));
    let base = Path::new(first.0).parent().filter(holds_all).unwrap_or(Path::new(""));
    let target = |path: &str| folder.join(Path::new(path).strip_prefix(base).unwrap_or(Path::new(path)));
    let differs = |(path, content): &&Example| {
        target(path).exists() && fs::read(target(path)).ok().as_deref() != Some(content)
    };
    if let Some((path, _)) = needed.iter().find(differs) {
        return Err(Error::input(format!("{} exists", target(path).display()))
            .help("name another folder; nothing is overwritten"));
    }
    for (path, content) in needed.iter().map(|(path, content)| (target(path), content)) {
        let made =
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| Error::writing(&path, cause));
        made.and_then(|()| files::replace(&path, content))
            .map_err(|error| error.into_kind(ErrorKind::Input))?;
        progress::say(&format!("wrote {}", path.display()));
    }
    let command = match name.split('/').next() {
        Some("matrices") => "matrix",
        Some("point") => "point",
        _ => "run",
    };
    progress::say(&format!("Next: billet {command} {}", target(first.0).display()));
    Ok(())
}

fn find(path: &str) -> Option<Example> {
    FILES.iter().copied().find(|(known, _)| Path::new(known) == Path::new(path))
}

/// A file, and all that its strings name in turn.
fn with_named_files(first: Example) -> Vec<Example> {
    let (mut files, mut done) = (vec![first], 0);
    while let Some(&(path, content)) = files.get(done) {
        let text = String::from_utf8_lossy(if path.ends_with(".ron") { content } else { &[] });
        for word in
            outline::tokens(&text).filter_map(|token| text[token].strip_prefix('"')?.strip_suffix('"'))
        {
            // A matrix may name a file for its job, or a job in the folder above.
            let beside = |(other, _): &Example| {
                let (folder, word) = (Path::new(other).parent()?, Path::new(word));
                find(&word.strip_prefix("..").map_or(folder.join(word), Path::to_owned).to_string_lossy())
            };
            let named = files.iter().find_map(beside);
            files.extend(named.filter(|named| !files.contains(named)));
        }
        done += 1;
    }
    files
}
