//! An unstructured mesh of a lake with islands, after the example of Bank and Xu (1996).

mod coast;
mod delaunay;
mod random;
mod scatter;

use billet_sdk::prelude::*;
use coast::Coast;
use random::Random;

/// The scattered points in a square whose side is their least distance.
const DENSITY: f64 = 0.745;

/// A lake about 4 long and 2 wide around the origin, in Delaunay triangles on random points. It has
/// the groups `body`, `shore` and `islands`.
#[parameters]
#[serde(default)]
struct Lake {
    /// About how many vertices it has.
    #[schemars(range(min = 500, max = 20_000_000))]
    vertices: usize,
    /// How many islands it has.
    #[schemars(range(max = 1000))]
    islands: usize,
    /// Each seed gives other outlines, which do not depend on `vertices`.
    seed: u64,
}

register!(Lake: MeshSource);

impl Default for Lake {
    fn default() -> Self {
        Self { vertices: 6000, islands: 6, seed: 0 }
    }
}

type Position = [f64; 2];

fn distance(a: Position, b: Position) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

impl MeshSource for Lake {
    fn mesh(&self) -> Result<Mesh> {
        memory::require_cells(2.0 * self.vertices as f64, Shape::Tri3).at("vertices")?;
        let mut random = Random(self.seed);
        let coasts = Coast::all(self.islands, &mut random);
        let (shore, islands) = (&coasts[0], &coasts[1..]);
        let area = shore.area() - islands.iter().map(Coast::area).sum::<f64>();
        let gap = (DENSITY * area / self.vertices as f64).sqrt();

        // Each point of a coast knows its coast and the next point, with the water to the left.
        let (mut points, mut links) = (Vec::new(), Vec::new());
        for (number, coast) in coasts.iter().enumerate() {
            let mut outline = coast.outline(1.2 * gap);
            if number > 0 {
                outline.reverse();
            }
            links.extend((1..=outline.len()).map(|i| (number, (points.len() + i % outline.len()) as u32)));
            points.extend(outline);
        }
        let is_water = |at| shore.contains(at) && !islands.iter().any(|island| island.contains(at));
        scatter::fill(&mut points, gap, is_water, &mut random);

        let mesh = assemble(&points, &links);
        let edges: usize = mesh.groups().values().map(|group| group.faces.len()).sum();
        if islands.len() < self.islands || links.len() > self.vertices || edges != links.len() {
            return Err(Error::input(format!(
                "{} vertices cannot trace this shore and {} islands",
                self.vertices, self.islands
            ))
            .help("ask for more vertices, fewer islands or another seed"));
        }
        Ok(mesh)
    }
}

/// The Delaunay triangles that lie in the water.
fn assemble(points: &[Position], links: &[(usize, u32)]) -> Mesh {
    let mut mesh = Mesh::default();
    for (&[x, y], id) in points.iter().zip(1..) {
        mesh.add_node(id, [x, y, 0.0]);
    }
    for triangle @ [a, b, c] in delaunay::triangles(points) {
        let own = triangle.map(|point| links.get(point as usize));
        let coasts = own.map(|link| link.map(|(coast, _)| coast));
        // A triangle on land has its corners on one coast, and against that coast's direction.
        let rises = u8::from(a < b) + u8::from(b < c) + u8::from(c < a);
        if coasts[0].is_some() && coasts == [coasts[0]; 3] && rises == 1 {
            continue;
        }
        let cell = mesh.add_cell(mesh.cell_count() as u64 + 1, Shape::Tri3, &triangle);
        for side in 0..3 {
            if let Some(&(coast, _)) = own[side].filter(|(_, next)| *next == triangle[(side + 1) % 3]) {
                let name = if coast == 0 { "shore" } else { "islands" };
                mesh.group_mut(name).faces.push(Face { cell, side: side as u8 });
            }
        }
    }
    mesh.group_mut("body").cells = (0..mesh.cell_count() as u32).collect();
    mesh
}
