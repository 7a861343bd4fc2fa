//! Gathers the results of a run, writes them as they come, and passes each event on.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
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
const GRACE: Duration = Duration::from_millis(200);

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
    record: Shared,
    next: &'a mut dyn Observer,
    interrupted: Option<Instant>,
}

/// The record of a run, which another thread can close while the run is busy.
#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<Record>>);

struct Record {
    results: Results,
    /// Every rank helps with the report, and only the first has the files.
    report: Option<Report>,
    files: Option<Files>,
    /// When this process began, and the seconds that earlier ones spent on the run.
    clock: (Instant, f64),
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
        let results = Results { probes, ..Results::default() };
        let record = Record { results, report: None, files: None, clock: (start, 0.0) };
        Self { record: Shared(Arc::new(Mutex::new(record))), next, interrupted: None }
    }

    pub fn shared(&self) -> Shared {
        self.record.clone()
    }

    /// Starts the files, from a checkpoint or from nothing.
    pub fn open(
        &mut self,
        analysis: &Analysis,
        folder: Option<Folder>,
        report: Report,
        from: Option<&Checkpoint>,
    ) -> Result<()> {
        self.record.lock().open(analysis, folder, report, from)
    }

    /// Writes the files for the last time, and lets go of their folder.
    pub fn finish(self, model: &Model, statistics: Statistics, outcome: Result<()>) -> Result<Results> {
        let mut record = self.record.lock();
        record.files.iter_mut().for_each(|files| files.summary.unknowns = model.unknown_count());
        record.finish(statistics, outcome)
    }

    fn notice_interruption(&mut self) -> Option<Instant> {
        self.interrupted = self.interrupted.or_else(|| self.next.is_interrupted().then(Instant::now));
        self.interrupted
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Closes the files as those of an interrupted run, at its last checkpoint, and calls `exit` with that error while
    /// the run can write no more. It does nothing if the run has closed them itself.
    pub fn abandon(&self, exit: impl FnOnce(Error)) {
        let mut record = self.lock();
        if let Some(statistics) = record.files.as_ref().map(|files| files.summary.statistics.clone()) {
            exit(record.finish(statistics, Err(interruption())).err().unwrap_or_else(interruption));
        }
    }
}

impl Record {
    fn open(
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

    fn finish(&mut self, mut statistics: Statistics, outcome: Result<()>) -> Result<Results> {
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
            files.summary.error = outcome.as_ref().err().map(Error::to_string);
            files.summary.statistics = statistics.clone();
            files.show(&self.results, report)
        });
        self.files = None;
        outcome.and(shown).map(|()| Results { statistics, ..std::mem::take(&mut self.results) })
    }

    fn follow(&mut self) -> Result<()> {
        self.files.as_mut().map_or(Ok(()), |files| files.tables.follow(&files.folder, &self.results))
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
        self.record.lock().results.iterations.push(*iteration);
        self.next.iteration(iteration);
    }

    fn cut_back(&mut self, time: f64, cause: &Error) {
        self.next.cut_back(time, cause);
    }

    fn increment(&mut self, snapshot: &Snapshot, probes: &[f64]) -> Result<()> {
        let mut record = self.record.lock();
        record.results.times.push(snapshot.time());
        record.results.probes.iter_mut().zip(probes).for_each(|((_, values), value)| values.push(*value));
        record.report.iter_mut().try_for_each(|report| report.film.add(snapshot))?;
        record.follow()?;
        drop(record);
        self.next.increment(snapshot, probes)
    }

    fn wants(&self, increment: usize, ends_step: bool) -> bool {
        self.next.wants(increment, ends_step)
            || self.record.lock().report.iter().any(|report| report.film.wants(increment, ends_step))
    }

    fn unloaded(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.next.unloaded(snapshot)
    }

    fn modes(&mut self, modes: &Modes) -> Result<()> {
        let mut record = self.record.lock();
        let Record { results, report, .. } = &mut *record;
        results.frequencies = (0..modes.eigenvalues().len()).map(|mode| modes.frequency(mode)).collect();
        for (mode, &eigenvalue) in modes.eigenvalues().iter().enumerate() {
            results.modes.push([
                modes.step() as f64 + 1.0,
                mode as f64 + 1.0,
                eigenvalue,
                modes.frequency(mode),
            ]);
        }
        report.iter_mut().for_each(|report| report.film.add_modes(modes, results.times.len()));
        record.follow()?;
        drop(record);
        self.next.modes(modes)
    }

    fn is_interrupted(&mut self) -> bool {
        let Some(since) = self.notice_interruption() else { return false };
        let mut record = self.record.lock();
        let (seconds, Record { results, report, files, .. }) = (record.seconds(), &mut *record);
        // SIGKILL may follow before the grace is over, as it does from mpirun.
        if let Some((files, report)) = files.as_mut().zip(report.as_ref())
            && let Err(cause) = files.save(results, report, seconds)
        {
            billet_core::log::warn(format!("the last checkpoint is not saved: {cause}"));
        }
        report.is_none() || since.elapsed() > GRACE
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint, statistics: &Statistics, is_last: bool) -> Result<()> {
        let stops = self.notice_interruption().is_some() && !is_last;
        let mut record = self.record.lock();
        let (seconds, Record { results, report, files, .. }) = (record.seconds(), &mut *record);
        if let Some((files, report)) = files.as_mut().zip(report.as_ref()) {
            files.unsaved = Some((checkpoint, results.counts()));
            files.summary.statistics = statistics.clone();
            if files.saved.0.elapsed().as_secs_f64() >= files.saved.1 && !is_last {
                files.save(results, report, seconds)?;
                files.summary.statistics.seconds.total = seconds;
                files.show(results, report)?;
            }
        }
        if stops { Err(interruption()) } else { Ok(()) }
    }
}
