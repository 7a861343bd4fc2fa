//! `*ORIENTATION`, and the `*DISTRIBUTION` that gives it element by element.

use std::collections::{BTreeMap, HashMap};

use billet_sdk::nalgebra::{Isometry3, Point3, Rotation3};
use billet_sdk::prelude::*;

use super::text::numbers;
use crate::geometry::{Entity, Geometry};
use crate::syntax::{self, Card, Fields, Line};

/// Each set of axes becomes a part of the job.
const MOST_AXES: usize = 5000;

/// The job's orientation of each cell.
#[derive(Default)]
pub struct Axes {
    default: Option<String>,
    of_cell: HashMap<u32, usize>,
    all: Vec<String>,
}

impl Axes {
    /// Sorts cells by their orientation. Those without one get the global axes.
    pub fn split(&self, cells: &[u32]) -> Vec<(Option<&String>, Vec<u32>)> {
        if self.of_cell.is_empty() {
            return vec![(self.default.as_ref(), cells.to_vec())];
        }
        let mut lots = BTreeMap::<_, Vec<u32>>::new();
        cells.iter().for_each(|cell| lots.entry(self.of_cell.get(cell)).or_default().push(*cell));
        lots.into_iter()
            .map(|(index, cells)| (index.map(|&it| &self.all[it]).or(self.default.as_ref()), cells))
            .collect()
    }
}

/// The orientations by name, each placed like the instance that defines it.
pub fn read(geometry: &Geometry) -> Result<BTreeMap<String, Axes>> {
    let mut orientations = BTreeMap::new();
    for (index, scope) in geometry.scopes.iter().enumerate() {
        for card in scope.all("ORIENTATION") {
            let name = format!("{}{}", scope.prefix, card.name("NAME")?);
            if orientations.insert(name.clone(), of_card(geometry, index, card)?).is_some() {
                return Err(card.line.defined_twice(&name));
            }
        }
    }
    Ok(orientations)
}

fn of_card(geometry: &Geometry, scope: usize, card: &Card) -> Result<Axes> {
    let [Some(line), turn] = card.few_lines()? else {
        return Err(card.line.error("*ORIENTATION has no data", "add a line with the points a and b"));
    };
    let turn = turn.map(extra_rotation).transpose()?.filter(|&(_, degrees)| degrees != 0.0);
    let written =
        |fields, line| axes(card, (fields, line), turn, geometry.scopes[scope].placement.unwrap_or_default());
    let (name, mut axes) = (syntax::name(line.fields().word()), Axes::default());
    let is_named = |distribution: &&Card| distribution.name("NAME").is_ok_and(|own| own == name);
    let Some(distribution) = geometry.scopes[scope].all("DISTRIBUTION").find(is_named) else {
        return Ok(Axes { default: Some(written(line.fields(), line)?), ..axes });
    };
    let mut known = HashMap::new();
    for line in distribution.lines() {
        let mut fields = line.fields();
        let (label, text) = (fields.word(), written(fields, line)?);
        if label.is_empty() {
            axes.default = Some(text);
            continue;
        }
        let index = *known.entry(text.clone()).or_insert(axes.all.len());
        axes.all.extend((index == axes.all.len()).then_some(text));
        if index == MOST_AXES {
            return Err(line.error(
                format!("this distribution has over {MOST_AXES} different axes"),
                "round them to fewer",
            ));
        }
        let cells = geometry.target(Entity::Element, scope, label, line)?;
        axes.of_cell.extend(cells.members().iter().map(|&cell| (cell, index)));
    }
    Ok(axes)
}

/// The job's orientation for the points of a line.
fn axes(
    card: &Card,
    (mut fields, line): (Fields, Line),
    turn: Option<(usize, f64)>,
    placement: Isometry3<f64>,
) -> Result<String> {
    let mut point = || fields.vector().map(|at| placement * Point3::from(at));
    let (a, b, origin) = (point()?, point()?, point()?);
    fields.finish()?;
    if card.choice("SYSTEM").is_some_and(|system| system.starts_with('C')) {
        if turn.is_some() {
            return Err(card
                .line
                .error("turned cylindrical axes are not supported", "remove the second line"));
        }
        let [axis, origin] = [b - a, a.coords].map(|vector| numbers(vector.as_slice()));
        return Ok(format!("Cylindrical(axis: ({axis}), origin: ({origin}))"));
    }
    let (mut x, mut y) = (a - origin, b - origin);
    let Some(z) = x.cross(&y).try_normalize(0.0) else {
        return Err(line.error("these points define no axes", "a, b and the origin must not lie on one line"));
    };
    if let Some((axis, degrees)) = turn {
        let about = [x, z.cross(&x), z][axis].normalize();
        let rotation = Rotation3::new(about * degrees.to_radians());
        (x, y) = (rotation * x, rotation * y);
    }
    Ok(format!("Axes(x: ({}), y: ({}))", numbers(x.as_slice()), numbers(y.as_slice())))
}

/// The index of a local axis, and the degrees to turn about it.
fn extra_rotation(line: Line) -> Result<(usize, f64)> {
    let mut fields = line.fields();
    let (axis, degrees) = (fields.integer()?, fields.optional()?.unwrap_or(0.0));
    fields.finish()?;
    match axis {
        1..=3 => Ok((axis as usize - 1, degrees)),
        _ => {
            Err(line
                .error(format!("there is no axis {axis}"), "write `axis, degrees` with an axis of 1 to 3"))
        }
    }
}
