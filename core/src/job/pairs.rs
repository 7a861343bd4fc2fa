//! Lists of points that a job gives in place, or as the name of a CSV file.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::path::Path;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::value::{SeqAccessDeserializer, StrDeserializer};
use serde::de::{self, SeqAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Job;
use crate::error::{At, Error, Place, Result};
use crate::mesh::Xyz;
use crate::plugin::{Builder, FileName};
use crate::table::{self, Table};

/// A parameter that lists pairs such as `[(0, 250), (0.1, 400)]`, or names a CSV file with a row for each.
#[derive(Clone, Debug)]
pub struct Pairs<T = f64> {
    /// Of a file, empty until the engine has read it.
    points: Vec<(f64, T)>,
    file: Option<FileName>,
}

impl Pairs {
    /// The pairs, whose first numbers must rise. `first` is a word for these, such as "strain", by which a file's
    /// header may put that column second.
    pub fn read(&self, first: &str, builder: &Builder) -> Result<Vec<(f64, f64)>> {
        let Some(file) = &self.file else { return Ok(self.points.clone()) };
        let file = builder.path(file);
        let table = read_table(&file)?;
        if table.rows[0].1.len() != 2 {
            return Err(Error::input(format!("the table has {} columns, not 2", table.rows[0].1.len()))
                .help(format!("give it a column for the {first} and one for its value, and no other"))
                .located(Place::file(&file)));
        }
        let is_first = |name: &String| name.contains(first) || (first == "time" && name == "t");
        let column = table.names.iter().position(is_first).unwrap_or(0);
        check_order(&file, &table, column, first)?;
        Ok(table.rows.iter().map(|(_, row)| (row[column], row[1 - column])).collect())
    }
}

impl Pairs<Xyz> {
    /// The rotations of a tool, from the column time and any of rx, ry and rz.
    fn read(&self, builder: &Builder) -> Result<Vec<(f64, Xyz)>> {
        const COLUMNS: [[&str; 2]; 4] = [["time", "t"], ["rx", "x"], ["ry", "y"], ["rz", "z"]];
        let Some(file) = &self.file else { return Ok(self.points.clone()) };
        let file = builder.path(file);
        let table = read_table(&file)?;
        let (width, is_named) = (table.rows[0].1.len(), !table.names.is_empty());
        let find = |index: usize| match is_named {
            true => table.names.iter().position(|name| COLUMNS[index].contains(&name.as_str())),
            false => (width == COLUMNS.len()).then_some(index),
        };
        let axes = [1, 2, 3].map(find);
        let Some(time) = find(0).filter(|_| width > 1 && axes.iter().flatten().count() == width - 1) else {
            return Err(Error::input("a rotation needs the column time, any of rx, ry and rz, and no other")
                .help("name the columns in a header, or give all four")
                .located(Place::file(&file)));
        };
        check_order(&file, &table, time, "time")?;
        let point =
            |row: &[f64]| (row[time], Xyz(axes.map(|column| column.map_or(0.0, |column| row[column]))));
        Ok(table.rows.iter().map(|(_, row)| point(row)).collect())
    }
}

/// Reads a table, unless its header gives a unit that no job can be in.
fn read_table(file: &Path) -> Result<Table> {
    let (table, text) = (table::read(file)?, crate::text::read(file)?);
    let is_foreign = |line: &str| {
        let words = line.split(|c: char| c.is_whitespace() || ",;()[]/\"_".contains(c));
        words.map(str::to_lowercase).any(|word| matches!(word.as_str(), "%" | "percent" | "rad"))
    };
    // The header and its row of units stand just above the numbers.
    match (1..table.rows[0].0).rev().take(2).find(|&number| is_foreign(line(&text, number))) {
        None => Ok(table),
        Some(number) => Err(Error::input("a column is in per cent or in radians")
            .help("give strains and factors as plain numbers, and angles in degrees")
            .located(Place::line(file, number, line(&text, number)))),
    }
}

fn line(text: &str, number: usize) -> &str {
    text.lines().nth(number - 1).unwrap_or("")
}

fn check_order(file: &Path, table: &Table, column: usize, what: &str) -> Result<()> {
    let Some(pair) = table.rows.windows(2).find(|pair| pair[1].1[column] <= pair[0].1[column]) else {
        return Ok(());
    };
    let (before, value, number) = (pair[0].1[column], pair[1].1[column], pair[1].0);
    Err(Error::input(format!("the {what} must rise, but {value} follows {before}"))
        .help("put the rows in order, and delete those that repeat")
        .located(Place::line(file, number, line(&crate::text::read(file)?, number))))
}

impl Job {
    /// Reads the amplitudes and rotations that files hold.
    pub(crate) fn read_curves(&mut self, builder: &Builder) -> Result<()> {
        for (name, curve) in &mut self.amplitudes.0 {
            curve.points = curve.read("time", builder).at(name).at("amplitudes")?;
        }
        for (name, tool) in &mut self.tools.0 {
            tool.rotation.points = tool.rotation.read(builder).at("rotation").at(name).at("tools")?;
        }
        Ok(())
    }
}

impl<T> Pairs<T> {
    pub(super) fn is_absent(&self) -> bool {
        self.points.is_empty() && self.file.is_none()
    }
}

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self { points: Vec::new(), file: None }
    }
}

/// For the engine, which reads its files first. A plugin calls [`Pairs::read`].
#[doc(hidden)]
impl<T> Deref for Pairs<T> {
    type Target = Vec<(f64, T)>;

    fn deref(&self) -> &Self::Target {
        &self.points
    }
}

impl<T: Serialize> Serialize for Pairs<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.file {
            Some(file) => file.serialize(serializer),
            None => self.points.serialize(serializer),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Pairs<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = Pairs<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(
                    "a list of pairs such as [(0, ...), (1, ...)], or the name of a CSV file in quotes",
                )
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Pairs<T>, E> {
                Ok(Pairs {
                    points: Vec::new(),
                    file: Some(FileName::deserialize(StrDeserializer::new(name))?),
                })
            }

            fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<Pairs<T>, A::Error> {
                Ok(Pairs { points: Vec::deserialize(SeqAccessDeserializer::new(points))?, file: None })
            }
        }
        deserializer.deserialize_any(Visitor(PhantomData))
    }
}

impl<T: JsonSchema> JsonSchema for Pairs<T> {
    fn schema_name() -> Cow<'static, str> {
        Vec::<(f64, T)>::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Vec::<(f64, T)>::json_schema(generator)
    }
}
