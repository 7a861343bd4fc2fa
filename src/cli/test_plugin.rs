//! The `billet test-plugin` command.

use std::path::PathBuf;

use billet_core::job::outline;
use billet_core::plugin::{Entry, KINDS};
use billet_sdk::conformance;

use super::{Libraries, progress};
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shared library; it runs with your rights
    library: PathBuf,
    /// Check a plugin as a job would name it, such as 'Drucker(c: 2)', in place of its examples
    #[arg(long, value_name = "PLUGIN")]
    with: Vec<String>,
    #[command(flatten)]
    others: Libraries,
}

pub fn run(Arguments { library, with, others }: Arguments) -> Result<()> {
    let registry = others.load()?.load(&library)?.0;
    let origin = library.canonicalize().unwrap_or(library).display().to_string();
    let all = KINDS.iter().flat_map(|kind| registry.of_kind(kind.name));
    let entries: Vec<&Entry> = all.filter(|entry| registry.origin(entry) == origin).collect();
    let names = |text: &str, entry: &Entry| outline::split_name(text).0 == entry.name();
    if let Some(stray) = with.iter().find(|text| !entries.iter().any(|entry| names(text, entry))) {
        let known = entries.iter().map(|entry| entry.name());
        return Err(Error::unknown("plugin", outline::split_name(stray).0, known).context(origin));
    }
    let mut failures = Vec::new();
    for entry in entries {
        let given: Vec<String> = with.iter().filter(|text| names(text, entry)).cloned().collect();
        for text in if given.is_empty() { registry.examples(entry) } else { given } {
            let report = conformance::examine(&registry, entry, &text);
            progress::say(&report.to_string());
            failures.extend((!report.passed()).then_some(text));
        }
    }
    if !failures.is_empty() {
        return Err(Error::analysis(format!("the checks of {origin} fail for {}", failures.join(", ")))
            .help("mend what the lines marked FAILED name, or what the plugin declares"));
    }
    progress::say(&format!("{origin} passes all checks"));
    Ok(())
}
