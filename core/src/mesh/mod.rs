//! Nodes, cells and named groups of them.

mod lists;
mod locator;
mod quadrature;
mod renumber;
mod selection;
mod shape;
mod stored;
mod subdivision;
mod succession;

use std::collections::BTreeMap;

pub use lists::Lists;
pub use locator::{Location, Locator};
pub use quadrature::GaussPoint;
pub use selection::{Selection, Xyz};
pub use shape::{Shape, Side, interpolate};

use crate::tensor::Vector3;

/// A face of a cell; in two dimensions, an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    /// The cell's index.
    pub cell: u32,
    /// The index into [`Shape::sides`].
    pub side: u8,
}

/// The nodes, cells and faces that carry one name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Group {
    /// Node indices. If there are none, the nodes of the faces and cells stand in.
    pub nodes: Vec<u32>,
    /// Cell indices.
    pub cells: Vec<u32>,
    /// Faces. If there are none, the boundary faces that lie wholly on `nodes` stand in.
    pub faces: Vec<Face>,
}

/// A mesh of cells of one dimension, two or three.
///
/// Nodes and cells are addressed by index, and keep the ids by which the user knows them.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    positions: Vec<[f64; 3]>,
    node_ids: Vec<u64>,
    shapes: Vec<Shape>,
    cell_ids: Vec<u64>,
    connectivity: Lists,
    groups: BTreeMap<String, Group>,
    /// The mesh that this one refines, and for each cell the one there and which piece of it this is.
    coarser: Option<std::sync::Arc<Mesh>>,
    parents: Vec<(u32, u8)>,
    /// If it is one rank's part, the bounds of the whole.
    whole_bounds: Option<[[f64; 3]; 2]>,
    lookup: selection::Lookup,
}

/// The mean of a cell's corners, and the root of their mean squared distance from it. A
/// [linear field](crate::element::Field::linear_on_cells) of the cell refers to these.
pub fn frame(corners: &[[f64; 3]]) -> (Vector3, f64) {
    let (points, count) = (corners.iter().map(|&at| Vector3::from(at)), corners.len() as f64);
    let centre = points.clone().sum::<Vector3>() / count;
    (centre, (points.map(|at| (at - centre).norm_squared()).sum::<f64>() / count).sqrt())
}

impl Mesh {
    /// Adds a node and returns its index.
    pub fn add_node(&mut self, id: u64, position: [f64; 3]) -> u32 {
        self.lookup = selection::Lookup::default();
        self.node_ids.push(id);
        self.positions.push(position);
        self.positions.len() as u32 - 1
    }

    /// Adds a cell on node indices and returns its index.
    ///
    /// # Panics
    /// If the nodes are not as many as the shape has, or one of them does not exist.
    pub fn add_cell(&mut self, id: u64, shape: Shape, nodes: &[u32]) -> u32 {
        assert!(nodes.len() == shape.node_count() && nodes.iter().all(|&n| (n as usize) < self.node_count()));
        self.lookup = selection::Lookup::default();
        (self.coarser, self.parents) = Default::default();
        self.cell_ids.push(id);
        self.shapes.push(shape);
        self.connectivity.push(nodes.iter().copied());
        self.shapes.len() as u32 - 1
    }

    /// The group of that name, made empty if it is new.
    pub fn group_mut(&mut self, name: &str) -> &mut Group {
        self.groups.entry(name.to_owned()).or_default()
    }

    /// The groups by name.
    pub fn groups(&self) -> &BTreeMap<String, Group> {
        &self.groups
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.positions.len()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.shapes.first().map_or(3, |shape| shape.dimension())
    }

    /// The position of every node.
    pub fn positions(&self) -> &[[f64; 3]] {
        &self.positions
    }

    /// The position of every node, to move them.
    pub fn positions_mut(&mut self) -> &mut [[f64; 3]] {
        self.lookup = selection::Lookup::default();
        &mut self.positions
    }

