//! The wall that is nearest to a point.

use billet_sdk::prelude::*;

use crate::creases::{Creases, over_ridge};
use crate::mesh::{Edge, TriangleMesh, nearest_on_segment};
use crate::normals::{self, Joint};
use crate::patch::{Feature, Foot, Patch};
use crate::search::Tree;

pub struct Surface {
    pub mesh: TriangleMesh,
    pub patches: Vec<Patch>,
    /// The corners at each vertex.
    stars: Vec<Vec<Edge>>,
    pub creases: Creases,
    joints: Vec<Joint>,
    pointed: Vec<bool>,
    tree: Tree<usize>,
}

/// A wall, and the triangle that it comes from.
#[derive(Clone, Copy)]
pub struct Found {
    pub wall: Wall,
    pub triangle: usize,
}

impl ToolShape for Surface {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        self.find(point).map(|(found, _)| found.wall)
    }

    fn walls(&self, point: &Vector3, reach: f64, walls: &mut Vec<Wall>) {
        if let Some((nearest, distance)) = self.find(point) {
            self.gather(point, nearest, distance, reach, walls);
        }
    }
}

impl Surface {
    pub fn new(mesh: TriangleMesh, crease: f64) -> Self {
        let normals::Smoothing { joints, normals, pointed } = normals::smooth(&mesh, crease);
        let triangles = 0..mesh.triangles.len();
        let patch = |t| Patch::new(mesh.corners(t), Edge::of(t).map(|corner| normals[corner.index()]));
        let patches: Vec<_> = triangles.clone().map(patch).collect();
        let mut stars = vec![Vec::new(); mesh.points.len()];
        mesh.edges().for_each(|corner| stars[mesh.vertex(corner)].push(corner));
        let tree = Tree::new(triangles.map(|t| (t, mesh.corners(t))));
        Self { creases: Creases::new(&mesh, &joints, &patches), mesh, patches, stars, joints, pointed, tree }
    }

    pub fn joint(&self, edge: Edge) -> Joint {
        self.joints[edge.index()]
    }

    /// The edges that start or end at a vertex.
    pub fn edges_at(&self, vertex: usize) -> impl Iterator<Item = Edge> {
        self.stars[vertex].iter().flat_map(|&corner| [corner, corner.previous()])
    }

    /// The nearest wall, and the distance from the flat triangles.
    fn find(&self, point: &Vector3) -> Option<(Found, f64)> {
        let measure = |t: usize| Some(self.patches[t].foot(point).offset.norm_squared());
        let triangle = self.tree.nearest(point, f64::INFINITY, measure)?;
        let foot = self.patches[triangle].foot(point);
        let distance = foot.offset.norm();
        let smooth = match foot.feature {
            Feature::Face => self.with_crease(triangle, point, distance),
            Feature::Edge(k) if self.is_beyond(Edge { triangle, k }, &foot) => return None,
            Feature::Edge(_) => self.with_crease(triangle, point, distance),
            Feature::Corner(k) => {
                let vertex = self.mesh.vertex(Edge { triangle, k });
                if self.edges_at(vertex).any(|edge| self.is_beyond(edge, &foot)) {
                    return None;
                } else if !self.pointed[vertex] || distance <= self.tiny() {
                    self.with_crease(triangle, point, distance)
                } else if self.pseudo_normal(triangle, foot.feature).dot(&foot.offset) < 0.0 {
                    let walls = self.stars[vertex].iter().filter_map(|c| self.follow(c.triangle, point));
                    walls.map(|(found, _)| found).min_by(|a, b| a.wall.gap.total_cmp(&b.wall.gap))
                } else {
                    None
                }
            }
        };
        Some((smooth.unwrap_or_else(|| Found { wall: self.faceted(triangle, &foot), triangle }), distance))
    }

    /// The distance below which no direction can be told.
    pub fn tiny(&self) -> f64 {
        1e-4 * self.mesh.rounding
    }

    /// Whether an edge is a rim with the point beyond it. A curved wall ends along its own normal,
    /// which is known only as well as the normals of the last triangle agree.
    fn is_beyond(&self, edge: Edge, foot: &Foot) -> bool {
        self.joint(edge) == Joint::Rim && {
            let patch = &self.patches[edge.triangle];
            let outwards = self.mesh.along(edge).cross(&patch.facet_normal).normalize();
            let height = foot.offset.dot(&patch.facet_normal).abs() + patch.sag();
            foot.offset.dot(&outwards) > self.mesh.rounding + 2.0 * patch.spread() * height
        }
    }

