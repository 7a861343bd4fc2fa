//! Uniform refinement, and the step from linear cells to quadratic ones.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::{Face, Mesh, Shape, interpolate};
use crate::tensor::{Matrix3, Vector3};

/// The reference coordinates, in a cell, of the corners of one that it is cut into.
type Piece = Vec<[f64; 3]>;

impl Mesh {
    /// Each cell cut into four, or in three dimensions into eight. It remembers this mesh as its
    /// [coarser](Self::coarser) one. New nodes follow the cells' own shapes, and no curved geometry beyond them.
    pub fn refined(self) -> Self {
        let coarse = self.renumbered();
        let (mut fine, parents) = coarse.subdivided(halves, |shape| shape);
        fine.cell_ids = (1..=fine.cell_count() as u64).collect();
        Self { parents, coarser: Some(Arc::new(coarse)), ..fine }
    }

    /// The mesh that this one is the refinement of.
    pub fn coarser(&self) -> Option<&Arc<Mesh>> {
        self.coarser.as_ref()
    }

    /// The cell of the coarser mesh that a cell was cut from, and where its corners lie in that one's
    /// reference coordinates.
    pub fn parent(&self, cell: usize) -> Option<(usize, &'static [[f64; 3]])> {
        let &(parent, piece) = self.parents.get(cell)?;
        Some((parent as usize, &halves(self.shapes[cell])[usize::from(piece)]))
    }

    /// The same cells with all the nodes of second order.
    pub(crate) fn raised(&self) -> Self {
        let fullest =
            |shape: Shape| Shape::ALL.iter().rfind(|other| other.linear() == shape.linear()).copied();
        let raised = self.subdivided(whole, |shape| fullest(shape).unwrap_or(shape)).0;
        let coarser = self.coarser.as_ref().map(|coarser| Arc::new(coarser.raised()));
        Self { parents: self.parents.clone(), coarser, ..raised }
    }

