//! Which edges are sharp, and the normals of the smooth surface at the vertices.

use billet_sdk::prelude::*;

use crate::mesh::{Edge, Groups, TriangleMesh};

/// Triangles within this angle lie in one plane.
const COPLANAR: f64 = 3e-4;

/// How a triangle meets its neighbour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Joint {
    Smooth,
    Ridge,
    Hollow,
    Rim,
}

/// Lists that go by the index of an edge, or of the corner at its start.
pub struct Smoothing {
    pub joints: Vec<Joint>,
    pub normals: Vec<Vector3>,
    /// For each vertex, whether three walls meet there or it is the tip of a cone.
    pub pointed: Vec<bool>,
}

/// The corners around a vertex that no sharp edge parts. They share a normal.
struct Fan {
    corners: Vec<Edge>,
    normal: Vector3,
    support: Support,
}

/// What a fan's normal rests on, from the least to the most.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Support {
    /// Not on its neighbours, nor they on it: a long face or a tip has set it.
    Fixed,
    OnePlane,
    OneSide,
    AllAround,
}

pub fn smooth(mesh: &TriangleMesh, crease: f64) -> Smoothing {
    // An angle that equals `crease` is sharp however it was rounded.
    let crease = (crease - COPLANAR).max(COPLANAR);
    let facets = Facets::new(mesh, crease);
    let mut fans = Vec::new();
    let mut fan_of = vec![usize::MAX; facets.joints.len()];
    let mut walls = vec![0; mesh.points.len()];
    for corner in mesh.edges() {
        if fan_of[corner.index()] == usize::MAX {
            let fan = facets.fan(corner);
            let strays =
                |c: &Edge| fan.normal.dot(&facets.normals[c.triangle]) < (1.1 * crease).min(1.2).cos();
            let tip = fan.corners.iter().any(strays);
            let alone = |&c: &Edge| Fan {
                corners: vec![c],
                normal: facets.normals[c.triangle],
                support: Support::Fixed,
            };
            for fan in if tip { fan.corners.iter().map(alone).collect() } else { vec![fan] } {
                fan.corners.iter().for_each(|corner| fan_of[corner.index()] = fans.len());
                walls[mesh.vertex(corner)] += 1;
                fans.push(fan);
            }
        }
    }
    let normals: Vec<_> = fans.iter().map(|fan| continued(mesh, fan, |c| &fans[fan_of[c.index()]])).collect();
    Smoothing {
        joints: facets.joints,
        normals: fan_of.iter().map(|&fan| normals[fan]).collect(),
        pointed: walls.iter().map(|&count| count >= 3).collect(),
    }
}

/// The normal of a fan at the border of a wall, tilted to continue the curve of the inner ones.
/// On a sphere or cylinder, the normals at the ends of any chord have (n₁ + n₂) · chord = 0.
fn continued<'a>(mesh: &TriangleMesh, fan: &Fan, fan_of: impl Fn(Edge) -> &'a Fan) -> Vector3 {
    if matches!(fan.support, Support::Fixed | Support::AllAround) {
        return fan.normal;
    }
    let across = Matrix3::identity() - fan.normal * fan.normal.transpose();
    let (mut matrix, mut misfit) = (1e-4 * Matrix3::identity(), Vector3::zeros());
    for &corner in &fan.corners {
        let before = corner.previous();
        for (edge, other) in [(corner, fan_of(corner.next())), (before, fan_of(before))] {
            let chord = mesh.along(edge).normalize();
            let tangent = across * chord;
            matrix += tangent * tangent.transpose();
            if other.support > fan.support {
                misfit += tangent * (fan.normal + other.normal).dot(&chord);
            }
        }
    }
    let tilt = matrix.try_inverse().map(|inverse| inverse * misfit).filter(|tilt| tilt.norm() < 0.3);
    tilt.map_or(fan.normal, |tilt| (fan.normal - tilt).normalize())
}

/// The flat triangles, and the planes that they form.
struct Facets<'a> {
    mesh: &'a TriangleMesh,
    normals: Vec<Vector3>,
    joints: Vec<Joint>,
    planes: Groups,
    plane_normals: Vec<Vector3>,
}

