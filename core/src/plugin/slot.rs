//! Parameters that name other plugins or files.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::OnceLock;

use ron::value::RawValue;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Kind;
use crate::job::outline;

/// A parameter that names another plugin, such as `Cg(preconditioner: Jacobi)`.
///
/// It holds the text; [`Builder::build`](super::Builder::build) turns it into the plugin. Its default is the program's
/// default of that kind.
pub struct Slot<K: ?Sized> {
    pub(super) text: String,
    /// Where the text stood in memory when it was parsed, which tells the field that it fills.
    pub(super) address: usize,
    /// The text with all defaults filled in, once built.
    pub(super) complete: OnceLock<String>,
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

    /// For `serialize_with` on an optional slot, which `ron` would otherwise wrap in `Some`.
    pub fn serialize_some<S: Serializer>(slot: &Option<Self>, serializer: S) -> Result<S::Ok, S::Error> {
        slot.as_ref().unwrap_or(&Self::default()).serialize(serializer)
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

/// A parameter that names a file, relative to the job. [`Builder::path`](super::Builder::path) finds it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct FileName {
    pub(super) written: PathBuf,
    /// What the job as run says in its place, so that it runs from any folder.
    #[serde(skip)]
    pub(super) absolute: OnceLock<PathBuf>,
}

impl Serialize for FileName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.absolute.get().unwrap_or(&self.written).to_string_lossy())
    }
}
