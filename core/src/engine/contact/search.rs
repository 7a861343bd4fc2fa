//! Finds each member's walls, weighted gap and slip at an iterate.

use nalgebra::Rotation3;

use super::slip::RelativeMotion;
use super::touch::{ContactState, Grip, Touch};
use crate::contact::{Status, Wall};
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
    /// The integral of the tool's angular velocity over the increment.
    spin: Vector3,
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
        let spin = tool.spin(old.time, time);
        Self { model, index, interface, tool, pose, old_pose, spin, old, state, unknowns, allowance, noise }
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
        let only = self.single_touches(&touches);
        for (member, touch) in only.iter().enumerate().filter_map(|(member, touch)| Some((member, (*touch)?)))
        {
            touches[touch].gap = self.mid_side_gap(member, &touches, &only).unwrap_or(touches[touch].gap);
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

    /// For each member that faces one wall and no more, the index of its touch.
    fn single_touches(&self, touches: &[Touch]) -> Vec<Option<usize>> {
        let mut only = vec![None; self.interface.surface.members.len()];
        for (index, touch) in touches.iter().enumerate() {
            only[touch.grip.member] = (touch.wall == 0).then_some(index);
        }
        only
    }

    /// In the middle of a curved side, the coefficient of the three nodes' gaps. The coefficient of their
    /// positions lies off the surface by two thirds of the side's sag, which is no gap.
    fn mid_side_gap(&self, member: usize, touches: &[Touch], only: &[Option<usize>]) -> Option<f64> {
        let (model, members) = (self.model, &self.interface.surface.members);
        let (own, ends) = (&members[member], members[member].ends?);
        let [a, b] = ends.map(|end| model.position(end));
        if (model.position(own.node) - a).cross(&(b - a)).norm() <= 1e-6 * (b - a).norm_squared() {
            return None;
        }
        let moved = model.position(own.node) + model.vector_at(self.unknowns, own.node);
        let wall = self.pose.turn(self.tool.shape.nearest(&self.pose.to_tool(&moved))?);
        let gap = |(node, share): (usize, f64)| {
            let touch = &touches[only[members.binary_search_by_key(&node, |it| it.node).ok()?]?];
            let gap = if node == own.node { wall.gap } else { touch.gap };
            (touch.grip.normal.dot(&wall.normal) > SAME_WALL).then_some(share * gap)
        };
        own.shares().map(gap).sum()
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
            let before = self.unturned(before, &here, wall);
            *wall = self.entry(wall, (&before, &here), is_first).unwrap_or(*wall);
        }
        let relative = RelativeMotion {
            start: old_position - self.old_pose.origin(),
            end: position - self.pose.origin(),
            spin: self.spin,
            has_touched: self.old.contact.grips_of(self.index, member).next().is_some(),
            sticks: self.state.grips_of(self.index, member).any(|grip| grip.status == Status::Stick),
        };
        let (shift, first) = (self.pose.origin() - self.old_pose.origin(), touches.len());
        for (index, wall) in walls.iter().map(|&wall| self.pose.turn(wall)).enumerate() {
            let grip = Grip { interface: self.index, member, normal: wall.normal, ..Grip::default() };
            let (Wall { gap, curvature, .. }, motion) = (wall, relative.against(&wall));
            let mut touch = Touch { grip, wall: index, position, gap, curvature, shift, ..Touch::default() };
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
        for grip in self.old.contact.grips_of(self.index, member) {
            let turn = Rotation3::new(relative.followed());
            let Some(touch) = most_alike(own, &(turn * grip.normal)) else { continue };
            touch.old_drag += touch.along(&(turn * grip.drag));
        }
    }

    /// Where a node has come from, in the tool's axes. A turn that shows it the same side of the tool, as a
    /// wheel's does, is left out: the chord of that turn would run through the tool.
    fn unturned(&self, before: Vector3, here: &Vector3, nearest: &Wall) -> Vector3 {
        if self.spin == Vector3::zeros() {
            return before;
        }
        let unturned = self.pose.0.rotation.inverse_transform_vector(&(self.old_pose.0.rotation * before));
        if (here - before).norm().max((here - unturned).norm()) <= nearest.gap {
            return before;
        }
        let normal = |pose: &Pose, point| Some(pose.0.rotation * self.tool.shape.nearest(point)?.normal);
        match normal(&self.old_pose, &before).zip(normal(&self.pose, &unturned)) {
            Some((old, new)) if old.dot(&new) > SAME_WALL => unturned,
            _ => before,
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
        // A step as long as the gap cannot jump over the tool. A thousand of them reach the end.
        while wall.gap > 1e-3 * length {
            gone += wall.gap / length;
            wall = self.tool.shape.nearest(&before.lerp(here, gone)).filter(|_| gone < 1.0)?;
        }
        let gap = wall.gap + (1.0 - gone) * wall.normal.dot(&(here - before));
        // A node that a roller has only grazed, and left behind, has not passed through it.
        let has_grazed = nearest.gap > self.noise && wall.normal.dot(&(before - here)) < SAME_WALL * length;
        let alike = if has_grazed { -SAME_WALL } else { alike };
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
        let kept = share_beyond_sag(patch, &excess);
        excess.iter_mut().for_each(|excess| *excess *= kept);
        Between::Excess(excess)
    }

    /// The deepest penetration into this rank's own nodes and faces, as a share of the size of the face there.
    /// `touches` are those of this interface.
    pub fn penetration(&self, touches: &[Touch]) -> f64 {
        let (surface, team, only) =
            (&self.interface.surface, self.model.team(), self.single_touches(touches));
        let at_nodes = touches.iter().map(|touch| (touch.gap, &surface.members[touch.grip.member]));
        let at_nodes = at_nodes.filter(|(_, it)| team.owns(it.node)).map(|(gap, member)| -gap / member.size);
        let in_face = |patch: &Patch| {
            let nodes =
                || patch.members.iter().filter_map(|&member| only[member]).map(|touch| &touches[touch]);
            let is_flat =
                nodes().all(|node| nodes().take(1).all(|first| first.grip.normal == node.grip.normal));
            let is_clear = is_flat || nodes().all(|node| node.gap > patch.size);
            if is_clear && nodes().count() == patch.members.len() {
                return 0.0;
            }
            let overlap =
                patch.members.iter().map(|&member| self.interface.overlaps[member]).fold(0.0, f64::max);
            (self.cut(patch) - patch.sag.concave - self.allowance * overlap) / patch.size
        };
        let own = surface.patches.iter().filter(|patch| team.owns_cell(patch.face.cell as usize));
        at_nodes.chain(own.map(in_face)).fold(0.0, f64::max)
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

/// The share of a face's excess that the sag of the face does not explain.
///
/// The nodes of a bore lie on its true surface, so its faces cut into a shaft that fits it. The sag is known only
/// roughly, and may be a hundred times the interference. So it is taken generously, and limited as a slope is in
/// finite volumes: the result lies between the weighted gap and the nodal one, which is exact for a fit.
fn share_beyond_sag(patch: &Patch, excess: &[f64]) -> f64 {
    const MARGIN: f64 = 1.5;
    let mean = excess.iter().sum::<f64>() / patch.weights.sum();
    let sag = match patch.basis.is_linear() {
        true if mean < 0.0 => patch.sag.concave,
        true => patch.sag.convex,
        false => patch.sag.concave.max(patch.sag.convex),
    };
    if sag > 0.0 { (1.0 - MARGIN * sag / mean.abs()).max(0.0) } else { 1.0 }
}

/// The touch whose wall had this normal an iterate ago.
fn most_alike<'a>(touches: &'a mut [Touch], normal: &Vector3) -> Option<&'a mut Touch> {
    let likeness = |touch: &Touch| touch.grip.normal.dot(normal);
    touches
        .iter_mut()
        .filter(|touch| likeness(touch) > SAME_WALL)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}
