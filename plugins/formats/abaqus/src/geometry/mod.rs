//! The nodes, elements, sets and surfaces of a deck.

mod element_type;
mod generation;
mod ids;
mod scope;
mod sets;

use std::collections::BTreeMap;
use std::path::Path;

use billet_sdk::nalgebra::{Isometry3, Point3};
use billet_sdk::prelude::*;

pub use element_type::ElementType;
pub use scope::Scope;
pub use sets::{Entity, Set, Target};

use crate::dialect::Dialect;
use crate::syntax::{Card, Line};

/// The mesh of a deck, with all that its cards can refer to.
#[derive(Default)]
pub struct Geometry<'a> {
    pub mesh: Mesh,
    pub dialect: Dialect,
    /// The instances, and last all that stands outside them.
    pub scopes: Vec<Scope<'a>>,
    /// Each `*ELEMENT` card of cells: the index of its first cell, its type and its line.
    types: Vec<(u32, ElementType, Line<'a>)>,
    /// The corners of the elements that are left out because they only mark a boundary.
    /// As members of a set, they are numbered on from the last cell.
    markers: Lists,
    /// Of nodes and of elements.
    sets: [BTreeMap<String, Set>; 2],
    surfaces: BTreeMap<String, Group>,
    /// The members that ranges and names of sets have stood for so far.
    listed: std::cell::Cell<usize>,
    /// The nodes and elements that have been generated so far.
    generated: usize,
}

