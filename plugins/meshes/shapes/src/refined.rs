//! `Refined`: another mesh with its cells halved.

use billet_sdk::prelude::*;

/// Another mesh with every edge halved some times. `Geometric` multigrid works on the meshes in between.
/// Groups are kept, and so are the ids of nodes but not of cells.
#[parameters(["Refined(mesh: Box(size: (3, 2, 1), cells: (3, 2, 1), shape: Tet10), times: 2)"])]
struct Refined {
    /// The coarsest mesh. New nodes lie on its cells, so give it quadratic ones where it is curved.
    mesh: Slot<dyn MeshSource>,
    /// How often it is refined.
    #[schemars(range(max = 12))]
    times: u32,
}

register!(Refined: MeshSource = |it, builder| Ok(Refinement(builder.build(&it.mesh)?, it.times)));

struct Refinement(Box<dyn MeshSource>, u32);

impl MeshSource for Refinement {
    fn mesh(&self) -> Result<Mesh> {
        let mesh = self.0.mesh().at("mesh")?;
        let Some(&shape) = mesh.shapes().first() else { return Ok(mesh) };
        let cells = mesh.cell_count() as f64 * 2f64.powi((shape.dimension() as u32 * self.1) as i32);
        memory::require_cells(cells, shape).at("times")?;
        Ok((0..self.1).fold(mesh, |mesh, _| mesh.refined()))
    }
}
