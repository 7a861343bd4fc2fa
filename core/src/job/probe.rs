//! Probes as the user writes them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Axis, everywhere};
use crate::mesh::{Selection, Xyz};

/// One number of a vector or a tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[allow(missing_docs)]
pub enum Component {
    X,
    Y,
    Z,
    XX,
    YY,
    ZZ,
    XY,
    XZ,
    YZ,
    /// The Euclidean norm.
    Magnitude,
    /// Von Mises' equivalent stress.
    Mises,
    /// Minus the mean normal stress.
    Pressure,
}

/// How the values on many nodes become one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[allow(missing_docs)]
pub enum Over {
    #[default]
    Mean,
    Min,
    Max,
}

/// A number that is recorded at each increment.
///
/// A field is read either `at` a point of the undeformed body or `on` nodes.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub enum Probe {
    /// The displacement.
    Displacement {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<Xyz>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        on: Option<Selection>,
        component: Component,
        #[serde(default)]
        over: Over,
    },
    /// Cauchy's stress in global axes, extrapolated to the nodes and averaged there.
    Stress {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<Xyz>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        on: Option<Selection>,
        component: Component,
        #[serde(default)]
        over: Over,
    },
    /// Any nodal field by its name in the results, such as a material's state variable.
    Field {
        name: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<Xyz>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        on: Option<Selection>,
        /// Left out for a scalar.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        component: Option<Component>,
        #[serde(default)]
        over: Over,
    },
    /// The total force of the supports on nodes.
    Reaction {
        #[serde(default = "everywhere")]
        on: Selection,
        /// Left out for a scalar field.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        component: Option<Axis>,
        /// A factor, such as 4 for a quarter model.
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The volume of the deformed body.
    Volume {
        /// A factor, such as 4 for a quarter model.
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The kinetic energy.
    KineticEnergy,
    /// The energy that the materials store.
    StrainEnergy,
    /// The sum of those two.
    TotalEnergy,
    /// All the work that plastic flow, friction and damping have taken so far.
    Dissipation,
    /// The linear momentum.
    Momentum {
        component: Component,
        /// A factor, such as 1 over the mass for the mean velocity.
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The angular momentum about the origin.
    AngularMomentum {
        component: Component,
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The force of a tool on the body.
    ToolForce {
        tool: String,
        component: Component,
        /// A factor, such as 4 for a quarter model.
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The moment of that force about the tool's origin.
    ToolMoment {
        tool: String,
        component: Component,
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// Where a tool's origin is.
    ToolPosition { tool: String, component: Component },
    /// The area that belongs to the nodes that a tool presses on.
    ContactArea {
        tool: String,
        #[serde(default = "super::one")]
        scale: f64,
    },
    /// The highest pressure under a tool.
    PeakPressure { tool: String },
}

impl Probe {
    /// The point and the nodes that it reads, to change.
    pub(crate) fn target_mut(&mut self) -> (Option<&mut Xyz>, Option<&mut Selection>) {
        match self {
            Self::Displacement { at, on, .. } | Self::Stress { at, on, .. } | Self::Field { at, on, .. } => {
                (at.as_mut(), on.as_mut())
            }
            Self::Reaction { on, .. } => (None, Some(on)),
            _ => (None, None),
        }
    }
}
