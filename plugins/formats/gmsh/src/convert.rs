//! From the listing of a file to a mesh.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use billet_sdk::prelude::*;

use crate::kind::Kind;
use crate::listing::{Block, Key, Listing};

const SAVE_THE_BODY: &str = "once there are physical groups, Gmsh saves only their elements: \
                             put the body into one, and mesh it in its full dimension (`gmsh -3`)";

/// The elements of the highest dimension as cells, the nodes that they use, and the groups.
pub fn mesh(listing: Listing) -> Result<Mesh> {
    let filled = || listing.blocks.iter().filter(|block| !block.elements.is_empty());
    let dimension = filled().map(|block| block.kind.dimension()).max().unwrap_or(0);
    if dimension < 2 {
        return Err(Error::input("the file has no surface or volume elements").help(SAVE_THE_BODY));
    }
    let shape_of = |block: &Block| match block.kind {
        Kind::Cell(shape) if block.kind.dimension() == dimension => Some(shape),
        _ => None,
    };
    let body: Vec<_> = filled().filter_map(|block| Some((block, shape_of(block)?))).collect();
    let mut conversion =
        Conversion { listing: &listing, mesh: Mesh::default(), nodes: vec![], cells: vec![] };
    conversion.add_nodes(&body);
    let is_plane = dimension == 2 && flatten(&mut conversion.mesh);
    let clockwise = if is_plane { clockwise_surfaces(&listing, &body) } else { BTreeSet::new() };
    conversion.add_cells(&body, &clockwise)?;
    conversion.add_groups();
    Ok(conversion.mesh)
}

struct Conversion<'a> {
    listing: &'a Listing,
    mesh: Mesh,
    /// The mesh's index of each listed node that a cell uses.
    nodes: Vec<Option<u32>>,
    /// The mesh's index of each listed element that is a cell.
    cells: Vec<Option<u32>>,
}

impl Conversion<'_> {
    fn add_nodes(&mut self, body: &[(&Block, Shape)]) {
        let Listing { node_tags, positions, elements, .. } = self.listing;
        let mut is_used = vec![false; positions.len()];
        for (block, _) in body {
            let nodes = &elements.items()[elements.span(block.elements.clone())];
            nodes.iter().for_each(|&node| is_used[node as usize] = true);
        }
        let add = |node: usize| is_used[node].then(|| self.mesh.add_node(node_tags[node], positions[node]));
        self.nodes = (0..positions.len()).map(add).collect();
    }

    fn add_cells(&mut self, body: &[(&Block, Shape)], clockwise: &BTreeSet<u64>) -> Result<()> {
        let listing = self.listing;
        let originals = originals(listing, body);
        self.cells = vec![None; listing.element_tags.len()];
        let mut nodes = Vec::new();
        for &(block, shape) in body {
            let order = node_order(shape, clockwise.contains(&block.entity));
            for element in block.elements.clone() {
                let listed = &listing.elements[element];
                self.cells[element] = self.cells[originals[element]].or_else(|| {
                    nodes.clear();
                    nodes.extend(order.iter().filter_map(|&local| self.nodes[listed[local] as usize]));
                    Some(self.mesh.add_cell(listing.element_tags[element], shape, &nodes))
                });
            }
        }
        let mut ids = self.mesh.cell_ids().to_vec();
        ids.sort_unstable();
        match ids.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::input(format!("two different elements have the tag {}", pair[0]))
                .help("renumber the elements in Gmsh")),
            None => Ok(()),
        }
    }

    fn add_groups(&mut self) {
        let listing = self.listing;
        let mut members: BTreeMap<String, Vec<&Block>> =
            listing.names.values().map(|name| (name.clone(), Vec::new())).collect();
        let named: BTreeSet<&String> = listing.names.values().collect();
        for block in &listing.blocks {
            for &tag in listing.physicals_of(block) {
                let key = (block.kind.dimension(), tag);
                let unnamed = || Some(default_name(key)).filter(|name| !named.contains(name));
                if let Some(name) = listing.names.get(&key).cloned().or_else(unnamed) {
                    members.entry(name).or_default().push(block);
                }
            }
        }
        for (name, blocks) in members {
            *self.mesh.group_mut(&name) = self.group(&blocks).unwrap_or_else(|element| {
                log::warn(format!("the group `{name}` is left empty: its element {element} lies on no cell"));
                Group::default()
            });
        }
    }

    /// The group of these blocks, or the tag of an element that is no part of any cell.
    fn group(&self, blocks: &[&Block]) -> Result<Group, u64> {
        let mut group = Group::default();
        for block in blocks {
            for element in block.elements.clone() {
                if let Some(cell) = self.cells[element] {
                    group.cells.push(cell);
                    continue;
                }
                let (stray, first) = (self.listing.element_tags[element], group.nodes.len());
                for &node in &self.listing.elements[element] {
                    group.nodes.push(self.nodes[node as usize].ok_or(stray)?);
                }
                if let Kind::Cell(shape) = block.kind
                    && shape.dimension() + 1 == self.mesh.dimension()
                {
                    group
                        .faces
                        .push(face(&self.mesh, &group.nodes[first..][..shape.corner_count()]).ok_or(stray)?);
                }
            }
        }
        if !group.nodes.is_empty() {
            group.nodes.extend(group.cells.iter().flat_map(|&cell| &self.mesh.cells()[cell as usize]));
        }
        make_distinct(&mut group.nodes);
        make_distinct(&mut group.cells);
        make_distinct(&mut group.faces);
        Ok(group)
    }
}

