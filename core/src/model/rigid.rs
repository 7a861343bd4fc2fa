//! Finds what the supports of a static step leave free to move as a rigid body.
//!
//! Cells that share a face move as one body, and so does a node without cells that others follow. Bodies that share
//! only nodes, an edge or an equation form a linkage, whose rigid motions must meet there and vanish on the supports.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Vector6};

use super::part::Held;
use super::{Model, Stage, pins};
use crate::element::Section;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::parallel;
use crate::tensor::{Matrix3, Vector3};

/// The dense test costs the cube of this; a larger linkage is tested as one body.
const MOST_BODIES: usize = 40;

const MOTIONS: [&str; 6] = [
    "translate along x",
    "translate along y",
    "translate along z",
    "rotate about x",
    "rotate about y",
    "rotate about z",
];

/// What holds the rigid motions that a step's supports leave free: contact for these linkages, and pins on these unknowns.
type Restraint = (Vec<Arc<Linkage>>, Vec<usize>);

/// That of each step. A motion that neither can hold is refused.
pub(super) fn free_motions(model: &Model, may_pin: bool) -> Result<Vec<Restraint>> {
    let mut loose: Vec<Restraint> = vec![Default::default(); model.stages.len()];
    let mut has_warned = false;
    let Some((field, _)) = model.layout().fields().first().filter(|(field, _)| !field.on_cells) else {
        return Ok(loose);
    };
    let linkages: Vec<_> = linkages(model).into_iter().map(Arc::new).collect();
    let members = model.interfaces.iter().flat_map(|interface| &interface.surface.members);
    let touchable: HashSet<usize> = members.map(|member| member.node).collect();
    let position = |node: usize| model.position(node);
    for (number, stage) in model.stages.iter().enumerate() {
        let is_static = |stage: &Stage| !stage.is_dynamic() && stage.frequencies.is_none();
        if !is_static(stage) {
            continue;
        }
        let was_held = number > 0
            && is_static(&model.stages[number - 1])
            && loose[number - 1].0.is_empty()
            && loose[number - 1].1.is_empty();
        if was_held
            && (&model.stages[number - 1].skews, &model.stages[number - 1].ties)
                == (&stage.skews, &stage.ties)
            && model.stages[number - 1].supports.keys().all(|unknown| stage.supports.contains_key(unknown))
        {
            continue;
        }
        for linkage in &linkages {
            let freedom = Freedom::new(linkage, model, stage, &position);
            let Some((cell, free)) = freedom.describe() else { continue };
            if linkage.nodes.iter().any(|(node, _)| touchable.contains(node)) {
                loose[number].0.push(linkage.clone());
                continue;
            }
            let whole = linkages.len() == 1 && linkage.bodies.len() == 1;
            let what = match cell.checked_sub(model.mesh().cell_count()) {
                Some(node) => format!("the piece with node {}", model.mesh().node_ids()[node]),
                None if whole => "the model".to_owned(),
                None => format!("the piece with element {}", model.mesh().cell_ids()[cell]),
            };
            let message = match field.is_vector {
                true => format!("{what} is free to move as a rigid body: it can {}", free.join(", ")),
                false => format!("nothing fixes the field `{}` on {what}", field.name),
            };
            if may_pin && field.is_vector {
                let motions = linkage.free_motions(model, stage, &position);
                if !pins::are_driven(&motions, model, stage)? {
                    loose[number].1.extend(pins::choose(motions, model, stage));
                    if !std::mem::replace(&mut has_warned, true) {
                        crate::log::warn(format!(
                            "step {}: {message}; no load drives that, so it is pinned, and displacements hold only up to it",
                            number + 1
                        ));
                    }
                    continue;
                }
            }
            return Err(Error::input(message)
                .help("add supports against that; a static step needs all of its rigid-body motion held")
                .at(number)
                .at("steps"));
        }
    }
    Ok(loose)
}

