//! The mesh of one level, and the role of each vertex in it.

use billet_sdk::prelude::*;

use crate::quality::{Position, between, cross, dot};

/// A boundary or an interface that turns by more than this has a corner.
const SHARPEST_TURN: f64 = 40f64.to_radians();

/// What a vertex is to the shape of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It lies within a part.
    Interior,
    /// It lies on a smooth stretch of the boundary.
    Boundary,
    /// It lies on a smooth stretch between two parts.
    Interface,
    /// It is on every level.
    Corner,
}

/// Triangles in the plane, each anticlockwise.
#[derive(Clone, Debug, Default)]
pub struct Triangulation {
    /// Where each vertex is.
    pub positions: Vec<Position>,
    /// The role of each vertex.
    pub roles: Vec<Role>,
    /// For each vertex, a bit for each fixed unknown.
    pub supports: Vec<u8>,
    /// The vertices of each triangle, and its part.
    pub triangles: Vec<([u32; 3], u32)>,
}

impl Triangulation {
    /// The corners of a mesh of triangles, in the order of its nodes. `part` tells the part of a cell,
    /// and `supports` the fixed unknowns of a node.
    pub fn new(mesh: &Mesh, part: impl Fn(usize) -> usize, supports: impl Fn(usize) -> u8) -> Self {
        let mut is_vertex = vec![!mesh.shapes().contains(&Shape::Tri6); mesh.node_count()];
        mesh.cells().iter().flat_map(|nodes| &nodes[..3]).for_each(|&node| is_vertex[node as usize] = true);
        let (mut it, mut numbers) = (Self::default(), vec![0; mesh.node_count()]);
        for (node, &[x, y, _]) in mesh.positions().iter().enumerate().filter(|(node, _)| is_vertex[*node]) {
            numbers[node] = it.positions.len() as u32;
            it.positions.push([x, y]);
            it.supports.push(supports(node));
        }
        let triangle = |(cell, nodes): (usize, &[u32])| {
            ([0, 1, 2].map(|i| numbers[nodes[i] as usize]), part(cell) as u32)
        };
        it.triangles = mesh.cells().iter().enumerate().map(triangle).collect();
        it.roles = it.classify();
        it
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.positions.len()
    }

    /// The same triangles as a mesh, with a group for each part.
    pub fn mesh(&self) -> Mesh {
        let mut mesh = Mesh::default();
        for (&[x, y], id) in self.positions.iter().zip(1..) {
            mesh.add_node(id, [x, y, 0.0]);
        }
        for ((vertices, part), id) in self.triangles.iter().zip(1..) {
            let cell = mesh.add_cell(id, Shape::Tri3, vertices);
            mesh.group_mut(&format!("part{part}")).cells.push(cell);
        }
        mesh
    }

    fn classify(&self) -> Vec<Role> {
        let mut cells = Lists::default();
        self.triangles.iter().for_each(|(vertices, _)| cells.push(*vertices));
        let (mut spokes, mut lines) = (Vec::new(), Vec::new());
        let role = |(vertex, around): (usize, &[u32])| {
            spokes.clear();
            for &cell in around {
                let (vertices, part) = self.triangles[cell as usize];
                spokes.extend(
                    vertices.into_iter().filter(|&end| end as usize != vertex).map(|end| (end, part)),
                );
            }
            spokes.sort_unstable();
            lines.clear();
            lines.extend(spokes.chunk_by(|a, b| a.0 == b.0).filter_map(|sides| match sides {
                [left, right] if left == right => None,
                [(end, _)] => Some((*end as usize, Role::Boundary)),
                [(end, _), _] => Some((*end as usize, Role::Interface)),
                _ => Some((vertex, Role::Corner)),
            }));
            match lines[..] {
                [] if !around.is_empty() => Role::Interior,
                [(a, role), (b, other)] if role == other && self.runs_on([a, vertex, b]) => role,
                _ => Role::Corner,
            }
        };
        cells.transpose(self.vertex_count()).iter().enumerate().map(role).collect()
    }

    /// Whether a line passes a vertex with no sharp turn, and no support ends there.
    fn runs_on(&self, line: [usize; 3]) -> bool {
        let [a, vertex, b] = line.map(|vertex| self.positions[vertex]);
        let (before, after) = (between(a, vertex), between(vertex, b));
        let turn = cross(before, after).atan2(dot(before, after));
        turn.abs() <= SHARPEST_TURN && self.share_supports(line[1], [line[0], line[2]])
    }

    /// Whether both parents are fixed in all that a vertex is.
    pub(crate) fn share_supports(&self, vertex: usize, [a, b]: [usize; 2]) -> bool {
        self.supports[vertex] & !(self.supports[a] & self.supports[b]) == 0
    }
}
