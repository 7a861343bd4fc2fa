//! ParaView results for Billet.

mod array;
mod grid;

use std::fmt::Write as _;
use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text::xml_text;

use crate::grid::Grid;

/// Binary fields for ParaView: `STEM.pvd`, which lists `STEM_0001.vtu` and its successors.
#[parameters]
struct Vtu {
    /// Writes each increment whose number is a multiple of this, and the last of every step.
    #[serde(default = "one")]
    #[schemars(range(min = 1))]
    every: usize,
}

fn one() -> usize {
    1
}

/// The files of one run.
struct Series {
    every: usize,
    grid: Option<Grid>,
    /// The time and the name of each file so far.
    files: Vec<(f64, String)>,
}

impl Vtu {
    fn build(&self, _: &Builder) -> Result<Series> {
        Ok(Series { every: self.every, grid: None, files: Vec::new() })
    }
}

impl Series {
    /// Replaces the collection in one step, so that it is valid whenever the run ends.
    fn write_collection(&self, path: &Path) -> std::io::Result<()> {
        let mut xml = String::from("<?xml version=\"1.0\"?>\n");
        xml += "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
        for (time, name) in &self.files {
            let _ = writeln!(xml, r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#, xml_text(name));
        }
        xml += "</Collection>\n</VTKFile>\n";
        let draft = path.with_added_extension("part");
        std::fs::write(&draft, xml)?;
        std::fs::rename(draft, path)
    }
}

impl Writer for Series {
    fn prepare(&mut self, _: &Model) -> Result<()> {
        self.grid = None;
        Ok(())
    }

    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        if !snapshot.ends_step() && !snapshot.increment().is_multiple_of(self.every) {
            return Ok(());
        }
        let fields = grid::fields(snapshot)?;
        let grid = match &mut self.grid {
            Some(grid) => grid,
            empty => empty.insert(Grid::new(snapshot.model())?),
        };
        let name = format!("{}_{:04}.vtu", destination.stem, self.files.len() + 1);
        let path = destination.folder.join(&name);
        grid.write(&path, &fields).map_err(|cause| Error::writing(&path, cause))?;
        self.files.push((snapshot.time(), name));
        let path = destination.folder.join(format!("{}.pvd", destination.stem));
        self.write_collection(&path).map_err(|cause| Error::writing(&path, cause))
    }
}

register!(Vtu: Writer = Vtu::build);
