//! The traits through which meshes and decks come in and results go out.

use std::path::Path;

use crate::engine::{Modes, Snapshot};
use crate::error::{Error, Place, Result};
use crate::mesh::{Mesh, Xyz};
use crate::model::Model;

/// Where a job's mesh comes from: a file or a built-in shape.
pub trait MeshSource: Send {
    /// Reads or generates the mesh.
    fn mesh(&self) -> Result<Mesh>;
}

/// A file format for meshes, for decks that hold a whole analysis, or for the paths of tools.
pub trait Reader: Send {
    /// The extensions of its files, in lower case and without the dot.
    fn extensions(&self) -> &'static [&'static str];

    /// Reads the mesh in a file.
    fn mesh(&self, file: &Path) -> Result<Mesh>;

    /// Reads the mesh and the analysis in a file; `None` if the format holds meshes only.
    fn deck(&self, _file: &Path) -> Result<Option<(Mesh, Translation)>> {
        Ok(None)
    }

    /// The same as the user has asked. A format without dialects refuses one.
    fn deck_with(&self, file: &Path, options: &DeckOptions) -> Result<Option<(Mesh, Translation)>> {
        match &options.dialect {
            Some(dialect) => Err(Error::input(format!("this format has no dialect `{dialect}`"))),
            None => self.deck(file),
        }
    }

    /// Reads the path of a tool in a file, as (time, position); `None` if the format holds none.
    fn path(&self, _file: &Path) -> Result<Option<Vec<(f64, Xyz)>>> {
        Ok(None)
    }
}

/// How a deck is to be read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeckOptions {
    /// The program whose rules hold, in lower case; by default the reader tells from the deck.
    pub dialect: Option<String>,
    /// Whether the results are to be that program's files alone.
    pub native_output: bool,
}

/// A deck, translated into a job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    pub(crate) job: String,
    pub(crate) origins: Vec<(Vec<String>, Place)>,
}

impl Translation {
    /// The RON text of a job whose `mesh` names the deck itself, and for values of that job, each
    /// by its keys, the place in the deck that an error in it should point at.
    pub fn new(job: String, origins: Vec<(Vec<String>, Place)>) -> Self {
        Self { job, origins }
    }

    /// The RON text of the job.
    pub fn job(&self) -> &str {
        &self.job
    }
}

/// Where results go.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Destination<'a> {
    /// The folder, which exists.
    pub folder: &'a Path,
    /// The job's file name without its extension.
    pub stem: &'a str,
}

impl<'a> Destination<'a> {
    /// Files named after `stem` in `folder`.
    pub fn new(folder: &'a Path, stem: &'a str) -> Self {
        Self { folder, stem }
    }
}

/// A file format for results.
pub trait Writer: Send {
    /// Is called after each increment, and decides for itself which to write.
    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()>;

    /// Is called after a step that finds natural frequencies.
    fn write_modes(&mut self, _modes: &Modes, _destination: Destination) -> Result<()> {
        Ok(())
    }

    /// Is called after a run with a moving patch, with what remains once all tools and loads are taken away.
    fn write_unloaded(&mut self, _snapshot: &Snapshot, _destination: Destination) -> Result<()> {
        Ok(())
    }

    /// Is called when a run ends on an attempt that has failed, with the last iterate and its field `residual`.
    fn write_failed(&mut self, _snapshot: &Snapshot, _destination: Destination) -> Result<()> {
        Ok(())
    }

    /// Whether it would write the increment of this number. A moving patch skips those that nothing wants.
    fn wants(&self, _increment: usize, _ends_step: bool) -> bool {
        true
    }

    /// Whether it can write a model that several ranks share. Each then has a writer, which is prepared for the whole model and
    /// after that for its part. Only the first rank's memory is kept.
    fn is_distributed(&self) -> bool {
        false
    }

    /// What it must know to go on with its files in a later process. It goes into each checkpoint.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Is called when a run resumes, to take its files back to the checkpoint with this [`memory`](Self::memory).
    /// The increments after it come again.
    fn recall(&mut self, _memory: &[f64], _destination: Destination) -> Result<()> {
        Ok(())
    }

    /// Refuses, before the run, requests that the model cannot meet. It is called again for each new mesh.
    fn prepare(&mut self, _model: &Model) -> Result<()> {
        Ok(())
    }
}
