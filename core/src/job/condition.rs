//! Supports and loads as the user writes them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Value, everywhere};
use crate::material::Orientation;
use crate::mesh::{Selection, Xyz};

/// A coordinate direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[allow(missing_docs)]
pub enum Axis {
    X,
    Y,
    Z,
}

/// Nodes, a component of the first field on them, and its factor.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Term(pub Selection, pub Axis, pub f64);

/// A support or a load.
///
/// Its value is reached at the step's end along a ramp, but a load in a dynamic step acts at once;
/// with an `amplitude`, it is the value times that curve instead. An expression in quotes may use the undeformed
/// position x, y, z and the total time t; one that uses t does not ramp. A load replaces one of an earlier step that has the same kind and component
/// and acts on the very same nodes, faces or cells, and adds to all others.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub enum Condition {
    /// Prescribes components of a field on nodes.
    Fix {
        on: Selection,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        x: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        y: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        z: Option<Value>,
        /// The value of a scalar field.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        value: Option<Value>,
        /// The field; by default the first, which for a solid is the displacement.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        field: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
        /// The axes that its components refer to; by default the global ones.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        axes: Option<Orientation>,
    },
    /// Holds nodes where the step finds them.
    Hold {
        on: Selection,
        /// By default all.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        components: Option<Vec<Axis>>,
        /// The axes that its components refer to; by default the global ones.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        axes: Option<Orientation>,
    },
    /// Keeps the nodes of faces from moving square to them, as on a smooth wall of any slope.
    Slide { on: Selection },
    /// Keeps the pore fluid from passing through faces. All others drain.
    Impermeable { on: Selection },
    /// Lets faces drain against a pore pressure. Its push on the body is not included: add a `Pressure` for that.
    Drained {
        on: Selection,
        /// By default 0.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pressure: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// Takes supports away; their reactions ramp down over the step.
    Release {
        on: Selection,
        /// By default all.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        components: Option<Vec<Axis>>,
        /// The axes that its components refer to; by default the global ones.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        axes: Option<Orientation>,
    },
    /// Sets components of the velocity at the start of a dynamic step.
    Velocity {
        #[serde(default = "everywhere")]
        on: Selection,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        x: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        y: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        z: Option<Value>,
        /// An angular velocity of the undeformed body to add, in radians per unit of time.
        /// With it all components are set.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        spin: Option<Xyz>,
        /// A point on the axis of that spin.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        about: Option<Xyz>,
        /// The velocity of a pore fluid, by its field's name; by default that of the body.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        field: Option<String>,
    },
    /// A force on each node. In an axisymmetric model it acts on the whole ring.
    Force {
        on: Selection,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        x: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        y: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        z: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
        /// The axes that its components refer to; by default the global ones.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        axes: Option<Orientation>,
    },
    /// A force per undeformed area on faces.
    Traction {
        on: Selection,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        x: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        y: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        z: Option<Value>,
        /// The field that it acts on; by default the first, which for a solid is the displacement.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        field: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
        /// The axes that its components refer to; by default the global ones.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        axes: Option<Orientation>,
    },
    /// A pressure that pushes on faces. At finite strain it follows them.
    Pressure {
        on: Selection,
        value: Value,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// A force per undeformed volume on cells.
    BodyForce {
        #[serde(default = "everywhere")]
        on: Selection,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        x: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        y: Option<Value>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        z: Option<Value>,
        /// The field that it acts on; by default the first, which for a solid is the displacement.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        field: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// What each volume of cells produces of a scalar field.
    Source {
        #[serde(default = "everywhere")]
        on: Selection,
        value: Value,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// What flows into a scalar field through each area of faces.
    Flux {
        on: Selection,
        value: Value,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// A force per mass on cells, whose materials need a density.
    Gravity {
        #[serde(default = "everywhere")]
        on: Selection,
        acceleration: Xyz,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
    /// The centrifugal force on cells, whose materials need a density. At finite strain it grows as they move outwards.
    /// It is the force that ramps, not the speed.
    Centrifugal {
        #[serde(default = "everywhere")]
        on: Selection,
        /// In radians per unit of time.
        speed: f64,
        /// The direction of the axis.
        axis: Xyz,
        /// A point on the axis.
        #[serde(default)]
        origin: Xyz,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        amplitude: Option<String>,
    },
}

impl Condition {
    /// What it gives as numbers or expressions.
    pub(crate) fn values(&self) -> Vec<&Value> {
        match self {
            Self::Fix { x, y, z, value, .. } => [x, y, z, value].into_iter().flatten().collect(),
            Self::Velocity { x, y, z, .. }
            | Self::Force { x, y, z, .. }
            | Self::Traction { x, y, z, .. }
            | Self::BodyForce { x, y, z, .. } => [x, y, z].into_iter().flatten().collect(),
            Self::Pressure { value, .. } | Self::Source { value, .. } | Self::Flux { value, .. } => {
                vec![value]
            }
            Self::Drained { pressure, .. } => pressure.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Its local axes.
    pub(crate) fn axes(&self) -> Option<&Orientation> {
        match self {
            Self::Fix { axes, .. }
            | Self::Hold { axes, .. }
            | Self::Release { axes, .. }
            | Self::Force { axes, .. }
            | Self::Traction { axes, .. } => axes.as_ref(),
            _ => None,
        }
    }

    /// Where it acts, to change.
    pub(crate) fn target_mut(&mut self) -> &mut Selection {
        match self {
            Self::Hold { on, .. }
            | Self::Slide { on }
            | Self::Impermeable { on }
            | Self::Drained { on, .. }
            | Self::Release { on, .. }
            | Self::Velocity { on, .. }
            | Self::Fix { on, .. }
            | Self::Force { on, .. }
            | Self::Traction { on, .. }
            | Self::Pressure { on, .. }
            | Self::BodyForce { on, .. }
            | Self::Source { on, .. }
            | Self::Flux { on, .. }
            | Self::Gravity { on, .. }
            | Self::Centrifugal { on, .. } => on,
        }
    }

    /// Where it acts, and the name of its amplitude.
    pub(crate) fn target(&self) -> (&Selection, Option<&str>) {
        match self {
            Self::Hold { on, .. }
            | Self::Release { on, .. }
            | Self::Velocity { on, .. }
            | Self::Slide { on }
            | Self::Impermeable { on } => (on, None),
            Self::Fix { on, amplitude, .. }
            | Self::Drained { on, amplitude, .. }
            | Self::Force { on, amplitude, .. }
            | Self::Traction { on, amplitude, .. }
            | Self::Pressure { on, amplitude, .. }
            | Self::BodyForce { on, amplitude, .. }
            | Self::Source { on, amplitude, .. }
            | Self::Flux { on, amplitude, .. }
            | Self::Gravity { on, amplitude, .. }
            | Self::Centrifugal { on, amplitude, .. } => (on, amplitude.as_deref()),
        }
    }
}
