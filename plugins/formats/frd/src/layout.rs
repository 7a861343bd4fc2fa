//! The fixed columns of the text format.

use std::fmt::Write as _;

use billet_sdk::prelude::*;

/// The last line of a file.
pub const END: &str = " 9999\n";

/// What a block of results belongs to.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Each counted from 1: the frames of the file, the steps, and the increments of the step.
    pub number: usize,
    pub step: usize,
    pub increment: usize,
    /// The time, or the frequency of a mode.
    pub value: f64,
    /// The number of a mode, and its eigenvalue.
    pub mode: Option<(usize, f64)>,
}

/// A number in 12 columns, such as `-1.23456E-04`. The exponent has two digits, so less than 1e-99 is zero.
fn column(text: &mut String, value: f64) {
    let written = format!("{:.5E}", if value.abs() < 1e-99 { 0.0 } else { value });
    let (digits, exponent) = written.split_once('E').unwrap_or((&written, "0"));
    let _ = write!(text, "{digits:>8}E{:+03}", exponent.parse::<i32>().unwrap_or(0));
}

fn row(text: &mut String, id: u64, values: impl IntoIterator<Item = f64>) {
    let _ = write!(text, " -1{id:10}");
    values.into_iter().for_each(|value| column(text, value));
    text.push('\n');
}

/// The format's type of a cell, and which of its nodes it lists. It has no nodes inside faces or cells.
fn cell_type(shape: Shape) -> Result<(u8, Vec<usize>)> {
    let first = |count: usize| (0..count).collect();
    Ok(match shape {
        Shape::Hex8 => (1, first(8)),
        Shape::Wedge6 => (2, first(6)),
        Shape::Tet4 => (3, first(4)),
        // The middles of the upright edges come before those of the top.
        Shape::Hex20 | Shape::Hex27 => (4, (0..12).chain(16..20).chain(12..16).collect()),
        Shape::Wedge15 => (5, (0..9).chain(12..15).chain(9..12).collect()),
        Shape::Tet10 => (6, first(10)),
        Shape::Tri3 => (7, first(3)),
        Shape::Tri6 => (8, first(6)),
        Shape::Quad4 => (9, first(4)),
        Shape::Quad8 | Shape::Quad9 => (10, first(8)),
        other => return Err(Error::input(format!("the .frd format has no {other} cells"))),
    })
}

/// The heading, these nodes and all cells.
pub fn mesh(model: &Model, nodes: &[u32]) -> Result<String> {
    let mesh = model.mesh();
    let mut text = format!("    1C\n    1UPGM               {:<48}\n", "Billet");
    let _ = writeln!(text, "    2C{:30}{:38}", nodes.len(), 1);
    nodes
        .iter()
        .for_each(|&node| row(&mut text, mesh.node_ids()[node as usize], mesh.positions()[node as usize]));
    let _ = writeln!(text, " -3\n    3C{:30}{:38}", mesh.cell_count(), 1);
    let mut cells: Vec<usize> = (0..mesh.cell_count()).collect();
    cells.sort_unstable_by_key(|&cell| mesh.cell_ids()[cell]);
    for cell in cells {
        let (kind, order) = cell_type(mesh.shapes()[cell])?;
        let _ = writeln!(text, " -1{:10}{kind:5}{:5}{:5}", mesh.cell_ids()[cell], 0, model.part_of(cell) + 1);
        for line in order.chunks(10) {
            text.push_str(" -2");
            for &a in line {
                let _ = write!(text, "{:10}", mesh.node_ids()[mesh.cells()[cell][a] as usize]);
            }
            text.push('\n');
        }
    }
    Ok(text + " -3\n")
}

/// Appends the `index`-th block of a file: a field on some nodes, under its name and the stem of its components' names.
pub fn block(
    text: &mut String,
    (index, frame): (usize, Frame),
    (name, stem): (&str, &str),
    field: &NodalField,
    nodes: impl ExactSizeIterator<Item = (u64, usize)>,
) {
    let _ = writeln!(text, "    1PSTEP{index:26}{:12}{:12}{:10}", frame.increment, frame.step, "");
    if let Some((mode, eigenvalue)) = frame.mode {
        for (key, value) in [("GM", 1.0), ("GK", eigenvalue)] {
            let _ = write!(text, "    1P{key}{:16}", "");
            column(text, value);
            text.push('\n');
        }
        let _ = writeln!(text, "    1PHID{:27}\n    1PSUBC{:26}\n    1PMODE{mode:26}", -1, 0);
    }
    let _ = write!(text, "  100CL{:5}", (100 + frame.number) % 100_000);
    // Readers tell frames apart by this number, so it gets all the digits that fit.
    match frame.value.log10().floor() as i32 {
        power @ -1..=8 => drop(write!(text, "{:12.*}", (9 - power.max(0)) as usize, frame.value)),
        _ => column(text, frame.value),
    }
    let (kind, word) = if frame.mode.is_some() { (2, "MODAL") } else { (0, "") };
    let _ = writeln!(text, "{:12}{kind:22}{:5}{word:10} 1", nodes.len(), frame.number % 100_000);
    let components: Vec<(String, [usize; 3])> = match field.components {
        1 => vec![(stem.to_owned(), [1, 0, 0])],
        3 => (1..=3).map(|axis| (format!("{stem}{axis}"), [2, axis, 0])).collect(),
        _ => [("XX", 1, 1), ("YY", 2, 2), ("ZZ", 3, 3), ("XY", 1, 2), ("YZ", 2, 3), ("ZX", 3, 1)]
            .map(|(axes, i, j)| (format!("{stem}{axes}"), [4, i, j]))
            .into(),
    };
    let is_vector = field.components == 3;
    let _ = writeln!(text, " -4  {name:8}{:5}{:5}", components.len() + usize::from(is_vector), 1);
    for (name, [kind, i, j]) in &components {
        let _ = writeln!(text, " -5  {name:8}{:5}{kind:5}{i:5}{j:5}", 1);
    }
    text.push_str(if is_vector { " -5  ALL         1    2    0    0    1ALL\n" } else { "" });
    for (id, node) in nodes {
        // The engine has xz before yz.
        row(text, id, [0, 1, 2, 3, 5, 4][..field.components].iter().map(|&i| field.at(node)[i]));
    }
    text.push_str(" -3\n");
}
