//! The structured generator: from an outline to a mesh.

use std::collections::BTreeMap;

use billet_sdk::prelude::*;

use crate::outline::{Outline, Quadrilateral};
use crate::spacing::stations;
use crate::split::{self, CORNERS, Piece};

/// Refuses a cell shape of another dimension, and a grid with too many cells.
pub fn check(shape: Shape, dimension: usize, grid_cells: f64) -> Result<()> {
    if shape.dimension() != dimension {
        let fitting = Shape::ALL.iter().filter(|shape| shape.dimension() == dimension);
        let names: Vec<_> = fitting.map(Shape::to_string).collect();
        return Err(Error::input(format!("{shape} cells cannot fill a {dimension}D body"))
            .help(format!("choose one of {}", names.join(", ")))
            .at("shape"));
    }
    memory::require_cells(grid_cells * split::piece_count(shape) as f64, shape).at("cells")
}

/// The number of cells of a grid, as a number that cannot overflow.
pub fn product(cells: &[u32]) -> f64 {
    cells.iter().copied().map(f64::from).product()
}

/// The outline itself as a plane mesh.
pub fn plane(outline: &Outline, shape: Shape, [x, y]: [f64; 2]) -> Mesh {
    generate(outline, shape, &[0.0], [x, y, 0.0])
}

/// How an outline is drawn out along z.
pub struct Extrusion {
    pub length: f64,
    pub cells: u32,
    pub grading: f64,
}

/// The outline drawn out into a solid, with the groups `z0` and `z1` on its ends.
pub fn solid(outline: &Outline, shape: Shape, along: Extrusion, origin: [f64; 3]) -> Mesh {
    let stations = stations(along.cells, along.grading, outline.order);
    let heights: Vec<f64> = stations.iter().map(|station| station * along.length).collect();
    generate(outline, shape, &heights, origin)
}

fn generate(outline: &Outline, shape: Shape, heights: &[f64], origin: [f64; 3]) -> Mesh {
    let (order, stride) = (outline.order, outline.points.len());
    let ranks: Vec<_> = outline.quadrilaterals.iter().map(|each| corner_ranks(each, order)).collect();
    let mut splits: BTreeMap<[usize; 4], Vec<Piece>> = BTreeMap::new();
    for &ranks in &ranks {
        splits.entry(ranks).or_insert_with(|| split::pieces(shape, ranks));
    }
    let columns: Vec<_> =
        outline.quadrilaterals.iter().zip(ranks.iter().map(|ranks| &splits[ranks])).collect();
    let last_layer = (heights.len() - 1).saturating_sub(order);
    let for_each_cell = |visit: &mut dyn FnMut(usize, &Quadrilateral, &Piece)| {
        for layer in (0..=last_layer).step_by(order) {
            for &(quadrilateral, pieces) in &columns {
                pieces.iter().for_each(|piece| visit(layer, quadrilateral, piece));
            }
        }
    };
    let site = |layer: usize, quadrilateral: &Quadrilateral, &[i, j, k]: &[usize; 3]| {
        (layer + k) * stride + quadrilateral.points[j][i] as usize
    };

    // Serendipity cells leave some sites of the lattice without a node.
    let mut is_used = vec![false; heights.len() * stride];
    for_each_cell(&mut |layer, quadrilateral, piece| {
        piece.nodes.iter().for_each(|node| is_used[site(layer, quadrilateral, node)] = true);
    });
    let mut mesh = Mesh::default();
    let mut node_at = vec![0; is_used.len()];
    for site in (0..is_used.len()).filter(|&site| is_used[site]) {
        let ([x, y], z) = (outline.points[site % stride], heights[site / stride]);
        let id = mesh.node_count() as u64 + 1;
        node_at[site] = mesh.add_node(id, [origin[0] + x, origin[1] + y, origin[2] + z]);
    }

    let mut nodes = Vec::new();
    for_each_cell(&mut |layer, quadrilateral, piece| {
        nodes.clear();
        nodes.extend(piece.nodes.iter().map(|node| node_at[site(layer, quadrilateral, node)]));
        let cell = mesh.add_cell(mesh.cell_count() as u64 + 1, shape, &nodes);
        for &(side, wall) in &piece.faces {
            let group = match wall {
                4 => (layer == 0).then_some("z0"),
                5 => (layer == last_layer).then_some("z1"),
                _ => quadrilateral.walls[wall],
            };
            if let Some(name) = group {
                mesh.group_mut(name).faces.push(Face { cell, side });
            }
        }
    });
    mesh.group_mut("body").cells = (0..mesh.cell_count() as u32).collect();
    mesh
}

/// For each corner, how many of the others come before it in the outline.
fn corner_ranks(quadrilateral: &Quadrilateral, order: usize) -> [usize; 4] {
    let points = CORNERS.map(|[i, j]| quadrilateral.points[j * order][i * order]);
    points.map(|point| points.iter().filter(|&&other| other < point).count())
}
