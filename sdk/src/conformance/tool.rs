//! Checks of tool shapes.

use super::samples::Samples;
use super::{Checks, Subject};
use crate::prelude::*;

/// The surface is looked for at distances from 2^-OCTAVES to 2^OCTAVES.
const OCTAVES: i32 = 20;
const PROBES_PER_OCTAVE: usize = 60;
const SAMPLES: usize = 400;

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let shape = subject.build::<dyn ToolShape>()?;
    let mut probe = Probe { shape: &*shape, checks, samples: Samples::default() };
    for point in [Vector3::zeros(), Vector3::x(), Vector3::y(), Vector3::z()] {
        probe.nearest(&point);
    }
    let (feet, size) = probe.survey();
    let mut errors = Vec::new();
    for foot in feet.iter().step_by(1 + feet.len() / SAMPLES).cycle().take(SAMPLES) {
        // Distant probes gather on the corners, so each sample starts a little to the side.
        let aside = foot + probe.vector(0.2 * size);
        let point = probe.land(aside).map_or(*foot, |(foot, _)| foot) + probe.vector(3e-3 * size);
        errors.extend(probe.errors(&point, size));
    }
    if errors.is_empty() {
        return Err(Error::analysis("no point of its surface was found")
            .help("a step of -gap along the normal must lead towards the surface"));
    }
    // The limits leave room for a smoothed triangulation, and the worst tenth for creases.
    let limits = [
        ("normal against finite differences", 5e-2),
        ("curvature against finite differences", 2e-2),
        ("a step of -gap along the normal lands on the surface", 2e-2),
    ];
    for (index, (name, limit)) in limits.into_iter().enumerate() {
        errors.sort_by(|a, b| a[index].total_cmp(&b[index]));
        checks.at_most(name, errors[errors.len() * 9 / 10][index], limit);
    }
    Ok(())
}

/// Asks a shape for walls, and checks every answer.
struct Probe<'a> {
    shape: &'a dyn ToolShape,
    checks: &'a mut Checks,
    samples: Samples,
}

impl Probe<'_> {
    fn vector(&mut self, size: f64) -> Vector3 {
        Vector3::from_fn(|_, _| size * self.samples.number())
    }

    fn inspect(&mut self, wall: &Wall) {
        let finite = (wall.gap + wall.normal.sum() + wall.curvature.sum()).is_finite();
        self.checks.holds("gap, normal and curvature are finite", finite);
        self.checks.at_most("the normal has length 1", (wall.normal.norm() - 1.0).abs(), 1e-9);
    }

    fn nearest(&mut self, point: &Vector3) -> Option<Wall> {
        self.shape.nearest(point).inspect(|wall| self.inspect(wall)).filter(|wall| wall.gap.is_finite())
    }

    /// The point of the surface, with its normal, to which the normals lead.
    fn land(&mut self, mut point: Vector3) -> Option<(Vector3, Vector3)> {
        let start = point.norm();
        for _ in 0..20 {
            let wall = self.nearest(&point)?;
            if wall.gap.abs() <= 1e-10 * (start + point.norm()) {
                return Some((point, wall.normal));
            }
            point -= wall.gap * wall.normal;
        }
        None
    }

    /// Points of the surface, and its size. That of an endless surface is the size of its first bend.
    fn survey(&mut self) -> (Vec<Vector3>, f64) {
        let (mut feet, mut normals, mut first_bend, mut within_one) = (Vec::new(), Vec::new(), None, 0);
        for octave in -OCTAVES..=OCTAVES {
            for _ in 0..PROBES_PER_OCTAVE {
                let point = self.vector(2f64.powi(octave));
                if let Some((foot, normal)) = self.land(point) {
                    feet.push(foot);
                    normals.push(normal);
                }
            }
            first_bend = first_bend.or((extent(&normals) > 0.5).then_some(feet.len()));
            if octave <= 0 || within_one < 2 {
                within_one = feet.len();
            }
        }
        if extent(&feet) > 0.1 * 2f64.powi(OCTAVES) {
            feet.truncate(first_bend.unwrap_or(within_one));
        }
        let size = extent(&feet);
        (feet, size)
    }

    /// The errors of normal, curvature and gap at a point; none beside a rim.
    fn errors(&mut self, point: &Vector3, size: f64) -> Option<[f64; 3]> {
        let wall = self.nearest(point)?;
        let listed = self.walls(point, 0.05 * size).iter().any(|other| {
            (other.gap - wall.gap).abs() <= 1e-9 * size && (other.normal - wall.normal).norm() <= 1e-6
        });
        self.checks.holds("`walls` has the nearest wall", listed);

        let step = 1e-6 * size;
        let (mut gradient, mut curvature) = (Vector3::zeros(), Matrix3::zeros());
        for i in 0..3 {
            let shift = Vector3::ith(i, step);
            let (ahead, behind) = (self.nearest(&(point + shift))?, self.nearest(&(point - shift))?);
            gradient[i] = (ahead.gap - behind.gap) / (2.0 * step);
            curvature.set_column(i, &((ahead.normal - behind.normal) / (2.0 * step)));
        }
        // Behind a hollow crease, the step leaves one wall and stays behind the other.
        let landed = self.walls(&(point - wall.gap * wall.normal), 0.05 * size);
        let left = landed.iter().map(|wall| wall.gap.abs()).reduce(f64::min)?;
        Some([
            (gradient - wall.normal).norm(),
            (curvature - wall.curvature).norm() / (curvature.norm() + 0.01 / size),
            left / (wall.gap.abs() + step),
        ])
    }

    fn walls(&mut self, point: &Vector3, reach: f64) -> Vec<Wall> {
        let mut walls = Vec::new();
        self.shape.walls(point, reach, &mut walls);
        walls.iter().for_each(|wall| self.inspect(wall));
        walls
    }
}

/// The diagonal of the box around some points.
fn extent(points: &[Vector3]) -> f64 {
    let Some(&first) = points.first() else { return 0.0 };
    let (low, high) = points.iter().fold((first, first), |(low, high), x| (low.inf(x), high.sup(x)));
    (high - low).norm()
}
