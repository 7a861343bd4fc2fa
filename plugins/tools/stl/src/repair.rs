//! From loose triangles to a mesh without duplicates, degenerate triangles and cracks.

use std::collections::{BTreeSet, HashMap, HashSet};

use billet_sdk::prelude::*;

use crate::mesh::{Triangle, TriangleMesh, Warn, nearest_on_segment};
use crate::read::Facet;
use crate::search::Tree;

/// The rounding of a file's coordinates, relative to its size.
const ROUNDING: f64 = 1e-6;
/// Vertices within this many roundings are one.
const WELD: f64 = 5.0;

pub fn mesh(facets: &[Facet], scale: f64, warn: Warn) -> Result<TriangleMesh> {
    let mut mesh = weld(facets, scale)?;
    let (points, rounding) = (&mesh.points, mesh.rounding);
    mesh.triangles.retain(|triangle| height(points, triangle) > rounding);
    let sound = mesh.triangles.len();
    if sound == 0 {
        return Err(Error::input("no triangle has an area").help("export the tool's surface again"));
    }
    warn(facets.len() - sound, "triangles without area were dropped");

    let mut seen = HashSet::new();
    mesh.triangles.retain(|&Triangle { mut vertices, .. }| {
        vertices.sort_unstable();
        seen.insert(vertices)
    });
    warn(sound - mesh.triangles.len(), "duplicate triangles were dropped");

    mesh.link()?;
    warn(close_cracks(&mut mesh)?, "edges were split at a neighbour's vertex to close a crack");
    Ok(mesh)
}

/// The least height of a triangle.
fn height(points: &[Vector3], triangle: &Triangle) -> f64 {
    let [a, b, c] = triangle.vertices.map(|vertex| points[vertex]);
    let longest = (b - a).norm().max((c - b).norm()).max((a - c).norm());
    (b - a).cross(&(c - a)).norm() / longest.max(f64::MIN_POSITIVE)
}

fn weld(facets: &[Facet], scale: f64) -> Result<TriangleMesh> {
    let corners = facets.iter().flat_map(|facet| facet.corners).map(|corner| scale * corner);
    let far = Vector3::repeat(f64::INFINITY);
    let (low, high) = corners.fold((far, -far), |(low, high), x| (low.inf(&x), high.sup(&x)));
    let largest = low.amax().max(high.amax());
    if largest != 0.0 && !(1e-30..1e30).contains(&largest) {
        return Err(Error::input(format!("the largest coordinate, {largest:.1e}, is out of range"))
            .help("check `scale` and the file's unit of length"));
    }
    // Far from the origin, fewer digits are left for the shape.
    let rounding = ROUNDING * (high - low).norm().max(0.1 * largest).max(1e-30);
    let tolerance = WELD * rounding;

    let (mut points, mut grid) = (Vec::<Vector3>::new(), HashMap::<[i64; 3], Vec<usize>>::new());
    let cell = |point: Vector3| <[i64; 3]>::from(point.map(|x| (x / (16.0 * tolerance)).round() as i64));
    let mut vertex = |corner: Vector3| {
        let point = scale * corner;
        let (from, to) = (cell(point.add_scalar(-tolerance)), cell(point.add_scalar(tolerance)));
        let known = (from[0]..=to[0])
            .flat_map(|x| (from[1]..=to[1]).flat_map(move |y| (from[2]..=to[2]).map(move |z| [x, y, z])))
            .filter_map(|cell| grid.get(&cell))
            .flatten()
            .find(|&&vertex| (points[vertex] - point).norm() <= tolerance);
        known.copied().unwrap_or_else(|| {
            grid.entry(cell(point)).or_default().push(points.len());
            points.push(point);
            points.len() - 1
        })
    };
    let triangle = |(index, facet): (usize, &Facet)| Triangle {
        vertices: facet.corners.map(&mut vertex),
        number: index + 1,
        stored_normal: facet.normal,
    };
    let triangles = facets.iter().enumerate().map(triangle).collect();
    Ok(TriangleMesh::new(points, triangles, rounding))
}

/// Splits each open edge at the ends of other open edges that lie on it, and counts those edges.
/// Such cracks are left by dropped triangles, and between faces that were meshed one by one.
fn close_cracks(mesh: &mut TriangleMesh) -> Result<usize> {
    let open: Vec<_> = mesh.edges().filter(|&edge| mesh.twin(edge).is_none()).collect();
    let ends: BTreeSet<usize> = open.iter().flat_map(|&edge| mesh.ends(edge)).collect();
    let tree = Tree::new(ends.into_iter().map(|vertex| (vertex, [mesh.points[vertex]])));
    let width = 2.0 * mesh.rounding;
    let mut splits = HashMap::new();
    for edge in open {
        let (segment, own) = (mesh.segment(edge), mesh.triangles[edge.triangle].vertices);
        let on_edge = |vertex: usize| {
            let (share, squared) = nearest_on_segment(segment, &mesh.points[vertex]);
            (squared <= width * width && !own.contains(&vertex)).then_some((share, vertex))
        };
        let mut between: Vec<_> = tree.around(segment, width).filter_map(on_edge).collect();
        between.sort_by(|a, b| a.0.total_cmp(&b.0));
        if !between.is_empty() {
            splits.insert(mesh.ends(edge), between);
        }
    }
    let count = splits.len();
    if count == 0 {
        return Ok(0);
    }
    let mut waiting = std::mem::take(&mut mesh.triangles);
    while let Some(triangle) = waiting.pop() {
        let [a, b, c] = triangle.vertices;
        let split = |[a, b, c]: [usize; 3]| Some(([a, b, c], splits.remove(&[a, b])?));
        match [[a, b, c], [b, c, a], [c, a, b]].into_iter().find_map(split) {
            Some(([mut start, end, apex], between)) => {
                for next in between.into_iter().map(|(_, vertex)| vertex).chain([end]) {
                    waiting.push(Triangle { vertices: [start, next, apex], ..triangle });
                    start = next;
                }
            }
            None if height(&mesh.points, &triangle) > 1e-6 * mesh.rounding => mesh.triangles.push(triangle),
            None => {}
        }
    }
    mesh.triangles.reverse();
    mesh.link()?;
    Ok(count)
}
