//! Random points that keep their distance (after Bridson 2007).

use std::f64::consts::TAU;

use crate::random::Random;
use crate::{Position, distance};

/// The directions that are tried from each point.
const TRIES: usize = 12;

/// Adds points to those of the coasts until no more fit `gap` apart where it `is_water`.
pub fn fill(points: &mut Vec<Position>, gap: f64, is_water: impl Fn(Position) -> bool, random: &mut Random) {
    let reach = [0, 1].map(|i| points.iter().map(|at| at[i].abs()).fold(0.0, f64::max) + 4.0 * gap);
    let [columns, rows] = reach.map(|reach| (2.0 * reach / gap) as usize + 1);
    let square =
        |at: Position| ((at[1] + reach[1]) / gap) as usize * columns + ((at[0] + reach[0]) / gap) as usize;
    // Each square of a grid holds a linked list of its points.
    let (mut heads, mut links) = (vec![None::<u32>; columns * rows], Vec::new());
    points.iter().zip(0..).for_each(|(&at, index)| links.push(heads[square(at)].replace(index)));
    let (turn_sin, turn_cos) = (TAU / TRIES as f64).sin_cos();
    let mut next = 0;
    while let Some(&[x, y]) = points.get(next) {
        let (mut sin, mut cos) = random.between(0.0, TAU).sin_cos();
        for _ in 0..TRIES {
            (sin, cos) = (sin * turn_cos + cos * turn_sin, cos * turn_cos - sin * turn_sin);
            let radius = gap * random.between(1.0, 1.3);
            let at = [x + radius * cos, y + radius * sin];
            let middle = square(at);
            let near = [middle, middle - columns, middle + columns]
                .into_iter()
                .flat_map(|row| &heads[row - 1..=row + 1]);
            let mut others =
                near.flat_map(|&head| std::iter::successors(head, |&index| links[index as usize]));
            if others.all(|other| distance(points[other as usize], at) >= gap) && is_water(at) {
                links.push(heads[middle].replace(points.len() as u32));
                points.push(at);
            }
        }
        next += 1;
    }
}
