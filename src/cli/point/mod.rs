//! The `billet point` command.

mod driver;
mod history;
mod job;
mod locus;
pub(super) mod plot;

use std::fs;
use std::path::{Path, PathBuf};

use billet_core::job::Source;
use billet_core::plugin::{Registry, Workshop};
use billet_core::text;

use super::{Libraries, progress};
use crate::{Error, ErrorKind, Place, Result};
use driver::Driver;
use history::History;
use job::PointJob;

#[derive(clap::Args)]
pub struct Arguments {
    /// A material with the legs of its path (.ron)
    file: PathBuf,
    /// The folder for the results [default: STEM.out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a value of the job, as in material.algorithm=Sqp; VALUE is RON
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    libraries: Libraries,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let mut registry = arguments.libraries.load()?.0;
    let source = read(&arguments, &mut registry)?;
    let workshop = Workshop::new(&registry, source.folder());
    let prepare = || {
        let job = PointJob::parse(source.text())?;
        let material = workshop.builder(source.text()).build(&job.material)?;
        Ok((Driver::new(material.into(), &job)?, job.legs))
    };
    let (mut driver, legs) =
        workshop.fault().or(prepare()).map_err(|error| source.locate(error).into_kind(ErrorKind::Input))?;

    let beside = || PathBuf::from(arguments.file.with_extension("out").file_name().unwrap_or_default());
    let folder = arguments.out.clone().unwrap_or_else(beside);
    let mut history = History::create(&folder, &driver).map_err(|error| error.into_kind(ErrorKind::Input))?;
    let unloaded = driver.clone();
    let outcome = legs.iter().enumerate().try_for_each(|(index, leg)| {
        let followed = driver.follow(leg, &mut |driver| history.record(driver));
        workshop.fault().or(followed).map_err(|error| {
            let context = format!("leg {} stopped at time {}", index + 1, progress::number(driver.time));
            error.context(context).into_kind(ErrorKind::Analysis)
        })
    });
    let written = history.finish().and_then(|path| locus::write(&folder, &unloaded, &driver, path));
    let outcome = workshop.fault().or(outcome.and(written));
    progress::say(&history::describe(&driver));
    let extent = if outcome.is_ok() { "done; results" } else { "the results so far are" };
    progress::say(&format!("{extent} in {}", folder.display()));
    outcome
}

/// The job's text with the changes of the command line. Its libraries join `registry`.
fn read(arguments: &Arguments, registry: &mut Registry) -> Result<Source> {
    let mut source = Source::new(&arguments.file, text::read(&arguments.file)?)?;
    source.load_plugins(registry)?;
    for change in &arguments.set {
        let malformed = || Error::input(format!("--set {change} has no `=`")).help("write --set PATH=VALUE");
        let (path, value) = change.split_once('=').ok_or_else(malformed)?;
        source.set(path, value, Place::line(Path::new("--set"), 1, change), registry)?;
        source.load_plugins(registry)?;
    }
    Ok(source)
}

/// Writes a result file.
pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).map_err(|cause| Error::writing(path, cause))
}

/// Removes a result file of an earlier run, if there is one.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}