impl<'a> Geometry<'a> {
    pub fn read(deck: &Path, cards: &'a [Card<'a>]) -> Result<Self> {
        let mut geometry = Self { scopes: scope::scopes(cards)?, ..Self::default() };
        let mut blocks = Vec::new();
        for scope in 0..geometry.scopes.len() {
            geometry.read_all_nodes(scope)?;
            for card in geometry.scopes[scope].all("ELEMENT") {
                blocks.extend(ElementType::named(&card.name("TYPE")?).map(|kind| (scope, card, kind)));
            }
        }
        let dimension = blocks.iter().map(|(.., kind)| kind.shape.dimension()).max();
        let (bodies, markers): (Vec<_>, Vec<_>) =
            blocks.into_iter().partition(|(.., kind)| Some(kind.shape.dimension()) == dimension);
        for of_scope in bodies.chunk_by(|a, b| a.0 == b.0) {
            let offset = offset_past(geometry.mesh.cell_ids());
            for &(scope, card, kind) in of_scope {
                if kind.section.is_none() {
                    return Err(card.line.error(
                        "shells, membranes, beams and trusses are not supported",
                        "mesh the body with C3D, CPE, CPS or CAX elements",
                    ));
                }
                geometry.types.push((geometry.mesh.cell_count() as u32, kind, card.line));
                geometry.read_elements(scope, card, kind.shape, Some(offset))?;
            }
            let scope = of_scope[0].0;
            geometry.scopes[scope]
                .all("ELGEN")
                .try_for_each(|card| geometry.generate_elements(scope, card, offset))?;
        }
        if geometry.mesh.cell_count() == 0 {
            return Err(Error::input("the deck has no elements")
                .help("it needs *NODE and *ELEMENT, and a part needs an *INSTANCE; is the file cut short?")
                .located(Place::file(deck)));
        }
        for (scope, card, kind) in markers {
            geometry.read_elements(scope, card, kind.shape, None)?;
        }
        geometry.read_sets()?;
        Ok(geometry)
    }

    /// The index of the scope outside all instances.
    pub fn assembly(&self) -> usize {
        self.scopes.len() - 1
    }

    /// The type and the line of each `*ELEMENT` card of cells.
    pub fn types(&self) -> impl Iterator<Item = (ElementType, Line<'a>)> {
        self.types.iter().map(|&(_, kind, line)| (kind, line))
    }

    /// Whether it has C3D8R or 4R cells, whose single point cannot give them their mass.
    pub fn has_one_point_bricks(&self) -> bool {
        self.types().any(|(kind, _)| kind.has_one_point_in_a_box())
    }

    /// The types among some cells, each with its cells. Elements that are left out have none.
    pub fn by_type(&self, elements: &[u32]) -> Vec<(ElementType, Vec<u32>)> {
        let mut found: Vec<(ElementType, Vec<u32>)> = Vec::new();
        let mut rest =
            &elements[..elements.partition_point(|&cell| (cell as usize) < self.mesh.cell_count())];
        while let Some(&cell) = rest.first() {
            let next = self.types.partition_point(|&(first, ..)| first <= cell);
            let end = self.types.get(next).map_or(u32::MAX, |&(first, ..)| first);
            let (kind, run);
            (kind, (run, rest)) =
                (self.types[next - 1].1, rest.split_at(rest.partition_point(|&cell| cell < end)));
            match found.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, cells)) => cells.extend(run),
                None => found.push((kind, run.to_vec())),
            }
        }
        found
    }

    /// The `*ELEMENT` line under which a cell stands.
    pub fn definition(&self, cell: u32) -> Line<'a> {
        self.types[self.types.partition_point(|&(first, ..)| first <= cell) - 1].2
    }

    pub fn is_axisymmetric(&self) -> bool {
        self.types.iter().any(|(_, kind, _)| kind.section == Some(Section::Axisymmetric))
    }

    /// The mesh, with a group for each set and surface.
    pub fn into_mesh(mut self) -> Mesh {
        let [node_sets, element_sets] = std::mem::take(&mut self.sets);
        for (name, Set { members: mut cells, .. }) in element_sets {
            let types = self.by_type(&cells);
            if types.len() > 1 {
                types.into_iter().for_each(|(kind, of)| self.mesh.group_mut(&kind.subset(&name)).cells = of);
            }
            let count = self.mesh.cell_count();
            let markers = cells.split_off(cells.partition_point(|&cell| (cell as usize) < count));
            let corners = markers.iter().map(|&marker| &self.markers[marker as usize - count]);
            let faces = corners.filter_map(|corners| self.mesh.faces_on(corners).next()).collect();
            let group = self.mesh.group_mut(&name);
            (group.cells, group.faces) = (cells, faces);
        }
        for (name, surface) in self.surfaces {
            let group = self.mesh.group_mut(&name);
            (group.nodes, group.faces) = (surface.nodes, surface.faces);
        }
        for (name, set) in node_sets {
            self.mesh.group_mut(&name).nodes = set.members;
        }
        self.mesh
    }

    /// Reads a scope's nodes in their order, each in the axes of the `*SYSTEM` before it.
    fn read_all_nodes(&mut self, scope: usize) -> Result<()> {
        self.scopes[scope].node_offset = offset_past(self.mesh.node_ids());
        let placement = self.scopes[scope].placement;
        let mut place = placement;
        for card in self.scopes[scope].cards.clone() {
            match card.keyword.as_str() {
                "SYSTEM" => {
                    place =
                        generation::system(card)?.map(|own| placement.unwrap_or_default() * own).or(placement)
                }
                "NODE" => self.read_nodes(scope, card, place)?,
                "NGEN" => self.generate_nodes(scope, card, place.unwrap_or_default())?,
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn add_node(&mut self, scope: usize, id: u32, at: [f64; 3], line: Line) -> Result<u32> {
        let Scope { ids: [nodes, _], node_offset, .. } = &mut self.scopes[scope];
        let index = self.mesh.add_node(*node_offset + u64::from(id), at);
        match nodes.insert(id, index) {
            true => Ok(index),
            false => Err(line.error(format!("node {id} is defined twice"), "give each node its own id")),
        }
    }

    fn read_nodes(&mut self, scope: usize, card: &Card, place: Option<Isometry3<f64>>) -> Result<()> {
        let (first, system) = (self.mesh.node_count() as u32, card.choice("SYSTEM"));
        for line in card.lines() {
            let mut fields = line.fields();
            let (id, at) = (
                fields.integer()?,
                Point3::from(generation::rectangular(system.as_deref(), fields.vector()?)),
            );
            while !fields.is_empty() {
                if fields.optional()?.is_some_and(|surplus| surplus != 0.0) {
                    return Err(line.error(
                        format!("node {id} has more than three coordinates"),
                        "remove the others; decimals follow a point, not a comma",
                    ));
                }
            }
            self.add_node(scope, id, place.as_ref().map_or(at, |place| place * at).into(), line)?;
        }
        self.add_to_set(Entity::Node, scope, card, first..self.mesh.node_count() as u32)
    }

    /// Reads cells, whose ids get an `offset`, or without one elements that are left out.
    fn read_elements(&mut self, scope: usize, card: &Card, shape: Shape, offset: Option<u64>) -> Result<()> {
        let first = (self.mesh.cell_count() + self.markers.len()) as u32;
        let [node_ids, element_ids] = &mut self.scopes[scope].ids;
        let (mut lines, mut index, mut overlong) = (card.lines(), first, None);
        let nodes = &mut [0; Shape::MOST_NODES][..shape.node_count()];
        while let Some(mut line) = lines.next() {
            let mut fields = line.fields();
            let id = fields.integer()?;
            for (count, node) in nodes.iter_mut().enumerate() {
                if fields.is_empty() {
                    let goes_on = line.text.ends_with(',') || shape.node_count() > 10;
                    line =
                        lines.next().filter(|_| goes_on).ok_or_else(|| incomplete(line, id, count, shape))?;
                    fields = line.fields();
                }
                let node_id = fields.integer()?;
                *node = node_ids.get(node_id).ok_or_else(|| {
                    let cause = format!("element {id} uses node {node_id}, which is not defined");
                    line.error(cause, "add it under *NODE, or correct the id")
                })?;
            }
            if shape == Shape::Hex27 {
                // A deck lists the centre, and then the middles of the faces S1 to S6.
                let middles = [26, 24, 23, 25, 21, 22, 20].map(|place| nodes[place]);
                nodes[20..].copy_from_slice(&middles);
            }
            if !fields.is_empty() && fields.finish().is_err() {
                overlong.get_or_insert(line);
            }
            if !element_ids.insert(id, index) {
                return Err(line.error(format!("element {id} is defined twice"), "give each its own id"));
            }
            match offset {
                Some(offset) => drop(self.mesh.add_cell(offset + u64::from(id), shape, nodes)),
                None => self.markers.push(nodes[..shape.corner_count()].iter().copied()),
            }
            index += 1;
        }
        if let Some(line) = overlong {
            log::warn(format!("{}: skipped what follows an element's {} nodes", line.place(), nodes.len()));
        }
        self.add_to_set(Entity::Element, scope, card, first..index)
    }
}

fn incomplete(line: Line, id: u32, count: usize, shape: Shape) -> Error {
    line.error(
        format!("element {id} is incomplete: it has {count} of its {} nodes", shape.node_count()),
        "end a line that goes on with a comma; is the file cut short?",
    )
}

/// What a scope adds to its ids to keep them apart from `taken`: a round number above them all.
fn offset_past(taken: &[u64]) -> u64 {
    taken.iter().max().map_or(0, |&highest| {
        let unit = 10_u64.pow(highest.max(1).ilog10().clamp(6, 10));
        (highest / unit + 1) * unit
    })
}
