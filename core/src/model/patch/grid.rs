//! The storage grid: the fine mesh of the whole body, made only where the patch has come.

use std::collections::HashMap;

use crate::mesh::{Face, Mesh, Shape, interpolate};
use crate::model::locate::locate_among;
use crate::patch::FineGrid;
use crate::tensor::Vector3;

/// The lowest and the highest corner of a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds(pub Vector3, pub Vector3);

/// A fine node.
pub(crate) struct Node {
    pub position: [f64; 3],
    /// Its row of the prolongation P: the coarse nodes that it interpolates, with their weights.
    pub parents: Vec<(usize, f64)>,
    /// How many of the cells made so far it belongs to.
    pub valence: u8,
    /// Whether it lies on the body's surface.
    pub is_outer: bool,
}

/// A fine cell.
pub(crate) struct Cell {
    pub nodes: [u32; 8],
    /// The coarse cell around its centre.
    pub host: u32,
    pub centre: Vector3,
    /// For each side on the body's surface, the coarse face under its centre.
    pub faces: [Option<Face>; 6],
}

/// Nodes and cells keep their indices as it grows.
pub(crate) struct Grid {
    /// Into how many cells a frame is cut along each axis. Each coarse cell is a frame, or else the body's box is.
    divisions: [u32; 3],
    lattice: Option<Bounds>,
    /// Those of each coarse cell.
    bounds: Vec<Bounds>,
    pub nodes: Vec<Node>,
    pub cells: Vec<Cell>,
    /// By the corners of its frame around it, with their weights as numerators.
    node_of_place: HashMap<[(u32, u32); 8], u32>,
    cell_of_place: HashMap<(u32, [u32; 3]), u32>,
    children: HashMap<u32, Vec<u32>>,
    /// The coarse cells in the order in which they were divided, which gives all indices.
    pub divided: Vec<u32>,
}

/// For each side of a hexahedron, the axis that it is square to, and whether it is the upper one.
const SIDES: [(usize, bool); 6] = [(2, false), (2, true), (1, false), (0, true), (1, true), (0, false)];

impl Bounds {
    pub fn around(points: impl IntoIterator<Item = Vector3>) -> Self {
        let nothing = Self(Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
        points.into_iter().fold(nothing, |Self(low, high), at| Self(low.inf(&at), high.sup(&at)))
    }

    pub fn size(&self) -> Vector3 {
        self.1 - self.0
    }

    /// How far a point lies outside along each axis; negative inside.
    pub fn excess(&self, point: &Vector3) -> Vector3 {
        (self.0 - point).sup(&(point - self.1))
    }

    /// Whether the two overlap or touch.
    pub fn meets(&self, other: &Self) -> bool {
        (self.0 - other.1).sup(&(other.0 - self.1)).max() <= 1e-9 * self.size().max()
    }
}

impl Grid {
    pub fn new(mesh: &Mesh, kind: FineGrid) -> Self {
        let (divisions, lattice) = match kind {
            FineGrid::Divided(a, b, c) => ([a, b, c], None),
            FineGrid::Lattice(a, b, c) => ([a, b, c], Some(Bounds::around(mesh.bounds().map(Vector3::from)))),
        };
        let bounds =
            |nodes: &[u32]| Bounds::around(nodes.iter().map(|&node| mesh.positions()[node as usize].into()));
        let bounds = mesh.cells().iter().map(bounds).collect();
        let (nodes, cells, node_of_place, cell_of_place, children, divided) = Default::default();
        Self { divisions, lattice, bounds, nodes, cells, node_of_place, cell_of_place, children, divided }
    }

    /// Whether each fine cell lies within a coarse one.
    pub fn is_nested(&self) -> bool {
        self.lattice.is_none()
    }

    /// The coarse cells that may meet a box.
    pub fn coarse_near(&self, bounds: &Bounds) -> Vec<u32> {
        (0..).zip(&self.bounds).filter(|(_, own)| own.meets(bounds)).map(|(cell, _)| cell).collect()
    }

    /// The fine cells that overlap a coarse one, if they have been made.
    pub fn children(&self, coarse: u32) -> &[u32] {
        self.children.get(&coarse).map_or(&[], Vec::as_slice)
    }

    /// The positions of a fine cell's nodes.
    pub fn corners(&self, cell: u32) -> [[f64; 3]; 8] {
        self.cells[cell as usize].nodes.map(|node| self.nodes[node as usize].position)
    }

