//! Finds where a surface lies on or passes through itself.

use billet_cavity::{area, volume};
use billet_sdk::prelude::*;

use crate::place;

/// The opening of a crease, in degrees, below which it has closed.
const CLOSED: f64 = 5.0;

/// What has happened and where, if the surface has a fold.
pub fn find(mesh: &Mesh, surface: &[[u32; 3]]) -> Option<String> {
    let crease =
        closed_crease(mesh, surface).map(|at| format!("the surface folds onto itself at {}", place(at)));
    crease.or_else(|| {
        crossing(mesh, surface).map(|at| format!("the surface folds through itself at {}", place(at)))
    })
}

fn points<const N: usize>(mesh: &Mesh, nodes: [u32; N]) -> [Vector3; N] {
    nodes.map(|node| mesh.positions()[node as usize].into())
}

fn closed_crease(mesh: &Mesh, surface: &[[u32; 3]]) -> Option<Vector3> {
    let turns = surface.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
    let mut edges: Vec<_> =
        turns.map(|[a, b, c]| (u64::from(a.min(b)) << 32 | u64::from(a.max(b)), c)).collect();
    edges.sort_unstable_by_key(|edge| edge.0);
    edges.chunk_by(|a, b| a.0 == b.0).find_map(|same| {
        let &[(key, left), (_, right)] = same else { return None };
        let [a, b] = [(key >> 32) as u32, key as u32];
        let angle = |left: u32, right: u32| {
            area(&points(mesh, [a, b, left])).angle(&area(&points(mesh, [a, b, right])))
        };
        // A knife edge has the same two faces, but its material lies between them.
        let filled = || {
            let cells =
                mesh.cells_of_nodes()[a as usize].iter().map(|&cell| &mesh.cells()[cell as usize][..4]);
            let wedges = cells.filter(|nodes| nodes.contains(&b)).filter_map(|nodes| {
                let mut others = nodes.iter().filter(|&&node| node != a && node != b);
                Some(angle(*others.next()?, *others.next()?))
            });
            wedges.sum::<f64>().to_degrees()
        };
        let is_closed = angle(left, right).to_degrees() < 60.0 && filled() > 360.0 - CLOSED;
        is_closed.then(|| points(mesh, [a, b]).iter().sum::<Vector3>() / 2.0)
    })
}

/// Where an edge passes through a triangle; touching does not count.
fn piercing([from, to]: [Vector3; 2], triangle @ [a, b, c]: [Vector3; 3]) -> Option<Vector3> {
    let normal = area(&triangle).try_normalize(0.0)?;
    let (start, end, slack) = (normal.dot(&(from - a)), normal.dot(&(to - a)), 1e-4 * (to - from).norm());
    if start.min(end) > -slack || start.max(end) < slack {
        return None;
    }
    let sides = [[a, b], [b, c], [c, a]].map(|[p, q]| volume(&[from, to, p, q]));
    let is_inside = sides.iter().all(|&side| side >= 0.0) || sides.iter().all(|&side| side <= 0.0);
    is_inside.then(|| from.lerp(&to, start / (start - end)))
}

fn crossing(mesh: &Mesh, surface: &[[u32; 3]]) -> Option<Vector3> {
    let corners = surface.iter().map(|&nodes| points(mesh, nodes));
    let boxes: Vec<_> = corners.map(|[a, b, c]| [a.inf(&b).inf(&c), a.sup(&b).sup(&c)]).collect();
    let widths = || boxes.iter().map(|[low, high]| (high - low).max());
    let width =
        f64::max(2.0 * widths().sum::<f64>() / boxes.len() as f64, widths().fold(0.0, f64::max) / 16.0);
    let origin = Vector3::from(mesh.bounds()[0]);
    let bucket = |at: Vector3| <[u16; 3]>::from((at - origin).map(|x| (x / width) as u16));
    let mut entries = Vec::new();
    for (index, corners) in boxes.iter().enumerate() {
        let [low, high] = corners.map(bucket);
        for (i, j) in (low[0]..=high[0]).flat_map(|i| (low[1]..=high[1]).map(move |j| (i, j))) {
            entries.extend((low[2]..=high[2]).map(|k| ([i, j, k], index)));
        }
    }
    entries.sort_unstable();
    let pierces = |[a, b, c]: [u32; 3], triangle: [u32; 3]| {
        let apart = [[a, b], [b, c], [c, a]]
            .into_iter()
            .filter(|&[a, b]| a < b && !triangle.contains(&a) && !triangle.contains(&b));
        apart.filter_map(|edge| piercing(points(mesh, edge), points(mesh, triangle))).next()
    };
    let meet = |own: [u16; 3], a: usize, b: usize| {
        let (low, high) = (boxes[a][0].sup(&boxes[b][0]), boxes[a][1].inf(&boxes[b][1]));
        let overlap = low <= high && bucket(low) == own;
        overlap.then(|| pierces(surface[a], surface[b]).or_else(|| pierces(surface[b], surface[a])))?
    };
    let buckets: Vec<_> = entries.chunk_by(|a, b| a.0 == b.0).collect();
    let found = parallel::map(buckets.chunks(256), |buckets| {
        buckets.iter().find_map(|same| {
            (1..same.len()).find_map(|a| same[..a].iter().find_map(|&(own, b)| meet(own, same[a].1, b)))
        })
    });
    found.into_iter().flatten().next()
}
