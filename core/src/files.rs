//! Files that are whole at every moment.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// While a run has this file in its folder, the name of each file that is written there is added to it.
#[doc(hidden)]
pub const MANIFEST: &str = ".billet.writing";

/// Gives a file this content in one step. After an error or a crash it is as it was.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    replace_with(path, |file| file.write_all(content))
}

/// The same for the content that `write` gives.
pub fn replace_with(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let draft = path.with_file_name(format!(".{name}.part"));
    let written = File::create(&draft).and_then(|file| {
        let mut file = BufWriter::with_capacity(1 << 16, file);
        write(&mut file)?;
        // Closed first, since NFS tells of a full disk only then, and Windows may refuse to rename an open file.
        drop(file.into_inner()?);
        if let Ok(mut manifest) = File::options().append(true).open(path.with_file_name(MANIFEST)) {
            manifest.write_all(format!("{name}\n").as_bytes())?;
        }
        fs::rename(&draft, path)
    });
    written.map_err(|cause| {
        let _ = fs::remove_file(&draft);
        Error::writing(path, cause)
    })
}

/// A file that grows by whole pieces: one that cannot be written is taken back.
pub struct Log {
    path: PathBuf,
    file: File,
    length: u64,
}

impl Log {
    /// Gives a file this content, to be added to.
    pub fn create(path: PathBuf, content: &str) -> Result<Self> {
        replace(&path, content.as_bytes())?;
        Self::reopen(path, content.len() as u64)
    }

    /// Goes on with a file after its first `length` bytes.
    pub fn reopen(path: PathBuf, length: u64) -> Result<Self> {
        // Windows does not shorten a file that is open only for appending.
        let file = File::options().write(true).open(&path).and_then(|mut file| {
            match file.metadata()?.len() < length {
                true => Err(io::Error::other("it has lost some of what was written")),
                false => shorten(&mut file, length).map(|()| file),
            }
        });
        Ok(Self { file: file.map_err(|cause| Error::writing(&path, cause))?, path, length })
    }

    /// Adds a piece.
    pub fn append(&mut self, text: &str) -> Result<()> {
        self.file.write_all(text.as_bytes()).map(|()| self.length += text.len() as u64).map_err(|cause| {
            let _ = shorten(&mut self.file, self.length);
            Error::writing(&self.path, cause)
        })
    }

    /// The bytes so far.
    pub fn length(&self) -> u64 {
        self.length
    }
}

fn shorten(file: &mut File, length: u64) -> io::Result<()> {
    file.set_len(length)?;
    file.seek(SeekFrom::Start(length)).map(drop)
}
