//! Gathers the results of a run, writes them as they come, and passes each event on.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use billet_core::checkpoint::Checkpoint;
use billet_core::engine::{Analysis, Iteration, Modes, Observer, Snapshot, Statistics, interruption};
use billet_core::error::{Error, Result};
use billet_core::model::Model;
use serde::Serialize;

use super::tables::Tables;
use super::{Folder, Results};
use crate::report::Report;

/// The version of the layout of `summary.json`.
const SUMMARY_FORMAT: u32 = 1;

/// How long an interrupted run goes on towards its next checkpoint, before it falls back on its last.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Serialize)]
struct Summary {
    format: u32,
    version: &'static str,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    unknowns: usize,
    ranks: usize,
    threads: usize,
    #[serde(flatten)]
    statistics: Statistics,
    plugins: BTreeMap<String, Vec<String>>,
}

pub(crate) struct Recorder<'a> {
    results: Results,
    /// Every rank helps with the report, and only the first has the files.
    report: Option<Report>,
    files: Option<Files>,
    next: &'a mut dyn Observer,
    /// When this process began, and the seconds that earlier ones spent on the run.
    clock: (Instant, f64),
    interrupted: Option<Instant>,
}

struct Files {
    folder: Folder,
    tables: Tables,
    summary: Summary,
    /// The engine's last checkpoint with the counts of the results then, unless it is on the disk.
    unsaved: Option<(Checkpoint, [usize; 3])>,
    /// When the last was written, and the seconds until the next is.
    saved: (Instant, f64),
}

impl<'a> Recorder<'a> {
    pub fn new(analysis: &Analysis, next: &'a mut dyn Observer, start: Instant) -> Self {
        let probes = analysis.model().probe_names().map(|name| (name.to_owned(), Vec::new())).collect();
        Self {
            results: Results { probes, ..Results::default() },
            report: None,
            files: None,
            next,
            clock: (start, 0.0),
            interrupted: None,
        }
    }

    /// Starts the files, from a checkpoint or from nothing.
    pub fn open(
        &mut self,
        analysis: &Analysis,
        folder: Option<Folder>,
        report: Report,
        from: Option<&Checkpoint>,
    ) -> Result<()> {
        let report = self.report.insert(report);
        if let Some(from) = from {
            self.results.load(from)?;
            report.load(from)?;
            [self.clock.1] = from.array("results.seconds")?;
        }
        let Some(folder) = folder else { return Ok(()) };
        from.map_or_else(|| folder.start_anew(), |_| Ok(()))?;
        let mut plugins: BTreeMap<String, Vec<String>> = BTreeMap::new();
        analysis
            .plugins()
            .iter()
            .cloned()
            .for_each(|(kind, name)| plugins.entry(kind).or_default().push(name));
        let summary = Summary {
            format: SUMMARY_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            status: "running",
            error: None,
            unknowns: analysis.model().unknown_count(),
            ranks: analysis.model().team().count(),
            threads: rayon::current_num_threads(),
            statistics: analysis.statistics().clone(),
            plugins,
        };
        folder.write("job.ron", analysis.complete_job())?;
        let (tables, saved) =
            (Tables::create(&folder, &self.results)?, (Instant::now(), analysis.checkpoint_seconds()));
        self.files.insert(Files { folder, tables, summary, unsaved: None, saved }).show(&self.results, report)
    }

    fn seconds(&self) -> f64 {
        self.clock.1 + self.clock.0.elapsed().as_secs_f64()
    }

