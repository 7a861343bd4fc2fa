//! The hole that a vertex leaves, and how an edge between two parents mends it.

use crate::patchwork::Patchwork;

/// One edge cannot cut a rim with more vertices into triangles and quadrilaterals.
const LONGEST_RIM: usize = 6;

/// The patches on a vertex.
#[derive(Default)]
pub struct Cavity {
    rim: [u32; LONGEST_RIM + 1],
    /// The part within the edge that starts at each vertex of the rim.
    parts: [u32; LONGEST_RIM],
    length: usize,
    patches: [usize; LONGEST_RIM],
    patch_count: usize,
    /// Whether the vertex is on the boundary, so that the rim has two ends.
    pub is_open: bool,
}

/// The vertices of the rim on one side of a new edge.
pub struct Piece {
    vertices: [u32; 4],
    count: usize,
    pub part: u32,
}

impl Piece {
    pub fn vertices(&self) -> &[u32] {
        &self.vertices[..self.count]
    }
}

impl Cavity {
    /// None if the rim is too long or touches itself.
    pub fn new(work: &Patchwork, vertex: u32, is_open: bool) -> Option<Self> {
        let mut it = Self { is_open, ..Self::default() };
        let (mut fan, mut edges) = ([(0, 0, 0, 0); LONGEST_RIM], 0);
        for (index, place) in work.around(vertex) {
            let patch = &work.patches[index];
            let count = patch.vertices().len();
            edges += count - 2;
            if edges > if is_open { 3 } else { LONGEST_RIM } {
                return None;
            }
            fan[it.patch_count] = (patch.after(place, 1), patch.after(place, count - 1), index, place);
            it.patch_count += 1;
        }
        let fan = &fan[..it.patch_count];
        let start = fan.iter().find(|first| !is_open || fan.iter().all(|other| other.1 != first.0))?.0;
        let mut next = start;
        for turn in 0..fan.len() {
            let &(_, last, index, place) = fan.iter().find(|patch| patch.0 == next)?;
            let patch = &work.patches[index];
            for steps in 1..patch.vertices().len() - 1 {
                let vertex = patch.after(place, steps);
                if it.rim().contains(&vertex) {
                    return None;
                }
                (it.rim[it.length], it.parts[it.length]) = (vertex, patch.part);
                it.length += 1;
            }
            (it.patches[turn], next) = (index, last);
        }
        it.rim[it.length] = next;
        it.length += usize::from(is_open);
        (it.length >= 3 && is_open == (next != start)).then_some(it)
    }

    /// The neighbours of the vertex, anticlockwise.
    pub fn rim(&self) -> &[u32] {
        &self.rim[..self.length]
    }

    pub fn patches(&self) -> &[usize] {
        &self.patches[..self.patch_count]
    }

    /// The places on the rim that may be parents: its ends, those on an interface, or else any two
    /// that leave no piece with more than four corners.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let count = self.length;
        let mut changes =
            (0..count).filter(|&i| self.parts[i] != self.parts[if i == 0 { count - 1 } else { i - 1 }]);
        let line = if self.is_open { Some((0, count - 1)) } else { changes.next().zip(changes.next()) };
        let longest = if line.is_some() && !self.is_open { 3.min(count - 2) } else { 3 };
        let all = (0..count).flat_map(move |i| (i + 1..count).map(move |j| [i, j]));
        all.filter(move |&[i, j]| {
            (j - i).max(count - (j - i)) <= longest && line.is_none_or(|line| line == (i, j))
        })
    }

    /// The patches that fill it once two places on the rim are joined.
    pub fn pieces(&self, [i, j]: [usize; 2]) -> impl Iterator<Item = Piece> {
        let at = |place: usize| {
            self.rim[if place < self.length { place } else { (place - self.length).min(LONGEST_RIM) }]
        };
        [(i, j - i + 1), (j, self.length + i - j + 1)].into_iter().filter(|(_, count)| *count > 2).map(
            move |(first, count)| Piece {
                vertices: [0, 1, 2, 3].map(|k| at(first + k)),
                count,
                part: self.parts[first],
            },
        )
    }
}
