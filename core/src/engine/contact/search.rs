//! Finds each member's walls, weighted gap and slip at an iterate.

use super::touch::{ContactState, Grip, Touch};
use crate::contact::Wall;
use crate::engine::state::State;
use crate::model::Model;
use crate::model::contact::{Interface, Patch, Pose, Tool};
use crate::parallel;
use crate::tensor::{Matrix3, Vector3};

/// Normals that differ by more than 60° belong to different walls.
const SAME_WALL: f64 = 0.5;

/// One interface at one iterate.
pub struct Search<'a> {
    model: &'a Model,
    index: usize,
    interface: &'a Interface,
    tool: &'a Tool,
    pose: Pose,
    old_pose: Pose,
    old: &'a State,
    state: &'a ContactState,
    unknowns: &'a [f64],
    /// The share of the starting overlap that is still allowed.
    allowance: f64,
    /// Lengths below this are rounding error.
    pub noise: f64,
}

/// What the gap between the nodes of a face comes to.
enum Between {
    /// The face is far from the tool, or the tool is flat there.
    Nothing,
    /// For each node, the integral of its dual function times the gap's excess over its interpolant.
    Excess(Vec<f64>),
    /// The face spans an edge, a rim or a curve too tight for it.
    Unresolved,
}

impl<'a> Search<'a> {
    pub fn new(
        model: &'a Model,
        index: usize,
        old: &'a State,
        (time, unknowns, state): (f64, &'a [f64], &'a ContactState),
    ) -> Self {
        let interface = &model.interfaces[index];
        let tool = &model.tools[interface.tool];
        let pose = tool.pose(time, state.travel[interface.tool]);
        let old_pose = tool.pose(old.time, old.contact.travel[interface.tool]);
        let allowance = 1.0 - model.stages[0].progress(time);
        let noise = 8.0 * f64::EPSILON * (model.mesh().extent() + pose.origin().amax());
        Self { model, index, interface, tool, pose, old_pose, old, state, unknowns, allowance, noise }
    }

    /// All touches, in the order of their members. `unresolved` marks the faces whose nodes take
    /// their own gap in place of the weighted one; more are marked as they are found.
    pub fn touches(&self, is_first: bool, unresolved: &mut [bool]) -> Vec<Touch> {
        let surface = &self.interface.surface;
        let pieces = parallel::map(parallel::ranges(surface.members.len(), 256), |members| {
            let (mut touches, mut walls) = (Vec::with_capacity(members.len()), Vec::new());
            members.for_each(|member| self.add_touches(member, is_first, &mut walls, &mut touches));
            touches
        });
        let mut touches = pieces.concat();
        let mut only = vec![None; surface.members.len()];
        for (index, touch) in touches.iter().enumerate() {
            only[touch.grip.member] = (touch.wall == 0).then_some(index);
        }
        let between = parallel::map(parallel::ranges(surface.patches.len(), 256), |patches| {
            let at = |patch: usize| match unresolved[patch] {
                _ if self.interface.is_nodal => Between::Nothing,
                true => Between::Unresolved,
                false => self.between(&surface.patches[patch], &touches, &only),
            };
            patches.map(at).collect::<Vec<_>>()
        });
        for ((patch, unresolved), between) in
            surface.patches.iter().zip(unresolved).zip(between.iter().flatten())
        {
            *unresolved = matches!(between, Between::Unresolved);
            let Between::Excess(excess) = between else { continue };
            for (&member, excess) in patch.members.iter().zip(excess) {
                only[member]
                    .iter()
                    .for_each(|&touch| touches[touch].gap += excess / surface.members[member].area);
            }
        }
        for touch in &mut touches {
            touch.gap += self.allowance * self.interface.overlaps[touch.grip.member];
            if touch.gap.abs() <= self.noise {
                touch.gap = 0.0;
            }
        }
        touches
    }

    fn position(&self, member: usize, unknowns: &[f64]) -> Vector3 {
        let moved = |node: usize| self.model.position(node) + self.model.vector_at(unknowns, node);
        self.interface.surface.members[member].coefficient(moved)
    }

    fn add_touches(&self, member: usize, is_first: bool, walls: &mut Vec<Wall>, touches: &mut Vec<Touch>) {
        let position = self.position(member, self.unknowns);
        let old_position = self.position(member, &self.old.unknowns);
        let (here, before) = (self.pose.to_tool(&position), self.old_pose.to_tool(&old_position));
        walls.clear();
        self.tool.shape.walls(&here, 0.25 * self.interface.surface.members[member].size, walls);
        if let [wall] = &mut walls[..] {
            *wall = self.entry(wall, (&before, &here), is_first).unwrap_or(*wall);
        }
        let (motion, first) = (position - self.pose.place(&before), touches.len());
        for (index, wall) in walls.iter().map(|&wall| self.pose.turn(wall)).enumerate() {
            let grip = Grip { interface: self.index, member, normal: wall.normal, ..Grip::default() };
            let Wall { gap, curvature, .. } = wall;
            let mut touch = Touch { grip, wall: index, position, gap, curvature, ..Touch::default() };
            touch.slip = touch.along(&motion).map(|part| if part.abs() <= self.noise { 0.0 } else { part });
            (touch.carried, touch.retreat) = (position - motion - old_position, motion.dot(&wall.normal));
            touches.push(touch);
        }
        let own = &mut touches[first..];
        for grip in self.state.grips_of(self.index, member) {
            let Some(touch) = most_alike(own, &grip.normal) else { continue };
            touch.grip.status = grip.status;
            touch.grip.push += grip.push;
            touch.grip.drag += touch.along(&grip.drag);
        }
        let turn = self.pose.0.rotation * self.old_pose.0.rotation.inverse();
        for grip in self.old.contact.grips_of(self.index, member) {
            let Some(touch) = most_alike(own, &(turn * grip.normal)) else { continue };
            touch.old_drag += touch.along(&(turn * grip.drag));
        }
    }

