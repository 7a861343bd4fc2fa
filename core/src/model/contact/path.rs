//! The path of a tool in a file.

use std::path::Path;

use crate::error::{Error, Place, Result};
use crate::mesh::Xyz;
use crate::plugin::Builder;
use crate::table;

pub(super) type Points = Vec<(f64, Xyz)>;

/// The first point whose time is no later than the one before.
pub(super) fn disorder(points: &[(f64, Xyz)]) -> Option<(usize, Error)> {
    let index = 1 + points.windows(2).position(|pair| pair[1].0 <= pair[0].0)?;
    let (before, time) = (points[index - 1].0, points[index].0);
    let error = Error::input(format!("the times of a tool's path must rise, but {time} follows {before}"));
    Some((index, error.help("put the points in order; their time runs on from step to step")))
}

/// The positions in a file, and its rotations if it has any.
pub(super) fn read(file: &Path, dimension: usize, builder: &Builder) -> Result<(Points, Points)> {
    let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ["csv", "tsv", "txt", "dat", ""].contains(&extension.as_str()) {
        return read_table(file, dimension);
    }
    let none = || Error::input("this kind of file holds no path").located(Place::file(file));
    Ok((builder.reader(file)?.path(file)?.ok_or_else(none)?, Points::new()))
}

fn read_table(file: &Path, dimension: usize) -> Result<(Points, Points)> {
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
