//! From a surface to the cells of a wall.

use billet_sdk::prelude::*;

/// The names of the two faces of a flat or extruded shell.
pub const BOTTOM_AND_TOP: [&str; 2] = ["bottom", "top"];
/// The names of the two faces of a round shell.
pub const INNER_AND_OUTER: [&str; 2] = ["inner", "outer"];

/// Quadrilaterals in space, which run counter-clockwise as seen from where the directors point.
#[derive(Default)]
pub struct Surface {
    pub mesh: Mesh,
    /// For each node, how far it moves per unit of thickness.
    pub directors: Vec<Vector3>,
}

/// How a surface is thickened.
pub struct Wall {
    pub thickness: f64,
    /// How far the wall's middle lies above the surface, in thicknesses.
    pub offset: f64,
    pub layers: u32,
    /// The groups of the first and the last face along the directors.
    pub faces: [&'static str; 2],
}

impl Wall {
    /// One cell, half on either side of the surface.
    pub fn centred(thickness: f64, faces: [&'static str; 2]) -> Self {
        Self { thickness, offset: 0.0, layers: 1, faces }
    }
}

impl Surface {
    pub fn add_node(&mut self, position: Vector3, director: Vector3) -> u32 {
        self.directors.push(director);
        self.mesh.add_node(self.directors.len() as u64, position.into())
    }

    pub fn add_cell(&mut self, nodes: [u32; 4]) -> u32 {
        self.mesh.add_cell(self.mesh.cell_count() as u64 + 1, Shape::Quad4, &nodes)
    }

    /// The wall's cells, layer by layer. They get the surface's groups, those of the two faces, and
    /// `body` and `edges` unless the surface has groups of these names.
    pub fn thicken(&self, wall: &Wall) -> Mesh {
        let Self { mesh: surface, directors } = self;
        let (nodes, cells, layers) = (surface.node_count() as u32, surface.cell_count() as u32, wall.layers);
        let mut mesh = Mesh::default();
        for level in 0..=layers {
            let height = wall.thickness * (wall.offset + f64::from(level) / f64::from(layers) - 0.5);
            for (&position, director) in surface.positions().iter().zip(directors) {
                mesh.add_node(
                    mesh.node_count() as u64 + 1,
                    (Vector3::from(position) + director * height).into(),
                );
            }
        }
        for layer in 0..layers {
            for corners in surface.cells().iter() {
                let corner = |a: usize| corners[a % 4] + (layer + a as u32 / 4) * nodes;
                mesh.add_cell(
                    mesh.cell_count() as u64 + 1,
                    Shape::Hex8,
                    &std::array::from_fn::<_, 8, _>(corner),
                );
            }
        }

        let stack = |index: u32, stride: u32, count: u32| (0..count).map(move |level| index + level * stride);
        let beside = |edge: &Face| {
            let side = edge.side + 2;
            stack(edge.cell, cells, layers).map(move |cell| Face { cell, side })
        };
        mesh.group_mut("body").cells = (0..cells * layers).collect();
        let edges = (0..cells).flat_map(|cell| surface.faces_of(cell));
        let free: Vec<Face> = edges.filter(|&edge| surface.is_on_boundary(edge)).collect();
        if !free.is_empty() {
            mesh.group_mut("edges").faces = free.iter().flat_map(beside).collect();
        }
        for (name, flat) in surface.groups() {
            let group = mesh.group_mut(name);
            group.nodes = flat.nodes.iter().flat_map(|&node| stack(node, nodes, layers + 1)).collect();
            group.cells = flat.cells.iter().flat_map(|&cell| stack(cell, cells, layers)).collect();
            group.faces = flat.faces.iter().flat_map(beside).collect();
        }
        for (name, side, layer) in [(wall.faces[0], 0, 0), (wall.faces[1], 1, layers - 1)] {
            mesh.group_mut(name).faces =
                (0..cells).map(|cell| Face { cell: cell + layer * cells, side }).collect();
        }
        mesh
    }
}
