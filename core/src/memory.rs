//! How much memory a job needs, and how much the process may take.

use std::fs::read_to_string;

use crate::error::{Error, Result};
use crate::mesh::Shape;

/// Refuses, with both figures, `what` if it needs more `bytes` than the machine has or its limits allow.
/// Where the system does not tell, as outside Linux, nothing is refused.
pub fn require(bytes: f64, what: &str) -> Result<()> {
    match (bytes > 1e8).then(available).flatten() {
        Some(limit) if bytes > limit => Err(Error::input(format!(
            "{what} needs about {:.1} GB of memory, and this process may take {:.1} GB",
            bytes / 1e9,
            limit / 1e9
        ))
        .help("make the mesh coarser, or run on a larger machine")),
        _ => Ok(()),
    }
}

/// Refuses, before it is made, a mesh with too many cells for the limit, or for the memory even with one unknown on a node.
pub fn require_cells(count: f64, shape: Shape) -> Result<()> {
    const MOST_CELLS: f64 = 50e6;
    if count > MOST_CELLS {
        return Err(Error::input(format!("this makes {count} cells, and the limit is {MOST_CELLS}"))
            .help("ask for fewer cells"));
    }
    require(count * per_cell(shape, 1), &format!("any model of {count} {shape} cells"))
}

/// The bytes that an analysis under multigrid takes for each cell of a large mesh, with so many unknowns on a node.
pub(crate) fn per_cell(shape: Shape, unknowns: usize) -> f64 {
    // The nodes and the pairs of neighbouring nodes that fall to one cell of a regular grid.
    let (nodes, pairs) = match shape {
        Shape::Tri3 => (0.5, 3.5),
        Shape::Tri6 => (2.0, 23.0),
        Shape::Quad4 => (1.0, 9.0),
        Shape::Quad8 => (3.0, 47.0),
        Shape::Quad9 => (4.0, 64.0),
        Shape::Tet4 => (0.17, 2.5),
        Shape::Tet10 => (1.33, 38.0),
        Shape::Wedge6 => (0.5, 10.5),
        Shape::Wedge15 => (2.5, 97.0),
        Shape::Hex8 => (1.0, 27.0),
        Shape::Hex20 => (4.0, 234.0),
        Shape::Hex27 => (8.0, 512.0),
        _ => (1.0, 3.0),
    };
    let (own, vectors) = (shape.node_count() as f64, 30.0 * 8.0 * unknowns as f64);
    (pairs * per_block(unknowns) + nodes * vectors + 2.0 * own * own) / ranks()
        + 40.0 * nodes
        + 12.0 * own
        + 40.0
}

/// How many ranks share all but the mesh.
pub(crate) fn ranks() -> f64 {
    crate::team::world().map_or(1.0, |world| world.count() as f64)
}

/// The bytes of one block of the matrix, with its share of the multigrid hierarchy.
pub(crate) fn per_block(unknowns: usize) -> f64 {
    1.8 * (8 * unknowns * unknowns + 4) as f64
}

fn available() -> Option<f64> {
    let number = |file: &str, label: &str| {
        let text = read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<f64>().ok()
    };
    let machine = 1024.0 * (number("/proc/meminfo", "MemTotal:")? + number("/proc/meminfo", "SwapTotal:")?);
    let mut limits =
        ["Max data size", "Max address space"].map(|it| number("/proc/self/limits", it)).to_vec();
    // A control group is bound by all above it.
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    for path in groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)) {
        for group in std::path::Path::new(path).ancestors().map(std::path::Path::display) {
            limits.push(number(&format!("/sys/fs/cgroup{group}/memory.max"), ""));
            limits.push(number(&format!("/sys/fs/cgroup/memory{group}/memory.limit_in_bytes"), ""));
        }
    }
    Some(limits.into_iter().flatten().fold(machine, f64::min))
}
