//! ParaView results for Billet.

mod array;
mod collection;
mod grid;

use billet_sdk::prelude::*;

use crate::array::Array;
use crate::grid::Grid;

/// Binary fields for ParaView: `STEM.pvd`, which lists `STEM_0001.vtu` and its successors.
///
/// The probes are the field data of each file. A body that flows is written in its present shape, and any other undeformed.
/// On several ranks each writes a piece, and `STEM_0001.pvtu` joins them.
/// The modes of step S go to `STEM_stepS_modes.pvd` and `STEM_stepS_mode_N.vtu`, both counted from 1.
/// What remains after a run with a moving patch goes to `STEM_unloaded.vtu`, and the last iterate of one that
/// fails, with its `residual`, to `STEM_failed.vtu`.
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
        let entries: Vec<_> = (0..self.times.len()).map(|index| self.entry(to, index)).collect();
        if self.is_first_rank { collection::write(&list_path(to), &entries) } else { Ok(()) }
    }

    /// Adds the last file to the list, or writes a list that is missing.
    fn list_last(&self, to: Destination) -> Result<()> {
        let last = self.times.len() - 1;
        match self.is_first_rank && last > 0 {
            true => collection::append(&list_path(to), &self.entry(to, last)).or_else(|_| self.list(to)),
            false => self.list(to),
        }
    }

    fn entry(&self, to: Destination, index: usize) -> (f64, String) {
        let [time, joins] = self.times[index];
        (time, file_name(to, index, if joins == 1.0 { ".pvtu" } else { ".vtu" }))
    }

    /// Writes `NAME.vtu`, or on several ranks a piece each and `NAME.pvtu`.
    fn write_frame(&mut self, snapshot: &Snapshot, to: Destination, name: &str) -> Result<()> {
        let (fields, model, team) = (grid::fields(snapshot)?, snapshot.model(), snapshot.model().team());
        let piece = |rank: usize| match team.count() {
            1 => format!("{name}.vtu"),
            _ => format!("{name}_{rank}.vtu"),
        };
        if model.flows() {
            self.grid = Some(Grid::of_mesh(&snapshot.deformed_mesh(), Some(model))?);
        }
        let (grid, probes) = (self.grid(model)?, snapshot.probes().collect::<Vec<_>>());
        team.agree(grid.write(&to.folder.join(piece(team.rank())), &fields, &probes))?;
        if team.count() > 1 && team.rank() == 0 {
            grid.write_joint(&to.folder.join(format!("{name}.pvtu")), &fields, (0..team.count()).map(piece))?;
        }
        Ok(())
    }

    fn grid(&mut self, model: &Model) -> Result<&Grid> {
        Ok(match &mut self.grid {
            Some(grid) => grid,
            empty => empty.insert(Grid::new(model)?),
        })
    }
}

fn list_path(to: Destination) -> std::path::PathBuf {
    to.folder.join(format!("{}.pvd", to.stem))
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
        self.write_frame(snapshot, destination, &file_name(destination, self.times.len(), ""))?;
        self.times.push([snapshot.time(), f64::from(snapshot.model().team().count() > 1)]);
        self.list_last(destination)
    }

    fn write_failed(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        self.write_frame(snapshot, destination, &format!("{}_failed", destination.stem))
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
        collection::write(&destination.folder.join(format!("{stem}_modes.pvd")), &files)
    }
}

register!(Vtu: Writer = Vtu::build);

/// Writes a mesh with named whole numbers on its nodes, for plugins that show what they built.
pub fn write_mesh(path: &std::path::Path, mesh: &Mesh, labels: &[(String, &[i32])]) -> Result<()> {
    let fields: Vec<_> =
        labels.iter().map(|(name, numbers)| array::Array::new(name, 1, numbers.iter().copied())).collect();
    Grid::of_mesh(mesh, None)?.write(path, &fields, &[])
}
