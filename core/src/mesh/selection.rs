//! How a job points at nodes, cells and faces.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use ron::value::RawValue;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserializer, SeqAccess};
use serde::{Deserialize, Serialize, Serializer};

use super::{Face, Group, Lists, Mesh};
use crate::error::{Error, Result};

/// A point or direction, written `(x, y, z)` or `(x, y)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Xyz(pub [f64; 3]);

impl<'de> Deserialize<'de> for Xyz {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Xyz;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("two or three coordinates")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Xyz, A::Error> {
                match std::iter::from_fn(|| items.next_element().transpose())
                    .collect::<Result<Vec<f64>, _>>()?[..]
                {
                    [x, y] => Ok(Xyz([x, y, 0.0])),
                    [x, y, z] => Ok(Xyz([x, y, z])),
                    ref other => Err(de::Error::invalid_length(other.len(), &self)),
                }
            }
        }
        deserializer.deserialize_tuple(3, Visitor)
    }
}

/// A part of the mesh: the name of a group in quotes, or one of the other forms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub enum Selection {
    /// A named group of the mesh.
    Group(String),
    /// The whole mesh.
    All,
    /// Nodes by their ids.
    Nodes(Vec<u64>),
    /// Cells by their ids.
    Cells(Vec<u64>),
    /// Faces by the cell's id and the face's number, from 1 in Abaqus's order.
    Faces(Vec<(u64, u8)>),
    /// The node at a point.
    At(Xyz),
    /// The nodes, and the cells and boundary faces on them, between two corners of a box.
    Within(Xyz, Xyz),
}

impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Group(name) => serializer.serialize_str(name),
            _ => Self::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = <&RawValue>::deserialize(deserializer)?.get_ron();
        if let Ok(name) = ron::from_str(raw) {
            return Ok(Self::Group(name));
        }
        let mut parser = ron::Deserializer::from_str(raw).map_err(de::Error::custom)?;
        Self::deserialize(&mut parser)
            .map_err(|cause| de::Error::custom(format!("{cause}; a group's name stands in quotes")))
    }
}

impl JsonSchema for Selection {
    fn schema_name() -> Cow<'static, str> {
        "Selection".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "x-type": "selection" })
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(name) => write!(f, "the group `{name}`"),
            _ => f.write_str("the selection"),
        }
    }
}

/// Tables that a mesh builds when they are first asked for.
#[derive(Clone, Debug, Default)]
pub(super) struct Lookup {
    pub cells_of_nodes: OnceLock<Lists>,
    pub extent: OnceLock<f64>,
    node_of_id: OnceLock<HashMap<u64, u32>>,
    cell_of_id: OnceLock<HashMap<u64, u32>>,
}

/// How far from a point, relative to the mesh's extent, a node still counts as lying on it.
const COINCIDENT: f64 = 1e-6;

impl Mesh {
    /// The selected nodes in rising order; an error if there are none.
    pub fn select_nodes(&self, selection: &Selection) -> Result<Vec<u32>> {
        let group = self.select(selection)?;
        let mut nodes = group.nodes.clone();
        if nodes.is_empty() {
            nodes.extend(group.faces.iter().flat_map(|&face| self.face_nodes(face)));
            nodes.extend(group.cells.iter().flat_map(|&cell| &self.cells()[cell as usize]));
        }
        distinct(nodes, selection, "nodes")
    }

    /// The selected cells in rising order; an error if there are none.
    pub fn select_cells(&self, selection: &Selection) -> Result<Vec<u32>> {
        distinct(self.select(selection)?.cells.clone(), selection, "cells")
    }