    /// Walks over smooth edges to the triangle under a point. Also tells whether the wall had to be
    /// extended past its border to get there.
    pub fn follow(&self, mut triangle: usize, point: &Vector3) -> Option<(Found, bool)> {
        const MOST_STEPS: usize = 64;
        let (mut last, mut came_from) = (None, usize::MAX);
        for _ in 0..MOST_STEPS {
            let Some((wall, beyond)) = self.patches[triangle].project(point) else { break };
            let crossed = Edge::of(triangle).into_iter().filter(|edge| beyond[edge.k] > 1e-12);
            let extended = crossed.clone().any(|edge| self.joint(edge) != Joint::Smooth);
            last = Some((Found { wall, triangle }, extended));
            let next = crossed
                .filter(|&edge| self.joint(edge) == Joint::Smooth)
                .filter_map(|edge| Some((beyond[edge.k], self.mesh.twin(edge)?.triangle)))
                .filter(|&(_, next)| next != came_from)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, next)) = next else { break };
            (came_from, triangle) = (triangle, next);
        }
        last
    }

    /// The wall of a triangle, or what it forms with the wall across a sharp edge nearby.
    fn with_crease(&self, triangle: usize, point: &Vector3, distance: f64) -> Option<Found> {
        let (own, extended) = self.follow(triangle, point)?;
        let sharp = [triangle, own.triangle]
            .into_iter()
            .flat_map(Edge::of)
            .filter(|&edge| matches!(self.joint(edge), Joint::Ridge | Joint::Hollow))
            .map(|edge| (nearest_on_segment(self.mesh.segment(edge), point).1, edge))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((squared, edge)) = sharp else { return Some(own) };
        let across = self.mesh.twin(edge)?.triangle;
        let slack = 2.0 * (self.patches[own.triangle].sag() + self.patches[across].sag()) + self.tiny();
        if !extended && squared.sqrt() > distance + slack {
            return Some(own);
        }
        let (other, other_extended) = self.follow(across, point)?;
        let (deeper, higher) = if other.wall.gap < own.wall.gap { (other, own) } else { (own, other) };
        let chosen = if self.joint(edge) == Joint::Hollow {
            deeper
        } else if let Some(wall) = over_ridge(&own.wall, &other.wall, self.tiny()) {
            // Far from the ridge, the two extensions may no longer meet in it.
            return ((wall.gap - distance).abs() <= slack + self.mesh.rounding)
                .then_some(Found { wall, ..own });
        } else {
            higher
        };
        // A wall's extension must not hide a real wall that is clearly on the point's other side.
        let misleads = other_extended && !extended && (chosen.wall.gap - own.wall.gap).abs() > slack;
        Some(if misleads { own } else { chosen })
    }

    /// The direction that tells outside from inside (Bærentzen and Aanæs 2005).
    fn pseudo_normal(&self, triangle: usize, feature: Feature) -> Vector3 {
        let normal = |edge: Edge| self.patches[edge.triangle].facet_normal;
        let own = self.patches[triangle].facet_normal;
        match feature {
            Feature::Face => own,
            Feature::Edge(k) => own + self.mesh.twin(Edge { triangle, k }).map_or(own, normal),
            Feature::Corner(k) => {
                let weighted =
                    |&c: &Edge| normal(c) * self.mesh.along(c).angle(&-self.mesh.along(c.previous()));
                self.stars[self.mesh.vertex(Edge { triangle, k })].iter().map(weighted).sum()
            }
        }
    }

    /// The signed distance from the flat triangles: for corners, and where the smooth normals cross.
    fn faceted(&self, triangle: usize, foot: &Foot) -> Wall {
        let (distance, facet_normal) = (foot.offset.norm(), self.patches[triangle].facet_normal);
        let free = match foot.feature {
            Feature::Corner(_) if distance > self.tiny() => Matrix3::identity(),
            Feature::Edge(k) if distance > self.tiny() => {
                let along = self.mesh.along(Edge { triangle, k }).normalize();
                Matrix3::identity() - along * along.transpose()
            }
            _ => return Wall::new(foot.offset.dot(&facet_normal), facet_normal, Matrix3::zeros()),
        };
        let gap = distance.copysign(self.pseudo_normal(triangle, foot.feature).dot(&foot.offset));
        let normal = foot.offset / gap;
        Wall::new(gap, normal, (free - normal * normal.transpose()) / gap)
    }
}
