//! A rigid tool, and where it is at each time.

use nalgebra::{IsometryMatrix3, Rotation3, UnitQuaternion};

use super::path::{self, Points, disorder};
use crate::contact::{ToolShape, Wall};
use crate::error::{At, Error, Result};
use crate::job::{self, Job};
use crate::mesh::Xyz;
use crate::model::amplitude::Amplitude;
use crate::plugin::Builder;
use crate::tensor::Vector3;

/// A tool of the model.
pub(crate) struct Tool {
    pub name: String,
    pub shape: Box<dyn ToolShape>,
    position: Course,
    /// The axis times the angle, in degrees.
    rotation: Course,
    /// The times of its points.
    rotation_times: Vec<f64>,
    pub drive: Option<Drive>,
}

/// A force on a tool that is free to move along it.
pub(crate) struct Drive {
    pub direction: Vector3,
    size: f64,
    factor: Amplitude,
}

/// The map from a tool's own axes to the global ones.
#[derive(Clone, Copy)]
pub(crate) struct Pose(pub IsometryMatrix3<f64>);

/// A tool's shape in global axes, at one time.
pub(crate) struct Placed<'a>(&'a dyn ToolShape, Pose);

/// A vector that varies in time.
struct Course([Amplitude; 3]);

impl Tool {
    pub(super) fn new(
        name: &str,
        tool: &job::Tool,
        job: &Job,
        dimension: usize,
        builder: &Builder,
    ) -> Result<Self> {
        let (position, turns) = match &tool.path {
            job::Path::Points(points) => (points.clone(), Points::new()),
            job::Path::File(file) => path::read(&builder.path(file), dimension, builder).at("path")?,
        };
        let rotation = match (turns.is_empty(), tool.rotation.is_empty()) {
            (true, true) => &vec![(0.0, Xyz::default())],
            (true, false) => &tool.rotation,
            (false, true) => &turns,
            (false, false) => {
                return Err(Error::input("the file of the path gives a rotation already").at("rotation"));
            }
        };
        Ok(Self {
            name: name.to_owned(),
            shape: builder.build(&tool.shape)?,
            position: Course::new(&position).at("path")?,
            rotation: Course::new(rotation).at("rotation")?,
            rotation_times: rotation.iter().map(|(time, _)| *time).collect(),
            drive: tool.drive.as_ref().map(|drive| Drive::new(drive, job)).transpose().at("drive")?,
        })
    }

    /// Where it is once its drive has moved it off its path by `travel`.
    pub fn pose(&self, time: f64, travel: f64) -> Pose {
        let off_path = self.drive.as_ref().map_or(Vector3::zeros(), |drive| drive.direction * travel);
        let rotation = Rotation3::new(self.rotation.at(time).map(f64::to_radians));
        Pose(IsometryMatrix3::from_parts((self.position.at(time) + off_path).into(), rotation))
    }

    /// The integral of its angular velocity between two times, in radians. Whole turns count.
    pub fn spin(&self, from: f64, to: f64) -> Vector3 {
        /// The angle of the pieces in which a turn about a changing axis is summed, and the most of them.
        const PIECE: f64 = 0.05;
        const MOST_PIECES: f64 = 1e4;
        let at = |time: f64| self.rotation.at(time).map(f64::to_radians);
        let turn = |a: Vector3, b: Vector3| (UnitQuaternion::new(b) / UnitQuaternion::new(a)).scaled_axis();
        let later = &self.rotation_times[self.rotation_times.partition_point(|&time| time <= from)..];
        let (mut sum, mut start) = (Vector3::zeros(), at(from));
        for end in later.iter().copied().take_while(|&time| time < to).chain([to]).map(at) {
            if start.cross(&end).norm() <= 1e-14 * start.norm() * end.norm() {
                sum += end - start;
            } else {
                let count = ((end - start).norm() / PIECE).ceil().clamp(1.0, MOST_PIECES);
                let point = |piece: usize| start.lerp(&end, piece as f64 / count);
                sum += (0..count as usize).map(|piece| turn(point(piece), point(piece + 1))).sum::<Vector3>();
            }
            start = end;
        }
        // A small turn is taken between the poses, so that a node that sticks has no slip at all.
        if sum != Vector3::zeros() && sum.norm() < 1.0 { turn(at(from), at(to)) } else { sum }
    }

