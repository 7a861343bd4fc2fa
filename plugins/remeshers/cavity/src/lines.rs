//! Feature lines: the borders of patches, and sharp edges.

use billet_sdk::prelude::*;

use crate::geometry::{area, unit};
use crate::topology::{Line, Topology};

/// The cosine of the angle from which an edge is sharp even if it leads nowhere.
const VERY_SHARP: f64 = 0.25;

/// How the lines through a node bind it.
pub enum Course {
    Free,
    /// To the line between these two neighbours.
    Between([u32; 2]),
    Corner,
}

impl Topology<'_> {
    pub fn find_lines(&mut self) {
        let mut edges = Vec::new();
        for facet in &self.facets {
            let [a, b, c] = facet.nodes;
            edges.extend(
                [[a, b, c], [b, c, a], [c, a, b]].map(|[a, b, c]| ([a.min(b), a.max(b)], c, facet.patch)),
            );
        }
        edges.sort_unstable();
        let mut doubtful = Vec::new();
        for same in edges.chunk_by(|a, b| a.0 == b.0) {
            let [a, b] = same[0].0;
            match *same {
                [(_, left, patch), (_, right, other)] if patch == other => {
                    let [left, right] =
                        [[a, b, left], [b, a, right]].map(|nodes| unit(area(&self.points(nodes))));
                    if left.dot(&right) < self.sharp {
                        self.add_line(a, b, false);
                        doubtful.extend((left.dot(&right) > VERY_SHARP).then_some([a, b]));
                    }
                }
                _ => self.add_line(a, b, true),
            }
        }
        // A sharp line that ends in the open after an edge or two is the roughness of a curved surface.
        let is_stub = |&[a, b]: &[u32; 2]| {
            let ([left, right], [other_left, other_right]) = (self.stretch(a, b), self.stretch(b, a));
            left + other_left < 2 && (right == 1 || other_right == 1)
        };
        for [a, b] in doubtful.into_iter().filter(is_stub).collect::<Vec<_>>() {
            self.remove_line(a, b);
        }
    }

    /// How many edges, up to two, a line goes on beyond `to`, and how many lines meet where it ends.
    fn stretch(&self, mut from: u32, mut to: u32) -> [usize; 2] {
        let mut count = 0;
        while let ([a, b], 0..2) = (&self.node(to).lines[..], count) {
            (from, to, count) = (to, if a.to == from { b.to } else { a.to }, count + 1);
        }
        [count, self.node(to).lines.len()]
    }

    pub fn line(&self, a: u32, b: u32) -> Option<Line> {
        self.node(a).lines.iter().find(|line| line.to == b).copied()
    }

    pub fn add_line(&mut self, a: u32, b: u32, is_border: bool) {
        let is_border = self.remove_line(a, b).is_some_and(|old| old.is_border) || is_border;
        self.nodes[a as usize].lines.push(Line { to: b, is_border });
        self.nodes[b as usize].lines.push(Line { to: a, is_border });
    }

    pub fn remove_line(&mut self, a: u32, b: u32) -> Option<Line> {
        let old = self.line(a, b)?;
        self.nodes[a as usize].lines.retain(|line| line.to != b);
        self.nodes[b as usize].lines.retain(|line| line.to != a);
        Some(old)
    }

    /// What holds a node: borders alone, or also sharp edges and the kinks of lines.
    pub fn course(&self, node: u32, heeds_sharpness: bool) -> Course {
        let mut lines = self.node(node).lines.iter().filter(|line| line.is_border || heeds_sharpness);
        match [lines.next(), lines.next(), lines.next()] {
            _ if self.node(node).is_pinned => Course::Corner,
            [None, ..] => Course::Free,
            [Some(a), Some(b), None] if a.is_border == b.is_border => {
                let [before, at, after] = self.points([a.to, node, b.to]);
                match heeds_sharpness && unit(at - before).dot(&unit(after - at)) < self.sharp {
                    true => Course::Corner,
                    false => Course::Between([a.to, b.to]),
                }
            }
            _ => Course::Corner,
        }
    }

    /// The curvature vector of the line through a node; none at a corner.
    pub fn bend(&self, node: u32) -> Option<Vector3> {
        let Course::Between([a, b]) = self.course(node, true) else { return None };
        let [a, b] = [a, b].map(|end| self.point(end) - self.point(node));
        Some(2.0 * (unit(a) + unit(b)) / (a.norm() + b.norm()))
    }
}