    /// A mesh with these pieces of these shapes for each cell, and the cell and piece that each new cell is.
    fn subdivided(
        &self,
        cut: fn(Shape) -> &'static [Piece],
        reshape: impl Fn(Shape) -> Shape,
    ) -> (Self, Vec<(u32, u8)>) {
        let mut mesh =
            Self { positions: self.positions.clone(), node_ids: self.node_ids.clone(), ..Self::default() };
        let mut plans: Vec<Option<Plan>> = Shape::ALL.iter().map(|_| None).collect();
        let (mut known, mut buffer) = (HashMap::<Place, u32>::new(), [[0.0; 3]; Shape::MOST_NODES]);
        for (nodes, &shape) in self.connectivity.iter().zip(&self.shapes) {
            let plan =
                plans[shape as usize].get_or_insert_with(|| Plan::new(shape, cut(shape), reshape(shape)));
            known.extend(plan.own.iter().zip(nodes).map(|(weights, &node)| (place(weights, nodes), node)));
        }
        let (mut last_id, mut added) = (self.node_ids.iter().copied().max().unwrap_or(0), Vec::new());
        let (mut parents, mut first_pieces, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (cell, (nodes, &shape)) in self.connectivity.iter().zip(&self.shapes).enumerate() {
            first_pieces.push(parents.len() as u32);
            let positions = self.gather(cell, &mut buffer);
            for (piece, number) in plans[shape as usize].iter().flat_map(|plan| &plan.pieces).zip(0..) {
                own.clear();
                for (corners, values) in piece {
                    own.push(*known.entry(place(corners, nodes)).or_insert_with_key(|place| {
                        last_id = last_id.wrapping_add(1);
                        added.push(*place);
                        mesh.add_node(last_id, interpolate(values, positions))
                    }));
                }
                mesh.add_cell(self.cell_ids[cell], reshape(shape), &own);
                parents.push((cell as u32, number));
            }
        }
        for (name, group) in &self.groups {
            let (own, mut is_member) = (mesh.group_mut(name), vec![false; self.node_count()]);
            let plan = |cell: u32| {
                Some((first_pieces[cell as usize], plans[self.shapes[cell as usize] as usize].as_ref()?))
            };
            own.cells.extend(
                group
                    .cells
                    .iter()
                    .filter_map(|&cell| plan(cell))
                    .flat_map(|(first, plan)| first..first + plan.pieces.len() as u32),
            );
            for face in &group.faces {
                if let Some((first, plan)) = plan(face.cell) {
                    let on_side = plan.sides[usize::from(face.side)].iter();
                    own.faces.extend(on_side.map(|&(piece, side)| Face { cell: first + piece, side }));
                }
            }
            // A new node belongs to the group if all the corners around it do.
            group.nodes.iter().for_each(|&node| is_member[node as usize] = true);
            let belongs =
                |place: &Place| place.iter().all(|&(node, share)| share == 0 || is_member[node as usize]);
            let new = added.iter().zip(self.node_count() as u32..).filter(|(place, _)| belongs(place));
            own.nodes.extend(group.nodes.iter().copied().chain(new.map(|(_, node)| node)));
        }
        (mesh, parents)
    }
}

/// A point of the mesh, as the corners around it with their weights in 64ths. Neighbouring cells agree on it.
type Place = [(u32, u8); 8];

fn place(weights: &[f64], nodes: &[u32]) -> Place {
    let mut place = Place::default();
    for (&node, weight) in nodes.iter().zip(weights).filter(|(_, weight)| **weight > 1e-9) {
        // A collapsed cell names a corner twice.
        let slot = place.iter_mut().find(|(known, share)| *share == 0 || *known == node);
        slot.into_iter().for_each(|slot| *slot = (node, slot.1 + (64.0 * weight).round() as u8));
    }
    place.sort_unstable();
    place
}

/// How every cell of one shape is cut.
struct Plan {
    /// The corners' weights at each of its own nodes.
    own: Vec<Vec<f64>>,
    /// For each node of each piece: the corners' weights, and the shape functions.
    pieces: Vec<Vec<(Vec<f64>, Vec<f64>)>>,
    /// For each side, the pieces and their sides that lie on it.
    sides: Vec<Vec<(u32, u8)>>,
}

impl Plan {
    fn new(shape: Shape, cut: &[Piece], new: Shape) -> Self {
        let node = |corners: &Piece, at: [f64; 3]| {
            let at = interpolate(&shape.linear().values(at), corners);
            (shape.linear().values(at), shape.values(at))
        };
        let pieces: Vec<Vec<_>> =
            cut.iter().map(|corners| new.nodes().iter().map(|&at| node(corners, at)).collect()).collect();
        let on_side = |side: &super::Side| {
            let is_on = |weights: &[f64]| {
                weights
                    .iter()
                    .enumerate()
                    .all(|(corner, weight)| *weight < 1e-9 || side.nodes.contains(&corner))
            };
            let faces =
                (0..pieces.len()).flat_map(|piece| (0..new.sides().len()).map(move |face| (piece, face)));
            let lying = faces.filter(|&(piece, face)| {
                new.sides()[face].nodes.iter().all(|&node| is_on(&pieces[piece][node].0))
            });
            lying.map(|(piece, face)| (piece as u32, face as u8)).collect()
        };
        let own = shape.nodes().iter().map(|&at| shape.linear().values(at)).collect();
        Self { own, sides: shape.sides().iter().map(on_side).collect(), pieces }
    }
}

fn whole(shape: Shape) -> &'static [Piece] {
    static PIECES: [OnceLock<[Piece; 1]>; Shape::ALL.len()] = [const { OnceLock::new() }; _];
    PIECES[shape as usize].get_or_init(|| [shape.linear().nodes().to_vec()])
}

/// A half-size copy at each corner, and what fills the room between those. A corner is the middle of two old ones.
fn halves(shape: Shape) -> &'static [Piece] {
    static PIECES: [OnceLock<Vec<Piece>>; Shape::ALL.len()] = [const { OnceLock::new() }; _];
    PIECES[shape as usize].get_or_init(|| {
        let corners = shape.linear().nodes();
        let middle = |a: usize, b: usize| interpolate(&[0.5, 0.5], &[corners[a], corners[b]]);
        let mut pieces: Vec<Piece> =
            (0..corners.len()).map(|a| (0..corners.len()).map(|b| middle(a, b)).collect()).collect();
        let triangle = |a: usize, b: usize| [0, 1, 2].map(|i| middle(a + i, b + (i + 1) % 3));
        match shape.linear() {
            Shape::Tri3 => pieces.push(triangle(0, 0).to_vec()),
            Shape::Wedge6 => pieces.extend([
                [triangle(0, 0), triangle(0, 3)].concat(),
                [triangle(0, 3), triangle(3, 3)].concat(),
            ]),
            Shape::Tet4 => {
                let ring = [middle(0, 1), middle(1, 2), middle(2, 3), middle(3, 0)];
                for side in 0..4 {
                    let mut piece = vec![middle(0, 2), middle(1, 3), ring[side], ring[(side + 1) % 4]];
                    let edges =
                        [1, 2, 3].map(|corner| Vector3::from(piece[corner]) - Vector3::from(piece[0]));
                    if Matrix3::from_columns(&edges).determinant() < 0.0 {
                        piece.swap(2, 3);
                    }
                    pieces.push(piece);
                }
            }
            _ => {}
        }
        pieces
    })
}
