//! `*INITIAL CONDITIONS` of stress and displacement.

use billet_sdk::prelude::*;

use super::text::{self, AXES, JobText};
use crate::geometry::{Entity, Geometry, Target};
use crate::syntax::{Card, Line};

/// The cards that give a kind of initial condition. A temperature needs nothing, since no card may change it.
pub fn cards<'a>(
    geometry: &Geometry<'a>,
    kind: &'static str,
) -> impl Iterator<Item = &'a Card<'a>> + use<'a> {
    geometry.scopes[geometry.assembly()].all("INITIALCONDITIONS").filter(move |card| card.is("TYPE", kind))
}

/// The nodes of a line `node or set, degree of freedom, value` with their axis and value, unless that is the zero
/// of a freedom which the model lacks.
pub fn nodal(geometry: &Geometry, line: Line) -> Result<Option<(Vec<u32>, usize, f64)>> {
    let (mut fields, dimension) = (line.fields(), geometry.mesh.dimension());
    let target = geometry.target(Entity::Node, geometry.assembly(), fields.word(), line)?;
    let (freedom, value) = (fields.integer()? as usize, fields.optional()?.unwrap_or(0.0));
    fields.finish()?;
    if !(1..=if value == 0.0 { 6 } else { dimension }).contains(&freedom) {
        let remedy = format!("this model has 1 to {dimension}");
        return Err(line.error(format!("there is no degree of freedom {freedom}"), remedy));
    }
    Ok((freedom <= dimension).then(|| (target.members().to_vec(), freedom - 1, value)))
}

pub fn write(job: &mut JobText, geometry: &Geometry) -> Result<()> {
    geometry.scopes[geometry.assembly()]
        .all("INITIALCONDITIONS")
        .try_for_each(|card| card.name("TYPE").map(drop))?;
    let mut lists = [("displacement", Vec::new()), ("stress", Vec::new())];
    for line in cards(geometry, "DISPLACEMENT").flat_map(Card::lines) {
        lists[0].1.extend(nodal(geometry, line)?.map(|(nodes, axis, value)| {
            (
                format!(
                    "({}, {}, {value:?})",
                    text::nodes(&geometry.mesh, &nodes),
                    AXES[axis].to_uppercase()
                ),
                line,
            )
        }));
    }
    for line in cards(geometry, "STRESS").flat_map(Card::lines) {
        lists[1].1.push((stress(geometry, line)?, line));
    }
    if lists.iter().all(|(_, entries)| entries.is_empty()) {
        return Ok(());
    }
    job.line(1, "initial: (");
    for (key, entries) in lists {
        job.line(2, format!("{key}: ["));
        for (index, (entry, line)) in entries.into_iter().enumerate() {
            job.line(3, format!("{entry},"));
            job.origin(&[&"initial", &key, &index], line);
        }
        job.line(2, "],");
    }
    job.line(1, "),");
    Ok(())
}

/// Abaqus gives the components that a set of elements has, and CalculiX all six for one integration point.
fn stress(geometry: &Geometry, line: Line) -> Result<String> {
    let (mut fields, is_abaqus) = (line.fields(), geometry.dialect.is_abaqus());
    let target = geometry.target(Entity::Element, geometry.assembly(), fields.word(), line)?;
    geometry.require_cells(target.members(), line)?;
    let is_oriented = |card: &Card| card.has("ORIENTATION");
    if is_abaqus
        && geometry.scopes.iter().any(|scope| {
            scope.all("SOLIDSECTION").any(is_oriented)
                || scope.placement.is_some_and(|it| it.rotation.angle() != 0.0)
        })
    {
        return Err(line
            .error("an initial stress in local axes is not supported", "give it in a job, in global axes"));
    }
    if !is_abaqus && geometry.mesh.dimension() == 2 {
        return Err(
            line.error("CalculiX's initial stress in plane elements is not supported", "give it in a job")
        );
    }
    let point = if is_abaqus { String::new() } else { format!(", point: {}", fields.integer()?) };
    let types = geometry.by_type(target.members());
    let is_sheet = |(kind, _): &(crate::geometry::ElementType, _)| kind.section == Some(Section::PlaneStress);
    let places: &[usize] = match (types.iter().any(is_sheet), types.iter().all(is_sheet)) {
        (false, _) => &[0, 1, 2, 3, 4, 5],
        (true, true) => &[0, 1, 3],
        (true, false) => {
            return Err(line.error("these elements differ in their components", "give each type a line"));
        }
    };
    let mut value = [0.0; 6];
    for &place in places {
        value[place] = fields.optional()?.unwrap_or(0.0);
    }
    fields.finish()?;
    let on = match target {
        Target::Set(name, _) => format!("{name:?}"),
        Target::One(cell) => text::cells(&geometry.mesh, &[cell]),
    };
    Ok(format!("(on: {on}{point}, value: ({}))", text::numbers(&value)))
}
