//! A job on its way from a file to its results.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use billet_core::checkpoint::Checkpoint;
use billet_core::engine::{Analysis, Observer};
use billet_core::error::{Error, ErrorKind, Place, Result};
use billet_core::format::{DeckOptions, Destination};
use billet_core::job::Source;
use billet_core::mesh::Mesh;
use billet_core::model::Model;
use billet_core::plugin::Workshop;
use billet_core::{log, text};

use crate::Plugins;
use crate::report::Report;
use crate::results::{Folder, Recorder, Results, Shared};

/// A job that can still be changed.
#[derive(Clone)]
pub struct Job {
    source: Source,
    /// A deck's mesh, with the job as it was translated.
    deck: Option<(Mesh, Source)>,
    plugins: Plugins,
    seconds_reading: f64,
}

impl Job {
    /// Reads a RON job, or translates a deck, with the plugins that are linked into this program.
    pub fn open(file: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(file, Plugins::builtin()?)
    }

    /// Reads a RON job, or translates a deck, with these plugins and those that the job names.
    pub fn open_with(file: impl AsRef<Path>, plugins: Plugins) -> Result<Self> {
        Self::open_as(file.as_ref(), plugins, &DeckOptions::default())
    }

    /// The same for a deck that is to be read by the rules of `dialect`: `abaqus` or `calculix`.
    pub fn open_in_dialect(file: impl AsRef<Path>, plugins: Plugins, dialect: &str) -> Result<Self> {
        let mut options = DeckOptions::default();
        options.dialect = Some(dialect.to_lowercase());
        Self::open_as(file.as_ref(), plugins, &options)
    }

    pub(crate) fn open_as(file: &Path, plugins: Plugins, options: &DeckOptions) -> Result<Self> {
        let start = Instant::now();
        let (source, deck) = if file.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("ron"))
        {
            if options.dialect.is_some() {
                return Err(Error::input("a job has no dialect").help("`--dialect` is for decks"));
            }
            (Source::new(file, text::read(file)?)?, None)
        } else {
            let (mesh, source) =
                translate(file, &plugins, options).map_err(|error| error.into_kind(ErrorKind::Input))?;
            (source.clone(), Some((mesh, source)))
        };
        Self { source, deck, plugins, seconds_reading: start.elapsed().as_secs_f64() }.with_own_plugins()
    }

    /// A job with this text. Its paths are relative to the current folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        let source = Source::new(Path::new("job.ron"), text.to_owned())?;
        Self { source, deck: None, plugins: Plugins::builtin()?, seconds_reading: 0.0 }.with_own_plugins()
    }

    /// The plugins that the job can name.
    pub fn plugins(&self) -> &Plugins {
        &self.plugins
    }

    /// The text of the job, if it was made of a deck.
    pub(crate) fn translation(&self) -> Option<&str> {
        self.deck.as_ref().map(|_| self.source.text())
    }

    fn with_own_plugins(mut self) -> Result<Self> {
        self.source.load_plugins(&mut self.plugins.0).map(|()| self)
    }

    /// Replaces the value at a dotted path, such as `materials.steel.young`, by RON text.
    pub fn set(mut self, path: &str, value: &str) -> Result<Self> {
        let origin = Place::line(Path::new("--set"), 1, &format!("{path}={value}"));
        self.source.set(path, value, origin, &self.plugins.0)?;
        self.with_own_plugins()
    }

    /// Checks the job against its mesh and builds its plugins. Every error is one of input.
    pub fn prepare(self) -> Result<Run> {
        let start = Instant::now();
        let mesh =
            self.deck.filter(|(_, deck)| !self.source.differs_from(deck, "mesh")).map(|(mesh, _)| mesh);
        let analysis = Analysis::new(&self.source, mesh, &self.plugins.0)?;
        let stem = self.source.file().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (source, seconds_reading) = (self.source, self.seconds_reading);
        let before = Duration::from_secs_f64(seconds_reading) + start.elapsed();
        Ok(Run {
            analysis,
            source,
            stem,
            folder: None,
            keeps_record: true,
            resumes: false,
            warnings: Vec::new,
            watch: drop,
            seconds_reading,
            before,
        })
    }

    /// Runs the job without writing any file.
    pub fn run(self) -> Result<Results> {
        self.prepare()?.solve()
    }
}

