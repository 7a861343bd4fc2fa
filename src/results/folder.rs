//! The folder of a run: its lock, and its checkpoints.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use billet_core::checkpoint::Checkpoint;
use billet_core::error::{Error, Place, Result};
use billet_core::{files, log, text};

const LOCK: &str = ".billet.lock";
const CHECKPOINT: &str = "checkpoint.bin";
const PREVIOUS: &str = "checkpoint.previous.bin";
/// The checkpoint of an earlier run, which a new one has put aside.
const REPLACED: &str = "checkpoint.replaced.bin";
const OTHERS: [&str; 6] =
    ["job.ron", "history.csv", "convergence.csv", "frequencies.csv", "summary.json", "report.html"];

/// A folder that no other run can take while this lives, or its process does.
pub(crate) struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Makes and locks the folder for the job `stem`, unless the run would replace what no run has written.
    pub fn take(path: &Path, stem: &str, resumes: bool) -> Result<Self> {
        let holds_run = path.join(LOCK).exists() || path.join(CHECKPOINT).exists();
        if resumes && !holds_run {
            return Err(Error::input(format!(
                "there is no run, and no checkpoint, to resume in {}",
                path.display()
            ))
            .help("name the folder of the run with --out, or leave out --resume"));
        }
        let mut names = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
        if let Some(name) = names.find(|name| !holds_run && is_result(&name.to_string_lossy(), stem)) {
            return Err(Error::input(format!(
                "this run would replace {}, which no run has written",
                path.join(name).display()
            ))
            .help("move that file, or name another folder with --out"));
        }
        let open = |()| File::options().create(true).append(true).open(path.join(LOCK));
        let lock = fs::create_dir_all(path).and_then(open).map_err(|cause| Error::writing(path, cause))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is using {}", path.display()))
                    .help("wait for it to end, or name another folder with --out"));
            }
            Err(cause) => {
                log::warn(format!("{} cannot be locked against other runs: {cause}", path.display()))
            }
        }
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    /// The last checkpoint in a folder, if there is one.
    pub fn checkpoint(folder: &Path) -> Result<Option<Checkpoint>> {
        let path = folder.join(CHECKPOINT);
        let blame = |error: Error| match (error.remedy(), folder.join(PREVIOUS).exists()) {
            (Some(_), _) => error,
            (None, true) => {
                error.help(format!("the one before it is kept: rename {PREVIOUS} to {CHECKPOINT}"))
            }
            (None, false) => error.help("start anew without --resume"),
        };
        let read = || {
            Checkpoint::decode(&text::read_bytes(&path)?)
                .map_err(|error| blame(error).located(Place::file(&path)))
        };
        path.exists().then(read).transpose()
    }

    /// Keeps an earlier run's checkpoint from being taken for this one's.
    pub fn start_anew(&self) -> Result<()> {
        let (path, summary) =
            (self.path.join(CHECKPOINT), fs::read(self.path.join("summary.json")).unwrap_or_default());
        if !path.exists() {
            return Ok(());
        }
        if serde_json::from_slice(&summary)
            .is_ok_and(|summary: serde_json::Value| summary["status"] != "done")
        {
            log::warn(format!(
                "starting anew over an unfinished run; to go on with that one, rename {REPLACED} to {CHECKPOINT} and add --resume"
            ));
        }
        fs::rename(&path, self.path.join(REPLACED)).map_err(|cause| Error::writing(&path, cause))
    }

    /// Writes a checkpoint through to the disk, and keeps the last one.
    pub fn store(&self, checkpoint: &Checkpoint) -> Result<()> {
        let (path, draft) = (self.path.join(CHECKPOINT), self.path.join(format!(".{PREVIOUS}.part")));
        files::replace_with(&path, |file| {
            file.write_all(&checkpoint.encode())?;
            file.flush()?;
            file.get_ref().sync_data()?;
            if path.exists() {
                let _ = fs::remove_file(&draft);
                fs::hard_link(&path, &draft).or_else(|_| fs::copy(&path, &draft).map(drop))?;
                fs::rename(&draft, self.path.join(PREVIOUS))?;
            }
            Ok(())
        })
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        files::replace(&self.path.join(name), text.as_bytes())
    }
}

/// Whether a run of the job `stem` may write a file of this name.
fn is_result(name: &str, stem: &str) -> bool {
    let is_own = |rest: &str| {
        matches!(rest, ".pvd" | ".dat")
            || (rest.starts_with('_')
                && [".vtu", ".pvtu", ".pvd", ".mtx"].iter().any(|end| rest.ends_with(end)))
    };
    OTHERS.contains(&name)
        || [PREVIOUS, REPLACED].contains(&name)
        || name.strip_prefix(stem).is_some_and(is_own)
}