/// Bodies that hang together.
#[derive(Default)]
pub(crate) struct Linkage {
    /// One cell of each body; or its lone node, numbered on from the last cell.
    bodies: Vec<usize>,
    /// Each node with the first body on it.
    nodes: Vec<(usize, usize)>,
    /// A node with two of the bodies that meet there.
    joints: Vec<(usize, usize, usize)>,
}

impl Linkage {
    /// What one rank holds of it.
    pub(super) fn part(&self, held: &Held) -> Self {
        Self {
            bodies: vec![0; self.bodies.len()],
            nodes: self.nodes.iter().filter_map(|&(node, body)| Some((held.site(node)?, body))).collect(),
            joints: self.joints.iter().filter_map(|&(node, a, b)| Some((held.site(node)?, a, b))).collect(),
        }
    }

    /// The motions that a step's supports leave free, as global vectors with entries of order 1.
    pub fn free_motions(
        &self,
        model: &Model,
        stage: &Stage,
        position: &dyn Fn(usize) -> Vector3,
    ) -> Vec<Vec<f64>> {
        let freedom = Freedom::new(self, model, stage, position);
        let count = freedom.motions.len();
        let motion = |mode: &DVector<f64>| {
            let mut vector = vec![0.0; model.layout().size()];
            for &(node, body) in &self.nodes {
                let along = |axis: usize, _| {
                    let travel = freedom.travel(node, axis);
                    (0..count).map(|m| mode[body * count + m] * travel[freedom.motions[m]]).sum()
                };
                model.add_at(&mut vector, node, &Vector3::from_fn(along));
            }
            vector
        };
        freedom.modes.iter().map(motion).collect()
    }
}

/// The rigid motions of a linkage that its supports leave free.
struct Freedom<'a> {
    linkage: &'a Linkage,
    position: &'a dyn Fn(usize) -> Vector3,
    centre: Vector3,
    reach: f64,
    /// Those of [`MOTIONS`] that a body of this model has.
    motions: &'static [usize],
    /// How much of each motion each body makes.
    modes: Vec<DVector<f64>>,
}