    /// The cells whose centres lie in any of the windows, in rising order. All their neighbours are made too.
    pub fn select(&mut self, mesh: &Mesh, windows: &[Bounds]) -> Vec<u32> {
        let mut cells = Vec::new();
        for window in windows {
            let (hosts, first) = (self.visit(mesh, window), cells.len());
            let is_inside = |cell: &&u32| {
                window.excess(&self.cells[**cell as usize].centre).max() <= -1e-9 * window.size().max()
            };
            cells.extend(hosts.iter().flat_map(|&host| self.children(host)).filter(is_inside));
            let corners = cells[first..].iter().flat_map(|&cell| self.corners(cell));
            let Bounds(low, high) = Bounds::around(corners.map(Vector3::from));
            // In a lattice, a neighbour may belong to a coarse cell that only it reaches.
            let margin = Vector3::repeat(1e-6 * window.size().max());
            self.visit(mesh, &Bounds(low - margin, high + margin));
        }
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// Makes the children of the coarse cells that meet a box, and returns those.
    fn visit(&mut self, mesh: &Mesh, bounds: &Bounds) -> Vec<u32> {
        let hosts = self.coarse_near(bounds);
        hosts.iter().for_each(|&host| self.divide(mesh, host));
        hosts
    }

    pub fn divide(&mut self, mesh: &Mesh, coarse: u32) {
        if self.children.contains_key(&coarse) {
            return;
        }
        let (mut ranges, mut near) = (self.divisions.map(|count| 0..count), Vec::new());
        if let Some(body) = self.lattice {
            let step = body.size().component_div(&Vector3::from(self.divisions.map(f64::from)));
            let Bounds(low, high) = self.bounds[coarse as usize];
            let [from, to] = [low, high].map(|corner| (corner - body.0).component_div(&step));
            ranges = [0, 1, 2].map(|axis| (from[axis] + 1e-9) as u32..(to[axis] - 1e-9).ceil() as u32);
            near = self.coarse_near(&Bounds(low - step, high + step));
        }
        let mut children = Vec::new();
        for i in ranges[0].clone() {
            for j in ranges[1].clone() {
                for k in ranges[2].clone() {
                    let place = (if self.is_nested() { coarse } else { 0 }, [i, j, k]);
                    let known = self.cell_of_place.get(&place).copied();
                    children.push(known.unwrap_or_else(|| self.add_cell(mesh, place, &near)));
                }
            }
        }
        self.children.insert(coarse, children);
        self.divided.push(coarse);
    }

    /// `near` are the coarse cells in which to look for the points of a lattice.
    fn add_cell(&mut self, mesh: &Mesh, (frame, index): (u32, [u32; 3]), near: &[u32]) -> u32 {
        let (divisions, lattice) = (self.divisions, self.lattice);
        // The coarse cell and the shape functions at a point that is given in fine cells from this one's first corner.
        let find = |offset: [f64; 3]| {
            let share = Vector3::from_fn(|axis, _| {
                (f64::from(index[axis]) + offset[axis]) / f64::from(divisions[axis])
            });
            let (host, at) = match lattice {
                None => (frame as usize, share.map(|share| 2.0 * share - 1.0).into()),
                Some(body) => {
                    let point = body.0 + body.size().component_mul(&share);
                    locate_among(mesh, near.iter().map(|&cell| cell as usize), point.into())
                        .expect("the mesh fills its box")
                }
            };
            (host as u32, Shape::Hex8.values(at))
        };
        let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
        let nodes: [u32; 8] = std::array::from_fn(|corner| {
            let offset = Shape::Hex8.nodes()[corner].map(|at| u32::from(at > 0.0));
            let place = self.place(mesh, frame, [0, 1, 2].map(|axis| index[axis] + offset[axis]));
            *self.node_of_place.entry(place).or_insert_with(|| {
                let (host, weights) = find(offset.map(f64::from));
                let position = interpolate(&weights, mesh.gather(host as usize, &mut buffer));
                let parents = mesh.cells()[host as usize].iter().map(|&node| node as usize).zip(weights);
                let parents = parents.filter(|(_, weight)| weight.abs() > 1e-12).collect();
                self.nodes.push(Node { position, parents, valence: 0, is_outer: false });
                self.nodes.len() as u32 - 1
            })
        });
        let faces = SIDES.map(|(axis, is_upper)| {
            if index[axis] != if is_upper { divisions[axis] - 1 } else { 0 } {
                return None;
            }
            let mut centre = [0.5; 3];
            centre[axis] = f64::from(is_upper);
            let (host, weights) = find(centre);
            let share = |face: Face| mesh.side(face).nodes.iter().map(|&node| weights[node]).sum::<f64>();
            mesh.faces_of(host).find(|&face| share(face) > 1.0 - 1e-6 && mesh.is_on_boundary(face))
        });
        nodes.iter().for_each(|&node| self.nodes[node as usize].valence += 1);
        for (side, _) in Shape::Hex8.sides().iter().zip(faces).filter(|(_, face)| face.is_some()) {
            side.nodes.iter().for_each(|&corner| self.nodes[nodes[corner] as usize].is_outer = true);
        }
        let corners = nodes.iter().map(|&node| Vector3::from(self.nodes[node as usize].position));
        let (host, centre) = (find([0.5; 3]).0, corners.sum::<Vector3>() / 8.0);
        self.cells.push(Cell { nodes, host, centre, faces });
        self.cell_of_place.insert((frame, index), self.cells.len() as u32 - 1);
        self.cells.len() as u32 - 1
    }

    /// What names a point of a frame in all frames that have it.
    fn place(&self, mesh: &Mesh, frame: u32, index: [u32; 3]) -> [(u32, u32); 8] {
        let mut place: [(u32, u32); 8] = std::array::from_fn(|corner| {
            let along = |axis: usize| match Shape::Hex8.nodes()[corner][axis] > 0.0 {
                true => index[axis],
                false => self.divisions[axis] - index[axis],
            };
            let name = if self.is_nested() { mesh.cells()[frame as usize][corner] } else { corner as u32 };
            match along(0) * along(1) * along(2) {
                0 => (0, 0),
                weight => (name, weight),
            }
        });
        place.sort_unstable();
        place
    }
}

impl Node {
    /// The coarse node that it lies on, if any.
    pub fn twin(&self) -> Option<usize> {
        (self.parents.len() == 1).then(|| self.parents[0].0)
    }

    /// The value here of a vector field on the coarse nodes.
    pub fn prolong(&self, coarse: &[f64]) -> Vector3 {
        let part =
            |&(node, weight): &(usize, f64)| Vector3::from_column_slice(&coarse[3 * node..][..3]) * weight;
        self.parents.iter().map(part).sum()
    }
}
