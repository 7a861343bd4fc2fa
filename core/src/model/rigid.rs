//! Finds what the supports of a static step leave free to move as a rigid body.
//!
//! Cells that share a face move as one body. Bodies that share only nodes or an edge form a linkage,
//! whose rigid motions must meet at those nodes and vanish on the supports.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Vector6};

use super::{Model, Stage};
use crate::element::Section;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::tensor::Vector3;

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

/// Refuses a model that one of its steps leaves free to move.
pub(super) fn check(model: &Model) -> Result<()> {
    let Some((field, offset)) = model.layout().fields().first().filter(|(field, _)| !field.on_cells) else {
        return Ok(());
    };
    let motions: &[usize] = match (field.is_vector, model.formulation(0).section()) {
        (false, _) => &[0],
        (_, Section::Solid) => &[0, 1, 2, 3, 4, 5],
        (_, Section::Axisymmetric) => &[1],
        _ => &[0, 1, 5],
    };
    let linkages = linkages(model.mesh());
    for (number, stage) in model.stages.iter().enumerate() {
        if number > 0
            && model.stages[number - 1].supports.keys().all(|unknown| stage.supports.contains_key(unknown))
        {
            continue;
        }
        for linkage in &linkages {
            if let Some((cell, free)) =
                linkage.freedom(model, stage, motions, *offset..offset + field.components)
            {
                let whole = linkages.len() == 1 && linkage.bodies.len() == 1;
                let id = model.mesh().cell_ids()[cell];
                let what =
                    if whole { "the model".to_owned() } else { format!("the piece with element {id}") };
                let message = match field.is_vector {
                    true => format!("{what} is free to move as a rigid body: it can {}", free.join(", ")),
                    false => format!("nothing fixes the field `{}` on {what}", field.name),
                };
                return Err(Error::input(message)
                    .help("add supports against that; a static step needs all of its rigid-body motion held")
                    .at(number)
                    .at("steps"));
            }
        }
    }
    Ok(())
}

#[derive(Default)]
struct Linkage {
    /// One cell of each body.
    bodies: Vec<usize>,
    /// Each node with the first body on it.
    nodes: Vec<(usize, usize)>,
    /// A node with two of the bodies that meet there.
    joints: Vec<(usize, usize, usize)>,
}

impl Linkage {
    /// A cell that can move, and how.
    fn freedom(
        &self,
        model: &Model,
        stage: &Stage,
        motions: &[usize],
        components: std::ops::Range<usize>,
    ) -> Option<(usize, Vec<&'static str>)> {
        let position = |node: usize| Vector3::from(model.mesh().positions()[node]);
        let centre =
            self.nodes.iter().map(|&(node, _)| position(node)).sum::<Vector3>() / self.nodes.len() as f64;
        let reach = self.nodes.iter().map(|&(node, _)| (position(node) - centre).amax()).fold(0.0, f64::max);
        // How far each rigid motion moves a node along an axis.
        let travel = |node: usize, axis: usize| {
            let (along, arm) = (Vector3::ith(axis, 1.0), (position(node) - centre) / reach);
            Vector6::from_iterator(along.iter().chain(&arm.cross(&along)).copied())
        };
        let count = motions.len();
        let mut gram = DMatrix::<f64>::zeros(count * self.bodies.len(), count * self.bodies.len());
        let mut hinder = |travel: Vector6<f64>, bodies: &[(usize, f64)]| {
            let row = || {
                bodies.iter().flat_map(|&(body, sign)| {
                    (0..count).map(move |m| (body * count + m, sign * travel[motions[m]]))
                })
            };
            row().for_each(|(i, a)| row().for_each(|(j, b)| gram[(i, j)] += a * b));
        };
        for (axis, component) in components.enumerate() {
            let is_fixed =
                |node: usize| stage.supports.contains_key(&(node * model.layout().block_size() + component));
            for &(node, body) in self.nodes.iter().filter(|(node, _)| is_fixed(*node)) {
                hinder(travel(node, axis), &[(body, 1.0)]);
            }
            for &(node, first, second) in &self.joints {
                hinder(travel(node, axis), &[(first, 1.0), (second, -1.0)]);
            }
        }
        let eigen = gram.symmetric_eigen();
        let is_free = |mode: &usize| eigen.eigenvalues[*mode] <= 1e-13 * eigen.eigenvalues.max();
        let free: Vec<usize> = (0..eigen.eigenvalues.len()).filter(is_free).collect();
        let body = eigen.eigenvectors.column(*free.first()?).iamax() / count;
        let share = |m: usize| {
            free.iter().map(|&mode| eigen.eigenvectors[(body * count + m, mode)].powi(2)).sum::<f64>()
        };
        // A rotation about a remote axis has a translation in it, which is no freedom of its own.
        let turns = (0..count).any(|m| motions[m] >= 3 && share(m) > 1e-6);
        let is_named = |&m: &usize| share(m) > if turns && motions[m] < 3 { 0.999 } else { 1e-6 };
        Some((self.bodies[body], (0..count).filter(is_named).map(|m| MOTIONS[motions[m]]).collect()))
    }
}

fn linkages(mesh: &Mesh) -> Vec<Linkage> {
    let around = mesh.cells_of_nodes();
    let mut bodies = Sets::new(mesh.cell_count());
    // For each other cell: the cell at hand, the last corner found to be shared with it, and their count.
    let mut shared = vec![(usize::MAX, 0, 0); mesh.cell_count()];
    for (cell, nodes) in mesh.cells().iter().enumerate() {
        let corners = &nodes[..mesh.shapes()[cell].corner_count()];
        // A collapsed cell names a node more than once.
        for (_, &node) in corners.iter().enumerate().filter(|&(index, node)| !corners[..index].contains(node))
        {
            for &other in around[node as usize].iter().take_while(|&&other| (other as usize) < cell) {
                let (with, last, count) = &mut shared[other as usize];
                *count = if *with == cell { *count + usize::from(*last != node) } else { 1 };
                (*with, *last) = (cell, node);
                if *count == mesh.dimension() {
                    bodies.join(cell, other as usize);
                }
            }
        }
    }
    let body_of: Vec<usize> = (0..mesh.cell_count()).map(|cell| bodies.root(cell)).collect();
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
    for cell in (0..mesh.cell_count()).filter(|&cell| body_of[cell] == cell) {
        linkages.entry(bodies.root(cell)).or_default().bodies.push(cell);
    }
    linkages
        .values_mut()
        .filter(|linkage| linkage.bodies.len() > MOST_BODIES)
        .for_each(|linkage| linkage.bodies.truncate(1));
    let local = |linkage: &Linkage, body: usize| linkage.bodies.binary_search(&body).unwrap_or(0);
    for (node, cells) in around.iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
        let linkage = linkages.entry(bodies.root(cells[0] as usize)).or_default();
        linkage.nodes.push((node, local(linkage, body_of[cells[0] as usize])));
    }
    for (node, first, second) in joints {
        let linkage = linkages.entry(bodies.root(first)).or_default();
        if linkage.bodies.len() > 1 {
            linkage.joints.push((node, local(linkage, first), local(linkage, second)));
        }
    }
    linkages.into_values().collect()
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
