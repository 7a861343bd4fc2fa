//! Runs in parallel, each in a process of its own.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use rayon::prelude::*;

use super::file::Matrix;
use super::plan::Run;
use super::record::Record;
use crate::cli::point::remove;
use crate::{Error, Result};

/// Does the valid runs, as many at once as there are cores. An impossible one has no record.
pub fn all(matrix: &Matrix, runs: &[&Run], libraries: &[PathBuf], out: &Path) -> Result<Vec<Option<Record>>> {
    let program = std::env::current_exe()
        .map_err(|cause| Error::analysis(format!("cannot find this program to start it again: {cause}")))?;
    let valid = runs.iter().filter(|run| run.refusal.is_none()).count();
    let bar = ProgressBar::new(valid as u64);
    let launch = |run: &Run| {
        let folder = out.join("runs").join(run.number.to_string());
        let mut command = Command::new(&program);
        command.arg("run").args((valid > 1).then_some("--threads=1"));
        command.args(run.settings().map(|setting| format!("--set={}", setting.argument())));
        for library in libraries {
            command.arg("--plugin").arg(Path::new(".").join(library));
        }
        command.arg("--out").arg(Path::new(".").join(&folder)).arg("--").arg(matrix.job());
        let record = one(command, &folder, matrix.timeout());
        bar.inc(1);
        record
    };
    let records =
        runs.par_iter().with_max_len(1).map(|run| run.refusal.is_none().then(|| launch(run)).transpose());
    let records = records.collect();
    bar.finish_and_clear();
    records
}

fn one(mut command: Command, folder: &Path, timeout: Duration) -> Result<Record> {
    fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    Record::FILES.iter().try_for_each(|name| remove(&folder.join(name)))?;
    let log = folder.join("log.txt");
    let streams = File::create(&log).and_then(|file| Ok((file.try_clone()?, file)));
    let (stdout, stderr) = streams.map_err(|cause| Error::writing(&log, cause))?;
    let start = Instant::now();
    let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn();
    let failure = match child.and_then(|child| wait(child, timeout)) {
        Ok(Some(status)) if status.success() => None,
        Ok(Some(status)) => Some(format!("the process ended with {status}; see {}", log.display())),
        Ok(None) => Some(format!("stopped at the time limit of {} s", timeout.as_secs_f64())),
        Err(cause) => Some(format!("the process could not be run: {cause}")),
    };
    Ok(Record::read(folder, start.elapsed().as_secs_f64(), failure))
}

/// How a process ended, or nothing if it had to be stopped.
fn wait(mut child: Child, timeout: Duration) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        if start.elapsed() >= timeout {
            child.kill()?;
            return child.wait().map(|_| None);
        }
        thread::sleep((start.elapsed() / 50).clamp(Duration::from_millis(1), Duration::from_millis(100)));
    }
}
