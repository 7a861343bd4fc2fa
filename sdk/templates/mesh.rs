//! A mesh source for Billet.

use billet_sdk::prelude::*;

/// A row of bricks along x whose square section narrows from 1, with the groups `body`, `x0` and `x1`.
#[parameters]
#[serde(default)]
struct Template {
    /// Its length.
    #[schemars(extend("exclusiveMinimum" = 0))]
    length: f64,
    /// The width of its far end.
    #[schemars(extend("exclusiveMinimum" = 0))]
    tip: f64,
    /// The number of bricks.
    #[schemars(range(min = 1, max = 1_000_000))]
    cells: u32,
}

register!(Template: MeshSource);

impl Default for Template {
    fn default() -> Self {
        Self { length: 10.0, tip: 0.5, cells: 10 }
    }
}

impl MeshSource for Template {
    fn mesh(&self) -> Result<Mesh> {
        let mut mesh = Mesh::default();
        for section in 0..=self.cells {
            let along = f64::from(section) / f64::from(self.cells);
            let width = 1.0 + (self.tip - 1.0) * along;
            for [y, z] in [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]] {
                mesh.add_node(mesh.node_count() as u64 + 1, [along * self.length, y * width, z * width]);
            }
        }
        for cell in 0..self.cells {
            mesh.add_cell(
                u64::from(cell) + 1,
                Shape::Hex8,
                &[0, 1, 2, 3, 4, 5, 6, 7].map(|node| 4 * cell + node),
            );
        }
        mesh.group_mut("body").cells.extend(0..self.cells);
        mesh.group_mut("x0").nodes.extend(0..4);
        mesh.group_mut("x1").nodes.extend(4 * self.cells..4 * self.cells + 4);
        Ok(mesh)
    }
}
