//! Nested dissection of the node graph.
//!
//! A node *follows* a neighbour that touches all that it touches: a mid-side node its corners, or the
//! skin of a wall its core. Eliminating the two together adds no fill, so only the *leaders*, which
//! follow nobody, are dissected. In shells and quadratic meshes they are a small share.

use billet_sdk::prelude::*;
use feral_metis::{CscPattern, MetisOptions};

/// Groups of a leader and its followers, numbered in the order of their elimination.
pub struct Ordering {
    /// The node that leads each group.
    pub leaders: Vec<usize>,
    /// The group of each node.
    pub groups: Vec<usize>,
}

impl Ordering {
    pub fn new(pattern: &Lists) -> Result<Self> {
        let followed = followed(pattern);
        let leaders =
            dissect(pattern, (0..pattern.len()).filter(|&node| followed[node].is_empty()).collect())?;
        let mut led = vec![None; pattern.len()];
        leaders.iter().enumerate().for_each(|(group, &leader)| led[leader] = Some(group));
        let earliest = |(nodes, own): (&[u32], &Option<usize>)| {
            own.or(nodes.iter().filter_map(|&node| led[node as usize]).min())
                .expect("following is transitive")
        };
        Ok(Self { leaders, groups: followed.iter().zip(&led).map(earliest).collect() })
    }
}

/// The nodes that each node follows. Of two with the same neighbours, the later follows the earlier.
fn followed(pattern: &Lists) -> Lists {
    // A hub would gather the whole mesh behind it, undissected.
    let most_neighbours = 8 * pattern.items().len() / pattern.len().max(1);
    let follows = |node: usize, other: usize| {
        let (own, others) = (&pattern[node], &pattern[other]);
        (others.len(), node) > (own.len(), other) && others.len() <= most_neighbours && holds(others, own)
    };
    Lists::build(
        pattern.len(),
        || (),
        |node, list, ()| list.extend(pattern[node].iter().filter(|&&other| follows(node, other as usize))),
    )
}

/// Puts some nodes in the nested-dissection order of the graph among them.
fn dissect(pattern: &Lists, nodes: Vec<usize>) -> Result<Vec<usize>> {
    let mut numbers = vec![None; pattern.len()];
    nodes.iter().zip(0..).for_each(|(&node, number)| numbers[node] = Some(number));
    let (mut starts, mut neighbours) = (vec![0], Vec::new());
    for &node in &nodes {
        neighbours.extend(pattern[node].iter().filter_map(|&other| numbers[other as usize]));
        starts.push(neighbours.len() as i32);
    }
    // A vertex stands for many unknowns, so even small pieces are better dissected.
    let options =
        MetisOptions { niparts: 4, nd_to_amd_switch: 10, coarsen_floor: 40, ..MetisOptions::default() };
    let (order, ..) = CscPattern::new(nodes.len(), &starts, &neighbours)
        .and_then(|graph| feral_metis::metis_order_full(&graph, &options).ok())
        .ok_or_else(|| Error::analysis("nested dissection failed on the matrix's graph"))?;
    Ok(order.into_iter().map(|number| nodes[number as usize]).collect())
}

/// Whether one rising list holds all of another.
fn holds(all: &[u32], some: &[u32]) -> bool {
    let mut rest = all.iter();
    some.last() <= all.last() && some.iter().all(|item| rest.find(|&other| other >= item) == Some(item))
}
