//! The removal of vertices one by one, the best first (Bank and Xu 1996, section 3).

use std::collections::VecDeque;

use crate::cavity::Cavity;
use crate::patchwork::Patchwork;
use crate::quality;
use crate::{Descent, Role, Triangulation};

/// The least quality of a new cell and the least nearness of a vertex to its parents' midpoint.
/// The second pair serves a level on which the first removes too little.
const LIMITS: [(f64, f64); 2] = [(0.45, 0.1), (0.15, 0.05)];

/// Merits are rounded to so many ranks, which makes the queue's work linear.
const RANKS: usize = 128;

/// What has become of a vertex on this level.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Open,
    /// It is a parent, and so stays.
    Parent,
    /// It is removed. It lay at `along` of the way from its first parent to its second.
    Child {
        parents: [u32; 2],
        along: f32,
    },
}

impl Triangulation {
    /// The next level, with no fewer than `target` vertices; `None` if hardly any vertex can go.
    pub fn coarsen(&self, target: usize) -> Option<Descent> {
        let count = self.vertex_count();
        let most = count.checked_sub(target).filter(|most| *most > 0)?;
        let mut elimination = Elimination {
            mesh: self,
            work: Patchwork::new(self),
            fates: vec![Fate::Open; count],
            ranks: vec![0; count],
            queues: vec![VecDeque::new(); RANKS],
            top: 0,
        };
        let mut removed = 0;
        for limits in LIMITS {
            if removed < most.min(count.div_ceil(4)) {
                removed += elimination.run(limits, most - removed);
            }
        }
        if removed < most.min(count.div_ceil(20)) {
            return None;
        }
        let Elimination { mut work, fates, .. } = elimination;
        work.triangulate(&self.positions);
        Some(Descent::new(self, &work, fates))
    }
}

struct Elimination<'a> {
    mesh: &'a Triangulation,
    work: Patchwork,
    fates: Vec<Fate>,
    /// The queue in which each vertex waits, or zero. Its entries in the others are stale.
    ranks: Vec<u8>,
    queues: Vec<VecDeque<u32>>,
    /// No queue above this has entries.
    top: usize,
}

/// The best way to remove a vertex.
struct Choice {
    cavity: Cavity,
    pair: [usize; 2],
    along: f64,
}

impl Elimination<'_> {
    /// Removes at most `most` vertices, and returns how many.
    fn run(&mut self, limits: (f64, f64), most: usize) -> usize {
        (0..self.fates.len() as u32).for_each(|vertex| self.enqueue(vertex, limits));
        let mut removed = 0;
        while removed < most && self.top > 0 {
            let Some(vertex) = self.queues[self.top].pop_front() else {
                self.top -= 1;
                continue;
            };
            if usize::from(self.ranks[vertex as usize]) != self.top {
                continue;
            }
            self.ranks[vertex as usize] = 0;
            if let Some((_, choice)) = self.choose(vertex, limits) {
                self.remove(vertex, &choice);
                choice.cavity.rim().iter().for_each(|&neighbour| self.enqueue(neighbour, limits));
                removed += 1;
            }
        }
        removed
    }

    fn enqueue(&mut self, vertex: u32, limits: (f64, f64)) {
        let rank = |(merit, _)| ((merit * RANKS as f64) as usize).clamp(1, RANKS - 1);
        let rank = self.choose(vertex, limits).map_or(0, rank);
        if std::mem::replace(&mut self.ranks[vertex as usize], rank as u8) != rank as u8 && rank > 0 {
            self.queues[rank].push_back(vertex);
            self.top = self.top.max(rank);
        }
    }

    fn remove(&mut self, vertex: u32, Choice { cavity, pair, along }: &Choice) {
        cavity.patches().iter().for_each(|&patch| self.work.remove(patch));
        cavity.pieces(*pair).for_each(|piece| self.work.add(piece.vertices(), piece.part));
        let parents = pair.map(|place| cavity.rim()[place]);
        parents.iter().for_each(|&parent| self.fates[parent as usize] = Fate::Parent);
        self.fates[vertex as usize] = Fate::Child { parents, along: *along as f32 };
    }

    /// The best parents of a vertex and their merit, the paper's Q; `None` for an orphan.
    fn choose(&self, vertex: u32, (least_quality, least_nearness): (f64, f64)) -> Option<(f64, Choice)> {
        let (own, Triangulation { positions, roles, .. }) = (vertex as usize, self.mesh);
        if self.fates[own] != Fate::Open || roles[own] == Role::Corner {
            return None;
        }
        let cavity = Cavity::new(&self.work, vertex, roles[own] == Role::Boundary)?;
        let patches = || cavity.patches().iter().map(|&patch| self.work.patches[patch].vertices());
        // Cells that are poor already may give way to others that are about as poor.
        let tolerable = || 0.9 * patches().map(|cell| quality::cell(positions, cell)).fold(1.0, f64::min);
        let mut best = None::<(f64, [usize; 2], f64)>;
        for pair in cavity.pairs() {
            let parents = pair.map(|place| cavity.rim()[place] as usize);
            let (along, nearness) =
                quality::placement(positions[own], parents.map(|parent| positions[parent]));
            if nearness < least_nearness
                || !self.mesh.share_supports(own, parents)
                || cavity.is_open && self.meet_elsewhere(parents, &cavity)
            {
                continue;
            }
            let shape = cavity
                .pieces(pair)
                .map(|piece| quality::cell(positions, piece.vertices()))
                .fold(1.0, f64::min);
            let merit = 0.2 * shape + 0.2 * nearness + 0.6 * self.points(own, &cavity, parents) / 18.0;
            if best.is_none_or(|best| merit > best.0)
                && shape > 0.0
                && (shape >= least_quality || shape >= tolerable())
            {
                best = Some((merit, pair, along));
            }
        }
        best.map(|(merit, pair, along)| (merit, Choice { cavity, pair, along }))
    }

    /// Whether two vertices share a patch outside a cavity, so that joining them would close a hole.
    fn meet_elsewhere(&self, [a, b]: [usize; 2], cavity: &Cavity) -> bool {
        let mut others = self.work.around(a as u32).filter(|(patch, _)| !cavity.patches().contains(patch));
        others.any(|(patch, _)| self.work.patches[patch].vertices().contains(&(b as u32)))
    }

    /// The paper's K, which favours what uses up quadrilaterals and takes parents that stay anyway.
    fn points(&self, vertex: usize, cavity: &Cavity, parents: [usize; 2]) -> f64 {
        let is_in_quadrilateral = |vertex: usize| self.work.quadrilaterals[vertex] > 0;
        let for_edges = match (cavity.is_open, cavity.patches().len()) {
            (false, 2) => 6,
            (false, 3) => 4,
            (false, 4) => 2,
            (false, 5) | (true, 2) => 1,
            _ => 0,
        };
        let for_parent = |parent: usize| {
            let for_fate =
                if self.fates[parent] == Fate::Parent { 2 } else { u8::from(!is_in_quadrilateral(parent)) };
            match self.mesh.roles[parent] {
                Role::Corner => for_fate + 2,
                Role::Boundary => for_fate + 1,
                _ => for_fate,
            }
        };
        let for_itself = if is_in_quadrilateral(vertex) { 4 } else { 2 };
        f64::from(for_itself + for_edges + for_parent(parents[0]) + for_parent(parents[1]))
    }
}
