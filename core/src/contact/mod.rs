//! The traits of contact with rigid tools: formulations, friction laws and tool shapes.
//!
//! The engine finds each node's gap and slip, and condenses what a formulation asks for into the
//! body's own equations. A formulation is the law of one node.

mod friction;
mod shape;

pub use friction::{Friction, Limit, Rubbing, Viscosity};
pub use shape::{ToolShape, Wall};

use crate::tensor::{Matrix3, Vector3};

/// A vector in the plane of contact.
pub type Vector2 = nalgebra::Vector2<f64>;

/// Which branch of the contact law a node is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It carries no force.
    #[default]
    Open,
    /// It touches, and moves with the tool.
    Stick,
    /// It touches and slides. Without friction, every node that touches does.
    Slip,
}

/// One node against one tool, in the axes of the tool's normal and two tangents.
///
/// Pressure and shear act on the body, per area at the start of the increment.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ContactPoint<'a> {
    /// The weighted distance from the tool; negative inside it.
    pub gap: f64,
    /// How far the node has moved along the tool in this increment.
    pub slip: Vector2,
    /// The pressure that the last linear solve foretold, or that the last increment ended with.
    pub pressure: f64,
    /// The shear that goes with `pressure`.
    pub shear: Vector2,
    /// The shear that the last increment ended with.
    pub old_shear: Vector2,
    /// The status that the last solve of this increment took; open before the first.
    pub status: Status,
    /// The pressure that it takes to move this node alone by a unit: the scale between the two.
    pub stiffness: f64,
    /// How many solves of this increment went before the one that is being set up. None while the
    /// residual is measured, so a law that tightens from solve to solve then takes its final form.
    pub iteration: Option<usize>,
    /// The friction law, if there is friction.
    pub friction: Option<&'a dyn Friction>,
    /// The flow stress of the material beneath at the start of the increment, if it has one.
    pub flow_stress: Option<f64>,
}

impl ContactPoint<'_> {
    /// A node that has carried no force so far, on a tool without friction.
    pub fn new(gap: f64, slip: Vector2, stiffness: f64) -> Self {
        let (pressure, shear, old_shear, status, iteration, friction, flow_stress) = Default::default();
        Self { gap, slip, pressure, shear, old_shear, status, stiffness, iteration, friction, flow_stress }
    }

    /// The most shear that the node carries at a pressure; a tension counts as none.
    pub fn limit(&self, pressure: f64) -> Limit {
        let rubbing = Rubbing { pressure: pressure.max(0.0), flow_stress: self.flow_stress };
        self.friction.map_or(Limit::new(0.0, 0.0), |friction| friction.limit(&rubbing))
    }

    /// The branch that a trial pressure and shear lie on.
    ///
    /// A node whose sliding has turned round sticks first, or it could swing to and fro for ever.
    pub fn branch(&self, pressure: f64, shear: Vector2) -> Status {
        let limit = self.limit(pressure);
        let has_turned = self.status == Status::Slip && shear.dot(&self.shear) < 0.0;
        match limit {
            _ if pressure < 0.0 => Status::Open,
            Limit { shear: 0.0, by_pressure: 0.0 } => Status::Slip,
            _ if shear.norm() <= limit.shear || has_turned => Status::Stick,
            _ => Status::Slip,
        }
    }
}

/// A contact law, linearized at a point. Its components are the pressure and the two of the shear.
///
/// A component that is *held* is a multiplier: the engine closes the gap or takes the slip back
/// exactly, and finds the traction that this takes. Any other component is
/// `value - stiffness * Δ(gap, slip) + by_pressure * pressure`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traction {
    /// Whether the gap is held at zero.
    pub holds_gap: bool,
    /// Whether the slip is held at zero.
    pub holds_slip: bool,
    /// The traction at the present gap and slip, without its share of a held pressure.
    pub value: Vector3,
    /// Minus its derivative by the gap and the slip.
    pub stiffness: Matrix3,
    /// The shear that each unit of a held pressure brings.
    pub by_pressure: Vector2,
}

/// How a node is kept out of a tool.
pub trait Contact: Send + Sync {
    /// The branch that a point is on.
    fn status(&self, point: &ContactPoint) -> Status;

    /// The law on the branch [`Stick`](Status::Stick) or [`Slip`](Status::Slip).
    ///
    /// This need not be the branch that [`status`](Self::status) chose: the engine overrules it to
    /// break a cycle, to catch a loose body, and where supports make a node slide.
    fn linearize(&self, point: &ContactPoint, status: Status) -> Traction;

    /// Whether Newton's method converges quadratically with it.
    fn is_consistent(&self) -> bool {
        true
    }
}