impl<'a> Facets<'a> {
    fn new(mesh: &'a TriangleMesh, crease: f64) -> Self {
        let count = mesh.triangles.len();
        let (normals, areas): (Vec<_>, Vec<_>) =
            (0..count).map(|t| (mesh.area(t).normalize(), mesh.area(t).norm())).unzip();
        let joint = |edge: Edge| {
            let Some(twin) = mesh.twin(edge) else { return Joint::Rim };
            let (own, other) = (normals[edge.triangle], normals[twin.triangle]);
            match own.dot(&other) > crease.cos() {
                true => Joint::Smooth,
                false if own.cross(&other).dot(&mesh.along(edge)) < 0.0 => Joint::Hollow,
                false => Joint::Ridge,
            }
        };
        let joints = mesh.edges().map(joint).collect();
        let mut largest_first: Vec<_> = (0..count).collect();
        largest_first.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
        let planes = mesh
            .groups(largest_first, |seed, entry| (normals[seed] - normals[entry.triangle]).norm() < COPLANAR);
        let mean = |plane: &Vec<usize>| plane.iter().map(|&t| mesh.area(t)).sum::<Vector3>().normalize();
        Self { mesh, normals, joints, plane_normals: planes.members.iter().map(mean).collect(), planes }
    }

    fn plane(&self, edge: Edge) -> usize {
        self.planes.of[edge.triangle]
    }

    fn smooth_twin(&self, edge: Edge) -> Option<Edge> {
        self.mesh.twin(edge).filter(|_| self.joints[edge.index()] == Joint::Smooth)
    }

    /// The fan that a corner belongs to.
    fn fan(&self, start: Edge) -> Fan {
        let forth = |&corner: &Edge| self.smooth_twin(corner).map(Edge::next);
        let back = |&corner: &Edge| self.smooth_twin(corner.previous());
        let mut corners: Vec<_> =
            std::iter::successors(Some(start), |c| forth(c).filter(|&c| c != start)).collect();
        let closed = corners.last().and_then(forth).is_some();
        if !closed {
            corners.extend(std::iter::successors(back(&start), back));
        }
        let leading = self.leading(&corners);
        let voters = if leading.is_empty() { &corners } else { &leading };
        let one_plane = voters.iter().all(|&corner| self.plane(corner) == self.plane(voters[0]));
        // These weights are exact on a sphere (Max 1999).
        let vote = |&corner: &Edge| {
            let (a, b) = (self.mesh.along(corner.previous()), self.mesh.along(corner));
            a.cross(&b) / (a.norm_squared() * b.norm_squared())
        };
        let mean = voters.iter().map(vote).sum::<Vector3>().try_normalize(0.0).filter(|_| !one_plane);
        let normal = mean.unwrap_or(self.plane_normals[self.plane(voters[0])]);
        let support = match (leading.is_empty(), closed, one_plane) {
            (false, ..) => Support::Fixed,
            (_, true, _) => Support::AllAround,
            (_, _, true) => Support::OnePlane,
            _ => Support::OneSide,
        };
        Fan { corners, normal, support }
    }

    /// The corners in planes that are much longer than a neighbour, and much shorter than none.
    /// Where a flat face or a shaft runs into a fillet, they alone give the normal.
    fn leading(&self, corners: &[Edge]) -> Vec<Edge> {
        let (mut long, mut short) = (Vec::new(), Vec::new());
        for &edge in corners {
            let Some(twin) = self.smooth_twin(edge).filter(|&twin| self.plane(twin) != self.plane(edge))
            else {
                continue;
            };
            let sides = [edge, twin].map(|side| (self.plane(side), self.depth(side)));
            for [(plane, depth), (other, other_depth)] in [sides, [sides[1], sides[0]]] {
                // A lone triangle is more likely part of an uneven mesh of a curved face.
                let ratio = if self.planes.members[plane].len() > 1 { 3.0 } else { 8.0 };
                if depth > ratio * other_depth {
                    long.push(plane);
                    short.push(other);
                }
            }
        }
        let leads =
            |corner: &Edge| long.contains(&self.plane(*corner)) && !short.contains(&self.plane(*corner));
        corners.iter().copied().filter(leads).collect()
    }

    /// How far the plane of a triangle reaches from one of its edges, judged by a sample of it.
    fn depth(&self, edge: Edge) -> f64 {
        let inwards = self.normals[edge.triangle].cross(&self.mesh.along(edge)).normalize();
        let (start, plane) = (self.mesh.segment(edge)[0], &self.planes.members[self.plane(edge)]);
        let sample = plane.iter().step_by(1 + plane.len() / 32).chain([&edge.triangle]);
        sample.flat_map(|&t| self.mesh.corners(t)).map(|x| inwards.dot(&(x - start))).fold(0.0, f64::max)
    }
}
