//! How far a face of the mesh lies from the curved surface that it stands for.

use crate::mesh::{Face, Mesh};
use crate::tensor::Vector3;

/// Faces whose normals differ by more than 65° meet in an edge of the body.
const SMOOTH: f64 = 0.42;

/// The height κ w² / 8 of the body's surface over a face of width w, for the largest curvature κ of either sign.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sag {
    /// Where the body is convex, as a pin is.
    pub convex: f64,
    /// Where it is concave, as a bore is.
    pub concave: f64,
}

/// The plane through the corners of a face.
#[derive(Clone, Copy)]
struct Facet {
    centre: Vector3,
    /// The outward unit normal.
    normal: Vector3,
}

impl Sag {
    /// Estimates it from how the normal turns towards the neighbouring faces on the boundary.
    pub(super) fn of(mesh: &Mesh, face: Face) -> Self {
        let Some(own) = Facet::new(mesh, face) else { return Self::default() };
        let width = |along: &Vector3| {
            let heights = corners(mesh, face).map(|corner| corner.dot(along));
            heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min)
        };
        let (smooth, sharp): (Vec<_>, Vec<_>) =
            neighbours(mesh, face).partition(|other| other.normal.dot(&own.normal) > SMOOTH);
        // A sector that is one cell wide goes on in its mirror images in the planes of the cuts.
        let is_alone = |cut: &&Facet| {
            let inwards = |other: &Facet| (own.centre - other.centre).dot(&cut.normal);
            smooth.iter().all(|other| inwards(other) < 0.25 * width(&cut.normal))
        };
        let images = sharp.iter().filter(is_alone).map(|cut| own.mirrored_in(cut));
        let mut sag = Self::default();
        for other in images.filter(|image| image.normal.dot(&own.normal) > SMOOTH).chain(smooth.clone()) {
            let (way, turn) = (other.centre - own.centre, other.normal - own.normal);
            let Some(along) = way.try_normalize(0.0).filter(|_| turn.norm() > 1e-9) else { continue };
            let height = turn.dot(&along) / way.norm() * width(&along).powi(2) / 8.0;
            (sag.convex, sag.concave) = (sag.convex.max(height), sag.concave.max(-height));
        }
        sag
    }
}

impl Facet {
    /// None for a face without area.
    fn new(mesh: &Mesh, face: Face) -> Option<Self> {
        let points: Vec<Vector3> = corners(mesh, face).collect();
        let normal = match points[..] {
            [a, b] => (b - a).cross(&Vector3::z()),
            [a, b, c] => (b - a).cross(&(c - a)),
            [a, b, c, d] => (c - a).cross(&(d - b)),
            _ => return None,
        };
        let centre = points.iter().sum::<Vector3>() / points.len() as f64;
        Some(Self { centre, normal: normal.try_normalize(0.0)? })
    }

    fn mirrored_in(&self, plane: &Self) -> Self {
        let reflect = |vector: Vector3| vector - plane.normal * (2.0 * plane.normal.dot(&vector));
        Self { centre: plane.centre + reflect(self.centre - plane.centre), normal: reflect(self.normal) }
    }
}

fn corners(mesh: &Mesh, face: Face) -> impl Iterator<Item = Vector3> + Clone {
    let nodes = mesh.face_nodes(face).take(mesh.side(face).shape.corner_count());
    nodes.map(|node| mesh.positions()[node as usize].into())
}

/// The other faces on the boundary that share a node with one.
fn neighbours(mesh: &Mesh, face: Face) -> impl Iterator<Item = Facet> {
    let nodes: Vec<u32> = mesh.face_nodes(face).collect();
    let mut cells: Vec<u32> =
        nodes.iter().flat_map(|&node| &mesh.cells_of_nodes()[node as usize]).copied().collect();
    cells.sort_unstable();
    cells.dedup();
    cells
        .into_iter()
        .flat_map(|cell| mesh.faces_of(cell))
        .filter(move |&other| other != face && mesh.face_nodes(other).any(|node| nodes.contains(&node)))
        .filter(|&other| mesh.is_on_boundary(other))
        .filter_map(|other| Facet::new(mesh, other))
}