impl<'a> Freedom<'a> {
    fn new(
        linkage: &'a Linkage,
        model: &Model,
        stage: &Stage,
        position: &'a dyn Fn(usize) -> Vector3,
    ) -> Self {
        let ((field, offset), Linkage { bodies, nodes, joints }) = (&model.layout().fields()[0], linkage);
        let motions: &[usize] = match (field.is_vector, model.formulation(0).section()) {
            (false, _) => &[0],
            (_, Section::Solid) => &[0, 1, 2, 3, 4, 5],
            (_, Section::Axisymmetric) => &[1],
            _ => &[0, 1, 5],
        };
        let team = model.team();
        let nodes: Vec<_> = nodes.iter().copied().filter(|(node, _)| team.owns(*node)).collect();
        let [x, y, z] = nodes.iter().map(|&(node, _)| position(node)).sum::<Vector3>().into();
        let [x, y, z, number] = team.sum([x, y, z, nodes.len() as f64]);
        let centre = Vector3::new(x, y, z) / number;
        let reach =
            team.max(nodes.iter().map(|&(node, _)| (position(node) - centre).amax()).fold(0.0, f64::max));
        let freedom = Self { linkage, position, centre, reach, motions, modes: Vec::new() };
        let (count, size) = (motions.len(), model.layout().block_size());
        let mut gram = DMatrix::<f64>::zeros(count * bodies.len(), count * bodies.len());
        let mut hinder = |travels: &[(usize, Vector6<f64>)]| {
            let row = || {
                travels.iter().flat_map(|(body, travel)| {
                    (0..count).map(move |m| (body * count + m, travel[motions[m]]))
                })
            };
            row().for_each(|(i, a)| row().for_each(|(j, b)| gram[(i, j)] += a * b));
        };
        for axis in 0..field.components {
            // The nodes rise, so a search for the next support serves all nodes up to it.
            let mut next = None;
            let mut is_fixed = |node: usize| {
                let unknown = node * size + offset + axis;
                let follows = || stage.ties.rows.binary_search_by_key(&unknown, |tie| tie.unknown).is_ok();
                let is_lone = model.mesh().cells_of_nodes()[node].is_empty();
                if next < Some(unknown) {
                    next = Some(stage.supports.next_from(unknown).unwrap_or(usize::MAX));
                }
                next == Some(unknown) || (is_lone && (model.idle[unknown] || follows()))
            };
            for &(node, body) in nodes.iter().filter(|(node, _)| is_fixed(*node)) {
                hinder(&[(body, freedom.travel(node, axis))]);
            }
            for &(node, first, second) in joints.iter().filter(|joint| team.owns(joint.0)) {
                hinder(&[(first, freedom.travel(node, axis)), (second, -freedom.travel(node, axis))]);
            }
        }
        for skew in stage.skews.iter().filter(|skew| skew.offset == *offset) {
            let Ok(index) = nodes.binary_search_by_key(&skew.node, |(node, _)| *node) else { continue };
            for held in (Matrix3::identity() - skew.free).row_iter() {
                hinder(&[(
                    nodes[index].1,
                    (0..3).map(|axis| freedom.travel(skew.node, axis) * held[axis]).sum(),
                )]);
            }
        }
        for body in (0..bodies.len()).filter(|&body| bodies[body] >= model.mesh().cell_count()) {
            (3..6).for_each(|turn| hinder(&[(body, Vector6::ith(turn, 1.0))]));
        }
        for tie in stage.ties.rows.iter().filter(|tie| !tie.is_bare) {
            let mut travels = BTreeMap::<usize, Vector6<f64>>::new();
            for &(unknown, factor) in tie.masters.iter().chain(&[(tie.unknown, -1.0)]) {
                let Ok(index) = nodes.binary_search_by_key(&(unknown / size), |(node, _)| *node) else {
                    continue;
                };
                *travels.entry(nodes[index].1).or_default() +=
                    freedom.travel(unknown / size, unknown % size) * factor;
            }
            // A tie that moves with the body holds nothing, whatever rounding leaves of it.
            hinder(
                &travels
                    .into_iter()
                    .map(|(body, sum)| (body, sum.map(|it| if it.abs() > 1e-9 { it } else { 0.0 })))
                    .collect::<Vec<_>>(),
            );
        }
        team.add_up(gram.as_mut_slice());
        let eigen = gram.symmetric_eigen();
        let is_free = |mode: &usize| eigen.eigenvalues[*mode] <= 1e-13 * eigen.eigenvalues.max();
        let free = (0..eigen.eigenvalues.len()).filter(is_free);
        Self { modes: free.map(|mode| eigen.eigenvectors.column(mode).into()).collect(), ..freedom }
    }

    /// How far each rigid motion moves a node along an axis.
    fn travel(&self, node: usize, axis: usize) -> Vector6<f64> {
        let (along, arm) = (Vector3::ith(axis, 1.0), ((self.position)(node) - self.centre) / self.reach);
        Vector6::from_iterator(along.iter().chain(&arm.cross(&along)).copied())
    }

    /// A cell that can move, and how.
    fn describe(&self) -> Option<(usize, Vec<&'static str>)> {
        let (motions, count) = (self.motions, self.motions.len());
        let body = self.modes.first()?.iamax() / count;
        let share = |m: usize| self.modes.iter().map(|mode| mode[body * count + m].powi(2)).sum::<f64>();
        // A rotation about a remote axis has a translation in it, which is no freedom of its own.
        let turns = (0..count).any(|m| motions[m] >= 3 && share(m) > 1e-6);
        let is_named = |&m: &usize| share(m) > if turns && motions[m] < 3 { 0.999 } else { 1e-6 };
        Some((self.linkage.bodies[body], (0..count).filter(is_named).map(|m| MOTIONS[motions[m]]).collect()))
    }
}

