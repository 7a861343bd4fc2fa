//! The plugins that a job can name, and their descriptions.

use std::path::{Path, PathBuf};

use billet_core::error::{Error, Result};
use billet_core::plugin::{Entry, KINDS, Registry};
use serde_json::json;

use crate::{builtin, reference};

/// A set of plugins.
#[derive(Clone)]
pub struct Plugins(pub(crate) Registry);

impl Plugins {
    /// All plugins that are linked into this program.
    pub fn builtin() -> Result<Self> {
        builtin::registry().map(Self)
    }

    /// Adds the plugins of a shared library. Its code runs with the user's rights.
    pub fn load(mut self, library: impl AsRef<Path>) -> Result<Self> {
        self.0.load(library.as_ref()).map(|()| self)
    }

    /// Adds the libraries in `BILLET_PLUGIN_PATH`, a list of files and folders like `PATH`.
    pub fn load_from_environment(self) -> Result<Self> {
        let list = std::env::var_os("BILLET_PLUGIN_PATH").unwrap_or_default();
        let libraries_at = |path: PathBuf| {
            let Ok(folder) = path.read_dir() else { return vec![path] };
            let mut files: Vec<PathBuf> = folder.flatten().map(|entry| entry.path()).collect();
            files.retain(|file| {
                file.extension().is_some_and(|extension| extension == std::env::consts::DLL_EXTENSION)
            });
            files.sort();
            files
        };
        // An empty entry does not stand for the current folder: nobody named that.
        let named = std::env::split_paths(&list).filter(|path| !path.as_os_str().is_empty());
        named
            .flat_map(libraries_at)
            .try_fold(self, Self::load)
            .map_err(|error| error.context("BILLET_PLUGIN_PATH"))
    }

    /// The kind and the name of each plugin.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.entries().map(|entry| (entry.kind(), entry.name()))
    }

    /// A line for each plugin, or the parameters of those that have this name or kind.
    pub fn describe(&self, name: Option<&str>) -> Result<String> {
        let entries = self.select(name)?;
        Ok(if name.is_some() { reference::details(&self.0, &entries) } else { reference::overview(&self.0) })
    }

    /// All plugins, or those that have this name or kind, with the schemas of their parameters.
    pub fn json(&self, name: Option<&str>) -> Result<String> {
        let describe = |entry: &Entry| {
            let schema = self.0.schema(entry);
            json!({ "kind": entry.kind(), "name": entry.name(), "description": schema["description"], "parameters": schema })
        };
        Ok(format!("{:#}", self.select(name)?.into_iter().map(describe).collect::<serde_json::Value>()))
    }

    /// The reference page of the job format and of all plugins.
    pub fn markdown(&self) -> String {
        reference::markdown(&self.0)
    }

    fn entries(&self) -> impl Iterator<Item = &'static Entry> {
        KINDS.iter().flat_map(|kind| self.0.of_kind(kind.name))
    }

    fn select(&self, name: Option<&str>) -> Result<Vec<&'static Entry>> {
        let matches = |entry: &&Entry| name.is_none_or(|name| name == entry.name() || name == entry.kind());
        match (self.entries().filter(matches).collect::<Vec<_>>(), name) {
            (none, Some(name)) if none.is_empty() => {
                let known = KINDS.iter().map(|kind| kind.name).chain(self.entries().map(Entry::name));
                Err(Error::unknown("plugin or kind", name, known))
            }
            (found, _) => Ok(found),
        }
    }
}
