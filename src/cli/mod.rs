//! The `billet` command.

mod ccx;
mod check;
mod convert;
mod diagnostic;
mod init;
mod matrix;
mod new_plugin;
mod point;
mod progress;
mod ranks;
mod relay;
mod signals;
mod solve;
mod test_plugin;
mod threads;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::{Error, Job, Plugins, Result};
use clap::{Args, CommandFactory, Parser, Subcommand};

/// Finite elements for nonlinear solids, with every algorithm a plugin.
///
/// Exit status: 0 done; 1 the analysis failed or was interrupted, with the results so far kept; 2 bad input.
#[derive(Parser)]
#[command(name = "billet", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Say more of what the solvers do
    #[arg(long, short, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run a job or a deck
    Run {
        #[command(flatten)]
        job: JobArguments,
        /// The folder for the results [default: STEM.out]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// How many threads to use [default: one per core, or one on each of several ranks]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
        threads: Option<u16>,
        /// Go on from the checkpoint in that folder; steps may have been added to the job
        #[arg(long)]
        resume: bool,
    },
    /// Stand in for CalculiX: read NAME.inp, and write NAME.frd, .dat, .sta and .cvg beside it
    Ccx {
        /// `-i NAME`, or `NAME`
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Copy an example out of this program, or list them
    Init(init::Arguments),
    /// Validate a job or a deck without solving it
    Check {
        #[command(flatten)]
        job: JobArguments,
    },
    /// Write the job that a deck stands for
    Convert(convert::Arguments),
    /// Drive one material point along a path of strain or stress
    Point(point::Arguments),
    /// Run every combination of some values of a job, and compare the runs
    Matrix(matrix::Arguments),
    /// Solve a linear system in a Matrix Market file
    Solve(solve::Arguments),
    /// Write a plugin crate that builds and passes its tests
    NewPlugin(new_plugin::Arguments),
    /// Run the conformance checks on the plugins of a library
    TestPlugin(test_plugin::Arguments),
    /// List the plugins, or describe one of them or one kind
    Plugins {
        /// A plugin, such as Hex8, or a kind, such as solver
        name: Option<String>,
        #[command(flatten)]
        libraries: Libraries,
        /// Print JSON, with a schema of each plugin's parameters
        #[arg(long)]
        json: bool,
        /// Print the reference page in Markdown
        #[arg(long, conflicts_with_all = ["json", "name"])]
        markdown: bool,
    },
    /// Print the script that lets a shell complete this command
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
struct JobArguments {
    /// A job (.ron) or an Abaqus or CalculiX deck (.inp)
    file: PathBuf,
    /// Replace a value of the job, as in materials.steel.young=70e3; VALUE is RON
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// The program by whose rules a deck is read [default: as the signs in the deck tell]
    #[arg(long, value_name = "PROGRAM", value_parser = ["abaqus", "calculix"], ignore_case = true)]
    dialect: Option<String>,
    #[command(flatten)]
    libraries: Libraries,
}

#[derive(Args)]
struct Libraries {
    /// Load the plugins of a shared library, besides those in BILLET_PLUGIN_PATH; it runs with your rights
    #[arg(long, value_name = "LIBRARY")]
    plugin: Vec<PathBuf>,
}

impl Libraries {
    fn load(&self) -> Result<Plugins> {
        self.plugin.iter().try_fold(Plugins::builtin()?.load_from_environment()?, Plugins::load)
    }
}

impl JobArguments {
    fn open(&self) -> Result<Job> {
        let job = match &self.dialect {
            Some(dialect) => Job::open_in_dialect(&self.file, self.libraries.load()?, dialect)?,
            None => Job::open_with(&self.file, self.libraries.load()?)?,
        };
        self.set.iter().try_fold(job, |job, change| {
            let malformed =
                || Error::input(format!("--set {change} has no `=`")).help("write --set PATH=VALUE");
            let (path, value) = change.split_once('=').ok_or_else(malformed)?;
            job.set(path, value)
        })
    }
}

/// Runs the `billet` command with every plugin that is linked into this program.
pub fn main() -> ExitCode {
    if let Some(arguments) = ccx::arguments() {
        return ccx::main(&arguments);
    }
    let arguments = Arguments::parse();
    progress::show_messages(arguments.verbose, progress::warn);
    ranks::together(matches!(arguments.command, Command::Run { .. }), || execute(arguments.command))
}

fn execute(command: Command) -> Result<()> {
    match command {
        Command::Run { job, out, threads, resume } => {
            threads::start(threads.map_or(billet_core::team::world().is_some().into(), usize::from))?;
            let mut run = job.open()?.prepare()?;
            (run.warnings, run.watch) = (progress::warnings, signals::watch);
            let run = if resume { run.resume() } else { run };
            signals::listen();
            let beside = || PathBuf::from(job.file.with_extension("out").file_name().unwrap_or_default());
            let folder = out.unwrap_or_else(beside);
            progress::say(&format!("{}: {}", job.file.display(), check::size(run.model())));
            let mut display = progress::Display::new(run.model());
            let outcome = run.out(&folder).solve_observed(&mut display);
            display.finish(&outcome, &folder);
            outcome.map(drop)
        }
        Command::Ccx { .. } => Err(Error::input("`ccx` must be the first argument")),
        Command::Init(arguments) => init::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "billet", &mut script);
            progress::say(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
        Command::Check { job } => {
            let run = job.open()?.prepare()?;
            progress::say(&format!("{} is valid: {}", job.file.display(), check::describe(run.model())));
            Ok(())
        }
        Command::Convert(arguments) => convert::run(arguments),
        Command::Point(arguments) => point::run(arguments),
        Command::Matrix(arguments) => matrix::run(arguments),
        Command::Solve(arguments) => solve::run(arguments),
        Command::NewPlugin(arguments) => new_plugin::run(arguments),
        Command::TestPlugin(arguments) => test_plugin::run(arguments),
        Command::Plugins { name, libraries, json, markdown } => {
            let plugins = libraries.load()?;
            let text = match (json, markdown) {
                (true, _) => plugins.json(name.as_deref())?,
                (_, true) => plugins.markdown(),
                _ => plugins.describe(name.as_deref())?,
            };
            progress::say(text.trim_end());
            Ok(())
        }
    }
}
