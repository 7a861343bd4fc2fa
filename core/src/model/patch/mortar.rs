//! The mortar operator M, which carries contact stress from fine faces to coarse ones (Brunssen 2008, 6.4).

use std::collections::BTreeMap;

use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};

use super::grid::Bounds;
use crate::mesh::{GaussPoint, Shape};
use crate::tensor::Vector3;

/// A flat quadrilateral: its nodes and their positions.
#[derive(Clone, Copy)]
pub(super) struct Quad(pub [usize; 4], pub [Vector3; 4]);

type Point = Vector2<f64>;

/// For each of `count` fine nodes, its row of M: the integral of its dual function times each coarse function.
///
/// The integrals are taken over the intersections of the faces, and are exact on parallelograms.
pub(super) fn operator(count: usize, fine: &[Quad], coarse: &[Quad]) -> Vec<Vec<(usize, f64)>> {
    let rules = (Shape::Quad4.rule(4), Shape::Tri3.rule(6));
    let bounds: Vec<_> = coarse.iter().map(|face| Bounds::around(face.1)).collect();
    let mut rows = vec![BTreeMap::new(); count];
    for Quad(nodes, corners) in fine {
        let normal = (corners[2] - corners[0]).cross(&(corners[3] - corners[1])).normalize();
        let along = (corners[1] - corners[0]).normalize();
        let flatten = |at: &Vector3| Point::new(along.dot(at), normal.cross(&along).dot(at));
        let flat = |all: &[Vector3; 4]| all.map(|at| flatten(&(at - corners[0])));
        let (own, near) = (flat(corners), Bounds::around(*corners));
        let dual = dual_coefficients(&own, &rules.0);
        let is_level = |at: &Vector3| normal.dot(&(at - corners[0])).abs() <= 1e-6 * near.size().max();
        for (Quad(parents, under), bounds) in coarse.iter().zip(&bounds) {
            if bounds.meets(&near) && under.iter().all(is_level) {
                let block = dual * products(&own, &flat(under), &rules.1);
                for (p, q) in (0..4).flat_map(|p| (0..4).map(move |q| (p, q))) {
                    *rows[nodes[p]].entry(parents[q]).or_insert(0.0) += block[(p, q)];
                }
            }
        }
    }
    rows.into_iter().map(|row| row.into_iter().collect()).collect()
}

/// The dual functions in terms of the shape functions.
fn dual_coefficients(face: &[Point; 4], rule: &[GaussPoint]) -> Matrix4<f64> {
    let product = |point: &GaussPoint| {
        let (values, jacobian) = shape(face, Point::new(point.at[0], point.at[1]));
        values * values.transpose() * (point.weight * jacobian.determinant())
    };
    let mass: Matrix4<f64> = rule.iter().map(product).sum();
    Matrix4::from_diagonal(&mass.column_sum()) * mass.try_inverse().unwrap_or_default()
}

/// The integral of each shape function of one face times each of the other.
fn products(fine: &[Point; 4], coarse: &[Point; 4], rule: &[GaussPoint]) -> Matrix4<f64> {
    let (overlap, mut sum) = (clip(coarse.to_vec(), fine), Matrix4::zeros());
    for ends in overlap.windows(2).skip(1) {
        let edges = Matrix2::from_columns(&[ends[0] - overlap[0], ends[1] - overlap[0]]);
        for point in rule {
            let at = overlap[0] + edges * Point::new(point.at[0], point.at[1]);
            let weight = point.weight * edges.determinant().abs();
            sum += values_at(fine, at) * values_at(coarse, at).transpose() * weight;
        }
    }
    sum
}

/// The part of a polygon inside a convex face that runs anticlockwise (Sutherland and Hodgman 1974).
fn clip(mut polygon: Vec<Point>, face: &[Point; 4]) -> Vec<Point> {
    for (from, to) in face.iter().zip(face.iter().cycle().skip(1)) {
        let depth = |at: &Point| (to - from).perp(&(at - from));
        let old = std::mem::take(&mut polygon);
        for (a, b) in old.iter().zip(old.iter().cycle().skip(1)) {
            polygon.extend((depth(a) >= 0.0).then_some(a));
            if depth(a) * depth(b) < 0.0 {
                polygon.push(a.lerp(b, depth(a) / (depth(a) - depth(b))));
            }
        }
    }
    polygon
}

/// The shape functions and the Jacobian at reference coordinates.
fn shape(face: &[Point; 4], at: Point) -> (Vector4<f64>, Matrix2<f64>) {
    let (xi, eta) = (Vector4::new(-1.0, 1.0, 1.0, -1.0), Vector4::new(-1.0, -1.0, 1.0, 1.0));
    let (a, b) = ((xi * at.x).add_scalar(1.0) / 2.0, (eta * at.y).add_scalar(1.0) / 2.0);
    let slopes = |corner: usize| Point::new(xi[corner] * b[corner], eta[corner] * a[corner]) / 2.0;
    (a.component_mul(&b), (0..4).map(|corner| face[corner] * slopes(corner).transpose()).sum())
}

