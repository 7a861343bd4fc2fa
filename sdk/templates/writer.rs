//! A writer of results for Billet.

use billet_sdk::prelude::*;

/// At the end of each step, a file STEM-stepN.csv with each node's id, position and field values.
#[parameters]
#[serde(default)]
struct Template {
    /// The nodal field to write.
    field: String,
}

register!(Template: Writer);

impl Default for Template {
    fn default() -> Self {
        Self { field: Field::DISPLACEMENT.into() }
    }
}

impl Writer for Template {
    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        if !snapshot.ends_step() {
            return Ok(());
        }
        let (mesh, field) = (snapshot.mesh(), snapshot.field(&self.field)?);
        let mut table = String::new();
        for (node, values) in field.values.chunks(field.components).enumerate() {
            let numbers: Vec<_> = mesh.positions()[node].iter().chain(values).map(f64::to_string).collect();
            table += &format!("{},{}\n", mesh.node_ids()[node], numbers.join(","));
        }
        let path = destination.folder.join(format!("{}-step{}.csv", destination.stem, snapshot.step() + 1));
        std::fs::write(&path, table).map_err(|cause| Error::writing(&path, cause))
    }
}
