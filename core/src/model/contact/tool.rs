//! A rigid tool, and where it is at each time.

use std::path::Path;

use nalgebra::{IsometryMatrix3, Rotation3};

use crate::contact::{ToolShape, Wall};
use crate::error::{At, Error, Place, Result};
use crate::job::{self, Job};
use crate::mesh::Xyz;
use crate::model::amplitude::Amplitude;
use crate::plugin::Builder;
use crate::table;
use crate::tensor::Vector3;

/// A tool of the model.
pub(crate) struct Tool {
    pub name: String,
    pub shape: Box<dyn ToolShape>,
    position: Course,
    /// The axis times the angle, in degrees.
    rotation: Course,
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

/// A vector that varies in time.
struct Course([Amplitude; 3]);

type Points = Vec<(f64, Xyz)>;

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
            job::Path::File(file) => read_path(&builder.path(file), dimension).at("path")?,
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
            drive: tool.drive.as_ref().map(|drive| Drive::new(drive, job)).transpose().at("drive")?,
        })
    }

    /// Where it is once its drive has moved it off its path by `travel`.
    pub fn pose(&self, time: f64, travel: f64) -> Pose {
        let off_path = self.drive.as_ref().map_or(Vector3::zeros(), |drive| drive.direction * travel);
        let rotation = Rotation3::new(self.rotation.at(time).map(f64::to_radians));
        Pose(IsometryMatrix3::from_parts((self.position.at(time) + off_path).into(), rotation))
    }

    /// The times at which its motion or its force changes pace.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        let curves = [&self.position.0[0], &self.rotation.0[0]].into_iter();
        curves.chain(self.drive.as_ref().map(|drive| &drive.factor)).flat_map(Amplitude::corners)
    }

    /// Refuses a motion that leaves the x-y plane.
    pub(super) fn check_plane(&self) -> Result<()> {
        let refuse = |what: &str| Err(Error::input(format!("in a plane or axisymmetric model {what}")));
        let start = self.position.at(0.0).z;
        if self.corners().any(|time| self.position.at(time).z != start) {
            return refuse("a tool cannot move along z").at("path");
        }
        let tilt = self.rotation.at(0.0);
        let turns = self.corners().any(|time| self.rotation.at(time) != tilt);
        if turns && self.corners().any(|time| self.rotation.at(time).xy().amax() > 0.0) {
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

    /// A point of the tool in global axes.
    #[inline]
    pub fn place(&self, point: &Vector3) -> Vector3 {
        self.0.rotation * point + self.origin()
    }

    /// A wall of the tool in global axes.
    #[inline]
    pub fn turn(&self, wall: Wall) -> Wall {
        let rotation = self.0.rotation.matrix();
        Wall::new(wall.gap, rotation * wall.normal, rotation * wall.curvature * rotation.transpose())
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

    fn at(&self, time: f64) -> Vector3 {
        self.0.each_ref().map(|curve| curve.at(time)).into()
    }
}

/// The first point whose time is no later than the one before.
fn disorder(points: &[(f64, Xyz)]) -> Option<(usize, Error)> {
    let index = 1 + points.windows(2).position(|pair| pair[1].0 <= pair[0].0)?;
    let (before, time) = (points[index - 1].0, points[index].0);
    let error = Error::input(format!("the times of a tool's path must rise, but {time} follows {before}"));
    Some((index, error.help("put the points in order; their time runs on from step to step")))
}

/// The positions in a CSV file, and its rotations if it has any.
fn read_path(file: &Path, dimension: usize) -> Result<(Points, Points)> {
    const COLUMNS: [&str; 7] = ["time", "x", "y", "z", "rx", "ry", "rz"];
    let table = table::read(file)?;
    let refuse = |error: Error| error.located(Place::file(file));
    let width = table.rows.first().map_or(0, |(_, row)| row.len());
    let meaning = |name: &String| {
        let found = COLUMNS.iter().position(|known| known == name).or((name == "t").then_some(0));
        found.ok_or_else(|| refuse(Error::unknown("column", name, COLUMNS)))
    };
    let columns: Vec<usize> = match width {
        _ if !table.names.is_empty() => table.names.iter().map(meaning).collect::<Result<_>>()?,
        3 | 4 | 7 => (0..width).collect(),
        _ => Vec::new(),
    };
    let count = |column: usize| columns.iter().filter(|&&found| found == column).count();
    if (0..=dimension).any(|column| count(column) == 0) || (0..COLUMNS.len()).any(|column| count(column) > 1)
    {
        return Err(refuse(Error::input(format!(
            "a path needs the columns {}, each once",
            COLUMNS[..=dimension].join(", ")
        )))
        .help("in all they are time, x, y, z, rx, ry and rz"));
    }
    let points = |first: usize| -> Points {
        let point = |(_, row): &(usize, Vec<f64>)| {
            let value = |column| columns.iter().position(|&found| found == column).map_or(0.0, |at| row[at]);
            (value(0), Xyz([first, first + 1, first + 2].map(value)))
        };
        table.rows.iter().map(point).collect()
    };
    let positions = points(1);
    if let Some((index, error)) = disorder(&positions) {
        let (line, text) = (table.rows[index].0, crate::text::read(file)?);
        return Err(error.located(Place::line(file, line, text.lines().nth(line - 1).unwrap_or(""))));
    }
    Ok((positions, if columns.iter().any(|&column| column > 3) { points(4) } else { Points::new() }))
}
