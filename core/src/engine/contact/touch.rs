//! A node against a wall of a tool, and what is remembered of it.

use crate::contact::{ContactPoint, Friction, Rubbing, Status, Vector2};
use crate::model::Model;
use crate::model::contact::{Interface, Member};
use crate::tensor::{Matrix3, Vector3};

/// What contact adds to the state of an analysis.
#[derive(Clone)]
pub struct ContactState {
    /// In the order of their interfaces and members. None of them is open.
    pub grips: Vec<Grip>,
    /// How far each member of each interface has slid.
    pub slid: Vec<Vec<f64>>,
    /// How far each tool's drive has moved it off its path.
    pub travel: Vec<f64>,
}

/// The force between a member of an interface and one wall of its tool.
#[derive(Clone, Copy, Default)]
pub struct Grip {
    pub interface: usize,
    pub member: usize,
    pub status: Status,
    pub normal: Vector3,
    /// The force along the normal.
    pub push: f64,
    /// The force along the wall.
    pub drag: Vector3,
}

/// A member and a wall at the present iterate, whether they touch or not.
#[derive(Clone, Copy, Default)]
pub struct Touch {
    pub grip: Grip,
    /// Which of the member's walls it is.
    pub wall: usize,
    pub position: Vector3,
    pub gap: f64,
    pub curvature: Matrix3,
    /// How far the tool's origin has moved in this increment.
    pub shift: Vector3,
    /// How far the tool has carried the member's old place in this increment.
    pub carried: Vector3,
    /// How far the member has moved beyond that, away from the wall.
    pub retreat: f64,
    /// And how far along it.
    pub slip: Vector3,
    /// The drag at the start of the increment.
    pub old_drag: Vector3,
}

/// What a member stands on throughout an increment.
#[derive(Clone, Copy)]
pub struct Footing {
    pub area: f64,
    /// The force that it takes to move its node alone by a unit.
    pub stiffness: f64,
    pub flow_stress: Option<f64>,
    /// 1 for each axis along which its node is free, else 0.
    pub free: Vector3,
    /// How often this attempt has let it go.
    pub releases: u8,
    /// How often this attempt has changed its status.
    pub flips: u32,
}

/// The model, with the footing of each member of each interface.
pub struct Scene<'a> {
    pub model: &'a Model,
    pub footings: Vec<Vec<Footing>>,
    /// Whether the grips come from a solve of this attempt.
    pub has_solved: bool,
    pub time_step: f64,
}

impl ContactState {
    pub fn new(model: &Model) -> Self {
        let slid = model.interfaces.iter().map(|interface| vec![0.0; interface.surface.members.len()]);
        Self { grips: Vec::new(), slid: slid.collect(), travel: vec![0.0; model.tools.len()] }
    }

    /// Adds `factor` times the contact forces to a global vector.
    pub fn add_forces(&self, model: &Model, factor: f64, vector: &mut [f64]) {
        self.grips.iter().for_each(|grip| grip.spread(model, factor, vector));
    }

    pub fn grips_of(&self, interface: usize, member: usize) -> impl Iterator<Item = &Grip> {
        let first = self.grips.partition_point(|grip| (grip.interface, grip.member) < (interface, member));
        self.grips[first..]
            .iter()
            .take_while(move |grip| (grip.interface, grip.member) == (interface, member))
    }
}

impl Grip {
    /// The force on the body.
    pub fn force(&self) -> Vector3 {
        self.normal * self.push + self.drag
    }

    fn spread(&self, model: &Model, factor: f64, vector: &mut [f64]) {
        for (node, share) in model.interfaces[self.interface].surface.members[self.member].shares() {
            model.add_at(vector, node, &(self.force() * (factor * share)));
        }
    }

    pub fn release(&mut self) {
        (self.status, self.push, self.drag) = (Status::Open, 0.0, Vector3::zeros());
    }
}

impl Touch {
    /// The normal and two tangents as columns. In a plane model the last is along z.
    pub fn axes(&self) -> Matrix3 {
        let normal = self.grip.normal;
        let first = if normal.z.abs() < 0.9 { Vector3::z() } else { Vector3::y() }.cross(&normal).normalize();
        Matrix3::from_columns(&[normal, first, normal.cross(&first)])
    }