fn translate(deck: &Path, plugins: &Plugins, options: &DeckOptions) -> Result<(Mesh, Source)> {
    let reader = Workshop::new(&plugins.0, Path::new("")).builder("").reader(deck);
    let reader = reader.map_err(|error| error.help("a job ends in .ron, a deck in .inp"))?;
    let Some((mesh, translation)) = reader.deck_with(deck, options)? else {
        return Err(Error::input(format!("{} holds a mesh but no analysis", deck.display()))
            .help("write a job that names it: `mesh: File(\"...\")`"));
    };
    Ok((mesh, Source::translated(deck, translation)?))
}

/// A job that has passed every check.
pub struct Run {
    analysis: Analysis,
    source: Source,
    stem: String,
    folder: Option<PathBuf>,
    /// Whether the folder gets more than the files of the writers.
    keeps_record: bool,
    resumes: bool,
    /// What gives the warnings so far, for the report.
    pub(crate) warnings: fn() -> Vec<String>,
    /// Is given the record once its files are open.
    pub(crate) watch: fn(Shared),
    seconds_reading: f64,
    before: Duration,
}

impl Run {
    /// The model.
    pub fn model(&self) -> &Model {
        self.analysis.model()
    }

    pub(crate) fn has_patch(&self) -> bool {
        self.analysis.has_patch()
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

    /// Has only the files of the job's writers put into `folder`.
    pub(crate) fn writers_into(self, folder: PathBuf) -> Self {
        Self { keeps_record: false, ..self.out(folder) }
    }

    /// Has it go on from the checkpoint in its [`out`](Self::out) folder, or from the start if the run there has none yet.
    #[must_use]
    pub fn resume(self) -> Self {
        Self { resumes: true, ..self }
    }

    /// Runs all steps. If one fails, the files keep the results so far.
    pub fn solve(self) -> Result<Results> {
        struct Nobody;
        impl Observer for Nobody {
            fn wants(&self, _: usize, _: bool) -> bool {
                false
            }
        }
        self.solve_observed(&mut Nobody)
    }

    /// Runs all steps, and tells `observer` of each iteration and increment.
    pub fn solve_observed(mut self, observer: &mut dyn Observer) -> Result<Results> {
        let start = Instant::now().checked_sub(self.before).unwrap_or_else(Instant::now);
        let mut recorder = Recorder::new(&self.analysis, observer, start);
        let from = self.open(&mut recorder).map_err(|error| error.into_kind(ErrorKind::Input))?;
        (self.watch)(recorder.shared());
        let destination = self.folder.as_deref().map(|folder| Destination::new(folder, &self.stem));
        // From inside the pool, each parallel loop saves a hand-over between threads.
        let outcome = rayon::scope(|_| self.analysis.run(destination, from.as_ref(), &mut recorder));
        let mut statistics = self.analysis.statistics().clone();
        statistics.seconds.read += self.seconds_reading;
        self.analysis.model().team().agree(recorder.finish(self.analysis.model(), statistics, outcome))
    }

    /// Takes the folder and starts its files. Returns the checkpoint to go on from.
    fn open(&mut self, recorder: &mut Recorder) -> Result<Option<Checkpoint>> {
        let Some(path) = self.folder.as_ref().filter(|_| self.keeps_record) else {
            return if self.resumes {
                Err(Error::input("a run without a folder cannot resume"))
            } else {
                Ok(None)
            };
        };
        let team = self.analysis.model().team().clone();
        let folder =
            team.agree((team.rank() == 0).then(|| Folder::take(path, &self.stem, self.resumes)).transpose())?;
        let from = if self.resumes { team.agree(Folder::checkpoint(path))? } else { None };
        if let Some(from) = &from {
            self.analysis.adopt(from).map_err(|error| self.source.locate(error))?;
            // The files of a run keep their names, whatever its job is called now.
            self.stem = from.text("results.stem")?.to_owned();
            log::info(format!("resuming after increment {}", self.analysis.statistics().increments));
        } else if self.resumes {
            log::warn(format!(
                "there is no checkpoint in {}, so the run starts from the beginning",
                path.display()
            ));
        }
        let report =
            Report::new(&self.stem, self.analysis.complete_job(), self.analysis.has_writers(), self.warnings);
        team.agree(recorder.open(&self.analysis, folder, report, from.as_ref())).map(|()| from)
    }
}
