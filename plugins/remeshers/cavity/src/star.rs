//! The one operator: a cavity is emptied, and starred from a node.
//!
//! A cavity is all that contains a centre: a node, an edge or a face. Each of its cells, facets and line
//! segments that lacks the apex gives way to one for each node of the centre, with the apex in that node's
//! place. The facets play the part of Vi's virtual cells, joined to one node at infinity.

use billet_sdk::prelude::*;

use crate::geometry::quality;
use crate::lines::Course;
use crate::surface::Latitude;
use crate::topology::{NONE, Topology};

/// A quality below which rounding could hide an inverted cell.
const FLAT: f64 = 1e-7;

pub struct Cavity<'a> {
    pub centre: &'a [u32],
    pub cells: Vec<u32>,
    pub facets: Vec<u32>,
    /// The least quality of its cells.
    pub worst: f64,
}

/// What a new filling must meet.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The quality that all its cells must exceed.
    pub quality: f64,
    /// The longest new edge, over the size.
    pub span: f64,
    pub latitude: Latitude,
}

/// What takes the place of a cell or facet of the cavity.
#[inline]
pub fn offspring<const N: usize>(
    nodes: [u32; N],
    centre: &[u32],
    apex: u32,
) -> impl Iterator<Item = [u32; N]> {
    let centre = if nodes.contains(&apex) { &[] } else { centre };
    centre.iter().map(move |&old| nodes.map(|node| if node == old { apex } else { node }))
}

fn others(nodes: impl Iterator<Item = u32>, centre: &[u32]) -> Vec<u32> {
    let mut found = Vec::with_capacity(32);
    for node in nodes {
        if !found.contains(&node) && !centre.contains(&node) {
            found.push(node);
        }
    }
    found
}

