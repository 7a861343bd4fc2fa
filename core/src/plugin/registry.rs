//! The plugins that a program knows.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Builder, Instance, Kind, library, schema};
use crate::error::{Error, Result};

/// A struct that holds a plugin's parameters.
pub trait Parameters: Serialize + DeserializeOwned + JsonSchema {}

impl<T: Serialize + DeserializeOwned + JsonSchema> Parameters for T {}

/// Builds a plugin from the text of its parameters, and returns that text with defaults filled in.
pub(super) type Build = fn(&Builder) -> Result<(Instance, String)>;

/// One registered plugin. `register!` makes these.
pub struct Entry {
    kind: &'static str,
    name: &'static str,
    /// The schema crosses between libraries as text, so that their JSON crates need not agree.
    schema: fn() -> String,
    pub(super) build: Build,
}

inventory::collect!(Entry);

impl Entry {
    #[doc(hidden)]
    pub const fn new<K: Kind + ?Sized, P: Parameters>(name: &'static str, build: Build) -> Self {
        Self {
            kind: K::NAME,
            name,
            schema: || std::panic::catch_unwind(|| schema::of::<P>().to_string()).unwrap_or_default(),
            build,
        }
    }

    /// The plugins that are linked into this program or library.
    pub fn linked() -> Vec<&'static Self> {
        inventory::iter::<Self>.into_iter().collect()
    }

    /// The name of its extension point.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// Its name in a job.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

#[derive(Clone)]
struct Known {
    entry: &'static Entry,
    origin: String,
    schema: OnceLock<Value>,
}

/// Plugins by kind and name, and the one of each kind that a job gets if it names none.
#[derive(Clone, Default)]
pub struct Registry {
    /// The libraries loaded so far.
    libraries: Vec<PathBuf>,
    plugins: BTreeMap<&'static str, BTreeMap<&'static str, Known>>,
    defaults: BTreeMap<&'static str, String>,
}

impl Registry {
    /// The plugins that are linked into this program.
    pub fn linked() -> Result<Self> {
        let mut registry = Self::default();
        registry.add(&Entry::linked(), "this program")?;
        Ok(registry)
    }

    /// Adds the plugins of a shared library, unless it is loaded already.
    pub fn load(&mut self, path: &Path) -> Result<()> {
        let file = path.canonicalize().unwrap_or(path.to_owned());
        if !self.libraries.contains(&file) {
            self.add(&library::entries(path)?, &file.display().to_string())?;
            self.libraries.push(file);
        }
        Ok(())
    }

    /// The libraries that are loaded.
    pub fn libraries(&self) -> &[PathBuf] {
        &self.libraries
    }

    /// The library that a registered plugin came from, or "this program".
    pub fn origin(&self, entry: &Entry) -> &str {
        &self.plugins[entry.kind][entry.name].origin
    }

    /// Adds plugins that come from `origin`: all of them, or none if a name is taken.
    fn add(&mut self, entries: &[&'static Entry], origin: &str) -> Result<()> {
        for (index, &&Entry { kind, name, .. }) in entries.iter().enumerate() {
            let twice = entries[..index].iter().any(|other| (other.kind, other.name) == (kind, name));
            let known = self.plugins.get(kind).and_then(|names| names.get(name));
            if let Some(first) = known.map(|known| known.origin.as_str()).or(twice.then_some(origin)) {
                return Err(Error::input(format!(
                    "duplicate name: the {kind} `{name}` of {origin} is already registered by {first}"
                ))
                .help("rename one of the two, or leave one out"));
            }
        }
        for &entry in entries {
            let known = Known { entry, origin: origin.to_owned(), schema: OnceLock::new() };
            self.plugins.entry(entry.kind).or_default().insert(entry.name, known);
        }
        Ok(())
    }

    /// Makes `plugin` the one that a job gets if it names none of its kind.
    pub fn set_default<K: Kind + ?Sized>(&mut self, plugin: &str) {
        self.defaults.insert(K::NAME, plugin.to_owned());
    }

    /// The plugin that a job gets if it names none of this kind.
    pub fn default_of(&self, kind: &str) -> Option<&str> {
        self.defaults.get(kind).map(String::as_str)
    }

    /// The plugins of one kind, by name.
    pub fn of_kind(&self, kind: &str) -> impl Iterator<Item = &'static Entry> {
        self.plugins.get(kind).into_iter().flat_map(|names| names.values().map(|known| known.entry))
    }

    /// The JSON schema of a registered plugin's parameters.
    pub fn schema(&self, entry: &Entry) -> &Value {
        let parse = || serde_json::from_str(&(entry.schema)()).unwrap_or_default();
        self.plugins[entry.kind][entry.name].schema.get_or_init(parse)
    }

    /// Ways to name a registered plugin: the examples that its author gave, or else its bare name.
    pub fn examples(&self, entry: &Entry) -> Vec<String> {
        match self.schema(entry)["examples"].as_array() {
            Some(examples) => examples.iter().filter_map(|text| Some(text.as_str()?.to_owned())).collect(),
            None => vec![entry.name.to_owned()],
        }
    }

    /// The plugin of a kind with this name.
    pub fn find(&self, kind: &str, name: &str) -> Result<&'static Entry> {
        self.of_kind(kind).find(|entry| entry.name == name).ok_or_else(|| {
            let error = Error::unknown(kind, name, self.of_kind(kind).map(Entry::name));
            match self.plugins.iter().find(|(_, names)| names.contains_key(name)) {
                Some((other, _)) => error.context(format!("`{name}` is a plugin of the kind `{other}`")),
                None => error,
            }
        })
    }
}