    /// Its shape in that pose.
    pub fn placed(&self, time: f64, travel: f64) -> Placed<'_> {
        Placed(&*self.shape, self.pose(time, travel))
    }

    /// The times at which its motion or its force changes pace; the chords of an arc have none.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        let of_drive = self.drive.iter().flat_map(|drive| drive.factor.corners());
        [&self.position, &self.rotation].into_iter().flat_map(Course::corners).chain(of_drive)
    }

    /// The time at which its path ends.
    pub fn end(&self) -> f64 {
        self.position.times().fold(f64::NEG_INFINITY, f64::max)
    }

    /// Refuses a motion that leaves the x-y plane.
    pub(super) fn check_plane(&self) -> Result<()> {
        let refuse = |what: &str| Err(Error::input(format!("in a plane or axisymmetric model {what}")));
        let start = self.position.at(0.0).z;
        if self.position.times().any(|time| self.position.at(time).z != start) {
            return refuse("a tool cannot move along z").at("path");
        }
        let tilt = self.rotation.at(0.0);
        let turns = self.rotation.times().any(|time| self.rotation.at(time) != tilt);
        if turns && self.rotation.times().any(|time| self.rotation.at(time).xy().amax() > 0.0) {
            return refuse("a tool can turn only about z").at("rotation");
        }
        match &self.drive {
            Some(drive) if drive.direction.z != 0.0 => refuse("a force cannot act along z").at("drive"),
            _ => Ok(()),
        }
    }
}

impl Drive {
    fn new(drive: &job::Drive, job: &Job) -> Result<Self> {
        let force = Vector3::from(drive.force.0);
        let no_direction = || Error::input("the force is zero, so it has no direction").at("force");
        let factor = match &drive.amplitude {
            Some(name) => {
                let index = job.amplitudes.position("amplitude", name).at("amplitude")?;
                Amplitude::new(&job.amplitudes.0[index].1).at("amplitude")?
            }
            None => Amplitude::ramp((0.0, 0.0), (job.steps[0].duration, 1.0)),
        };
        Ok(Self { direction: force.try_normalize(0.0).ok_or_else(no_direction)?, size: force.norm(), factor })
    }

    /// The force along its direction.
    pub fn force(&self, time: f64) -> f64 {
        self.size * self.factor.at(time)
    }
}

impl Pose {
    pub fn origin(&self) -> Vector3 {
        self.0.translation.vector
    }

    /// A point in the tool's own axes.
    #[inline]
    pub fn to_tool(self, point: &Vector3) -> Vector3 {
        self.0.rotation.inverse_transform_vector(&(point - self.origin()))
    }

    /// A wall of the tool in global axes.
    #[inline]
    pub fn turn(&self, wall: Wall) -> Wall {
        let rotation = self.0.rotation.matrix();
        Wall::new(wall.gap, rotation * wall.normal, rotation * wall.curvature * rotation.transpose())
    }
}

impl ToolShape for Placed<'_> {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        self.0.nearest(&self.1.to_tool(point)).map(|wall| self.1.turn(wall))
    }

    fn walls(&self, point: &Vector3, reach: f64, walls: &mut Vec<Wall>) {
        let first = walls.len();
        self.0.walls(&self.1.to_tool(point), reach, walls);
        walls[first..].iter_mut().for_each(|wall| *wall = self.1.turn(*wall));
    }
}

impl Course {
    fn new(points: &[(f64, Xyz)]) -> Result<Self> {
        if points.is_empty() {
            return Err(Error::input("it needs at least one point (time, (x, y, z))"));
        }
        if let Some((index, error)) = disorder(points) {
            return Err(error.at(index));
        }
        let along = |axis: usize| {
            Amplitude::new(&points.iter().map(|(time, at)| (*time, at.0[axis])).collect::<Vec<_>>())
        };
        Ok(Self([along(0)?, along(1)?, along(2)?]))
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.0[0].corners()
    }

    /// Its ends, and the times at which its rate jumps by more than a twentieth.
    fn corners(&self) -> Vec<f64> {
        let times: Vec<f64> = self.times().collect();
        let rate = |ends: &[f64]| (self.at(ends[1]) - self.at(ends[0])) / (ends[1] - ends[0]);
        let jumps = |three: &&[f64]| (rate(three) - rate(&three[1..])).norm() > 0.05 * rate(three).norm();
        times
            .windows(3)
            .filter(jumps)
            .map(|three| three[1])
            .chain([times[0], times[times.len() - 1]])
            .collect()
    }

    fn at(&self, time: f64) -> Vector3 {
        self.0.each_ref().map(|curve| curve.at(time)).into()
    }
}
