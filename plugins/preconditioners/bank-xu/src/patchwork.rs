//! A mesh of triangles and quadrilaterals that can be cut and mended.

use crate::Triangulation;
use crate::quality::{self, Position};

const NONE: u32 = u32::MAX;

/// An edge is swapped if the worse of its two triangles gets this many times better.
const SWAP_GAIN: f64 = 1.02;

/// A triangle or a quadrilateral; without corners, a free place.
#[derive(Clone, Copy)]
pub struct Patch {
    vertices: [u32; 4],
    /// For each corner, the next corner of another patch on the same vertex.
    links: [u32; 4],
    count: u32,
    pub part: u32,
}

impl Patch {
    pub fn vertices(&self) -> &[u32] {
        &self.vertices[..self.count as usize]
    }

    /// The vertex that comes so many `steps`, at most once round, after a corner.
    pub fn after(&self, corner: usize, steps: usize) -> u32 {
        let (index, count) = (corner + steps, self.count as usize);
        self.vertices[if index < count { index } else { index - count }]
    }
}

/// Patches, with a linked list of the corners on each vertex. A corner is four times its patch plus its place.
pub struct Patchwork {
    pub patches: Vec<Patch>,
    heads: Vec<u32>,
    free: Vec<usize>,
    /// The number of quadrilaterals on each vertex.
    pub quadrilaterals: Vec<u32>,
}

impl Patchwork {
    pub fn new(mesh: &Triangulation) -> Self {
        let mut it = Self {
            patches: Vec::with_capacity(mesh.triangles.len()),
            heads: vec![NONE; mesh.vertex_count()],
            free: Vec::new(),
            quadrilaterals: vec![0; mesh.vertex_count()],
        };
        mesh.triangles.iter().for_each(|(vertices, part)| it.add(vertices, *part));
        it
    }

    /// The patches on a vertex, each with the vertex's place in it.
    pub fn around(&self, vertex: u32) -> impl Iterator<Item = (usize, usize)> {
        let split = |corner: u32| (corner != NONE).then_some((corner as usize / 4, corner as usize % 4));
        std::iter::successors(split(self.heads[vertex as usize]), move |&(patch, place)| {
            split(self.patches[patch].links[place])
        })
    }

    pub fn add(&mut self, vertices: &[u32], part: u32) {
        let index = self.free.pop().unwrap_or(self.patches.len());
        let mut patch = Patch { vertices: [NONE; 4], links: [NONE; 4], count: vertices.len() as u32, part };
        for (place, &vertex) in vertices.iter().enumerate() {
            patch.vertices[place] = vertex;
            patch.links[place] =
                std::mem::replace(&mut self.heads[vertex as usize], (4 * index + place) as u32);
            self.quadrilaterals[vertex as usize] += patch.count - 3;
        }
        match self.patches.get_mut(index) {
            Some(place) => *place = patch,
            None => self.patches.push(patch),
        }
    }

    pub fn remove(&mut self, index: usize) {
        let patch = self.patches[index];
        for (&vertex, next) in patch.vertices().iter().zip(patch.links) {
            match self.around(vertex).take_while(|(other, _)| *other != index).last() {
                Some((before, place)) => self.patches[before].links[place] = next,
                None => self.heads[vertex as usize] = next,
            }
            self.quadrilaterals[vertex as usize] -= patch.count - 3;
        }
        self.patches[index].count = 0;
        self.free.push(index);
    }

    /// Cuts each quadrilateral along its better diagonal, and then swaps the edges that gain by it.
    pub fn triangulate(&mut self, positions: &[Position]) {
        let halves = |vertices: [u32; 4]| quality::halves(vertices.map(|vertex| positions[vertex as usize]));
        for index in 0..self.patches.len() {
            if let Patch { vertices: [a, b, c, d], count: 4, part, .. } = self.patches[index] {
                let [first, second] = halves([a, b, c, d]);
                self.remove(index);
                self.add_halves(if first >= second { [a, b, c, d] } else { [b, c, d, a] }, part);
            }
        }
        for (index, side) in (0..self.patches.len()).flat_map(|index| [0, 1, 2].map(|side| (index, side))) {
            let patch = self.patches[index];
            if patch.count == 0 || quality::cell(positions, patch.vertices()) * SWAP_GAIN >= 1.0 {
                continue;
            }
            let [a, c, d] = [0, 1, 2].map(|steps| patch.after(side, steps));
            let twin = self.around(c).find(|&(other, place)| self.patches[other].after(place, 1) == a);
            let Some((other, place)) = twin.filter(|(other, _)| self.patches[*other].part == patch.part)
            else {
                continue;
            };
            let b = self.patches[other].after(place, 2);
            let [now, swapped] = halves([a, b, c, d]);
            if swapped > SWAP_GAIN * now.abs() {
                self.remove(index);
                self.remove(other);
                self.add_halves([b, c, d, a], patch.part);
            }
        }
    }

    fn add_halves(&mut self, [a, b, c, d]: [u32; 4], part: u32) {
        self.add(&[a, b, c], part);
        self.add(&[c, d, a], part);
    }
}