/// The shape functions at a point of the face, by Newton's method.
fn values_at(face: &[Point; 4], point: Point) -> Vector4<f64> {
    let mut at = Point::zeros();
    for _ in 0..20 {
        let (values, jacobian) = shape(face, at);
        let miss = point - face.iter().zip(&values).map(|(corner, value)| corner * *value).sum::<Point>();
        let step = jacobian.try_inverse().unwrap_or_default() * miss;
        at += step;
        if step.norm() < 1e-9 {
            break;
        }
    }
    shape(face, at).0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Squares of this size from a corner, so many along x and y.
    fn faces(corner: [f64; 2], size: f64, [along, across]: [usize; 2]) -> Vec<Quad> {
        let quad = |i: usize, j: usize| {
            let places = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)];
            let at = |(i, j)| Vector3::new(corner[0] + size * i as f64, corner[1] + size * j as f64, 1.0);
            Quad(places.map(|(i, j)| i + j * (along + 1)), places.map(at))
        };
        (0..across).flat_map(|j| (0..along).map(move |i| quad(i, j))).collect()
    }

    fn hat(distance: f64) -> f64 {
        (1.0 - distance.abs()).max(0.0)
    }

    /// The integral of a hat function between two distances from its node.
    fn under_hat(from: f64, to: f64) -> f64 {
        let primitive = |x: f64| x.clamp(-1.0, 1.0) - 0.5 * x.signum() * x.clamp(-1.0, 1.0).powi(2);
        primitive(to) - primitive(from)
    }

    /// Brunssen 2008, 6.4.3: the largest errors of (6.10) and (6.9), for a patch that is shifted so far.
    fn errors(shift: f64) -> [f64; 2] {
        let (load, corner) = (Vector3::new(20.0, 37.0, 100.0), [1.0 + 0.77 * shift, 1.0 + 0.4 * shift]);
        let fine = faces(corner, 0.5, [8, 4]);
        let rows = operator(45, &fine, &faces([0.0; 2], 1.0, [6, 4]));
        let errors_at = |node: usize| {
            let (x, y) = ((node % 7) as f64, (node / 7) as f64);
            let exact =
                under_hat(corner[0] - x, corner[0] + 4.0 - x) * under_hat(corner[1] - y, corner[1] + 2.0 - y);
            let mortar: f64 =
                rows.iter().flatten().filter(|entry| entry.0 == node).map(|entry| entry.1).sum();
            let interpolated: f64 =
                fine.iter().flat_map(|face| face.1).map(|at| hat(at.x - x) * hat(at.y - y) / 16.0).sum();
            [mortar, interpolated].map(|area| (load * (area - exact)).amax())
        };
        (0..35).map(errors_at).fold([0.0; 2], |worst, own| [0, 1].map(|i| own[i].max(worst[i])))
    }

    #[test]
    fn mortar_passes_the_patch_test_on_shifted_grids_and_interpolation_fails_it() {
        assert!(errors(0.0).iter().all(|&error| error < 1e-12));
        let mut last = 0.1;
        for shift in [0.05, 0.1, 0.2] {
            let [mortar, interpolation] = errors(shift);
            assert!(mortar < 1e-12, "{mortar}");
            assert!(interpolation > last, "{interpolation}");
            last = interpolation;
        }
    }

    #[test]
    fn each_force_keeps_its_size_and_its_place_on_distorted_faces() {
        let warp = |at: Vector3| at + Vector3::new((2.0 * at.y).sin(), (3.0 * at.x).cos(), 0.0) * 0.1;
        let coarse: Vec<_> = faces([0.0; 2], 1.0, [6, 4]).iter().map(|f| Quad(f.0, f.1.map(warp))).collect();
        let fine = faces([1.1, 0.9], 0.4, [5, 5]);
        let position = |all: &[Quad], node: usize| {
            all.iter().flat_map(|face| face.0.into_iter().zip(face.1)).find(|own| own.0 == node).unwrap().1
        };
        for (node, row) in operator(36, &fine, &coarse).iter().enumerate() {
            let area = 0.04 * fine.iter().filter(|face| face.0.contains(&node)).count() as f64;
            let moment: Vector3 = row.iter().map(|&(parent, share)| position(&coarse, parent) * share).sum();
            assert!((row.iter().map(|entry| entry.1).sum::<f64>() - area).abs() < 1e-13);
            assert!((moment - position(&fine, node) * area).norm() < 1e-12);
        }
    }
}
