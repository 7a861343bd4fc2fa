//! The text of the job, and where in the deck each of its values comes from.

use std::fmt::Display;

use billet_sdk::prelude::*;

use crate::syntax::Line;

/// A job that is written from top to bottom.
#[derive(Default)]
pub struct JobText {
    text: String,
    origins: Vec<(Vec<String>, Place)>,
}

impl JobText {
    /// Adds a line, indented `depth` times.
    pub fn line(&mut self, depth: usize, text: impl Display) {
        self.text += &format!("{:1$}{text}\n", "", 4 * depth);
    }

    /// Has errors in the value at `path` point at a line of the deck.
    pub fn origin(&mut self, path: &[&dyn Display], line: Line) {
        self.origins.push((path.iter().map(ToString::to_string).collect(), line.place()));
    }

    pub fn finish(self) -> Translation {
        Translation::new(self.text, self.origins)
    }
}

/// Items with commas between them.
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// Numbers with commas between them, each of which reads back exactly.
pub fn numbers(values: &[f64]) -> String {
    list(values.iter().map(|value| format!("{value:?}")))
}

/// The points of a curve.
pub fn pairs(points: &[(f64, f64)]) -> String {
    format!("{points:?}")
}

/// The selection of nodes with these indices.
pub fn nodes(mesh: &Mesh, nodes: &[u32]) -> String {
    format!("Nodes([{}])", list(nodes.iter().map(|&node| mesh.node_ids()[node as usize])))
}

/// The same of cells.
pub fn cells(mesh: &Mesh, cells: &[u32]) -> String {
    format!("Cells([{}])", list(cells.iter().map(|&cell| mesh.cell_ids()[cell as usize])))
}

/// The field that names a condition's amplitude, if it has one.
pub fn amplitude(name: Option<&str>) -> String {
    name.map(|name| format!(", amplitude: {name:?}")).unwrap_or_default()
}

/// The names of a vector's components.
pub const AXES: [&str; 3] = ["x", "y", "z"];