    /// The selected faces in rising order; an error if there are none.
    pub fn select_faces(&self, selection: &Selection) -> Result<Vec<Face>> {
        let group = self.select(selection)?;
        let mut faces = group.faces.clone();
        if faces.is_empty() {
            let nodes = self.select_nodes(selection)?;
            let mut cells: Vec<u32> =
                nodes.iter().flat_map(|&node| &self.cells_of_nodes()[node as usize]).copied().collect();
            cells.sort_unstable();
            cells.dedup();
            let is_selected =
                |face: Face| self.face_nodes(face).all(|node| nodes.binary_search(&node).is_ok());
            let around = cells.into_iter().flat_map(|cell| self.faces_of(cell));
            faces.extend(around.filter(|&face| is_selected(face) && self.is_on_boundary(face)));
        }
        distinct(faces, selection, "faces")
    }

    pub(super) fn select(&self, selection: &Selection) -> Result<Cow<'_, Group>> {
        let cell = |id: &u64| index_of(&self.lookup.cell_of_id, &self.cell_ids, *id, "cell");
        let node = |id: &u64| index_of(&self.lookup.node_of_id, &self.node_ids, *id, "node");
        let face = |(id, number): &(u64, u8)| {
            let found = self.faces_of(cell(id)?).find(|face| face.side + 1 == *number);
            found.ok_or_else(|| Error::input(format!("cell {id} has no face {number}")))
        };
        let mut group = Group::default();
        match selection {
            Selection::Group(name) => {
                let found = self.groups.get(name).map(Cow::Borrowed);
                return found.ok_or_else(|| Error::unknown("group", name, self.groups.keys()));
            }
            Selection::All => group.cells = (0..self.cell_count() as u32).collect(),
            Selection::Nodes(ids) => group.nodes = ids.iter().map(node).collect::<Result<_>>()?,
            Selection::Cells(ids) => group.cells = ids.iter().map(cell).collect::<Result<_>>()?,
            Selection::Faces(faces) => group.faces = faces.iter().map(face).collect::<Result<_>>()?,
            Selection::At(Xyz(point)) => group.nodes = vec![self.node_at(*point)?],
            Selection::Within(Xyz(a), Xyz(b)) => {
                let slack = COINCIDENT * self.extent();
                let inside = |&node: &u32| {
                    let at = self.positions[node as usize];
                    (0..3).all(|i| at[i] >= a[i].min(b[i]) - slack && at[i] <= a[i].max(b[i]) + slack)
                };
                group.nodes = (0..self.node_count() as u32).filter(inside).collect();
                let cells = 0..self.cell_count() as u32;
                group.cells = cells.filter(|&cell| self.cells()[cell as usize].iter().all(inside)).collect();
            }
        }
        Ok(Cow::Owned(group))
    }

    fn node_at(&self, point: [f64; 3]) -> Result<u32> {
        let distance =
            |node: usize| (0..3).map(|i| (self.positions[node][i] - point[i]).powi(2)).sum::<f64>();
        let used = (0..self.node_count()).filter(|&node| !self.cells_of_nodes()[node].is_empty());
        let nearest = used.min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        if distance(nearest).sqrt() > COINCIDENT * self.extent() {
            let [x, y, z] = self.positions[nearest];
            return Err(Error::input("no node lies at this point")
                .help(format!("the nearest is node {} at ({x}, {y}, {z})", self.node_ids[nearest])));
        }
        Ok(nearest as u32)
    }
}

fn index_of(table: &OnceLock<HashMap<u64, u32>>, ids: &[u64], id: u64, what: &str) -> Result<u32> {
    let found = table.get_or_init(|| ids.iter().copied().zip(0..).collect()).get(&id).copied();
    found.ok_or_else(|| Error::input(format!("the mesh has no {what} {id}")))
}

fn distinct<T: Ord>(mut items: Vec<T>, selection: &Selection, what: &str) -> Result<Vec<T>> {
    items.sort_unstable();
    items.dedup();
    if items.is_empty() {
        return Err(Error::input(format!("{selection} is empty: it holds no {what}"))
            .help("`billet check` lists the groups of the mesh with what they hold"));
    }
    Ok(items)
}
