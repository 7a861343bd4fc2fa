//! The job as the user writes it.

mod brackets;
mod condition;
mod expression;
mod initial;
pub mod outline;
mod pairs;
mod probe;
mod source;
pub mod syntax;
mod tool;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;

pub use condition::{Axis, Condition, Term};
pub(crate) use expression::Interval;
pub use expression::{Expression, Value, calculate};
pub use initial::{Initial, InitialStress};
pub use pairs::Pairs;
pub use probe::{Component, Over, Probe};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
pub use source::Source;
pub use tool::{ContactPair, Drive, Gap, Path, Tool};

use crate::element::{Element, Kinematics, Section};
use crate::format::{MeshSource, Writer};
use crate::linear::LinearSolver;
use crate::material::{Material, Orientation};
use crate::mesh::Selection;
use crate::plugin::Slot;
use crate::remeshing::Remesher;
use crate::stepping::{IncrementControl, Integrator, Strategy};

/// The version of the job format that this build writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

/// One analysis.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Job {
    /// The version of the job format. A newer job needs a newer Billet.
    #[serde(default = "first_format")]
    #[schemars(range(min = 1, max = FORMAT))]
    pub format: u32,
    /// Shared libraries whose plugins the job uses. They run with the user's rights.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plugins: Vec<PathBuf>,
    /// The mesh.
    pub mesh: Slot<dyn MeshSource>,
    /// Materials by name.
    #[serde(default)]
    pub materials: Named<Slot<dyn Material>>,
    /// What the cells are made of. Every cell belongs to one part.
    pub parts: Vec<Part>,
    /// Curves of (time, factor) by name: linear between their points, constant outside them.
    /// Their time runs on from step to step. The name of a CSV file may stand for the list.
    #[serde(default)]
    pub amplitudes: Named<Pairs>,
    /// Linear constraints, each a list of (nodes, component, factor) whose sum stays zero. Selections of several
    /// nodes are paired in the order of their ids, and a single node joins each pair.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub equations: Vec<Vec<Term>>,
    /// Displacements and stresses that the body starts with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<Initial>,
    /// Whether a rigid motion that no load drives is pinned, with a warning. Otherwise a static step is refused for it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pin_rigid_motion: bool,
    /// Rigid tools by name.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub tools: Named<Tool>,
    /// Which faces each tool may touch.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contact: Vec<ContactPair>,
    /// Rayleigh's damping, in dynamic steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub damping: Option<Damping>,
    /// What makes the mesh of a flowing body anew; by default nothing does.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    pub remesh: Option<Slot<dyn Remesher>>,
    /// The steps, one after another.
    pub steps: Vec<Step>,
    /// The method for the nonlinear equations.
    #[serde(default)]
    pub strategy: Slot<dyn Strategy>,
    /// The method for the linear equations.
    #[serde(default)]
    pub solver: Slot<dyn LinearSolver>,
    /// The columns of `history.csv` by name.
    #[serde(default)]
    pub probes: Named<Probe>,
    /// The writers of results.
    #[serde(default = "default_output")]
    pub output: Vec<Slot<dyn Writer>>,
    /// How often the run keeps what `--resume` needs.
    #[serde(default)]
    pub checkpoint: Checkpoints,
}

/// How often a run keeps what `--resume` needs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Checkpoints {
    /// The least time between two that are written, on the wall clock. One is also written when the run ends or is interrupted.
    #[schemars(range(min = 0))]
    pub seconds: f64,
    /// The Newton iterations and increments between the places where one can be taken, besides the end of each step.
    /// The linear solver starts afresh there, so that a resumed run repeats an unbroken one exactly.
    #[schemars(range(min = 1))]
    pub iterations: usize,
}

impl Default for Checkpoints {
    fn default() -> Self {
        Self { seconds: 60.0, iterations: 100 }
    }
}

/// Cells of one material.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// Its cells.
    #[serde(default = "everywhere")]
    pub on: Selection,
    /// The name of its material, unless its element needs none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub material: Option<String>,
    /// Its element. By default each cell gets the element that is named after its shape.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    pub element: Option<Slot<dyn Element>>,
    /// What a two-dimensional mesh stands for; by default `PlaneStrain`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub section: Option<Section>,
    /// The thickness of a plane section; by default 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub thickness: Option<f64>,
    /// The axes of its material; by default the global ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orientation: Option<Orientation>,
}

/// A damping matrix in proportion to the mass and to the stiffness.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Damping {
    /// The factor α of the mass, which gives a mode the damping ratio α / 2ω.
    #[schemars(range(min = 0))]
    pub mass: f64,
    /// The factor β of the stiffness at the start of each increment, which gives it β ω / 2.
    #[schemars(range(min = 0))]
    pub stiffness: f64,
}

/// A stretch of time under one set of conditions.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// How long it lasts.
    #[serde(default = "one")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub duration: f64,
    /// The strain measure; by default that of the step before, and `Small` in the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kinematics: Option<Kinematics>,
    /// How it advances in time.
    #[serde(default)]
    pub integrator: Slot<dyn Integrator>,
    /// How it is cut into increments.
    #[serde(default)]
    pub increment: Slot<dyn IncrementControl>,
    /// If given, the step takes no time and finds this many natural frequencies, from the lowest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 10_000))]
    pub frequencies: Option<usize>,
    /// Whether `frequencies` take the mass from the elements' own points, as CalculiX does, and not from an exact rule.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reduced_mass: bool,
    /// What `frequencies` take from the steps before.
    #[serde(default, skip_serializing_if = "Preload::is_default")]
    pub preload: Preload,
    /// Whether the supports that a step of `frequencies` states or releases are as before once it has ended.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub temporary: bool,
    /// Total times within it on which an increment lands, as on the corner of an amplitude.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// Indices into the job's `equations` that hold no more from this step on. Their forces fade as a released support's do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub release_equations: Vec<usize>,
    /// Supports and loads that are new or change. All others stay in force.
    #[serde(default)]
    pub conditions: Vec<Condition>,
}

/// What natural frequencies take from the steps before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Preload {
    /// The state as it is, which at finite strain includes the stiffness of stresses and loads.
    #[default]
    State,
    /// After small-strain steps, the deformed body with the stiffness of its stresses and loads.
    Stress,
    /// Nothing: the modes are those of the unloaded body.
    Ignored,
}

impl Preload {
    fn is_default(&self) -> bool {
        *self == Self::State
    }
}

fn first_format() -> u32 {
    1
}

fn one() -> f64 {
    1.0
}

fn everywhere() -> Selection {
    Selection::All
}

fn default_output() -> Vec<Slot<dyn Writer>> {
    vec![Slot::default()]
}

/// A map from names that keeps the order in which they were written.
#[derive(Clone, Debug)]
pub struct Named<T>(pub Vec<(String, T)>);

impl<T> Named<T> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The index of `name`; an unknown one is an error that calls it a `what`.
    pub fn position(&self, what: &str, name: &str) -> crate::Result<usize> {
        let names = self.0.iter().map(|(name, _)| name);
        names.clone().position(|known| known == name).ok_or_else(|| crate::Error::unknown(what, name, names))
    }
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
            type Value = Named<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map such as {\"name\": ...}")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Named)
            }
        }
        deserializer.deserialize_map(Entries(PhantomData))
    }
}

impl<T: JsonSchema> JsonSchema for Named<T> {
    fn schema_name() -> Cow<'static, str> {
        BTreeMap::<String, T>::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        BTreeMap::<String, T>::json_schema(generator)
    }
}