impl Topology<'_> {
    /// None if the centre is not in the mesh.
    pub fn cavity<'a>(&self, centre: &'a [u32]) -> Option<Cavity<'a>> {
        let (first, rest) = (self.node(centre[0]), &centre[1..]);
        let has_centre = |nodes: &[u32]| rest.iter().all(|node| nodes.contains(node));
        let mut cells = first.cells.clone();
        cells.retain(|&cell| has_centre(&self.cells[cell as usize].nodes));
        let facets =
            first.facets.iter().copied().filter(|&facet| has_centre(&self.facets[facet as usize].nodes));
        let worst = cells.iter().map(|&cell| self.cells[cell as usize].quality).reduce(f64::min)?;
        Some(Cavity { centre, cells, facets: facets.collect(), worst })
    }

    /// The cavity's nodes besides its centre.
    pub fn rim(&self, cavity: &Cavity) -> Vec<u32> {
        others(cavity.cells.iter().flat_map(|&cell| self.cells[cell as usize].nodes), cavity.centre)
    }

    /// Those of them that are on its facets.
    pub fn shore(&self, cavity: &Cavity) -> Vec<u32> {
        others(cavity.facets.iter().flat_map(|&facet| self.facets[facet as usize].nodes), cavity.centre)
    }

    /// The least quality of the star from `apex`, which lies `at`, if it exceeds `floor`.
    ///
    /// The absolute volumes of a star add up to the least possible just when all its cells are positive.
    pub fn rate(&self, cavity: &Cavity, apex: u32, at: Vector3, floor: f64) -> Option<f64> {
        let (floor, mut worst) = (floor.max(FLAT), 1.0_f64);
        for &cell in &cavity.cells {
            let nodes = self.cells[cell as usize].nodes;
            if nodes.contains(&apex) {
                continue;
            }
            for &old in cavity.centre {
                let own =
                    quality(&std::array::from_fn(
                        |i| if nodes[i] == old { at } else { self.point(nodes[i]) },
                    ));
                if own <= floor || own.is_nan() {
                    return None;
                }
                worst = worst.min(own);
            }
        }
        Some(worst)
    }

    /// The node of the cavity whose star is best, with that star's least quality.
    pub fn best_apex(&self, cavity: &Cavity, demand: Demand) -> Option<(u32, f64)> {
        let rim = self.rim(cavity);
        let candidates = match *cavity.centre {
            [node] => match self.course(node, false) {
                Course::Corner => return None,
                Course::Between([a, b]) if self.line(a, b).is_some_and(|line| line.is_border) => return None,
                Course::Between(ends) => ends.to_vec(),
                Course::Free => self.shore(cavity),
            },
            [a, b] if !self.line(a, b).is_some_and(|line| line.is_border) => self.shore(cavity),
            _ if cavity.facets.is_empty() => Vec::new(),
            _ => return None,
        };
        let (is_inside, mut best) = (cavity.facets.is_empty(), None);
        for &apex in if is_inside { &rim } else { &candidates } {
            let floor = best.map_or(demand.quality, |(_, worst)| worst);
            let Some(worst) = self.rate(cavity, apex, self.point(apex), floor) else { continue };
            let fits = |&node: &u32| {
                demand.span.is_infinite()
                    || self.span(apex, node) <= demand.span
                    || self.are_joined(apex, node)
            };
            if worst > floor
                && rim.iter().all(fits)
                && (is_inside
                    || self.keeps_shape(cavity, apex, self.point(apex), demand.latitude)
                        && self.stays_manifold(cavity, &rim, apex)
                        && self.clears_tools(cavity, apex, self.point(apex)))
            {
                best = Some((apex, worst));
            }
        }
        best
    }

    fn are_joined(&self, a: u32, b: u32) -> bool {
        self.cells_at(a).any(|cell| cell.nodes.contains(&b))
    }

    /// Whether the star makes no edge or facet that the mesh has elsewhere, which would pinch it.
    fn stays_manifold(&self, cavity: &Cavity, rim: &[u32], apex: u32) -> bool {
        let cells = || cavity.cells.iter().map(|&cell| self.cells[cell as usize].nodes);
        let facets = || cavity.facets.iter().map(|&facet| self.facets[facet as usize].nodes);
        let in_cells = others(cells().filter(|nodes| nodes.contains(&apex)).flatten(), &[]);
        let in_facets = others(facets().filter(|nodes| nodes.contains(&apex)).flatten(), &[]);
        let is_facet =
            |nodes: &[u32]| self.facets_at(apex).any(|facet| nodes.iter().all(|n| facet.nodes.contains(n)));
        self.cells_at(apex)
            .flat_map(|cell| cell.nodes)
            .all(|node| in_cells.contains(&node) || !rim.contains(&node))
            && facets().flatten().all(|node| in_facets.contains(&node) || !is_facet(&[node]))
            && facets().flat_map(|nodes| offspring(nodes, cavity.centre, apex)).all(|nodes| !is_facet(&nodes))
    }

    /// Replaces the cavity by its star from `apex`.
    pub fn star(&mut self, cavity: &Cavity, apex: u32) {
        self.clock += 1;
        self.gained += self.gain(&cavity.facets, self.point(apex));
        for &cell in &cavity.cells {
            let old = self.remove_cell(cell);
            offspring(old.nodes, cavity.centre, apex).for_each(|nodes| self.add_cell(nodes, old.region));
        }
        for &facet in &cavity.facets {
            let old = self.remove_facet(facet);
            offspring(old.nodes, cavity.centre, apex).for_each(|nodes| self.add_facet(nodes, old.patch));
        }
        let ends = match *cavity.centre {
            [node] => self.node(node).lines.iter().map(|line| [node, line.to]).collect(),
            [a, b] if !cavity.facets.is_empty() => vec![[a, b]],
            _ => Vec::new(),
        };
        for [a, b] in ends {
            if let Some(old) = self.remove_line(a, b) {
                offspring([a, b], cavity.centre, apex).for_each(|[a, b]| self.add_line(a, b, old.is_border));
            }
        }
    }

    /// Stars the cavity from a new node.
    pub fn insert(&mut self, cavity: &Cavity, at: Vector3) {
        let apex = self.add_node(at, self.size(cavity.centre));
        self.star(cavity, apex);
        self.feel_tools(apex);
    }

    /// Stars the cavity from the best of its nodes, if any will do.
    pub fn remove(&mut self, cavity: &Cavity, demand: Demand) -> bool {
        self.best_apex(cavity, demand).map(|(apex, _)| self.star(cavity, apex)).is_some()
    }

    /// The least quality of the star from a new node, if it exceeds `floor`.
    pub fn rate_new(&self, cavity: &Cavity, at: Vector3, floor: f64) -> Option<f64> {
        self.rate(cavity, NONE, at, floor)
    }
}