    /// The user's id of every node.
    pub fn node_ids(&self) -> &[u64] {
        &self.node_ids
    }

    /// The user's id of every cell.
    pub fn cell_ids(&self) -> &[u64] {
        &self.cell_ids
    }

    /// The shape of every cell.
    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// The nodes of every cell.
    pub fn cells(&self) -> &Lists {
        &self.connectivity
    }

    /// The cells around every node.
    pub fn cells_of_nodes(&self) -> &Lists {
        self.lookup.cells_of_nodes.get_or_init(|| self.connectivity.transpose(self.node_count()))
    }

    /// The reference face of `face`.
    pub fn side(&self, face: Face) -> &'static Side {
        &self.shapes[face.cell as usize].sides()[face.side as usize]
    }

    /// The nodes of a face, in the order of its [`Side`].
    pub fn face_nodes(&self, face: Face) -> impl Iterator<Item = u32> + Clone {
        let nodes = &self.connectivity[face.cell as usize];
        self.side(face).nodes.iter().map(|&local| nodes[local])
    }

    /// The faces of a cell.
    pub fn faces_of(&self, cell: u32) -> impl Iterator<Item = Face> + use<> {
        (0..self.shapes[cell as usize].sides().len() as u8).map(move |side| Face { cell, side })
    }

    /// The faces with these corners: one on the boundary, two inside.
    pub fn faces_on(&self, corners: &[u32]) -> impl Iterator<Item = Face> {
        let matches = move |&face: &Face| {
            self.side(face).shape.corner_count() == corners.len()
                && self.face_nodes(face).take(corners.len()).all(|node| corners.contains(&node))
        };
        self.cells_of_nodes()[corners[0] as usize]
            .iter()
            .filter(|&&cell| corners.iter().all(|node| self.connectivity[cell as usize].contains(node)))
            .flat_map(|&cell| self.faces_of(cell))
            .filter(matches)
    }

    /// Whether no other cell shares the face.
    pub fn is_on_boundary(&self, face: Face) -> bool {
        let corners: Vec<u32> = self.face_nodes(face).take(self.side(face).shape.corner_count()).collect();
        self.faces_on(&corners).all(|other| other.cell == face.cell)
    }

    /// The lowest and the highest corner of the box around the nodes, those of other ranks too.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let grow = |[low, high]: [[f64; 3]; 2], at: &[f64; 3]| {
            [[0, 1, 2].map(|i| low[i].min(at[i])), [0, 1, 2].map(|i| high[i].max(at[i]))]
        };
        self.whole_bounds
            .unwrap_or_else(|| self.positions.iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], grow))
    }

    /// The longest edge of the box around the nodes.
    pub fn extent(&self) -> f64 {
        *self.lookup.extent.get_or_init(|| {
            let [low, high] = self.bounds();
            (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max)
        })
    }

    /// The mean distance between two corners of a cell: for triangles and tetrahedra, the length of an edge.
    pub fn mean_edge(&self) -> f64 {
        let (mut sum, mut count) = (0.0, 0.0);
        for (nodes, shape) in self.connectivity.iter().zip(&self.shapes) {
            let corner = |index: usize| Vector3::from(self.positions[nodes[index] as usize]);
            for (a, b) in (0..shape.corner_count()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                (sum, count) = (sum + (corner(a) - corner(b)).norm(), count + 1.0);
            }
        }
        sum / count
    }

    /// Copies the positions of a cell's nodes into `buffer`.
    #[inline]
    pub fn gather<'a>(&self, cell: usize, buffer: &'a mut [[f64; 3]; Shape::MOST_NODES]) -> &'a [[f64; 3]] {
        let nodes = &self.connectivity[cell];
        buffer.iter_mut().zip(nodes).for_each(|(to, &node)| *to = self.positions[node as usize]);
        &buffer[..nodes.len()]
    }
}
