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
/// On several ranks each writes a piece, and `STEM_0001.pvtu` joins them.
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
    /// The time of each file so far, and 1 if it joins the pieces of several ranks.
    times: Vec<[f64; 2]>,
    is_first_rank: bool,
}

impl Vtu {
    fn build(&self, _: &Builder) -> Result<Series> {
        Ok(Series { every: self.every, grid: None, times: Vec::new(), is_first_rank: true })
    }
}

fn file_name(destination: Destination, index: usize, end: &str) -> String {
    format!("{}_{:04}{end}", destination.stem, index + 1)
}

impl Series {
    fn list(&self, to: Destination) -> Result<()> {
        if !self.is_first_rank {
            return Ok(());
        }
        let entry = |(index, &[time, joins]): (usize, &[f64; 2])| {
            (time, file_name(to, index, if joins == 1.0 { ".pvtu" } else { ".vtu" }))
        };
        let files: Vec<_> = self.times.iter().enumerate().map(entry).collect();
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
    fn prepare(&mut self, model: &Model) -> Result<()> {
        (self.grid, self.is_first_rank) = (None, model.team().rank() == 0);
        Ok(())
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn wants(&self, increment: usize, ends_step: bool) -> bool {
        ends_step || increment.is_multiple_of(self.every)
    }

    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        if !self.wants(snapshot.increment(), snapshot.ends_step()) {
            return Ok(());
        }
        let fields = grid::fields(snapshot)?;
        let (model, team, index) = (snapshot.model(), snapshot.model().team(), self.times.len());
        let piece = |rank: usize| {
            file_name(
                destination,
                index,
                &if team.count() > 1 { format!("_{rank}.vtu") } else { ".vtu".to_owned() },
            )
        };
        if model.flows() {
            self.grid = Some(Grid::of_mesh(&snapshot.deformed_mesh(), Some(model))?);
        }
        let (grid, probes) = (self.grid(model)?, snapshot.probes().collect::<Vec<_>>());
        team.agree(grid.write(&destination.folder.join(piece(team.rank())), &fields, &probes))?;
        if team.count() > 1 && team.rank() == 0 {
            let path = destination.folder.join(file_name(destination, index, ".pvtu"));
            grid.write_joint(&path, &fields, (0..team.count()).map(piece))?;
        }
        self.times.push([snapshot.time(), f64::from(team.count() > 1)]);
        self.list(destination)
    }

    fn memory(&self) -> Vec<f64> {
        self.times.concat()
    }

    fn recall(&mut self, memory: &[f64], destination: Destination) -> Result<()> {
        self.times = memory.as_chunks().0.to_vec();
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
    Grid::of_mesh(mesh, None)?.write(path, &fields, &[])
}
