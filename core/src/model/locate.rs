//! Finds the cell around a point.

use crate::error::{Error, Result};
use crate::mesh::{GaussPoint, Mesh, Shape};
use crate::tensor::Vector3;

/// The nodes and weights that interpolate at a point of the undeformed body.
pub(crate) fn locate(mesh: &Mesh, point: [f64; 3]) -> Result<Vec<(u32, f64)>> {
    let Some((cell, at)) = locate_among(mesh, 0..mesh.cell_count(), point) else {
        let [low, high] = mesh.bounds();
        return Err(Error::input("the point lies outside the mesh")
            .help(format!("the mesh spans {low:?} to {high:?}")));
    };
    Ok(mesh.cells()[cell].iter().copied().zip(mesh.shapes()[cell].values(at)).collect())
}

/// The one of `cells` that a point lies in, and its reference coordinates there.
pub(super) fn locate_among(
    mesh: &Mesh,
    cells: impl Iterator<Item = usize>,
    point: [f64; 3],
) -> Option<(usize, [f64; 3])> {
    /// How far outside a cell, in its reference coordinates, a point on a curved boundary may lie.
    const SLACK: f64 = 0.02;
    let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
    let inside = cells.filter_map(|cell| {
        let (shape, nodes) = (mesh.shapes()[cell], mesh.gather(cell, &mut buffer));
        let is_near = |axis: usize| {
            let (low, high) = nodes
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
            (point[axis] - 0.5 * (low + high)).abs() <= 0.75 * (high - low)
        };
        let at = (0..shape.dimension()).all(is_near).then(|| invert(shape, nodes, point))??;
        // The linear shape functions are all positive exactly inside the cell.
        let outside = shape.linear().values(at).into_iter().fold(0.0, |worst: f64, value| worst.max(-value));
        (outside <= SLACK).then_some((outside, cell, at))
    });
    inside.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cell, at)| (cell, at))
}

/// The reference coordinates of a point, by Newton's method from the cell's centre.
fn invert(shape: Shape, nodes: &[[f64; 3]], point: [f64; 3]) -> Option<[f64; 3]> {
    // At the tip of a collapsed cell the Jacobian is singular.
    let distance =
        |a: &[f64; 3], b: &[f64; 3]| (0..shape.dimension()).map(|i| (a[i] - b[i]).abs()).sum::<f64>();
    let size = nodes.iter().map(|node| distance(node, &nodes[0])).fold(0.0, f64::max);
    if let Some(node) = nodes.iter().position(|node| distance(node, &point) <= 1e-9 * size) {
        return Some(shape.nodes()[node]);
    }
    let mut at = shape.nodes().iter().map(|&node| Vector3::from(node)).sum::<Vector3>() / nodes.len() as f64;
    for _ in 0..20 {
        let here = GaussPoint::new(shape, at.into(), 0.0);
        let mut miss = Vector3::from(point) - Vector3::from(here.position(nodes));
        miss.rows_range_mut(shape.dimension()..).fill(0.0);
        let step = here.jacobian(nodes, shape.dimension()).try_inverse()? * miss;
        at += step;
        if step.norm() < 1e-8 {
            return Some(at.into());
        }
    }
    None
}
