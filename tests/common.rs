//! What the tests of all topics share.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// A file of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn assert_near(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "got {got}, want {want} within {relative}");
}

/// A temporary folder in which to run the `billet` command.
pub struct Folder(TempDir);

/// How a command ended, and all that it printed.
#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub text: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        // A file that is written over is flushed to the disk, and a new one is not.
        drop(std::fs::remove_file(&path));
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_billet"));
        command.args(arguments).current_dir(self.0.path()).env_remove("BILLET_PLUGIN_PATH");
        command
    }

    pub fn billet(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(self.command(arguments))
    }
}

impl Outcome {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        Self { status: output.status.code().unwrap_or(-1), text }
    }

    /// Asserts the exit status, and that each of `words` was printed.
    #[track_caller]
    pub fn expect(&self, status: i32, words: &[&str]) -> &Self {
        assert_eq!(self.status, status, "{}", self.text);
        for word in words {
            assert!(self.text.contains(word), "no `{word}` in:\n{}", self.text);
        }
        self
    }
}
