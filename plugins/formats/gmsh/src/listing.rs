//! What a file lists, whatever its version.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use billet_sdk::prelude::*;

use crate::kind::Kind;
use crate::scanner::Scanner;

/// The dimension and the tag of an entity or a physical group.
pub type Key = (u64, u64);

/// Consecutive elements of one type on one entity.
pub struct Block {
    pub kind: Kind,
    pub entity: u64,
    /// The physical group that version 2.2 gives with each element.
    pub physical: Option<u64>,
    /// Its share of the listing's elements.
    pub elements: Range<usize>,
}

/// Nodes, elements of all dimensions, and physical groups.
#[derive(Default)]
pub struct Listing {
    pub node_tags: Vec<u64>,
    pub positions: Vec<[f64; 3]>,
    pub element_tags: Vec<u64>,
    /// The node indices of each element, in Billet's order.
    pub elements: Lists,
    pub blocks: Vec<Block>,
    /// The name of each physical group that has one.
    pub names: BTreeMap<Key, String>,
    /// The physical groups that version 4.1 gives with each entity.
    pub physicals: HashMap<Key, Vec<u64>>,
    /// The node of each tag below `small_tags`, so that memory follows the file and not its tags.
    small: Vec<Option<u32>>,
    small_tags: u64,
    large: HashMap<u64, u32>,
}

impl Listing {
    pub fn new(file_size: usize) -> Self {
        Self { small_tags: file_size as u64 / 8, ..Self::default() }
    }

    /// Adds a node, whose position is to be added in the same turn.
    pub fn add_node_tag(&mut self, scanner: &Scanner, tag: u64) -> Result<()> {
        let node = self.node_tags.len() as u32;
        self.node_tags.push(tag);
        let earlier = if tag < self.small_tags {
            self.small.resize(self.small.len().max(tag as usize + 1), None);
            self.small[tag as usize].replace(node)
        } else {
            self.large.insert(tag, node)
        };
        earlier.map_or(Ok(()), |_| Err(scanner.error(format!("node {tag} is defined twice"))))
    }

    #[inline]
    fn node(&self, tag: u64) -> Option<u32> {
        self.small.get(tag as usize).copied().unwrap_or_else(|| self.large.get(&tag).copied())
    }

    /// Makes the elements that follow belong to a block with these properties.
    pub fn continue_block(&mut self, kind: Kind, entity: u64, physical: Option<u64>) {
        let is_same = |last: &Block| (last.kind, last.entity, last.physical) == (kind, entity, physical);
        if !self.blocks.last().is_some_and(is_same) {
            let next = self.element_tags.len();
            self.blocks.push(Block { kind, entity, physical, elements: next..next });
        }
    }

    /// Reads the nodes of an element of the last block, each with `read_tag`.
    pub fn read_element<'a>(
        &mut self,
        scanner: &mut Scanner<'a>,
        tag: u64,
        read_tag: impl Fn(&mut Scanner<'a>) -> Result<u64>,
    ) -> Result<()> {
        let block = self.blocks.len() - 1;
        let places = self.blocks[block].kind.places();
        let mut nodes = [0; Shape::MOST_NODES];
        for node in &mut nodes[..places.len()] {
            let node_tag = read_tag(scanner)?;
            let undefined =
                || scanner.error(format!("element {tag} uses node {node_tag}, which is not defined"));
            *node = self.node(node_tag).ok_or_else(undefined)?;
        }
        self.element_tags.push(tag);
        self.elements.push(places.iter().map(|&place| nodes[place]));
        self.blocks[block].elements.end += 1;
        scanner.end_record()
    }

    /// The tags of the physical groups that a block is in.
    pub fn physicals_of<'a>(&'a self, block: &'a Block) -> &'a [u64] {
        let of_entity = self.physicals.get(&(block.kind.dimension(), block.entity));
        of_entity.map_or(block.physical.as_slice(), Vec::as_slice)
    }
}