fn make_distinct<T: Ord>(items: &mut Vec<T>) {
    items.sort_unstable();
    items.dedup();
}

fn default_name((dimension, tag): Key) -> String {
    format!("{} {tag}", ["point", "curve", "surface", "volume"][dimension as usize])
}

/// The face on these corners. Between two cells, it is the one that runs the way they do.
fn face(mesh: &Mesh, corners: &[u32]) -> Option<Face> {
    mesh.faces_on(corners).max_by_key(|&face| {
        let around = mesh.face_nodes(face).take(corners.len()).cycle();
        let mut from_first = around.take(2 * corners.len()).skip_while(|&node| node != corners[0]);
        match corners.len() {
            2 => mesh.face_nodes(face).next() == Some(corners[0]),
            _ => from_first.nth(1) == Some(corners[1]),
        }
    })
}

/// Moves a surface that is parallel to the x-y plane into it. Any other stays, for a shell's sake.
fn flatten(mesh: &mut Mesh) -> bool {
    let [low, high] = mesh.bounds();
    let is_plane = high[2] - low[2] <= 1e-9 * mesh.extent();
    if is_plane {
        mesh.positions_mut().iter_mut().for_each(|position| position[2] = 0.0);
    }
    is_plane
}

/// For each element, the first one with the same nodes. Version 2.2 lists a cell once per group.
fn originals(listing: &Listing, body: &[(&Block, Shape)]) -> Vec<usize> {
    let scramble = |&node: &u32| {
        let product = u64::from(node).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (product ^ product >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    };
    let fingerprint =
        |element: usize| listing.elements[element].iter().map(scramble).fold(0, u64::wrapping_add);
    let elements = body.iter().flat_map(|(block, _)| block.elements.clone());
    let mut keyed: Vec<(u64, usize)> = elements.map(|element| (fingerprint(element), element)).collect();
    keyed.sort_unstable();
    let mut originals: Vec<usize> = (0..listing.element_tags.len()).collect();
    for alike in keyed.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
        let mut first_on = BTreeMap::new();
        for &(_, element) in alike {
            let mut nodes = listing.elements[element].to_vec();
            nodes.sort_unstable();
            originals[element] = *first_on.entry(nodes).or_insert(element);
        }
    }
    originals
}

/// The surfaces of a plane mesh on which every cell runs clockwise.
fn clockwise_surfaces(listing: &Listing, body: &[(&Block, Shape)]) -> BTreeSet<u64> {
    let mut surfaces = HashMap::new();
    for (block, shape) in body.iter().filter(|(_, shape)| shape.dimension() == 2) {
        let is_clockwise = |element: usize| {
            let corner =
                |local: usize| Vector3::from(listing.positions[listing.elements[element][local] as usize]);
            (corner(2) - corner(0)).cross(&(corner(shape.corner_count() - 1) - corner(1))).z < 0.0
        };
        *surfaces.entry(block.entity).or_insert(true) &= block.elements.clone().all(is_clockwise);
    }
    surfaces.into_iter().filter_map(|(entity, is_clockwise)| is_clockwise.then_some(entity)).collect()
}

/// The order in which to take a cell's nodes: as they are, or mirrored.
fn node_order(shape: Shape, is_mirrored: bool) -> Vec<usize> {
    let mirror = |&[x, y, z]: &[f64; 3]| shape.nodes().iter().position(|node| *node == [y, x, z]);
    if is_mirrored {
        shape.nodes().iter().filter_map(mirror).collect()
    } else {
        (0..shape.node_count()).collect()
    }
}
