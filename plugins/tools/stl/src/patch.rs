//! The curved surface over one triangle.

use billet_sdk::prelude::*;

use crate::mesh::nearest_on_segment;

/// A triangle with the smooth normals at its corners.
pub struct Patch {
    corners: [Vector3; 3],
    normals: [Vector3; 3],
    /// The normal of the flat triangle.
    pub facet_normal: Vector3,
    /// The gradients of the barycentric coordinates in its plane.
    gradients: [Vector3; 3],
    /// (x₁ - x₂) · (n₁ - n₂) of each edge: eight times its rise above the chord.
    bows: [f64; 3],
}

/// The part of a triangle that is nearest to a point.
#[derive(Clone, Copy)]
pub enum Feature {
    Face,
    Edge(usize),
    Corner(usize),
}

/// The nearest point of a flat triangle.
pub struct Foot {
    pub feature: Feature,
    /// The vector from it to the point.
    pub offset: Vector3,
}

impl Patch {
    pub fn new(corners: [Vector3; 3], normals: [Vector3; 3]) -> Self {
        let edges = [0, 1, 2].map(|k| corners[(k + 1) % 3] - corners[k]);
        let area = edges[0].cross(&edges[1]);
        Self {
            corners,
            normals,
            facet_normal: area.normalize(),
            gradients: [1, 2, 0].map(|k| area.cross(&edges[k]) / area.norm_squared()),
            bows: [0, 1, 2].map(|k| edges[k].dot(&(normals[(k + 1) % 3] - normals[k]))),
        }
    }

    /// A bound on the distance between the curved surface and the flat triangle.
    pub fn sag(&self) -> f64 {
        self.bows.iter().fold(0.0, |most, bow| bow.abs().max(most)) / 5.0
    }

    /// The largest angle between its smooth normals and the flat one.
    pub fn spread(&self) -> f64 {
        self.normals.iter().map(|normal| (normal - self.facet_normal).norm()).fold(0.0, f64::max)
    }

    fn barycentric(&self, point: &Vector3) -> [f64; 3] {
        [0, 1, 2].map(|i| self.gradients[i].dot(&(point - self.corners[(i + 1) % 3])))
    }

    pub fn foot(&self, point: &Vector3) -> Foot {
        let b = self.barycentric(point);
        let on_edge = |k: usize| {
            let (start, end) = (self.corners[k], self.corners[(k + 1) % 3]);
            let (share, squared) = nearest_on_segment([start, end], point);
            let feature = match share {
                0.0 => Feature::Corner(k),
                1.0 => Feature::Corner((k + 1) % 3),
                _ => Feature::Edge(k),
            };
            (squared, Foot { feature, offset: point - start - share * (end - start) })
        };
        let nearest = (0..3).filter(|k| b[(k + 2) % 3] < 0.0).map(on_edge).min_by(|a, b| a.0.total_cmp(&b.0));
        let offset = self.facet_normal * self.facet_normal.dot(&(point - self.corners[0]));
        nearest.map_or(Foot { feature: Feature::Face, offset }, |(_, foot)| foot)
    }

    /// The wall under a point, and how far beyond each edge the point is, in barycentric measure.
    /// There is none past a centre of curvature.
    ///
    /// Newton's method solves point = X + t N, where X = Σ bᵢ xᵢ and N = Σ bᵢ nᵢ. The gap is
    /// t |N| - Σ bᵢ bⱼ (xᵢ - xⱼ) · (nᵢ - nⱼ) / (1 + |N|), summed over the edges. On an edge it depends on
    /// that edge alone, and with the true normals it is exact for spheres and cylinders.
    pub fn project(&self, point: &Vector3) -> Option<(Wall, [f64; 3])> {
        let ([x0, x1, x2], [n0, n1, n2]) = (self.corners, self.normals);
        let (edges, turns, target) = ([x1 - x0, x2 - x0], [n1 - n0, n2 - n0], point - x0);
        let offset = self.foot(point).offset;
        let [_, mut u, mut v] = self.barycentric(&(point - offset));
        let mut t = offset.dot(&self.facet_normal);
        let tolerance = 1e-13 * (target.amax() + edges[0].amax() + edges[1].amax());
        for _ in 0..12 {
            let direction = n0 + u * turns[0] + v * turns[1];
            let tangents = [edges[0] + t * turns[0], edges[1] + t * turns[1]];
            let area = tangents[0].cross(&tangents[1]);
            let volume = area.dot(&direction);
            if volume <= 0.0 {
                return None;
            }
            let (of_u, of_v) =
                (tangents[1].cross(&direction) / volume, direction.cross(&tangents[0]) / volume);
            let residual = target - u * edges[0] - v * edges[1] - t * direction;
            (u, v, t) = (u + of_u.dot(&residual), v + of_v.dot(&residual), t + area.dot(&residual) / volume);
            if residual.amax() <= tolerance {
                let (b, length) = ([1.0 - u - v, u, v], direction.norm());
                let normal = direction / length;
                let bulge =
                    (0..3).map(|k| b[k] * b[(k + 1) % 3] * self.bows[k]).sum::<f64>() / (1.0 + length);
                let [by_u, by_v] = turns.map(|turn| (turn - normal * normal.dot(&turn)) / length);
                let curvature = by_u * of_u.transpose() + by_v * of_v.transpose();
                return Some((Wall::new(t * length - bulge, normal, curvature), [-b[2], -b[0], -b[1]]));
            }
        }
        None
    }
}
