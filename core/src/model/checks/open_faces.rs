//! Finds the faces that no other cell meets node for node.

use crate::mesh::{Face, Mesh};
use crate::parallel;

/// Fills the places of a key that a face has no corner for.
const NONE: u32 = u32::MAX;

/// A face with its distinct corners.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub face: Face,
    /// In the order of the face.
    corners: [u32; 4],
    /// The same in rising order.
    key: [u32; 4],
}

impl Outline {
    /// None for a face that has collapsed to an edge or a point.
    fn new(mesh: &Mesh, face: Face) -> Option<Self> {
        let (mut corners, mut count) = ([NONE; 4], 0);
        for node in mesh.face_nodes(face).take(mesh.side(face).shape.corner_count()) {
            if !corners.contains(&node) {
                corners[count] = node;
                count += 1;
            }
        }
        let mut key = corners;
        key.sort_unstable();
        (count >= mesh.dimension()).then_some(Self { face, corners, key })
    }

    pub fn corners(&self) -> &[u32] {
        &self.corners[..self.key.partition_point(|&node| node != NONE)]
    }

    fn turn(&self) -> bool {
        lowest_and_turn(self.corners()).1
    }
}

/// The lowest corner, and the sense in which the corners run. Two cells see their common face in opposite senses.
#[inline]
fn lowest_and_turn(corners: &[u32]) -> (u32, bool) {
    match *corners {
        [a, b] => (a.min(b), a < b),
        [a, b, c] => (a.min(b).min(c), (a < b) ^ (b < c) ^ (c < a)),
        [a, b, c, d] => {
            let (even, odd) = (a.min(c), b.min(d));
            (even.min(odd), if even < odd { (a < c) == (b < d) } else { (b < d) == (c < a) })
        }
        _ => unreachable!("a face has two to four corners"),
    }
}

/// The faces of a mesh that do not simply lie between two cells.
#[derive(Default)]
pub(super) struct OpenFaces {
    /// Those whose corners no other face has.
    pub single: Vec<Outline>,
    /// Pairs on the same corners, whose cells lie on the same side.
    pub stacked: Vec<[Face; 2]>,
    /// Pairs on the same corners, whose cells lie on either side and have other nodes between the corners.
    pub unequal: Vec<[Face; 2]>,
}

impl OpenFaces {
    pub fn new(mesh: &Mesh) -> Self {
        let (nodes, around, mut all) = (unbalanced_nodes(mesh), mesh.cells_of_nodes(), Self::default());
        let pieces = parallel::map(nodes.chunks(1024), |nodes| {
            let (mut found, mut outlines) = (Self::default(), Vec::new());
            for &node in nodes {
                // A collapsed cell stands around a node more than once.
                let cells = around[node as usize].chunk_by(|a, b| a == b).map(|same| same[0]);
                let is_lowest = |face: &Face| {
                    mesh.face_nodes(*face).take(mesh.side(*face).shape.corner_count()).min() == Some(node)
                };
                let faces = cells.flat_map(|cell| mesh.faces_of(cell)).filter(is_lowest);
                outlines.clear();
                outlines.extend(faces.filter_map(|face| Outline::new(mesh, face)));
                outlines.sort_unstable_by_key(|outline| (outline.key, outline.face));
                outlines.chunk_by(|a, b| a.key == b.key).for_each(|alike| found.add(mesh, alike));
            }
            found
        });
        for piece in pieces {
            all.single.extend(piece.single);
            all.stacked.extend(piece.stacked);
            all.unequal.extend(piece.unequal);
        }
        all
    }

    /// Adds all the faces on some corners.
    fn add(&mut self, mesh: &Mesh, alike: &[Outline]) {
        if let [single] = alike {
            self.single.push(*single);
        }
        let covers =
            |a: Face, b: Face| mesh.face_nodes(b).all(|node| mesh.face_nodes(a).any(|own| own == node));
        for (index, a) in alike.iter().enumerate() {
            for b in alike[index + 1..].iter().filter(|b| b.face.cell != a.face.cell) {
                if a.turn() == b.turn() {
                    self.stacked.push([a.face, b.face]);
                } else if !(covers(a.face, b.face) && covers(b.face, a.face)) {
                    self.unequal.push([a.face, b.face]);
                }
            }
        }
    }
}

/// The nodes that may be the lowest corner of an open face.
///
/// Each face adds a hash of its nodes to its lowest corner, or takes it away, by its sense. The two sides of an inner
/// face cancel, so the inside of the mesh costs one pass and no search.
fn unbalanced_nodes(mesh: &Mesh) -> Vec<u32> {
    let scramble = |word: u64| {
        let word = (word + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        word ^ (word >> 29)
    };
    let pieces = parallel::ranges(mesh.cell_count(), (mesh.cell_count() / 4 + 1).max(4096));
    let sums = parallel::map(pieces, |cells| {
        let (mut sums, mut hashes) = (vec![0_u32; mesh.node_count()], [0; crate::mesh::Shape::MOST_NODES]);
        for cell in cells {
            let nodes = &mesh.cells()[cell];
            hashes.iter_mut().zip(nodes).for_each(|(hash, &node)| *hash = scramble(node.into()) >> 8);
            for side in mesh.shapes()[cell].sides() {
                let corner = |index: usize| nodes[side.nodes[index]];
                let (lowest, turn) = match side.shape.corner_count() {
                    2 => lowest_and_turn(&[0, 1].map(corner)),
                    3 => lowest_and_turn(&[0, 1, 2].map(corner)),
                    _ => lowest_and_turn(&[0, 1, 2, 3].map(corner)),
                };
                let hash = (scramble(side.nodes.iter().map(|&local| hashes[local]).sum()) >> 32) as u32;
                let sum = &mut sums[lowest as usize];
                *sum = sum.wrapping_add(if turn { hash } else { hash.wrapping_neg() });
            }
        }
        sums
    });
    let total = |node: u32| sums.iter().fold(0_u32, |total, piece| total.wrapping_add(piece[node as usize]));
    (0..mesh.node_count() as u32).filter(|&node| total(node) != 0).collect()
}
