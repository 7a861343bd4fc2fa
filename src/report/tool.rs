//! The surface of any tool, from its distances alone: a surface net (Gibson 1998).

use std::collections::HashMap;

use billet_sdk::prelude::*;

use super::film::Surface;

/// The cells of the net along its longest edge.
const CELLS: f64 = 32.0;

/// What lies of a shape between two corners, in its own axes.
pub fn surface(shape: &dyn ToolShape, [low, high]: [Vector3; 2]) -> Surface {
    let foot = |at: Vector3| shape.nearest(&at).map(|wall| at - wall.normal * wall.gap);
    // A small tool gets a net of its own size.
    let samples = lattice([9; 3]).map(|index| low + (high - low).component_mul(&place(index)) / 8.0);
    let feet = samples.filter_map(foot).map(|at| at.sup(&low).inf(&high));
    let (first, last) = feet.fold((high, low), |(first, last), at| (first.inf(&at), last.sup(&at)));
    let spacing = (last - first).max() / CELLS;
    if !(spacing > 0.0 && spacing.is_finite()) {
        return Surface::new(std::iter::empty(), &[], &[]);
    }
    let (origin, counts) =
        (first.add_scalar(-1.37 * spacing), ((last - first) / spacing).map(|x| x as usize + 4).into());
    let gap = |index| Some((index, shape.nearest(&(origin + place(index) * spacing))?.gap));
    let gaps: HashMap<[usize; 3], f64> =
        lattice(counts).filter_map(gap).filter(|(_, gap)| gap.abs() <= spacing).collect();

    let (mut points, mut known, mut triangles, mut edges) =
        (Vec::new(), HashMap::new(), Vec::new(), Vec::new());
    for (index, gap) in lattice(counts).filter_map(|index| Some((index, *gaps.get(&index)?))) {
        for axis in 0..3 {
            let shifted = |by: [usize; 3]| [0, 1, 2].map(|i| index[i] + by[(i + 3 - axis) % 3]);
            if gaps.get(&shifted([1, 0, 0])).is_none_or(|next| (*next < 0.0) == (gap < 0.0))
                || points.len() > 65_000
            {
                continue;
            }
            // The four cells around the edge that the surface cuts, each known by its highest corner.
            let [a, b, c, d] = [[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]].map(shifted).map(|cell| {
                *known.entry(cell).or_insert_with(|| {
                    let centre = origin + place(cell).add_scalar(-0.5) * spacing;
                    points.push(foot(centre).unwrap_or(centre).into());
                    points.len() as u16 - 1
                })
            });
            triangles.extend([[a, b, c], [a, c, d]]);
            edges.extend([[a, b], [b, c]]);
        }
    }
    Surface::new(points.into_iter(), &triangles, &edges)
}

fn lattice([a, b, c]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..a * b * c).map(move |index| [index % a, index / a % b, index / (a * b)])
}

fn place(index: [usize; 3]) -> Vector3 {
    index.map(|i| i as f64).into()
}
