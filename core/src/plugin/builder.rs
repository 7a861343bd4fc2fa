//! Slots, and the building of the plugins that they name.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ron::value::RawValue;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Instance, Kind, Parameters, Registry, schema};
use crate::error::{Error, Result};
use crate::format::Reader;
use crate::job::{outline, syntax};

/// A parameter that names another plugin, such as `Cg(preconditioner: Jacobi)`.
///
/// It holds the text; [`Builder::build`] turns it into the plugin. Its default is the program's
/// default of that kind.
pub struct Slot<K: ?Sized> {
    text: String,
    /// Where the text stood in memory when it was parsed, which tells the field that it fills.
    address: usize,
    /// The text with all defaults filled in, once built.
    complete: OnceLock<String>,
    kind: PhantomData<fn(&K)>,
}

impl<K: ?Sized> Slot<K> {
    /// A slot with this text, for the default of a parameter.
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), address: 0, complete: OnceLock::new(), kind: PhantomData }
    }

    /// The name of the plugin in it.
    pub fn name(&self) -> &str {
        outline::split_name(self.text()).0
    }

    /// Its text; once built, with all defaults filled in.
    pub fn text(&self) -> &str {
        self.complete.get().unwrap_or(&self.text)
    }
}

impl<K: ?Sized> Default for Slot<K> {
    fn default() -> Self {
        Self::new("")
    }
}

impl<K: ?Sized> Clone for Slot<K> {
    fn clone(&self) -> Self {
        Self { address: self.address, ..Self::new(&self.text) }
    }
}

impl<K: ?Sized> fmt::Debug for Slot<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl<'de, K: ?Sized> Deserialize<'de> for Slot<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = <&RawValue>::deserialize(deserializer)?.trim().get_ron();
        Ok(Self { address: text.as_ptr().addr(), ..Self::new(text) })
    }
}

impl<K: ?Sized> Serialize for Slot<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match RawValue::from_ron(self.text()) {
            Ok(raw) => raw.serialize(serializer),
            Err(_) => serializer.serialize_none(),
        }
    }
}

impl<K: Kind + ?Sized> JsonSchema for Slot<K> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        K::NAME.into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "x-slot": K::NAME })
    }
}

/// A parameter that names a file, relative to the job. [`Builder::path`] finds it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct FileName {
    written: PathBuf,
    /// What the job as run says in its place, so that it runs from any folder.
    #[serde(skip)]
    absolute: OnceLock<PathBuf>,
}

impl Serialize for FileName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.absolute.get().unwrap_or(&self.written).to_string_lossy())
    }
}

/// What a plugin is given while it is built: the other plugins, and the job's folder.
#[derive(Clone, Copy)]
pub struct Builder<'a> {
    registry: &'a Registry,
    folder: &'a Path,
    /// The text from which the parameters at hand were parsed.
    text: &'a str,
    used: &'a RefCell<BTreeSet<(String, String)>>,
    depth: usize,
}

impl<'a> Builder<'a> {
    const DEEPEST: usize = 16;

    /// A builder for the slots in `text`, which notes the kind and name of each plugin in `used`.
    pub fn new(
        registry: &'a Registry,
        folder: &'a Path,
        text: &'a str,
        used: &'a RefCell<BTreeSet<(String, String)>>,
    ) -> Self {
        Self { registry, folder, text, used, depth: 0 }
    }

    /// Builds the plugin that a slot names.
    pub fn build<K: Kind + ?Sized>(&self, slot: &Slot<K>) -> Result<Box<K>> {
        let (instance, complete) = self.instantiate(K::NAME, &slot.text).map_err(|error| {
            match slot.address.checked_sub(self.text.as_ptr().addr()).filter(|&at| at < self.text.len()) {
                Some(offset) => error.under(&outline::path_at(self.text, offset)),
                None => error,
            }
        })?;
        slot.complete.get_or_init(|| complete);
        Ok(K::unwrap(instance).expect("the registry is keyed by kind"))
    }

    fn instantiate(&self, kind: &str, text: &str) -> Result<(Instance, String)> {
        let no_default = || Error::input(format!("no {kind} is named, and this program has no default"));
        let text =
            if text.is_empty() { self.registry.default_of(kind).ok_or_else(no_default)? } else { text };
        let (name, parameters) = outline::split_name(text);
        if name.is_empty() {
            let names: Vec<_> = self.registry.of_kind(kind).map(|entry| entry.name()).collect();
            return Err(Error::input(format!("expected the name of a plugin of the kind `{kind}`"))
                .help(format!("write one of these, without quotes: {}", names.join(", "))));
        }
        if self.depth > Self::DEEPEST {
            return Err(Error::input(format!("plugins are nested more than {} deep", Self::DEEPEST)));
        }
        let entry = self.registry.find(kind, name)?;
        let text = if parameters.is_empty() { "()" } else { parameters };
        schema::check_ranges(self.registry.schema(entry), text)?;
        let (instance, complete) = (entry.build)(&Builder { text, depth: self.depth + 1, ..*self })?;
        self.used.borrow_mut().insert((kind.to_owned(), name.to_owned()));
        Ok((instance, if complete == "()" { name.to_owned() } else { format!("{name}{complete}") }))
    }

    /// Parses the parameters at hand and makes the plugin from them. `register!` calls this.
    #[doc(hidden)]
    pub fn construct<P: Parameters, T, K: Kind + ?Sized>(
        &self,
        make: impl FnOnce(&P, &Builder) -> Result<T>,
        erase: fn(T) -> Box<K>,
    ) -> Result<(Instance, String)> {
        let parameters: P = syntax::parse(self.text)?;
        let plugin = erase(make(&parameters, self)?);
        Ok((plugin.wrap(), syntax::write(&parameters, 0)?))
    }

    /// Where a file that the job names is.
    pub fn path(&self, file: &FileName) -> PathBuf {
        let path = self.folder.join(&file.written);
        file.absolute.get_or_init(|| std::path::absolute(&path).unwrap_or(path.clone()));
        path
    }

    /// The reader for a file, by its extension.
    pub fn reader(&self, file: &Path) -> Result<Box<dyn Reader>> {
        let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut known: Vec<&str> = Vec::new();
        for entry in self.registry.of_kind(<dyn Reader>::NAME) {
            let slot = Slot::<dyn Reader>::new(entry.name());
            let extensions = Builder { used: &RefCell::default(), ..*self }.build(&slot)?.extensions();
            if extensions.contains(&extension.as_str()) {
                return self.build(&slot);
            }
            known.extend(extensions);
        }
        Err(Error::unknown("file extension", &extension, known).context(file.display()))
    }
}
