//! Checks of mesh sources, readers and writers.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Checks, Subject};
use crate::prelude::*;

pub fn check_mesh(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let mesh = subject.build::<dyn MeshSource>()?.mesh()?;
    let (dimension, shapes) = (mesh.dimension(), mesh.shapes());
    let is_uniform = shapes.iter().all(|shape| shape.dimension() == dimension);
    checks.holds(
        "it has cells, all in two or all in three dimensions",
        !shapes.is_empty() && dimension > 1 && is_uniform,
    );
    let are_unique = |ids: &[u64]| ids.iter().collect::<BTreeSet<_>>().len() == ids.len();
    checks.holds("ids are unique", are_unique(mesh.node_ids()) && are_unique(mesh.cell_ids()));
    let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
    for (cell, shape) in shapes.iter().enumerate() {
        let nodes = mesh.gather(cell, &mut buffer);
        let is_positive = |point: &GaussPoint| point.jacobian(nodes, dimension).determinant() > 0.0;
        checks.holds("no cell is inverted", shape.rule(2).iter().all(is_positive));
    }
    let has_face = |face: &Face| {
        shapes.get(face.cell as usize).is_some_and(|shape| usize::from(face.side) < shape.sides().len())
    };
    for group in mesh.groups().values() {
        let nodes_exist = group.nodes.iter().all(|&node| (node as usize) < mesh.node_count());
        let cells_exist = group.cells.iter().all(|&cell| (cell as usize) < mesh.cell_count());
        checks.holds(
            "the members of groups exist",
            nodes_exist && cells_exist && group.faces.iter().all(has_face),
        );
    }
    Ok(())
}

pub fn check_reader(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let reader = subject.build::<dyn Reader>()?;
    let extensions = reader.extensions();
    let is_plain = |text: &&str| !text.is_empty() && !text.contains('.') && text.to_lowercase() == *text;
    checks.holds(
        "extensions are in lower case, without a dot",
        !extensions.is_empty() && extensions.iter().all(is_plain),
    );
    for extension in extensions {
        let missing = format!("no such folder/no such file.{extension}");
        let is_refused =
            reader.mesh(Path::new(&missing)).is_err_and(|error| error.kind() == ErrorKind::Input);
        checks.holds("a missing file is an error of input", is_refused);
    }
    Ok(())
}

/// A writer needs a finished increment to do anything, so only its parameters are checked.
pub fn check_writer(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let built = subject.build::<dyn Writer>();
    checks.holds("it is built from its parameters", built.is_ok());
    built.map(drop)
}
