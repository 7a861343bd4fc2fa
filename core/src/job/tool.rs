//! Tools and their contacts as the user writes them.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::value::{SeqAccessDeserializer, StrDeserializer};
use serde::de::{self, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize};

use crate::contact::{Contact, Friction, ToolShape};
use crate::mesh::{Selection, Xyz};
use crate::plugin::{FileName, Slot};

/// A rigid body that moves as it is told.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tool {
    /// Its surface, about its own origin.
    pub shape: Slot<dyn ToolShape>,
    /// Where its origin is, as (time, position): linear between the points, constant outside them.
    /// Or the name of a file: G-code, or a CSV table with the columns time, x, y, z and, if it turns, rx, ry, rz.
    #[serde(default)]
    pub path: Path,
    /// How it is turned about its origin, as (time, axis times the angle in degrees).
    /// Or the name of a CSV file with the columns time, rx, ry, rz.
    #[serde(default, skip_serializing_if = "super::Pairs::is_absent")]
    pub rotation: super::Pairs<Xyz>,
    /// A force that moves it off its path in one direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drive: Option<Drive>,
}

/// The positions of a tool, or the file that holds them.
#[derive(Debug, Serialize)]
#[serde(untagged)]
#[allow(missing_docs)]
pub enum Path {
    Points(Vec<(f64, Xyz)>),
    File(FileName),
}

/// A force on a tool that is free to move in its direction.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Drive {
    /// The force. It ramps up over the first step and then stays.
    pub force: Xyz,
    /// A curve that scales the force in place of that ramp.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amplitude: Option<String>,
}

/// Faces that a tool may touch.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ContactPair {
    /// The name of the tool.
    pub tool: String,
    /// The faces.
    pub on: Selection,
    /// How their nodes are kept out of the tool.
    #[serde(default)]
    pub formulation: Slot<dyn Contact>,
    /// The friction law; by default there is no friction.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    pub friction: Option<Slot<dyn Friction>>,
    /// What is kept from being negative.
    #[serde(default)]
    pub gap: Gap,
}

/// How a node's distance from a tool is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Gap {
    /// In the mean over its faces, weighted by its dual function (Brunssen 2008, 3.13).
    #[default]
    Weighted,
    /// At the node itself (Vi 2017, 2.28).
    Nodal,
}

impl Default for Path {
    fn default() -> Self {
        Self::Points(vec![(0.0, Xyz::default())])
    }
}

impl<'de> Deserialize<'de> for Path {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Path;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list such as [(0, (x, y, z)), ...], or the name of a file in quotes")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Path, E> {
                FileName::deserialize(StrDeserializer::new(name)).map(Path::File)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<Path, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(points)).map(Path::Points)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl JsonSchema for Path {
    fn schema_name() -> Cow<'static, str> {
        "Path".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Vec::<(f64, Xyz)>::json_schema(generator)
    }
}