    /// How far the member has moved along the wall in this increment, as seen from the tool's origin.
    pub fn travel(&self) -> Vector3 {
        self.along(&(self.slip + self.carried - self.shift))
    }

    /// The part of a vector that lies along the wall.
    pub fn along(&self, vector: &Vector3) -> Vector3 {
        vector - self.grip.normal * self.grip.normal.dot(vector)
    }
}

impl<'a> Scene<'a> {
    /// Below this share of a normal in the free directions, the supports say where a node goes.
    pub const BLOCKED: f64 = 0.1;

    pub fn interface(&self, touch: &Touch) -> &'a Interface {
        &self.model.interfaces[touch.grip.interface]
    }

    pub fn member(&self, touch: &Touch) -> &'a Member {
        &self.interface(touch).surface.members[touch.grip.member]
    }

    /// Whether its node is this rank's own, so that it counts in sums.
    pub fn owns(&self, touch: &Touch) -> bool {
        self.model.team.owns(self.member(touch).node)
    }

    /// What tells a touch from all others, on any rank.
    pub fn name(&self, touch: &Touch) -> [usize; 3] {
        [touch.grip.interface, self.model.team.in_whole(self.member(touch).node), touch.wall]
    }

    pub fn footing(&self, touch: &Touch) -> &Footing {
        &self.footings[touch.grip.interface][touch.grip.member]
    }

    /// Whether supports keep the tool from moving the node.
    pub fn is_blocked(&self, touch: &Touch) -> bool {
        self.footing(touch).free.component_mul(&touch.grip.normal).norm() < Self::BLOCKED
    }

    /// A touch as its formulation sees it.
    pub fn point(&self, touch: &Touch, iteration: Option<usize>) -> ContactPoint<'a> {
        let (&Footing { area, stiffness, flow_stress, releases, .. }, axes) =
            (self.footing(touch), touch.axes());
        // Shear without pressure can lift a node that sinks into the tool without it. Neither branch
        // then holds, and the node is let slide freely.
        let grazes = |friction: &dyn Friction| {
            releases >= 2
                && (friction.limit(&Rubbing::new(0.0, flow_stress)).shear > 0.0
                    || friction.viscosity(0.0).is_some())
        };
        let in_plane =
            |vector: &Vector3| Vector2::new(axes.column(1).dot(vector), axes.column(2).dot(vector));
        ContactPoint {
            gap: touch.gap,
            slip: in_plane(&touch.slip),
            pressure: touch.grip.push / area,
            shear: in_plane(&touch.grip.drag) / area,
            old_shear: in_plane(&touch.old_drag) / area,
            status: if self.has_solved { touch.grip.status } else { Status::Open },
            stiffness: stiffness / area,
            iteration,
            friction: self.interface(touch).friction.as_deref().filter(|&friction| !grazes(friction)),
            flow_stress,
        }
    }

    /// The status that each touch's formulation asks for.
    pub fn statuses(&self, touches: &[Touch], iteration: Option<usize>) -> Vec<Status> {
        let status = |touch: &Touch| match self.is_blocked(touch) {
            true => Status::Open,
            false => self.interface(touch).formulation.status(&self.point(touch, iteration)),
        };
        touches.iter().map(status).collect()
    }

    pub fn count_changes(&mut self, touches: &[Touch], statuses: &[Status]) {
        for (Touch { grip, .. }, &status) in touches.iter().zip(statuses) {
            let Footing { releases, flips, .. } = &mut self.footings[grip.interface][grip.member];
            *flips += u32::from(grip.status != status);
            *releases =
                releases.saturating_add(u8::from(grip.status != Status::Open && status == Status::Open));
        }
    }

    /// Adds `factor` times the force of each touch to a global vector.
    pub fn spread(&self, touches: &[Touch], factor: f64, vector: &mut [f64]) {
        let grips = touches.iter().map(|touch| &touch.grip).filter(|grip| grip.status != Status::Open);
        grips.for_each(|grip| grip.spread(self.model, factor, vector));
    }
}
