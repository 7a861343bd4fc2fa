//! How far tools may move in one increment.

use std::collections::BTreeMap;

use super::{Estimate, Increment, Source};
use crate::engine::state::State;
use crate::model::Model;
use crate::model::contact::{Interface, Member};
use crate::parallel;
use crate::tensor::Vector3;

/// The most that a tool turns in one increment while it touches, in radians. More could hide the lobes of a cam.
const MOST_TURN: f64 = 0.5;
/// A path is searched for a touch at points that lie this share of a face apart, or as far as the gap.
const STRIDE: f64 = 0.25;
const MOST_STRIDES: usize = 200;

/// A body and its tools on their way from a converged state.
pub(in crate::engine) struct Approach<'a> {
    pub model: &'a Model,
    pub state: &'a State,
    /// The velocity with which the body is expected to go on, unless it is at rest.
    pub velocity: Option<&'a [f64]>,
}

impl Approach<'_> {
    /// The latest end, up to `time`, of an increment in which no node passes a tool unnoticed.
    pub fn reach(&self, time: f64) -> f64 {
        let reach = |(index, interface): (usize, &Interface)| {
            let touches = self.touches(index, self.state);
            // An increment of flow is short by its strain, once there is any.
            let swept = if touches && self.model.flows() { None } else { self.first_touch(index, time) };
            let turned = touches.then(|| self.state.time + MOST_TURN / self.spin(interface, time));
            [swept, turned].into_iter().flatten().fold(time, f64::min)
        };
        self.model.interfaces.iter().enumerate().map(reach).fold(time, f64::min)
    }

    /// A tool that comes to touch and leaves again on the way to `end`.
    pub fn missed(&self, end: &State) -> Option<&str> {
        let is_missed = |&(index, _): &(usize, &Interface)| {
            !self.touches(index, self.state)
                && !self.touches(index, end)
                && self.first_touch(index, end.time).is_some_and(|touch| touch < end.time)
        };
        let (_, interface) = self.model.interfaces.iter().enumerate().find(is_missed)?;
        Some(&self.model.tools[interface.tool].name)
    }

    fn touches(&self, interface: usize, state: &State) -> bool {
        self.model.team().any(state.contact.grips.iter().any(|grip| grip.interface == interface))
    }

    /// A time so soon after the state's that the motion up to it is straight.
    fn soon(&self, time: f64) -> f64 {
        (self.state.time + 1e-6 * (time - self.state.time)).max(self.state.time * (1.0 + 1e-12)).min(time)
    }

    /// The angular speed of an interface's tool.
    fn spin(&self, interface: &Interface, time: f64) -> f64 {
        let (now, soon) = (self.state.time, self.soon(time));
        let [first, second] = [now, soon].map(|at| self.model.tools[interface.tool].pose(at, 0.0).0.rotation);
        (second.matrix() - first.matrix()).norm() / std::f64::consts::SQRT_2 / (soon - now)
    }

    /// A time just after the first open node would enter the tool, if one would before `time`. No step that is as
    /// long as the gap can jump over the tool (conservative advancement, Mirtich 1996).
    fn first_touch(&self, index: usize, time: f64) -> Option<f64> {
        let Self { model, state, velocity } = *self;
        let (interface, now, soon) = (&model.interfaces[index], state.time, self.soon(time));
        let tool = &model.tools[interface.tool];
        let pose = |at: f64| tool.pose(at, state.contact.travel[interface.tool]);
        let (first, second) = (pose(now), pose(soon));
        let of_member = |member: &Member| {
            let start = model.position(member.node) + model.vector_at(&state.unknowns, member.node);
            let velocity = velocity.map_or(Vector3::zeros(), |all| model.vector_at(all, member.node));
            let position = |at: f64| start + velocity * (at - now);
            let (mut at, mut place) = (now, first.to_tool(&start));
            let speed = (second.to_tool(&position(soon)) - place).norm() / (soon - now);
            for _ in 0..MOST_STRIDES {
                let wall = tool.shape.nearest(&place);
                let gap = wall.map_or(0.0, |wall| wall.gap);
                let radius = wall.map_or(f64::INFINITY, |wall| wall.curvature.norm().recip());
                let stride = STRIDE * radius.clamp(0.25 * member.size, member.size);
                if at > now && gap < -1e-6 * member.size {
                    return at + stride / speed;
                }
                at += (0.8 * gap).max(stride) / speed;
                if at >= time {
                    return f64::INFINITY;
                }
                place = pose(at).to_tool(&position(at));
            }
            at
        };
        let members = &interface.surface.members;
        let is_open = |&member: &usize| {
            model.team().owns(members[member].node) && state.contact.grips_of(index, member).next().is_none()
        };
        let pieces = parallel::map(parallel::ranges(members.len(), 256), |range| {
            range.filter(is_open).map(|member| of_member(&members[member])).fold(f64::INFINITY, f64::min)
        });
        Some(model.team().min(pieces.into_iter().fold(f64::INFINITY, f64::min)))
            .filter(|touch| touch.is_finite())
    }
}

/// The error of a path of contact forces, in a body that remembers it. `largest` is their norm's peak so far.
///
/// Under a rolling tool, a force of 12 % too little goes with forces that change by all their size in each
/// increment, and one of 1 % with a change by a fifth.
pub(super) fn estimate(increment: &Increment, largest: &mut f64) -> Option<Estimate> {
    let &Increment { model, stage, old, new, .. } = increment;
    let (team, mut forces, mut faces) = (model.team(), BTreeMap::<_, [Vector3; 2]>::new(), 0.0_f64);
    for (end, state) in [old, new].into_iter().enumerate() {
        for grip in &state.contact.grips {
            forces.entry((grip.interface, grip.member)).or_default()[end] += grip.force();
        }
    }
    let mut squares = [0.0; 3];
    for ((interface, member), [before, after]) in forces {
        let interface = &model.interfaces[interface];
        let (Member { node, size, .. }, tool) = (interface.surface.members[member], interface.tool);
        if team.owns(node) {
            let [from, to] = [old, new].map(|state| {
                let position = model.position(node) + model.vector_at(&state.unknowns, node);
                model.tools[tool].pose(state.time, state.contact.travel[tool]).to_tool(&position)
            });
            faces = faces.max((to - from).norm() / size);
            squares
                .iter_mut()
                .zip([before, after, after - before])
                .for_each(|(sum, it)| *sum += it.norm_squared());
        }
    }
    let ([before, after, change], faces) = (team.sum(squares).map(f64::sqrt), team.max(faces));
    // Forces that grow from nothing are measured against what they will be at the next corner, or a face further on.
    let (length, stretch) = (increment.length(), stage.stretch_around(old.time.midpoint(new.time)));
    let ahead = ((stretch.high - new.time) / length).min(faces.recip() - 1.0).max(0.0);
    *largest = largest.max(after);
    let scale = before.max(after + ahead * (after - before)).max(after).max(0.3 * *largest);
    // A node that drops off an edge changes the forces in any increment, however short.
    let shortest = (length / (30.0 * faces)).min(stretch.width() / 200.0);
    (scale > 0.0).then(|| Estimate { shortest, ..Estimate::new(Source::Contact, 0.05 * change / scale, 1.0) })
}
