//! Circular and helical arcs.

use std::f64::consts::TAU;

use billet_sdk::contact::Vector2;
use billet_sdk::prelude::*;

use crate::block::Block;
use crate::path::NEGLIGIBLE;

/// An arc. Its radius and its height change evenly from one end to the other.
pub struct Arc {
    /// The two axes of its plane and the normal one, right-handed.
    axes: [usize; 3],
    ends: [Vector3; 2],
    centre: Vector2,
    radii: [f64; 2],
    /// The angle of its start, and that through which it turns anticlockwise.
    angle: f64,
    sweep: f64,
}

impl Arc {
    /// The arc that a line asks for, in a program with `unit` millimetres per unit.
    pub fn new(block: &Block, unit: f64, normal: usize, clockwise: bool, ends: [Vector3; 2]) -> Result<Self> {
        let axes = [(normal + 1) % 3, (normal + 2) % 3, normal];
        let [from, to] = ends.map(|end| Vector2::new(end[axes[0]], end[axes[1]]));
        let offset = [block.offset[axes[0]], block.offset[axes[1]]];
        let has_stray_offset = block.offset[normal].is_some_and(|offset| offset != 0.0);
        if has_stray_offset || block.radius.is_some() == (offset != [None; 2]) {
            let words = ["J and K", "I and K", "I and J"][normal];
            return Err(Error::input(format!(
                "an arc in the plane G{} takes either {words}, or R",
                19 - normal
            ))
            .help("give its centre in one way, and choose its plane with G17, G18 or G19"));
        }
        // Programs are rounded to 0.001 mm or 0.0001 in, and some to ten times that.
        let slack = if unit == 1.0 { 0.03 } else { 0.003 * unit };
        let tolerance = |radius: f64| (0.01 * radius).clamp(0.1 * slack, slack);
        let centre = match block.radius.map(|radius| radius * unit) {
            Some(radius) => centre(from, to, radius, clockwise, tolerance(radius.abs()))?,
            None => from + Vector2::from(offset.map(|offset| offset.unwrap_or(0.0) * unit)),
        };
        let (first, last) = (from - centre, to - centre);
        let radii = [first.norm(), last.norm()];
        if radii[0] < NEGLIGIBLE || (radii[0] - radii[1]).abs() > tolerance(radii[0]) {
            let [start, end] = radii;
            return Err(Error::input(format!(
                "this arc has a radius of {start:.4} mm at its start and {end:.4} mm at its end"
            ))
            .help("I, J and K lead from the start to the centre; check them, the end and the plane"));
        }
        let sense = if clockwise { -1.0 } else { 1.0 };
        let turn = (sense * first.perp(&last).atan2(first.dot(&last))).rem_euclid(TAU);
        let sweep = sense * if turn * radii[0] < NEGLIGIBLE { TAU } else { turn };
        Ok(Self { axes, ends, centre, radii, angle: first.y.atan2(first.x), sweep })
    }

    pub fn length(&self) -> f64 {
        let ([start, end], rise) = (self.radii, (self.ends[1] - self.ends[0])[self.axes[2]]);
        Vector3::new(self.sweep * (start + end) / 2.0, end - start, rise).norm()
    }

    /// The number of equal chords of at most one degree.
    pub fn chords(&self) -> usize {
        (self.sweep.abs().to_degrees() - 1e-9).ceil().max(1.0) as usize
    }

    /// The point after this many chords.
    pub fn corner(&self, chord: usize) -> Vector3 {
        if chord == self.chords() {
            return self.ends[1];
        }
        let share = chord as f64 / self.chords() as f64;
        let radius = self.radii[0] + share * (self.radii[1] - self.radii[0]);
        let (sine, cosine) = (self.angle + share * self.sweep).sin_cos();
        let mut point = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        point[self.axes[0]] = self.centre.x + radius * cosine;
        point[self.axes[1]] = self.centre.y + radius * sine;
        point
    }
}

/// The centre of an arc by its radius, which is negative for more than half a turn.
fn centre(from: Vector2, to: Vector2, radius: f64, clockwise: bool, tolerance: f64) -> Result<Vector2> {
    let half = (to - from) / 2.0;
    if half.norm() < NEGLIGIBLE {
        return Err(Error::input("R does not fix the centre of a full circle").help("give it by I, J and K"));
    }
    if half.norm() > radius.abs() + tolerance {
        let cause = format!(
            "a radius of {:.4} mm cannot join points {:.4} mm apart",
            radius.abs(),
            2.0 * half.norm()
        );
        return Err(Error::input(cause).help("check R, the end and the plane"));
    }
    let height = (radius * radius - half.norm_squared()).max(0.0).sqrt();
    let left = Vector2::new(-half.y, half.x).normalize();
    Ok(from + half + left * if clockwise == (radius < 0.0) { height } else { -height })
}
