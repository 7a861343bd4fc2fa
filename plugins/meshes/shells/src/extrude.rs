//! `Extrude`.

use billet_sdk::prelude::*;

use crate::orient::orient;
use crate::surface::{BOTTOM_AND_TOP, Surface, Wall};

/// The longest director, which is that of a fold by 151 degrees.
const LONGEST_MITRE: f64 = 4.0;
/// The variance below which the normals around a node count as alike, that of a fold by 16 degrees.
const LEAST_SPREAD: f64 = 0.02;

/// A flat or curved surface of quadrilaterals, thickened along its normals. It keeps the surface's
/// groups, whose edges become faces, and gains `bottom`, `top`, `body` and `edges`.
#[parameters(["Extrude(mesh: Rectangle(size: (3, 2), cells: (3, 2)), thickness: 0.1)"])]
struct Extrude {
    /// The surface, of `Quad4` cells. `top` is the side from which its first cell runs counter-clockwise.
    mesh: Slot<dyn MeshSource>,
    /// The thickness of the wall.
    #[schemars(extend("exclusiveMinimum" = 0))]
    thickness: f64,
    /// How far the wall's middle lies above the surface, in thicknesses: 0.5 makes the surface `bottom`.
    #[serde(default)]
    offset: f64,
    /// The number of cells through the thickness.
    #[serde(default = "one")]
    #[schemars(range(min = 1))]
    layers: u32,
}

fn one() -> u32 {
    1
}

struct Extrusion {
    source: Box<dyn MeshSource>,
    wall: Wall,
}

impl Extrude {
    fn build(&self, builder: &Builder) -> Result<Extrusion> {
        let Self { thickness, offset, layers, .. } = *self;
        let wall = Wall { thickness, offset, layers, faces: BOTTOM_AND_TOP };
        Ok(Extrusion { source: builder.build(&self.mesh)?, wall })
    }
}

impl Extrusion {
    fn surface(&self) -> Result<Surface> {
        let mesh = self.source.mesh()?;
        check_shapes(&mesh)?;
        let mesh = orient(&mesh)?;
        let directors = (0..mesh.node_count()).map(|node| director(&mesh, node)).collect::<Result<_>>()?;
        Ok(Surface { mesh, directors })
    }
}

impl MeshSource for Extrusion {
    fn mesh(&self) -> Result<Mesh> {
        let surface = self.surface().at("mesh")?;
        if let Some(name) = self.wall.faces.iter().find(|&&name| surface.mesh.groups().contains_key(name)) {
            return Err(Error::input(format!("the surface has a group `{name}`, which is to name a face"))
                .help("give that group another name")
                .at("mesh"));
        }
        memory::require_cells(surface.mesh.cell_count() as f64 * f64::from(self.wall.layers), Shape::Hex8)
            .at("layers")?;
        let mesh = surface.thicken(&self.wall);
        check_volumes(&mesh, surface.mesh.cell_ids()).at("thickness")?;
        Ok(mesh)
    }
}

register!(Extrude: MeshSource = Extrude::build);

fn check_shapes(mesh: &Mesh) -> Result<()> {
    let Some(cell) = mesh.shapes().iter().position(|&shape| shape != Shape::Quad4) else { return Ok(()) };
    let (id, shape) = (mesh.cell_ids()[cell], mesh.shapes()[cell]);
    let remedy = match shape.linear() {
        Shape::Tri3 => {
            "mesh with quadrilaterals alone: in Gmsh, `Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1;`"
        }
        Shape::Quad4 => "mesh with cells of first order: in Gmsh, `Mesh.ElementOrder = 1;`",
        _ => "give a surface and not a solid: in Gmsh, mesh with `-2`",
    };
    Err(Error::input(format!("only Quad4 cells can be extruded, but cell {id} is a {shape}")).help(remedy))
}

/// The vector whose component along the normal of each cell around a node is 1, or nearest to that.
/// At a fold it lies in the mitre.
fn director(mesh: &Mesh, node: usize) -> Result<Vector3> {
    let position = |node: u32| Vector3::from(mesh.positions()[node as usize]);
    let (mut spread, mut sum, mut turn) = (Matrix3::zeros(), Vector3::zeros(), 0.0);
    for &cell in &mesh.cells_of_nodes()[node] {
        let corners = &mesh.cells()[cell as usize];
        let own = corners.iter().position(|&corner| corner as usize == node).unwrap_or(0);
        let [ahead, behind] = [1, 3].map(|step| position(corners[(own + step) % 4]) - position(corners[own]));
        // Weighted by its angle, a side of a fold counts the same however it is divided.
        let (normal, angle) = (ahead.cross(&behind).normalize(), ahead.angle(&behind));
        if !normal.sum().is_finite() {
            let id = mesh.cell_ids()[cell as usize];
            return Err(Error::input(format!("cell {id} has three corners in a line")).help("mesh it anew"));
        }
        spread += normal * normal.transpose() * angle;
        sum += normal * angle;
        turn += angle;
    }
    if turn == 0.0 {
        return Ok(Vector3::z());
    }
    // Least squares, starting from the mean normal, and only in the directions that the normals span.
    let mean = sum * (turn / sum.norm_squared());
    let inverse = spread.pseudo_inverse(LEAST_SPREAD * turn).ok();
    let director = inverse.map(|inverse| mean + inverse * (sum - spread * mean));
    director.filter(|director| director.norm() <= LONGEST_MITRE).ok_or_else(|| {
        Error::input(format!("the surface folds back on itself at node {}", mesh.node_ids()[node]))
            .help("round the fold off with several cells")
    })
}

/// Refuses a wall whose directors cross.
fn check_volumes(mesh: &Mesh, surface_ids: &[u64]) -> Result<()> {
    let corners: Vec<_> =
        Shape::Hex8.nodes().iter().map(|&at| GaussPoint::new(Shape::Hex8, at, 1.0)).collect();
    let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
    for cell in 0..mesh.cell_count() {
        let nodes = mesh.gather(cell, &mut buffer);
        if corners.iter().any(|corner| corner.jacobian(nodes, 3).determinant() <= 0.0) {
            let id = surface_ids[cell % surface_ids.len()];
            return Err(Error::input(format!("the wall turns inside out over cell {id} of the surface"))
                .help("the cell must be convex, and the wall thin against its curvature and its width at a fold"));
        }
    }
    Ok(())
}
