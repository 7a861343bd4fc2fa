//! How one quadrilateral or brick of the grid is cut into cells.

use billet_sdk::prelude::*;

/// The column and row of each corner of a quadrilateral, counter-clockwise.
pub const CORNERS: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/// A cell within a quadrilateral or brick.
pub struct Piece {
    /// The column, row and layer of each node, from 0 to the shape's order.
    pub nodes: Vec<[usize; 3]>,
    /// Each face that lies in a wall of the brick, with that wall: low and high x, then y, then z.
    pub faces: Vec<(u8, usize)>,
}

/// The number of cells of a shape that fill one quadrilateral or brick.
pub fn piece_count(shape: Shape) -> usize {
    corners(shape, [0, 1, 2, 3]).len()
}

/// The cells that fill a quadrilateral or brick whose [`CORNERS`] have these `ranks` in the outline.
pub fn pieces(shape: Shape, ranks: [usize; 4]) -> Vec<Piece> {
    let order = shape.order();
    let piece = |corners: Vec<[f64; 3]>| {
        let lattice = |at: &[f64; 3]| {
            interpolate(&shape.linear().values(*at), &corners).map(|x| (x * order as f64).round() as usize)
        };
        let nodes: Vec<_> = shape.nodes().iter().map(lattice).collect();
        let wall_of = |side: &Side| {
            (0..2 * shape.dimension())
                .find(|wall| side.nodes.iter().all(|&node| nodes[node][wall / 2] == wall % 2 * order))
        };
        let sides = shape.sides().iter().zip(0..);
        let faces = sides.filter_map(|(side, index)| Some((index, wall_of(side)?))).collect();
        Piece { nodes, faces }
    };
    corners(shape, ranks).into_iter().map(piece).collect()
}

/// The corners of each cell within the unit square or cube.
fn corners(shape: Shape, ranks: [usize; 4]) -> Vec<Vec<[f64; 3]>> {
    const TRIANGLES: [[usize; 3]; 2] = [[0, 1, 2], [0, 2, 3]];
    let at = |corner: usize, z: f64| [CORNERS[corner][0] as f64, CORNERS[corner][1] as f64, z];
    let prism = |base: &[usize]| {
        let heights = &[0.0, 1.0][..shape.dimension() - 1];
        heights.iter().flat_map(|&z| base.iter().map(move |&corner| at(corner, z))).collect()
    };
    // Every diagonal rises from the corner of lower rank, so that neighbours agree on it.
    let tetrahedra = |mut base: [usize; 3]| {
        base.sort_by_key(|&corner| ranks[corner]);
        let ([a, b, c], [d, e, f]) = (base.map(|corner| at(corner, 0.0)), base.map(|corner| at(corner, 1.0)));
        [[a, b, c, f], [a, b, e, f], [a, d, e, f]].map(right_handed)
    };
    match shape.linear() {
        Shape::Tet4 => TRIANGLES.into_iter().flat_map(tetrahedra).collect(),
        Shape::Tri3 | Shape::Wedge6 => TRIANGLES.iter().map(|base| prism(base)).collect(),
        _ => vec![prism(&[0, 1, 2, 3])],
    }
}

fn right_handed(mut tetrahedron: [[f64; 3]; 4]) -> Vec<[f64; 3]> {
    let [a, b, c, d] = tetrahedron.map(Vector3::from);
    if (b - a).cross(&(c - a)).dot(&(d - a)) < 0.0 {
        tetrahedron.swap(1, 2);
    }
    tetrahedron.to_vec()
}
