//! CalculiX's .frd results for Billet.

mod layout;
mod request;

use std::path::PathBuf;

use billet_sdk::files::Log;
use billet_sdk::prelude::*;

use layout::{END, Frame};
use request::{Quantity, Request};

/// The mesh and nodal fields in `STEM.frd`, CalculiX's text format, which FreeCAD, PrePoMax and cgx read.
///
/// The file holds one mesh, so it does not go with remeshing. Plane cells stay plane.
#[parameters]
struct Frd {
    /// What is written; by default every field that the format has, after each increment.
    #[serde(default = "Request::usual")]
    requests: Vec<Request>,
}

register!(Frd: Writer = Frd::build);

#[derive(Default)]
struct File {
    requests: Vec<Request>,
    /// The nodes of the file, and those of each request, in the order of their ids.
    nodes: Vec<u32>,
    rows: Vec<Vec<u32>>,
    /// The bytes before the last line; none until the mesh is written.
    length: u64,
    blocks: usize,
    frames: usize,
    /// The increments of this step so far.
    increments: usize,
}

impl Frd {
    fn build(&self, _: &Builder) -> Result<File> {
        Ok(File { requests: self.requests.clone(), ..File::default() })
    }
}

fn path(destination: Destination) -> PathBuf {
    destination.folder.join(format!("{}.frd", destination.stem))
}

/// Those of the nodes that cells use, by rising id.
fn in_order(mesh: &Mesh, mut nodes: Vec<u32>) -> Vec<u32> {
    nodes.retain(|&node| !mesh.cells_of_nodes()[node as usize].is_empty());
    nodes.sort_unstable_by_key(|&node| mesh.node_ids()[node as usize]);
    nodes
}

impl File {
    /// The blocks of one frame. Of several requests for a field, the last holds.
    fn frame(
        &mut self,
        mesh: &Mesh,
        frame: Frame,
        is_due: impl Fn(&Request) -> bool,
        field: impl Fn(Quantity) -> Result<Option<NodalField>>,
    ) -> Result<String> {
        let due = self.requests.iter().zip(&self.rows).filter(|(request, _)| is_due(request));
        let asked: std::collections::BTreeMap<_, _> = due
            .flat_map(|(request, rows)| request.fields.iter().map(move |&quantity| (quantity, rows)))
            .collect();
        let mut text = String::new();
        for (quantity, rows) in asked {
            let Some(field) = field(quantity)? else { continue };
            let nodes = rows.iter().map(|&node| (mesh.node_ids()[node as usize], node as usize));
            self.blocks += 1;
            layout::block(&mut text, (self.blocks, frame), quantity.names(), &field, nodes);
        }
        self.frames += usize::from(!text.is_empty());
        Ok(text)
    }

    /// Puts text before the last line, so that the file is whole after each frame.
    fn append(&mut self, model: &Model, text: &str, destination: Destination) -> Result<()> {
        if self.length == 0 {
            let mesh = layout::mesh(model, &self.nodes)?;
            files::replace(&path(destination), [&mesh, END].concat().as_bytes())?;
            self.length = mesh.len() as u64;
        }
        let mut file = Log::reopen(path(destination), self.length)?;
        let written = file.append(text);
        self.length = file.length();
        written.and(file.append(END))
    }
}

impl Writer for File {
    fn prepare(&mut self, model: &Model) -> Result<()> {
        let mesh = model.mesh();
        if !self.nodes.is_empty() {
            return Err(
                Error::incompatible("a .frd file holds one mesh, and this job has another").help("use `Vtu`")
            );
        }
        if !model.layout().nodal_field(None)?.0.is_vector {
            return Err(Error::input("this model has no displacement").help("write its field with `Vtu`"));
        }
        if mesh.node_ids().iter().chain(mesh.cell_ids()).any(|&id| id > 999_999_999) {
            return Err(Error::input("readers of .frd files take ids of nine digits at most"));
        }
        self.nodes = in_order(mesh, (0..mesh.node_count() as u32).collect());
        for (index, request) in self.requests.iter().enumerate() {
            let blame = |error: Error| error.at(index).at("requests");
            if let Some(step) = request.steps.iter().flatten().find(|&&step| step >= model.step_count()) {
                return Err(blame(Error::input(format!("there is no step {step}")).at("steps")));
            }
            let rows = request
                .on
                .as_ref()
                .map(|on| mesh.select_nodes(on).map(|nodes| in_order(mesh, nodes)))
                .transpose();
            self.rows.push(rows.at("on").map_err(blame)?.unwrap_or_else(|| self.nodes.clone()));
        }
        Ok(())
    }

    fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()> {
        let (number, step, increment) = (self.frames + 1, snapshot.step() + 1, self.increments + 1);
        let frame = Frame { number, step, increment, value: snapshot.time(), mode: None };
        let is_due = |request: &Request| request.is_due(snapshot, increment);
        let text = self.frame(snapshot.mesh(), frame, is_due, |quantity| quantity.of_increment(snapshot))?;
        self.increments = if snapshot.ends_step() { 0 } else { increment };
        self.append(snapshot.model(), &text, destination)
    }

    fn write_modes(&mut self, modes: &Modes, destination: Destination) -> Result<()> {
        for (mode, &eigenvalue) in modes.eigenvalues().iter().enumerate() {
            let (number, step, value) = (self.frames + 1, modes.step() + 1, modes.frequency(mode));
            let frame = Frame { number, step, increment: 1, value, mode: Some((mode + 1, eigenvalue)) };
            let is_due = |request: &Request| request.is_in(modes.step());
            let text =
                self.frame(modes.model().mesh(), frame, is_due, |quantity| quantity.of_mode(modes, mode))?;
            self.append(modes.model(), &text, destination)?;
        }
        Ok(())
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.length as f64, self.blocks as f64, self.frames as f64, self.increments as f64]
    }

    fn recall(&mut self, memory: &[f64], _: Destination) -> Result<()> {
        if let &[length, blocks, frames, increments] = memory {
            (self.length, self.blocks) = (length as u64, blocks as usize);
            (self.frames, self.increments) = (frames as usize, increments as usize);
        }
        Ok(())
    }
}
