//! Where walls meet: the distance from a ridge, and all the walls of a hollow crease.

use billet_sdk::prelude::*;

use crate::mesh::{Edge, TriangleMesh, nearest_on_segment};
use crate::normals::Joint;
use crate::patch::Patch;
use crate::search::Tree;
use crate::surface::{Found, Surface};

const MOST_WALLS: usize = 3;
/// How many creases are looked at for one point.
const MOST_CREASES: usize = 8;
/// Walls whose normals are closer than this are one.
const PARALLEL: f64 = 1e-2;

/// The hollow edges of a surface.
pub struct Creases {
    tree: Tree<Hollow>,
    /// The smooth face that each triangle belongs to.
    faces: Vec<usize>,
    /// The largest `narrowness` and `sag` of all.
    narrowness: f64,
    sag: f64,
}

#[derive(Clone, Copy)]
struct Hollow {
    sides: [Edge; 2],
    /// The distance from the edge of a point that is at distance 1 from both walls.
    narrowness: f64,
    /// How far the two curved walls may be from their triangles.
    sag: f64,
}

impl Creases {
    pub fn new(mesh: &TriangleMesh, joints: &[Joint], patches: &[Patch]) -> Self {
        let hollow = |edge: Edge| {
            let twin =
                mesh.twin(edge).filter(|&twin| edge < twin && joints[edge.index()] == Joint::Hollow)?;
            let (a, b) = (&patches[edge.triangle], &patches[twin.triangle]);
            let narrowness = 2.0 / (a.facet_normal + b.facet_normal).norm().max(0.1);
            Some(Hollow { sides: [edge, twin], narrowness, sag: a.sag() + b.sag() + mesh.rounding })
        };
        let hollows: Vec<_> = mesh.edges().filter_map(hollow).collect();
        Self {
            tree: Tree::new(hollows.iter().map(|&hollow| (hollow, mesh.segment(hollow.sides[0])))),
            faces: mesh.groups(0..patches.len(), |_, entry| joints[entry.index()] == Joint::Smooth).of,
            narrowness: hollows.iter().map(|hollow| hollow.narrowness).fold(0.0, f64::max),
            sag: hollows.iter().map(|hollow| hollow.sag).fold(0.0, f64::max),
        }
    }

    /// The two faces that meet at an edge, which name the whole crease.
    fn pair(&self, hollow: &Hollow) -> [usize; 2] {
        let [a, b] = hollow.sides.map(|side| self.faces[side.triangle]);
        [a.min(b), a.max(b)]
    }
}

/// The distance from the ridge in which two walls meet, if that is nearer than the face of either.
pub fn over_ridge(a: &Wall, b: &Wall, tiny: f64) -> Option<Wall> {
    let (cosine, along) = (a.normal.dot(&b.normal), a.normal.cross(&b.normal));
    let sine_squared = along.norm_squared();
    let shares = [a.gap - cosine * b.gap, b.gap - cosine * a.gap].map(|share| share / sine_squared);
    let offset = shares[0] * a.normal + shares[1] * b.normal;
    let gap = offset.norm();
    (sine_squared > 1e-12 && shares[0] > 0.0 && shares[1] > 0.0 && gap > tiny).then(|| {
        let (normal, along) = (offset / gap, along.normalize());
        let around = normal.cross(&along);
        let bend = along.dot(&((shares[0] * a.curvature + shares[1] * b.curvature) * along));
        Wall::new(gap, normal, (around * around.transpose() + bend * along * along.transpose()) / gap)
    })
}

impl Surface {
    /// Appends the nearest wall, and those within `reach` to which hollow creases lead from it.
    /// `distance` is the point's distance from the flat triangles.
    pub fn gather(&self, point: &Vector3, nearest: Found, distance: f64, reach: f64, walls: &mut Vec<Wall>) {
        let creases = &self.creases;
        let radius = reach.max(distance);
        let (mut found, mut count) = ([nearest; 1 + 2 * MOST_CREASES], 1);
        let mut seen = [[usize::MAX; 2]; MOST_CREASES];
        for round in 0..MOST_CREASES {
            let measure = |hollow: Hollow| {
                let pair = creases.pair(&hollow);
                let joined = found[..count].iter().any(|known| pair.contains(&creases.faces[known.triangle]));
                let (_, squared) = nearest_on_segment(self.mesh.segment(hollow.sides[0]), point);
                let near = squared.sqrt() <= (radius + hollow.sag) * hollow.narrowness;
                (joined && near && !seen.contains(&pair)).then_some(squared)
            };
            let widest = (radius + creases.sag) * creases.narrowness;
            let Some(hollow) = creases.tree.nearest(point, widest, measure) else { break };
            seen[round] = creases.pair(&hollow);
            for side in hollow.sides {
                let Some(new) = self.beside(side, point) else { continue };
                // A wall that seems deeper than the surface is far faces away, like the back of a rib.
                let in_reach = (-distance - hollow.sag..=reach.max(0.0)).contains(&new.wall.gap);
                let is_same = |known: &Found| (known.wall.normal - new.wall.normal).norm() < PARALLEL;
                if in_reach && !found[..count].iter().any(is_same) {
                    found[count] = new;
                    count += 1;
                }
            }
        }
        found[1..count].sort_unstable_by(|a, b| a.wall.gap.total_cmp(&b.wall.gap));
        walls.extend(found[..count.min(MOST_WALLS)].iter().map(|found| found.wall));
    }

    /// The wall on one side of a hollow edge. It is not extended around a ridge that rises from an
    /// end of the edge, such as the corner of a boss on a plate.
    fn beside(&self, side: Edge, point: &Vector3) -> Option<Found> {
        let (own, _) = self.follow(side.triangle, point)?;
        let faces = &self.creases.faces;
        let ridges = self.mesh.ends(side).into_iter().flat_map(|vertex| self.edges_at(vertex));
        let mut found = own;
        for ridge in
            ridges.filter(|&e| self.joint(e) == Joint::Ridge && faces[e.triangle] == faces[side.triangle])
        {
            let Some((other, _)) = self.follow(self.mesh.twin(ridge)?.triangle, point) else { continue };
            match over_ridge(&own.wall, &other.wall, self.tiny()) {
                Some(wall) => found.wall = wall,
                None if other.wall.gap > own.wall.gap + self.tiny() => return None,
                None => {}
            }
        }
        Some(found)
    }
}
