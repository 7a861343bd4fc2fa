//! A job on its way from a file to its results.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use billet_core::engine::{Analysis, Observer};
use billet_core::error::{Error, ErrorKind, Place, Result};
use billet_core::format::Destination;
use billet_core::job::Source;
use billet_core::mesh::Mesh;
use billet_core::model::Model;
use billet_core::plugin::{Builder, Registry};
use billet_core::text;

use crate::builtin;
use crate::results::{Recorder, Results};

/// A job that can still be changed.
#[derive(Clone)]
pub struct Job {
    source: Source,
    /// A deck's mesh, with the job as it was translated.
    deck: Option<(Mesh, Source)>,
    registry: Arc<Registry>,
    seconds_reading: f64,
}

impl Job {
    /// Reads a RON job, or translates a deck.
    pub fn open(file: impl AsRef<Path>) -> Result<Self> {
        let (file, start, registry) = (file.as_ref(), Instant::now(), builtin::registry()?);
        let (source, deck) = if file.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("ron"))
        {
            (Source::new(file, text::read(file)?)?, None)
        } else {
            let reader = Builder::new(&registry, Path::new(""), "", &RefCell::default()).reader(file);
            let (mesh, translation) = reader
                .map_err(|error| error.help("a job ends in .ron, a deck in .inp"))?
                .deck(file)?
                .ok_or_else(|| {
                    Error::input(format!("{} holds a mesh but no analysis", file.display()))
                        .help("write a job that names it: `mesh: File(\"...\")`")
                })?;
            let source = Source::translated(file, translation)?;
            (source.clone(), Some((mesh, source)))
        };
        Ok(Self {
            source,
            deck,
            registry: Arc::new(registry),
            seconds_reading: start.elapsed().as_secs_f64(),
        })
    }

    /// A job with this text. Its paths are relative to the current folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        let source = Source::new(Path::new("job.ron"), text.to_owned())?;
        Ok(Self { source, deck: None, registry: Arc::new(builtin::registry()?), seconds_reading: 0.0 })
    }

    /// Replaces the value at a dotted path, such as `materials.steel.young`, by RON text.
    pub fn set(mut self, path: &str, value: &str) -> Result<Self> {
        let origin = Place::line(Path::new("--set"), 1, &format!("{path}={value}"));
        self.source.set(path, value, origin, &self.registry)?;
        Ok(self)
    }

    /// Checks the job against its mesh and builds its plugins. Every error is one of input.
    pub fn prepare(self) -> Result<Run> {
        let start = Instant::now();
        let mesh =
            self.deck.filter(|(_, deck)| !self.source.differs_from(deck, "mesh")).map(|(mesh, _)| mesh);
        let analysis = Analysis::new(&self.source, mesh, &self.registry)?;
        let stem = self.source.file().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let seconds_before = self.seconds_reading + start.elapsed().as_secs_f64();
        Ok(Run { analysis, stem, folder: None, seconds_reading: self.seconds_reading, seconds_before })
    }

    /// Runs the job without writing any file.
    pub fn run(self) -> Result<Results> {
        self.prepare()?.solve()
    }
}

/// A job that has passed every check.
pub struct Run {
    analysis: Analysis,
    stem: String,
    folder: Option<PathBuf>,
    seconds_reading: f64,
    seconds_before: f64,
}

impl Run {
    /// The model.
    pub fn model(&self) -> &Model {
        self.analysis.model()
    }

    /// The job with all defaults filled in.
    pub fn complete_job(&self) -> &str {
        self.analysis.complete_job()
    }

    /// Has the results written into `folder`.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Runs all steps. If one fails, the files keep the results so far.
    pub fn solve(self) -> Result<Results> {
        struct Nobody;
        impl Observer for Nobody {}
        self.solve_observed(&mut Nobody)
    }

    /// Runs all steps, and tells `observer` of each iteration and increment.
    pub fn solve_observed(mut self, observer: &mut dyn Observer) -> Result<Results> {
        let (start, folder) = (Instant::now(), self.folder.as_deref());
        let mut recorder = Recorder::new(&self.analysis, folder, observer)
            .map_err(|error| error.into_kind(ErrorKind::Input))?;
        let destination = folder.map(|folder| Destination::new(folder, &self.stem));
        // From inside the pool, each parallel loop saves a hand-over between threads.
        let outcome = rayon::scope(|_| self.analysis.run(destination, &mut recorder));
        let mut statistics = self.analysis.statistics().clone();
        statistics.seconds.read += self.seconds_reading;
        statistics.seconds.total = self.seconds_before + start.elapsed().as_secs_f64();
        recorder.finish(&self.analysis, statistics, outcome)
    }
}
