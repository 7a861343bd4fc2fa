//! `billet ccx`: the command line, the files and the messages of CalculiX's solver.
//!
//! FreeCAD takes any text on the error stream for a failure, so all goes to the output.

mod status;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use billet_core::files;
use billet_core::format::DeckOptions;

use super::point::remove;
use super::progress::{self, say};
use super::{check, threads};
use crate::{Error, Job, Plugins, Result};
use status::Status;

/// The version of CalculiX whose rules and files are followed. Its callers choose their keywords by it.
const VERSION: &str = "2.20";
/// CalculiX's exit status for anything but a finished job.
const FAILURE: u8 = 201;

/// What follows `billet ccx`, or a link to this program whose name starts with `ccx`; none for any other call.
pub fn arguments() -> Option<Vec<OsString>> {
    let mut all = std::env::args_os();
    let name = PathBuf::from(all.next()?).file_name()?.to_string_lossy().to_lowercase();
    (name.starts_with("ccx") || all.next()? == "ccx").then(|| all.collect())
}

pub fn main(arguments: &[OsString]) -> ExitCode {
    progress::show_messages(false, |message| say(&format!(" *WARNING {message}")));
    let banner = format!("Billet {}, standing in for CalculiX", env!("CARGO_PKG_VERSION"));
    // FreeCAD passes `-i ` with a blank.
    let is = |argument: &OsString, flag: &str| argument.to_string_lossy().trim() == flag;
    let name = match arguments {
        [flag] if is(flag, "-v") => {
            say(&format!("\nThis is Version {VERSION}\n{banner}"));
            return ExitCode::from(FAILURE);
        }
        [flag, name] if is(flag, "-i") => name,
        [name] if !name.to_string_lossy().starts_with('-') => name,
        _ => {
            say(&format!("{banner}\nUsage: ccx -i jobname"));
            return ExitCode::from(FAILURE);
        }
    };
    say(&format!("\n{banner} Version {VERSION}\n"));
    match run(&deck_of(Path::new(name))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(&format!(" *ERROR {error}"));
            ExitCode::from(FAILURE)
        }
    }
}

/// A job's name may hold dots, and users also give the file itself.
fn deck_of(name: &Path) -> PathBuf {
    let deck = name.with_added_extension("inp");
    if !deck.exists() && name.extension().is_some_and(|it| it == "inp") { name.to_owned() } else { deck }
}

fn thread_count() -> Result<usize> {
    let Some(given) = std::env::var("OMP_NUM_THREADS").ok().filter(|given| !given.trim().is_empty()) else {
        return Ok(0);
    };
    // OpenMP takes a list, with a count for each level of nesting.
    let count = given.split(',').next().and_then(|count| count.trim().parse().ok());
    count.filter(|count| (1..=1024).contains(count)).ok_or_else(|| {
        Error::input(format!("OMP_NUM_THREADS is `{given}`")).help("set it to a number from 1 to 1024")
    })
}

fn run(deck: &Path) -> Result<()> {
    let start = std::time::Instant::now();
    threads::start(thread_count()?)?;
    // The results of an earlier run must not pass for those of one that is refused.
    if deck.is_file() {
        ["frd", "dat", "sta", "cvg"].iter().try_for_each(|kind| remove(&deck.with_extension(kind)))?;
    }
    let mut options = DeckOptions::default();
    (options.dialect, options.native_output) = (Some("calculix".to_owned()), true);
    let run = Job::open_as(deck, Plugins::builtin()?.load_from_environment()?, &options)?.prepare()?;
    say(&format!(" {}\n Using up to {} cpu(s).", check::size(run.model()), rayon::current_num_threads()));
    files::replace(&deck.with_extension("dat"), b"")?;
    let mut status = Status::create(deck)?;
    let outcome = run.writers_into(deck.with_file_name(".")).solve_observed(&mut status);
    outcome.map(drop).and(status.finish())?;
    say(&format!("\n Job finished\n\nTotal CalculiX Time: {:.6}", start.elapsed().as_secs_f64()));
    Ok(())
}
