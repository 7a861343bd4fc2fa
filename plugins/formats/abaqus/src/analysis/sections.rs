//! `*SOLID SECTION` and `*ORIENTATION`.

use std::collections::BTreeMap;

use billet_sdk::nalgebra::{Isometry3, Point3, Rotation3};
use billet_sdk::prelude::*;

use super::materials::Materials;
use super::text::numbers;
use crate::geometry::{Entity, Geometry};
use crate::syntax::{Card, Line};

/// The job's parts: one for each element type of each section.
pub fn parts<'a>(geometry: &Geometry<'a>, materials: &mut Materials) -> Result<Vec<(String, Line<'a>)>> {
    let (mut parts, mut covered) = (Vec::new(), vec![false; geometry.mesh.cell_count()]);
    let orientations = orientations(geometry)?;
    let id = |cell: usize| geometry.mesh.cell_ids()[cell];
    for (scope, card) in (0..geometry.scopes.len())
        .flat_map(|scope| geometry.scopes[scope].all("SOLIDSECTION").map(move |card| (scope, card)))
    {
        let (name, set) = geometry.set(Entity::Element, scope, &card.name("ELSET")?, card.line)?;
        geometry.require_cells(&set.members, card.line)?;
        for cell in set.members.iter().map(|&cell| cell as usize) {
            if std::mem::replace(&mut covered[cell], true) {
                let cause = format!("element {} has a section already", id(cell));
                return Err(card.line.error(cause, "take it out of one of the two sets"));
            }
        }
        let material = card.name("MATERIAL")?;
        materials.require(&material, card.line)?;
        let find = |name: String| {
            let own = orientations.get(&format!("{}{name}", geometry.scopes[scope].prefix));
            own.or(orientations.get(&name)).ok_or_else(|| {
                Error::unknown("orientation", &name, orientations.keys()).located(card.line.place())
            })
        };
        let (thickness, orientation) =
            (thickness(card)?, card.optional_name("ORIENTATION")?.map(find).transpose()?);
        let types = geometry.by_type(&set.members);
        for (kind, _) in &types {
            let on = if types.len() > 1 { kind.subset(&name) } else { name.clone() };
            let mut part = format!("(on: {on:?}, material: {material:?}");
            part.extend(kind.element.map(|element| format!(", element: {element}")));
            let section = kind.section.filter(|&section| section != Section::Solid);
            part.extend(section.map(|section| format!(", section: {section:?}")));
            if matches!(section, Some(Section::PlaneStrain | Section::PlaneStress)) {
                part.extend(thickness.map(|thickness| format!(", thickness: {thickness:?}")));
            }
            part.extend(orientation.map(|orientation| format!(", orientation: {orientation}")));
            parts.push((part + ")", card.line));
        }
    }
    let mut bare = (0..covered.len()).filter(|&cell| !covered[cell]);
    if let Some(cell) = bare.next() {
        let others = match bare.count() {
            0 => String::new(),
            count => format!(", nor have {count} others"),
        };
        let cause = format!("element {} has no section{others}", id(cell));
        return Err(geometry
            .definition(cell as u32)
            .error(cause, "put every element into the set of a *SOLID SECTION"));
    }
    Ok(parts)
}

fn thickness(section: &Card) -> Result<Option<f64>> {
    let [Some(line)] = section.few_lines()? else { return Ok(None) };
    let mut fields = line.fields();
    let thickness = fields.optional()?;
    fields.finish().map(|()| thickness)
}

/// The job's orientations by name, each placed like the instance that defines it.
fn orientations(geometry: &Geometry) -> Result<BTreeMap<String, String>> {
    let mut orientations = BTreeMap::new();
    for scope in &geometry.scopes {
        for card in scope.all("ORIENTATION") {
            let name = format!("{}{}", scope.prefix, card.name("NAME")?);
            if orientations.insert(name.clone(), axes(card, scope.placement.unwrap_or_default())?).is_some() {
                return Err(card.line.defined_twice(&name));
            }
        }
    }
    Ok(orientations)
}

fn axes(card: &Card, placement: Isometry3<f64>) -> Result<String> {
    let [Some(line), turn] = card.few_lines()? else {
        return Err(card.line.error("*ORIENTATION has no data", "add a line with the points a and b"));
    };
    let mut fields = line.fields();
    let mut point = || fields.vector().map(|at| placement * Point3::from(at));
    let (a, b, origin) = (point()?, point()?, point()?);
    fields.finish()?;
    let turn = turn.map(extra_rotation).transpose()?.filter(|&(_, degrees)| degrees != 0.0);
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