fn linkages(model: &Model) -> Vec<Linkage> {
    let (mesh, size) = (model.mesh(), model.layout().block_size());
    let around = mesh.cells_of_nodes();
    let mut bodies = Sets::new(mesh.cell_count() + mesh.node_count());
    let pieces = parallel::ranges(mesh.cell_count(), (mesh.cell_count() / 4 + 1).max(4096));
    for (cell, other) in parallel::map(pieces, |cells| face_to_face(mesh, cells)).into_iter().flatten() {
        bodies.join(cell as usize, other as usize);
    }
    let body_of: Vec<usize> =
        (0..mesh.cell_count() + mesh.node_count()).map(|cell| bodies.root(cell)).collect();
    let member = |node: usize| around[node].first().map_or(mesh.cell_count() + node, |&cell| cell as usize);
    let mut is_used: Vec<bool> = (0..body_of.len()).map(|member| member < mesh.cell_count()).collect();
    for tie in model.stages.iter().flat_map(|stage| &stage.ties.rows).filter(|tie| !tie.is_bare) {
        for master in tie.masters.iter().map(|(unknown, _)| member(unknown / size)) {
            bodies.join(master, member(tie.unknown / size));
            is_used[master] = true;
        }
    }
    let mut joints = Vec::new();
    for (node, cells) in around.iter().enumerate() {
        for pair in cells.windows(2).map(|pair| (body_of[pair[0] as usize], body_of[pair[1] as usize])) {
            if pair.0 != pair.1 {
                joints.push((node, pair.0, pair.1));
                bodies.join(pair.0, pair.1);
            }
        }
    }
    let mut linkages: BTreeMap<usize, Linkage> = BTreeMap::new();
    for cell in (0..body_of.len()).filter(|&cell| is_used[cell] && body_of[cell] == cell) {
        linkages.entry(bodies.root(cell)).or_default().bodies.push(cell);
    }
    linkages
        .values_mut()
        .filter(|linkage| linkage.bodies.len() > MOST_BODIES)
        .for_each(|linkage| linkage.bodies.truncate(1));
    let local = |linkage: &Linkage, body: usize| linkage.bodies.binary_search(&body).unwrap_or(0);
    for node in (0..mesh.node_count()).filter(|&node| is_used[member(node)]) {
        let linkage = linkages.entry(bodies.root(member(node))).or_default();
        linkage.nodes.push((node, local(linkage, body_of[member(node)])));
    }
    for (node, first, second) in joints {
        let linkage = linkages.entry(bodies.root(first)).or_default();
        if linkage.bodies.len() > 1 {
            linkage.joints.push((node, local(linkage, first), local(linkage, second)));
        }
    }
    linkages.into_values().collect()
}

/// Each of some cells with the earlier ones that share a face with it.
fn face_to_face(mesh: &Mesh, cells: Range<usize>) -> Vec<(u32, u32)> {
    let (around, dimension, mut pairs) = (mesh.cells_of_nodes(), mesh.dimension() as u32, Vec::new());
    // For each other cell: the cell at hand, the last corner found to be shared with it, and their count.
    let mut shared = vec![[0_u32; 3]; cells.end];
    for cell in cells {
        let (corners, cell) = (&mesh.cells()[cell][..mesh.shapes()[cell].corner_count()], cell as u32);
        // A collapsed cell names a node more than once.
        for (_, &node) in corners.iter().enumerate().filter(|&(index, node)| !corners[..index].contains(node))
        {
            for &other in around[node as usize].iter().take_while(|&&other| other < cell) {
                let [with, last, count] = &mut shared[other as usize];
                *count = if *with == cell { *count + u32::from(*last != node) } else { 1 };
                (*with, *last) = (cell, node);
                if *count == dimension {
                    pairs.push((cell, other));
                }
            }
        }
    }
    pairs
}

/// Disjoint sets, each known by its lowest member.
struct Sets(Vec<usize>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }
}
