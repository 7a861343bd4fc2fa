//! The state in which a body starts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Term, everywhere};
use crate::mesh::Selection;

/// What the body starts with. The first increment brings it into balance.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Initial {
    /// Each is (nodes, component, value), and strains the body.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub displacement: Vec<Term>,
    /// Stresses in the undeformed body. A later entry overrides an earlier.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stress: Vec<InitialStress>,
}

/// A stress in the undeformed body. It is stored as the elastic strain that gives it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct InitialStress {
    /// Its cells.
    #[serde(default = "everywhere")]
    pub on: Selection,
    /// One of their integration points, counted from 1; by default all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub point: Option<usize>,
    /// The global components xx, yy, zz, xy, xz, yz.
    pub value: [f64; 6],
}
