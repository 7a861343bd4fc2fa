//! ParaView results for Billet.

mod array;
mod grid;

use std::fmt::Write as _;
use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text::xml_text;

use crate::array::Array;
use crate::grid::Grid;

/// Binary fields for ParaView: `STEM.pvd`, which lists `STEM_0001.vtu` and its successors.
///
/// The probes are the field data of each file. A body that flows is written in its present shape, and any other undeformed.
/// The modes of step S go to `STEM_stepS_modes.pvd` and `STEM_stepS_mode_N.vtu`, both counted from 1.
/// What remains after a run with a moving patch goes to `STEM_unloaded.vtu`.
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
    /// The time of each file so far.
    times: Vec<f64>,
}

impl Vtu {
    fn build(&self, _: &Builder) -> Result<Series> {
        Ok(Series { every: self.every, grid: None, times: Vec::new() })
    }
}

fn file_name(destination: Destination, index: usize) -> String {
    format!("{}_{:04}.vtu", destination.stem, index + 1)
}

impl Series {
    fn list(&self, to: Destination) -> Result<()> {
        let files: Vec<_> =
            self.times.iter().enumerate().map(|(index, &time)| (time, file_name(to, index))).collect();
        write_collection(&to.folder.join(format!("{}.pvd", to.stem)), &files)
    }

    fn grid(&mut self, model: &Model) -> Result<&Grid> {
        Ok(match &mut self.grid {
            Some(grid) => grid,
            empty => empty.insert(Grid::new(model)?),
        })
    }
}

/// Replaces a collection in one step, so that it is valid whenever the run ends.
fn write_collection(path: &Path, files: &[(f64, String)]) -> Result<()> {
    let mut xml = String::from("<?xml version=\"1.0\"?>\n");
    xml += "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
    for (time, name) in files {
        let _ = writeln!(xml, r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#, xml_text(name));
    }
    xml += "</Collection>\n</VTKFile>\n";
    files::replace(path, xml.as_bytes())
}

impl Writer for Series {
    fn prepare(&mut self, _: &Model) -> Result<()> {
        self.grid = None;
        Ok(())
    }

    fn wants(&self, increment: usize, ends_step: bool) -> bool {
        ends_step || increment.is_multiple_of(self.every)
    }

    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        if !self.wants(snapshot.increment(), snapshot.ends_step()) {
            return Ok(());
        }
        let fields = grid::fields(snapshot)?;
        let path = destination.folder.join(file_name(destination, self.times.len()));
        let model = snapshot.model();
        if model.flows() {
            self.grid = Some(Grid::of_mesh(&snapshot.deformed_mesh(), |cell| model.part_of(cell))?);
        }
        self.grid(model)?.write(&path, &fields, &snapshot.probes().collect::<Vec<_>>())?;
        self.times.push(snapshot.time());
        self.list(destination)
    }

    fn memory(&self) -> Vec<f64> {
        self.times.clone()
    }

    fn recall(&mut self, memory: &[f64], destination: Destination) -> Result<()> {
        self.times = memory.to_vec();
        self.list(destination)
    }

    fn write_unloaded(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        let (fields, path) =
            (grid::fields(snapshot)?, destination.folder.join(format!("{}_unloaded.vtu", destination.stem)));
        self.grid(snapshot.model())?.write(&path, &fields, &[])
    }

    fn write_modes(&mut self, modes: &Modes, destination: Destination) -> Result<()> {
        let (grid, mut files) = (self.grid(modes.model())?, Vec::new());
        let stem = format!("{}_step{}", destination.stem, modes.step() + 1);
        for (mode, &eigenvalue) in modes.eigenvalues().iter().enumerate() {
            let NodalField { name, components, values, .. } = modes.shape(mode);
            let shape = Array::new(&name, components, values.into_iter());
            let numbers = [("frequency", modes.frequency(mode)), ("eigenvalue", eigenvalue)];
            let name = format!("{stem}_mode_{}.vtu", mode + 1);
            let path = destination.folder.join(&name);
            grid.write(&path, &[shape], &numbers)?;
            // The number stands in for the time: modes of one frequency would hide each other.
            files.push(((mode + 1) as f64, name));
        }
        write_collection(&destination.folder.join(format!("{stem}_modes.pvd")), &files)
    }
}

register!(Vtu: Writer = Vtu::build);

/// Writes a mesh with named whole numbers on its nodes, for plugins that show what they built.
pub fn write_mesh(path: &std::path::Path, mesh: &Mesh, labels: &[(String, &[i32])]) -> Result<()> {
    let fields: Vec<_> =
        labels.iter().map(|(name, numbers)| array::Array::new(name, 1, numbers.iter().copied())).collect();
    Grid::of_mesh(mesh, |_| 0)?.write(path, &fields, &[])
}
