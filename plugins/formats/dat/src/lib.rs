//! CalculiX's .dat tables for Billet.

mod eigenvalues;
mod frames;
mod number;
mod table;

use std::path::PathBuf;

use billet_sdk::files::Log;
use billet_sdk::prelude::*;

use frames::{Frame, Frames};
use table::Table;

/// Tables of nodal and integration-point results in `STEM.dat`, laid out as CalculiX does.
///
/// A step that finds frequencies prints its eigenvalues, and its tables of displacements for each mode.
#[parameters]
struct Dat {
    /// The tables, in the order in which each increment prints them.
    tables: Vec<Table>,
    /// The degrees of an axisymmetric body's ring that the printed forces stand for.
    /// CalculiX prints those of 2 degrees.
    #[serde(default = "whole_ring")]
    #[schemars(range(max = 360), extend("exclusiveMinimum" = 0))]
    sector: f64,
    /// Nodes whose vectors are printed along local axes, and marked with L. A later entry overrides an earlier.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    frames: Vec<Frame>,
}

fn whole_ring() -> f64 {
    360.0
}

struct Printer {
    parameters: Dat,
    /// The nodes or cells of each table, in the order of their ids.
    rows: Vec<Vec<u32>>,
    /// Their ids, which lead to the rows of a rank's part.
    ids: Vec<Vec<u64>>,
    frames: Frames,
    is_first_rank: bool,
    file: Option<Log>,
    /// The increments of this step so far.
    increments: usize,
    /// The last step whose heading was printed.
    headed: Option<usize>,
}

impl Dat {
    fn build(&self, _: &Builder) -> Result<Printer> {
        Ok(Printer {
            parameters: self.clone(),
            rows: Vec::new(),
            ids: Vec::new(),
            frames: Frames::default(),
            is_first_rank: true,
            file: None,
            increments: 0,
            headed: None,
        })
    }
}

impl Printer {
    /// What this increment adds to the file.
    fn text(&mut self, snapshot: &Snapshot) -> Result<String> {
        let (mut text, step) = (String::new(), snapshot.step());
        let tables = self.parameters.tables.iter().zip(&self.rows);
        for (table, rows) in tables.filter(|(table, _)| table.is_due(snapshot, self.increments)) {
            if text.is_empty() {
                if self.headed.replace(step) != Some(step) {
                    text += &step_heading(step);
                }
                text += &format!("\n{:32}INCREMENT {:5}\n\n", "", self.increments);
            }
            table.print(&mut text, snapshot, (rows, &self.frames), self.parameters.sector / whole_ring())?;
        }
        Ok(text)
    }

    fn append(&mut self, text: &str, destination: Destination) -> Result<()> {
        match &mut self.file {
            _ if !self.is_first_rank => Ok(()),
            Some(file) => file.append(text),
            none => Log::create(path(destination), text).map(|file| *none = Some(file)),
        }
    }
}

fn path(destination: Destination) -> PathBuf {
    destination.folder.join(format!("{}.dat", destination.stem))
}

fn step_heading(step: usize) -> String {
    format!("\n{:24}S T E P {:7}\n\n", "", step + 1)
}

impl Writer for Printer {
    fn is_distributed(&self) -> bool {
        true
    }

    fn prepare(&mut self, model: &Model) -> Result<()> {
        self.is_first_rank = model.team().rank() == 0;
        if model.team().count() > 1 {
            self.rows = self
                .parameters
                .tables
                .iter()
                .zip(&self.ids)
                .map(|(table, ids)| table.own_rows(model, ids))
                .collect();
            return Ok(());
        }
        let rows = |(index, table): (usize, &Table)| table.rows(model).at(index).at("tables");
        self.rows = self.parameters.tables.iter().enumerate().map(rows).collect::<Result<_>>()?;
        let ids = |(table, rows): (&Table, &Vec<u32>)| {
            rows.iter().map(|&row| table.ids(model.mesh())[row as usize]).collect()
        };
        self.ids = self.parameters.tables.iter().zip(&self.rows).map(ids).collect();
        self.frames = Frames::new(&self.parameters.frames, model.mesh()).at("frames")?;
        Ok(())
    }

    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        self.increments += 1;
        let text = self.text(snapshot)?;
        if snapshot.ends_step() {
            self.increments = 0;
        }
        self.append(&text, destination)
    }

    fn memory(&self) -> Vec<f64> {
        let headed = self.headed.map_or(-1.0, |step| step as f64);
        self.file.iter().flat_map(|file| [file.length() as f64, self.increments as f64, headed]).collect()
    }

    fn recall(&mut self, memory: &[f64], destination: Destination) -> Result<()> {
        if let &[length, increments, headed] = memory {
            self.file =
                self.is_first_rank.then(|| Log::reopen(path(destination), length as u64)).transpose()?;
            (self.increments, self.headed) =
                (increments as usize, (headed >= 0.0).then_some(headed as usize));
        }
        Ok(())
    }

    fn write_modes(&mut self, modes: &Modes, destination: Destination) -> Result<()> {
        let mut text = step_heading(modes.step());
        eigenvalues::print(&mut text, modes);
        let tables = self.parameters.tables.iter().zip(&self.rows);
        let tables: Vec<_> = tables.filter(|(table, _)| table.shows(modes)).collect();
        for mode in (0..modes.eigenvalues().len()).filter(|_| !tables.is_empty()) {
            text += &format!("\n{:20}E I G E N V A L U E    N U M B E R {:5}\n\n", "", mode + 1);
            let shape = modes.shape(mode);
            tables
                .iter()
                .for_each(|(table, rows)| table.print_shape(&mut text, modes, &shape, (rows, &self.frames)));
        }
        self.append(&text, destination)
    }
}

register!(Dat: Writer = Dat::build);
