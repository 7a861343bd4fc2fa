//! The probes and the counts of a run, in memory and in `history.csv` and `summary.json`.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use billet_core::engine::{Analysis, Iteration, Modes, Observer, Snapshot, Statistics};
use billet_core::error::{Error, Result};
use billet_core::text::csv_field;
use serde::Serialize;

/// The version of the layout of `summary.json`.
const SUMMARY_FORMAT: u32 = 1;

/// What a finished run found.
#[derive(Clone, Debug, Default)]
pub struct Results {
    times: Vec<f64>,
    probes: Vec<(String, Vec<f64>)>,
    frequencies: Vec<f64>,
    iterations: Vec<Iteration>,
    statistics: Statistics,
}

impl Results {
    /// The time of each increment.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each probe with its value at each increment.
    pub fn probes(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.probes.iter().map(|(name, values)| (name.as_str(), &values[..]))
    }

    /// A probe's value at each increment.
    pub fn probe(&self, name: &str) -> Result<&[f64]> {
        let found = self.probes().find(|(known, _)| *known == name).map(|(_, values)| values);
        found.ok_or_else(|| Error::unknown("probe", name, self.probes().map(|(name, _)| name)))
    }

    /// A probe's value at the end.
    pub fn last(&self, name: &str) -> Result<f64> {
        Ok(self.probe(name)?.last().copied().unwrap_or(f64::NAN))
    }

    /// The natural frequencies that the last step to find any found, in cycles per unit of time.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// Every iterate of the nonlinear equations, those of failed attempts too.
    pub fn iterations(&self) -> &[Iteration] {
        &self.iterations
    }

    /// The work that the run did.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }
}

#[derive(Serialize)]
struct Summary<'a> {
    format: u32,
    version: &'static str,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    unknowns: usize,
    threads: usize,
    #[serde(flatten)]
    statistics: &'a Statistics,
    plugins: BTreeMap<&'a str, Vec<&'a str>>,
}

/// A CSV file that is whole after every row.
struct Table {
    path: PathBuf,
    file: File,
}

impl Table {
    fn create(path: PathBuf, columns: impl Iterator<Item = impl AsRef<str>>) -> Result<Self> {
        let file = File::create(&path).map_err(|cause| Error::writing(&path, cause))?;
        let mut table = Self { path, file };
        table.row(columns.map(|name| csv_field(name.as_ref())))?;
        Ok(table)
    }

    fn row(&mut self, fields: impl Iterator<Item = String>) -> Result<()> {
        let line = fields.collect::<Vec<_>>().join(",") + "\n";
        self.file.write_all(line.as_bytes()).map_err(|cause| Error::writing(&self.path, cause))
    }
}

struct Files {
    folder: PathBuf,
    history: Table,
    convergence: Table,
    frequencies: Option<Table>,
    iterations_written: usize,
}

/// Gathers the results of a run, writes them as they come, and passes each event on.
pub(crate) struct Recorder<'a> {
    results: Results,
    files: Option<Files>,
    next: &'a mut dyn Observer,
}

impl<'a> Recorder<'a> {
    pub fn new(analysis: &Analysis, folder: Option<&Path>, next: &'a mut dyn Observer) -> Result<Self> {
        let names = || analysis.model().probe_names();
        let create = |folder: &Path| {
            fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
            write(&folder.join("job.ron"), analysis.complete_job())?;
            summarize(folder, analysis, analysis.statistics(), "running", None)?;
            let convergence = ["increment", "time", "iteration", "residual", "linear_iterations"];
            Ok(Files {
                folder: folder.to_owned(),
                history: Table::create(folder.join("history.csv"), ["time"].into_iter().chain(names()))?,
                convergence: Table::create(folder.join("convergence.csv"), convergence.into_iter())?,
                frequencies: None,
                iterations_written: 0,
            })
        };
        let probes = names().map(|name| (name.to_owned(), Vec::new())).collect();
        Ok(Self {
            results: Results { probes, ..Results::default() },
            files: folder.map(create).transpose()?,
            next,
        })
    }

    pub fn finish(
        mut self,
        analysis: &Analysis,
        statistics: Statistics,
        outcome: Result<()>,
    ) -> Result<Results> {
        let written = self.write_iterations().and_then(|()| {
            let status = if outcome.is_ok() { "done" } else { "failed" };
            let error = outcome.as_ref().err();
            self.files
                .iter()
                .try_for_each(|files| summarize(&files.folder, analysis, &statistics, status, error))
        });
        outcome.and(written).map(|()| Results { statistics, ..self.results })
    }

    fn write_iterations(&mut self) -> Result<()> {
        let Some(files) = &mut self.files else { return Ok(()) };
        for Iteration { increment, time, number, residual, linear_iterations, .. } in
            &self.results.iterations[files.iterations_written..]
        {
            let row = format!("{increment},{time:?},{number},{residual:e},{linear_iterations}");
            files.convergence.row([row].into_iter())?;
            files.iterations_written += 1;
        }
        Ok(())
    }
}

impl Observer for Recorder<'_> {
    fn iteration(&mut self, iteration: &Iteration) {
        self.results.iterations.push(*iteration);
        self.next.iteration(iteration);
    }

    fn cut_back(&mut self, time: f64, cause: &Error) {
        self.next.cut_back(time, cause);
    }

    fn increment(&mut self, snapshot: &Snapshot, probes: &[f64]) -> Result<()> {
        self.results.times.push(snapshot.time());
        self.results.probes.iter_mut().zip(probes).for_each(|((_, values), value)| values.push(*value));
        if let Some(files) = &mut self.files {
            files.history.row([snapshot.time()].iter().chain(probes).map(|value| format!("{value:?}")))?;
        }
        self.write_iterations()?;
        self.next.increment(snapshot, probes)
    }

    fn wants(&self, increment: usize, ends_step: bool) -> bool {
        self.next.wants(increment, ends_step)
    }

    fn unloaded(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.next.unloaded(snapshot)
    }

    fn modes(&mut self, modes: &Modes) -> Result<()> {
        self.results.frequencies = (0..modes.eigenvalues().len()).map(|mode| modes.frequency(mode)).collect();
        if let Some(Files { folder, frequencies, .. }) = &mut self.files {
            let columns = ["step", "mode", "eigenvalue", "frequency"].into_iter();
            let table = frequencies
                .take()
                .map_or_else(|| Table::create(folder.join("frequencies.csv"), columns), Ok)?;
            let table = frequencies.insert(table);
            for (mode, eigenvalue) in modes.eigenvalues().iter().enumerate() {
                let row =
                    format!("{},{},{eigenvalue:?},{:?}", modes.step() + 1, mode + 1, modes.frequency(mode));
                table.row([row].into_iter())?;
            }
        }
        self.next.modes(modes)
    }
}

fn summarize(
    folder: &Path,
    analysis: &Analysis,
    statistics: &Statistics,
    status: &'static str,
    error: Option<&Error>,
) -> Result<()> {
    let mut plugins: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    analysis.plugins().iter().for_each(|(kind, name)| plugins.entry(kind).or_default().push(name));
    let summary = Summary {
        format: SUMMARY_FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        status,
        error: error.map(Error::to_string),
        unknowns: analysis.model().unknown_count(),
        threads: rayon::current_num_threads(),
        statistics,
        plugins,
    };
    let path = folder.join("summary.json");
    let text = serde_json::to_string_pretty(&summary).map_err(|cause| Error::writing(&path, cause))?;
    write(&path, &(text + "\n"))
}

fn write(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).map_err(|cause| Error::writing(path, cause))
}
