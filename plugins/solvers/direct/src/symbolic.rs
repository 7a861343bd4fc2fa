//! All that follows from the pattern alone: the fronts, and where each entry goes in them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use billet_sdk::prelude::*;

use crate::strips::Strips;
use crate::tree::{self, Tree};

/// The fronts of a pattern in postorder, so that all that a subtree owns lies together.
pub struct Symbolic {
    pub pattern: Arc<Lists>,
    pub block_size: usize,
    /// The nodes in the order of their elimination.
    pub order: Vec<usize>,
    pub fronts: Vec<Front>,
    /// For each block of the matrix, the first row of its column's node in the front of its row's node.
    /// It is [`EARLIER`] if the column's node is eliminated first.
    pub targets: Vec<u32>,
    pub flops: f64,
    children: Lists,
    runs: Vec<Run>,
    mirrors: OnceLock<Vec<u32>>,
}

pub const EARLIER: u32 = u32::MAX;

/// A dense matrix whose first unknowns, the pivots, are eliminated. What that leaves on the others, the
/// border, is the update that its parent receives.
pub struct Front {
    pub pivots: Strips,
    pub border: Strips,
    /// Where its pivots begin among all unknowns.
    pub first: usize,
    /// What it and its descendants take.
    pub subtree: Extent,
    /// Where its update lies among those of its siblings.
    pub slot: Range<usize>,
    /// The entries of stack that the updates of its descendants need.
    pub stack: usize,
    runs: Range<usize>,
}

/// The size of a subtree.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub pivots: usize,
    /// The rows of all its fronts.
    pub rows: usize,
    /// The entries of one triangular factor.
    pub entries: usize,
    pub cost: f64,
}

/// Rows of a border that stay together in the parent's front.
#[derive(Clone, Copy)]
pub struct Run {
    pub from: u32,
    pub to: u32,
    pub length: u32,
}

impl Run {
    #[inline(always)]
    pub fn in_border(self) -> Range<usize> {
        self.from as usize..self.from as usize + self.length as usize
    }

    #[inline(always)]
    pub fn in_parent(self) -> Range<usize> {
        self.to as usize..self.to as usize + self.length as usize
    }
}

impl Front {
    pub fn rows(&self) -> usize {
        self.pivots.columns() + self.border.columns()
    }
}