    pub fn finish(
        mut self,
        model: &Model,
        mut statistics: Statistics,
        outcome: Result<()>,
    ) -> Result<Results> {
        let (before, mut written) = (self.seconds(), Ok(()));
        if let Some((files, report)) = self.files.as_mut().zip(self.report.as_ref()) {
            written = files.tables.follow(&files.folder, &self.results).and(files.save(
                &self.results,
                report,
                before,
            ));
        }
        statistics.seconds.total = self.seconds();
        statistics.seconds.write += statistics.seconds.total - before;
        let outcome = outcome.and(written);
        let shown = self.files.as_mut().zip(self.report.as_ref()).map_or(Ok(()), |(files, report)| {
            files.summary.status = match &outcome {
                Ok(()) => "done",
                Err(error) if error.remedy() == interruption().remedy() => "interrupted",
                Err(_) => "failed",
            };
            files.summary.unknowns = model.unknown_count();
            files.summary.error = outcome.as_ref().err().map(Error::to_string);
            files.summary.statistics = statistics.clone();
            files.show(&self.results, report)
        });
        outcome.and(shown).map(|()| Results { statistics, ..self.results })
    }

    fn follow(&mut self) -> Result<()> {
        self.files.as_mut().map_or(Ok(()), |files| files.tables.follow(&files.folder, &self.results))
    }

    fn notice_interruption(&mut self) -> Option<Instant> {
        self.interrupted = self.interrupted.or_else(|| self.next.is_interrupted().then(Instant::now));
        self.interrupted
    }
}

impl Files {
    /// Writes the summary and the report.
    fn show(&self, results: &Results, report: &Report) -> Result<()> {
        let summary = serde_json::to_value(&self.summary).unwrap_or_default();
        self.folder.write("summary.json", &format!("{summary:#}\n"))?;
        self.folder.write("report.html", &report.page(results, &summary))
    }

    /// Writes the last checkpoint.
    fn save(&mut self, results: &Results, report: &Report, seconds: f64) -> Result<()> {
        let Some((mut checkpoint, counts)) = self.unsaved.take() else { return Ok(()) };
        results.save(counts, &mut checkpoint);
        report.save(counts[0], &mut checkpoint);
        checkpoint.put("results.seconds", &[seconds]);
        self.saved.0 = Instant::now();
        self.folder.store(&checkpoint)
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
        self.report.iter_mut().try_for_each(|report| report.film.add(snapshot))?;
        self.follow()?;
        self.next.increment(snapshot, probes)
    }

    fn wants(&self, increment: usize, ends_step: bool) -> bool {
        self.next.wants(increment, ends_step)
            || self.report.iter().any(|report| report.film.wants(increment, ends_step))
    }

    fn unloaded(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.next.unloaded(snapshot)
    }

    fn modes(&mut self, modes: &Modes) -> Result<()> {
        self.results.frequencies = (0..modes.eigenvalues().len()).map(|mode| modes.frequency(mode)).collect();
        for (mode, &eigenvalue) in modes.eigenvalues().iter().enumerate() {
            self.results.modes.push([
                modes.step() as f64 + 1.0,
                mode as f64 + 1.0,
                eigenvalue,
                modes.frequency(mode),
            ]);
        }
        self.report.iter_mut().for_each(|report| report.film.add_modes(modes, self.results.times.len()));
        self.follow()?;
        self.next.modes(modes)
    }

    fn is_interrupted(&mut self) -> bool {
        let (seconds, Some(since)) = (self.seconds(), self.notice_interruption()) else { return false };
        // SIGKILL may follow before the grace is over, as it does from mpirun.
        if let Some((files, report)) = self.files.as_mut().zip(self.report.as_ref())
            && let Err(cause) = files.save(&self.results, report, seconds)
        {
            billet_core::log::warn(format!("the last checkpoint is not saved: {cause}"));
        }
        self.report.is_none() || since.elapsed() > GRACE
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint, statistics: &Statistics, is_last: bool) -> Result<()> {
        let (seconds, stops) = (self.seconds(), self.notice_interruption().is_some() && !is_last);
        if let Some((files, report)) = self.files.as_mut().zip(self.report.as_ref()) {
            files.unsaved = Some((checkpoint, self.results.counts()));
            if files.saved.0.elapsed().as_secs_f64() >= files.saved.1 && !is_last {
                files.save(&self.results, report, seconds)?;
                files.summary.statistics = statistics.clone();
                files.summary.statistics.seconds.total = seconds;
                files.show(&self.results, report)?;
            }
        }
        if stops { Err(interruption()) } else { Ok(()) }
    }
}
