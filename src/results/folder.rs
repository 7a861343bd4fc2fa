//! The folder of a run: its lock, its checkpoints, and the list of the files that it has written.

use std::collections::BTreeSet;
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
/// The [manifest](files::MANIFEST) of a run that has ended.
const WRITTEN: &str = ".billet.written";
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
        let mut names = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
        if let Some(name) = names.find(|name| !holds_run && is_result(&name.to_string_lossy(), stem)) {
            return Err(Error::input(format!(
                "this run would replace {}, which no run has written",
                path.join(name).display()
            ))
            .help("move that file, or name another folder with --out"));
        }
        // Windows locks no file that is open only for appending, and NFS none that is open only for reading.
        let open =
            |()| File::options().create(true).truncate(false).read(true).write(true).open(path.join(LOCK));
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
        let folder = Self { path: path.to_owned(), _lock: lock };
        folder.open_manifest(stem, holds_run)?;
        if resumes {
            // The picture of a failure is out of date once the run goes on.
            let is_failure =
                |name: &&String| name.rsplit_once("_failed").is_some_and(|(_, end)| end.ends_with("vtu"));
            let is_frame = |name: &&String| name.strip_prefix(stem).is_some_and(is_frame);
            folder
                .written()
                .iter()
                .filter(is_failure)
                .filter(|it| !is_frame(it))
                .try_for_each(|it| folder.remove(it))?;
        }
        Ok(folder)
    }

    /// Goes on with the manifest of the last run. One that was killed has left it open, and older releases kept none.
    fn open_manifest(&self, stem: &str, holds_run: bool) -> Result<()> {
        let manifest = self.path.join(files::MANIFEST);
        if manifest.exists() || fs::rename(self.path.join(WRITTEN), &manifest).is_ok() {
            return Ok(());
        }
        let entries = self.path.read_dir().into_iter().flatten().flatten().filter(|_| holds_run);
        let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        let is_own =
            |name: &String| OTHERS.contains(&name.as_str()) || name.strip_prefix(stem).is_some_and(is_frame);
        let listed: String = names.filter(is_own).map(|name| name + "\n").collect();
        fs::write(&manifest, listed).map_err(|cause| Error::writing(&manifest, cause))
    }

    /// The names of the files that runs have written here.
    fn written(&self) -> BTreeSet<String> {
        let listed = fs::read_to_string(self.path.join(files::MANIFEST)).unwrap_or_default();
        let is_plain = |name: &&str| Path::new(name).file_name().is_some_and(|own| own == *name);
        listed.lines().filter(is_plain).map(str::to_owned).collect()
    }

    fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(cause) if path.is_file() => Err(Error::writing(&path, cause)),
            _ => Ok(()),
        }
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

    /// Deletes what an earlier run has written, but for its last checkpoint.
    pub fn start_anew(&self) -> Result<()> {
        self.put_checkpoint_aside()?;
        // The job as it was run may be the one that runs now, and is replaced in one step.
        let written = self.written();
        let names = written.iter().map(String::as_str).filter(|&name| name != "job.ron");
        names.chain([PREVIOUS]).try_for_each(|name| self.remove(name))?;
        let manifest = self.path.join(files::MANIFEST);
        fs::write(&manifest, "").map_err(|cause| Error::writing(&manifest, cause))
    }

    /// Keeps an earlier run's checkpoint from being taken for this one's.
    fn put_checkpoint_aside(&self) -> Result<()> {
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
        })?;
        // The new name lasts only once the folder is on the disk. Windows cannot do that, and needs not.
        let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
        Ok(())
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        files::replace(&self.path.join(name), text.as_bytes())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::rename(self.path.join(files::MANIFEST), self.path.join(WRITTEN));
    }
}

/// Whether this follows the stem in the name of a frame, a mode or their collection.
fn is_frame(end: &str) -> bool {
    const FORMS: [&str; 7] =
        [".pvd", "_.vtu", "__.vtu", "_.pvtu", "_step_modes.pvd", "_step_mode_.vtu", "_unloaded.vtu"];
    FORMS.contains(&end.replace(|c: char| c.is_ascii_digit(), "").as_str())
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