impl Symbolic {
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        let (pattern, block_size) = (matrix.pattern(), matrix.block_size());
        i32::try_from(pattern.items().len().max(matrix.size())).map_err(crate::too_large)?;
        let Tree { owners, parents } = Tree::new(pattern, block_size)?;
        let mut upward = Lists::default();
        parents.iter().for_each(|&parent| upward.push([parent as u32]));
        let mut symbolic = Self {
            pattern: pattern.clone(),
            block_size,
            order: order_nodes(pattern, &owners),
            fronts: Vec::with_capacity(parents.len() + 1),
            targets: vec![EARLIER; pattern.items().len()],
            flops: 0.0,
            children: upward.transpose(parents.len() + 1),
            runs: Vec::new(),
            mirrors: OnceLock::new(),
        };
        symbolic.lay_out(&owners);
        Ok(symbolic)
    }

    /// Finds each front's border, and the rows that the matrix and its children's updates go to.
    fn lay_out(&mut self, owners: &[usize]) {
        let (pattern, size, places) = (self.pattern.clone(), self.block_size, tree::inverse(&self.order));
        let (mut borders, mut border) = (Lists::default(), Vec::new());
        let (mut seen_by, mut rows) = (vec![usize::MAX; places.len()], vec![0; places.len()]);
        let mut own = 0..0;
        for front in 0..self.children.len() {
            own = own.end..own.end + self.order[own.end..].partition_point(|&node| owners[node] == front);
            let (nodes, children) = (&self.order[own.clone()], &self.children[front]);
            let inherited =
                children.iter().flat_map(|&child| &borders[child as usize]).map(|&place| place as usize);
            let touched = nodes.iter().flat_map(|&node| &pattern[node]).map(|&node| places[node as usize]);
            border.clear();
            inherited.chain(touched).for_each(|place| {
                if place >= own.end && std::mem::replace(&mut seen_by[place], front) != front {
                    border.push(place);
                }
            });
            border.sort_unstable();
            for (row, place) in own.clone().chain(border.iter().copied()).enumerate() {
                rows[place] = (row * size) as u32;
            }
            for &node in nodes {
                for (target, &other) in self.targets[pattern.range(node)].iter_mut().zip(&pattern[node]) {
                    let place = places[other as usize];
                    *target = if place >= places[node] { rows[place] } else { EARLIER };
                }
            }
            for &child in children {
                let (start, mut from) = (self.runs.len(), 0);
                let row = |place: &u32| rows[*place as usize];
                for run in borders[child as usize].chunk_by(|a, b| row(a) + size as u32 == row(b)) {
                    let length = (run.len() * size) as u32;
                    self.runs.push(Run { from, to: row(&run[0]), length });
                    from += length;
                }
                self.fronts[child as usize].runs = start..self.runs.len();
            }
            borders.push(border.iter().map(|&place| place as u32));
            self.push_front(own.start * size, own.len() * size, border.len() * size);
        }
    }

    fn push_front(&mut self, first: usize, pivots: usize, border: usize) {
        let (rows, cost) = (pivots + border, tree::cost(pivots, border));
        self.flops += tree::flops(pivots, border);
        let [pivots, border] =
            [0..pivots, pivots..rows].map(|columns| Strips::new(columns, rows, self.block_size));
        let mut subtree = Extent { pivots: pivots.columns(), rows, entries: pivots.entries(), cost };
        let (mut used, mut stack) = (0, 0);
        for &child in &self.children[self.fronts.len()] {
            let child = &mut self.fronts[child as usize];
            child.slot = used..used + child.border.entries();
            used = child.slot.end;
            stack = stack.max(used + child.stack);
            subtree.pivots += child.subtree.pivots;
            subtree.rows += child.subtree.rows;
            subtree.entries += child.subtree.entries;
            subtree.cost += child.subtree.cost;
        }
        self.fronts.push(Front { pivots, border, first, subtree, slot: 0..0, stack, runs: 0..0 });
    }

    /// The index of the empty front at the top.
    pub fn root(&self) -> usize {
        self.fronts.len() - 1
    }

    /// The size of the whole tree.
    pub fn extent(&self) -> Extent {
        self.fronts[self.root()].subtree
    }

    /// The children of a front, each with its index.
    pub fn children(&self, front: usize) -> impl Iterator<Item = (usize, &Front)> {
        self.children[front].iter().map(|&child| (child as usize, &self.fronts[child as usize]))
    }

    /// Whether the children of a front are worth a task each.
    pub fn forks(&self, front: usize) -> bool {
        self.fronts[front].subtree.cost > (self.extent().cost / 64.0).max(2e7)
    }

    /// The nodes that a front eliminates.
    pub fn nodes(&self, front: &Front) -> &[usize] {
        &self.order[front.first / self.block_size..][..front.pivots.columns() / self.block_size]
    }

    /// Where the border of a front goes in its parent.
    pub fn runs(&self, front: &Front) -> &[Run] {
        &self.runs[front.runs.clone()]
    }

    /// For each block of the matrix, the one across the diagonal.
    pub fn mirrors(&self) -> &[u32] {
        self.mirrors.get_or_init(|| {
            let mut rows: Vec<_> = (0..self.pattern.len()).map(|row| self.pattern.range(row)).collect();
            let mirror =
                |&column: &u32| rows[column as usize].next().expect("the pattern is symmetric") as u32;
            self.pattern.items().iter().map(mirror).collect()
        })
    }
}

/// Sorts the nodes by supernode, and within one by the first that touches them, which makes long runs.
fn order_nodes(pattern: &Lists, owners: &[usize]) -> Vec<usize> {
    let first_touch = |nodes: &[u32]| nodes.iter().map(|&node| owners[node as usize] as u32).min();
    let mut keys: Vec<_> = pattern
        .iter()
        .zip(owners)
        .zip(0_u32..)
        .map(|((row, &owner), node)| (owner as u32, first_touch(row), node))
        .collect();
    keys.sort_unstable();
    keys.into_iter().map(|(.., node)| node as usize).collect()
}