    /// The wall through which a node has entered the tool in this increment, if it must go back that
    /// way though `nearest` is nearer. So it must if it has passed right through, and also if the
    /// first guess leaves it inside: at the edge of a flat punch it goes down and not sideways.
    fn entry(&self, nearest: &Wall, (before, here): (&Vector3, &Vector3), is_first: bool) -> Option<Wall> {
        let length = (here - before).norm();
        if length <= nearest.gap.max(self.noise) {
            return None;
        }
        let alike = if is_first && nearest.gap <= self.noise { SAME_WALL } else { 0.0 };
        let (mut wall, mut gone) = (self.tool.shape.nearest(before)?, 0.0);
        if wall.normal.dot(&nearest.normal) >= alike {
            return None;
        }
        // A step as long as the gap cannot jump over the tool.
        while wall.gap > 1e-3 * length {
            gone += wall.gap / length;
            wall = self.tool.shape.nearest(&before.lerp(here, gone)).filter(|_| gone < 1.0)?;
        }
        let gap = wall.gap + (1.0 - gone) * wall.normal.dot(&(here - before));
        let is_behind = wall.normal.dot(&nearest.normal) < alike && gap < nearest.gap.min(0.0);
        is_behind.then(|| Wall::new(gap, wall.normal, Matrix3::zeros()))
    }

    /// By biorthogonality the weighted gap (Brunssen 2008, 3.13) is the node's own gap plus this.
    fn between(&self, patch: &Patch, touches: &[Touch], only: &[Option<usize>]) -> Between {
        if patch.members.iter().any(|&member| only[member].is_none()) {
            return Between::Unresolved;
        }
        let nodes = || patch.members.iter().filter_map(|&member| only[member]).map(|touch| &touches[touch]);
        let likeness =
            |normal: &Vector3| nodes().map(|node| node.grip.normal.dot(normal)).fold(1.0, f64::min);
        let Some(first) = nodes().next() else { return Between::Nothing };
        let spread =
            nodes().map(|node| (node.grip.normal - first.grip.normal).norm_squared()).fold(0.0, f64::max);
        if spread < 1e-24 || nodes().all(|node| node.gap > patch.size * spread.sqrt()) {
            return Between::Nothing;
        }
        if nodes().any(|node| likeness(&node.grip.normal) < SAME_WALL) {
            return Between::Unresolved;
        }
        let mut excess = vec![0.0; patch.members.len()];
        for (values, weights) in patch.basis.values.column_iter().zip(patch.weights.column_iter()) {
            let (mut position, mut interpolant) = (Vector3::zeros(), 0.0);
            for (node, value) in nodes().zip(&values) {
                position += node.position * *value;
                interpolant += node.gap * value;
            }
            let wall = self.tool.shape.nearest(&self.pose.to_tool(&position));
            let is_alike = |wall: &Wall| likeness(&(self.pose.0.rotation * wall.normal)) >= SAME_WALL;
            let Some(wall) = wall.filter(is_alike) else { return Between::Unresolved };
            excess
                .iter_mut()
                .zip(&weights)
                .for_each(|(sum, weight)| *sum += weight * (wall.gap - interpolant));
        }
        Between::Excess(excess)
    }

    /// How deep the tool cuts into a face between its nodes.
    pub fn cut(&self, patch: &Patch) -> f64 {
        let nodes: Vec<Vector3> =
            patch.members.iter().map(|&member| self.position(member, self.unknowns)).collect();
        let points = patch.basis.values.column_iter().map(|values| {
            self.pose.to_tool(&nodes.iter().zip(&values).map(|(node, value)| node * *value).sum())
        });
        points.filter_map(|point| self.tool.shape.nearest(&point)).map(|wall| -wall.gap).fold(0.0, f64::max)
    }
}

/// The touch whose wall had this normal an iterate ago.
fn most_alike<'a>(touches: &'a mut [Touch], normal: &Vector3) -> Option<&'a mut Touch> {
    let likeness = |touch: &Touch| touch.grip.normal.dot(normal);
    touches
        .iter_mut()
        .filter(|touch| likeness(touch) > SAME_WALL)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}
