//! How far the cells turn and strain between two states.

use crate::model::Model;
use crate::parallel;
use crate::tensor::Vector3;

/// The cell that changes most, and by how much.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Distortion {
    /// The change of a line between two of its corners, over the line's length: a strain, or an angle in radians.
    pub change: f64,
    pub cell_id: u64,
}

/// That from the unknowns `start`, or from the undeformed body, to `end`.
pub(in crate::engine) fn distortion(model: &Model, start: Option<&[f64]>, end: &[f64]) -> Distortion {
    let (mesh, team) = (model.mesh(), model.team());
    let of_cell = |cell: usize| {
        let at = |node: u32| {
            let before = start.map_or(Vector3::zeros(), |start| model.vector_at(start, node as usize));
            [model.position(node as usize) + before, model.vector_at(end, node as usize) - before]
        };
        let corners = &mesh.cells()[cell][..mesh.shapes()[cell].corner_count()];
        let [origin, motion] = at(corners[0]);
        let squares = corners[1..].iter().filter(|&&node| node != corners[0]).map(|&node| {
            let [place, own] = at(node);
            (own - motion).norm_squared() / (place - origin).norm_squared()
        });
        (squares.fold(0.0, f64::max), cell)
    };
    let larger = |a: (f64, usize), b: (f64, usize)| if b.0 > a.0 { b } else { a };
    let pieces = parallel::map(parallel::ranges(mesh.cell_count(), 4096), |cells| {
        cells.map(of_cell).fold((0.0, 0), larger)
    });
    let (square, cell) = pieces.into_iter().fold((0.0, 0), larger);
    let (largest, id) = (team.max(square), mesh.cell_ids().get(cell).map_or(0.0, |&id| id as f64));
    Distortion { change: largest.sqrt(), cell_id: team.max(if square == largest { id } else { 0.0 }) as u64 }
}
