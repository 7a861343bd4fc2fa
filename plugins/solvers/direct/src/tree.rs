//! The elimination tree, and its relaxed supernodes.

use billet_sdk::prelude::*;

use crate::ordering::Ordering;

/// Supernodes in postorder. The last is an empty root, which joins the parts of a disconnected graph.
pub struct Tree {
    /// The supernode of each node.
    pub owners: Vec<usize>,
    /// The parent of each supernode but the root.
    pub parents: Vec<usize>,
}

impl Tree {
    pub fn new(pattern: &Lists, block_size: usize) -> Result<Self> {
        let ordering = &Ordering::new(pattern)?;
        let (parents, root) = (elimination_tree(pattern, ordering), ordering.leaders.len());
        let mut sizes = vec![0; root];
        ordering.groups.iter().for_each(|&group| sizes[group] += 1);
        let borders = count_borders(pattern, ordering, &parents, &sizes);
        let cost = |size: usize, border: usize| cost(size * block_size, border * block_size);

        // A child joins its parent where that is cheaper. The one that fits best is asked first.
        let mut children: Vec<usize> = (0..root).filter(|&group| parents[group] != root).collect();
        children.sort_unstable_by_key(|&child| (parents[child], std::cmp::Reverse(borders[child]), child));
        let mut joins = vec![false; root];
        for child in children {
            let parent = parents[child];
            let apart = cost(sizes[child], borders[child]) + cost(sizes[parent], borders[parent]);
            if cost(sizes[child] + sizes[parent], borders[parent]) <= apart {
                sizes[parent] += sizes[child];
                joins[child] = true;
            }
        }

        let heads: Vec<usize> = (0..root).filter(|&group| !joins[group]).collect();
        let mut supernodes = vec![heads.len(); root + 1];
        heads.iter().enumerate().for_each(|(supernode, &head)| supernodes[head] = supernode);
        for group in (0..root).rev().filter(|&group| joins[group]) {
            supernodes[group] = supernodes[parents[group]];
        }
        let parents: Vec<usize> = heads.iter().map(|&head| supernodes[parents[head]]).collect();
        let places = postorder(&parents);
        Ok(Self {
            owners: ordering.groups.iter().map(|&group| places[supernodes[group]]).collect(),
            parents: inverse(&places)[..heads.len()].iter().map(|&old| places[parents[old]]).collect(),
        })
    }
}

/// The operations of Cholesky's method on a front with this many pivots and further rows.
pub fn flops(pivots: usize, border: usize) -> f64 {
    let (pivots, border) = (pivots as f64, border as f64);
    pivots * (pivots * pivots / 3.0 + pivots * border + border * border)
}

/// The time that a front takes, as the operations that a large matrix product does meanwhile.
pub fn cost(pivots: usize, border: usize) -> f64 {
    const PER_UPDATE_ENTRY: f64 = 40.0;
    const PER_FACTOR_ENTRY: f64 = 300.0;
    const PER_FRONT: f64 = 1e5;
    let (update, factor) = (border * border / 2, pivots * (pivots / 2 + border));
    flops(pivots, border) + PER_UPDATE_ENTRY * update as f64 + PER_FACTOR_ENTRY * factor as f64 + PER_FRONT
}

/// The parent of each group (Liu 1986), where the number of groups stands for none.
fn elimination_tree(pattern: &Lists, ordering: &Ordering) -> Vec<usize> {
    let root = ordering.leaders.len();
    let (mut parents, mut ancestors) = (vec![root; root], vec![root; root]);
    for (group, &leader) in ordering.leaders.iter().enumerate() {
        for &node in &pattern[leader] {
            let mut other = ordering.groups[node as usize];
            while other < group {
                let next = std::mem::replace(&mut ancestors[other], group);
                if next == root {
                    parents[other] = group;
                }
                other = next;
            }
        }
    }
    parents
}

/// The later nodes that each group touches in the factors (Gilbert, Ng and Peyton 1994).
fn count_borders(pattern: &Lists, ordering: &Ordering, parents: &[usize], sizes: &[usize]) -> Vec<usize> {
    let root = parents.len();
    let (mut counts, mut last_seen) = (vec![0_isize; root + 1], vec![None; pattern.len()]);
    let mut ancestors: Vec<usize> = (0..=root).collect();
    for &group in &inverse(&postorder(parents))[..root] {
        for &node in &pattern[ordering.leaders[group]] {
            if ordering.groups[node as usize] < group {
                continue;
            }
            counts[group] += 1;
            // From where the paths of two groups meet, the node counts once.
            if let Some(mut meeting) = last_seen[node as usize].replace(group) {
                while ancestors[meeting] != meeting {
                    ancestors[meeting] = ancestors[ancestors[meeting]];
                    meeting = ancestors[meeting];
                }
                counts[meeting] -= 1;
            }
        }
        counts[group] -= sizes[group] as isize;
        counts[parents[group]] += counts[group];
        ancestors[group] = parents[group];
    }
    counts.into_iter().map(|count| count as usize).collect()
}

/// The place of each vertex in a postorder. Parents come after their children, and the root has no entry.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let root = parents.len();
    let mut sizes = vec![1; root + 1];
    parents.iter().enumerate().for_each(|(child, &parent)| sizes[parent] += sizes[child]);
    let (mut places, mut ends) = (vec![root; root + 1], vec![root; root + 1]);
    for (child, &parent) in parents.iter().enumerate().rev() {
        places[child] = ends[parent] - 1;
        ends[child] = places[child];
        ends[parent] -= sizes[child];
    }
    places
}

/// The inverse of a permutation.
pub fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(from, &to)| inverse[to] = from);
    inverse
}
