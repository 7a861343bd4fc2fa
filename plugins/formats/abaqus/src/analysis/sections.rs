//! `*SOLID SECTION` and `*SECTION CONTROLS`.

use billet_sdk::prelude::*;

use super::materials::Materials;
use super::orientations::{self, Axes};
use super::text;
use crate::geometry::{ElementType, Entity, Geometry};
use crate::syntax::{Card, Line};

/// The job's parts: one for each element type and orientation of each section.
pub fn parts<'a>(geometry: &Geometry<'a>, materials: &mut Materials) -> Result<Vec<(String, Line<'a>)>> {
    let (mut parts, mut covered) = (Vec::new(), vec![false; geometry.mesh.cell_count()]);
    let (orientations, global) = (orientations::read(geometry)?, Axes::default());
    warn_of_types(geometry);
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
        for (kind, cells) in &types {
            let lots = orientation.unwrap_or(&global).split(cells);
            for (axes, cells) in &lots {
                let set = if types.len() > 1 { kind.subset(&name) } else { name.clone() };
                let on = if lots.len() > 1 { text::cells(&geometry.mesh, cells) } else { format!("{set:?}") };
                let mut part = format!("(on: {on}, material: {material:?}");
                part.extend(element(geometry, *kind, card)?.map(|element| format!(", element: {element}")));
                let section = kind.section.filter(|&section| section != Section::Solid);
                part.extend(section.map(|section| format!(", section: {section:?}")));
                if matches!(section, Some(Section::PlaneStrain | Section::PlaneStress)) {
                    part.extend(thickness.map(|thickness| format!(", thickness: {thickness:?}")));
                }
                part.extend(axes.map(|axes| format!(", orientation: {axes}")));
                parts.push((part + ")", card.line));
            }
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

/// The job's element for a type, with the hourglass control of a section's `*SECTION CONTROLS`.
fn element(geometry: &Geometry, kind: ElementType, section: &Card) -> Result<Option<String>> {
    let element = kind.element(geometry.dialect.is_abaqus());
    let Some(name) = section.optional_name("CONTROLS")? else { return Ok(element) };
    let all = || geometry.scopes[geometry.assembly()].all("SECTIONCONTROLS");
    let controls = all().find(|card| card.name("NAME").is_ok_and(|own| own == name)).ok_or_else(|| {
        Error::unknown("section control", &name, all().filter_map(|card| card.name("NAME").ok()))
            .located(section.line.place())
    })?;
    let factor = controls.lines().next().map(|line| line.fields().optional()).transpose()?.flatten();
    let locking = match factor.filter(|&factor| factor != 1.0 && factor != 0.0) {
        // That control is the stiffness of the enhanced modes, which the element has in full.
        _ if controls.is("HOURGLASS", "ENHANCED") => "locking: Enhanced".to_owned(),
        Some(factor) => format!("locking: Reduced, hourglass: {:?}", 0.005 * factor),
        None => return Ok(element),
    };
    Ok(element.map(|element| element.replace("locking: Reduced", &locking)))
}

/// Says where the deck's elements may act otherwise than their author expects.
fn warn_of_types(geometry: &Geometry) {
    if let Some((kind, line)) =
        geometry.types().find(|(kind, _)| kind.has_mean_dilatation() && !kind.is_variant())
    {
        geometry.dialect.doubt(line, &format!("{} locks in CalculiX, and not in Abaqus", kind.name()));
    }
    if let Some((kind, line)) = geometry.types().find(|(kind, _)| kind.is_simplified()) {
        log::warn(format!(
            "{}: {} is solved as the plain {}, which is too stiff on a coarse mesh if the material keeps its volume",
            line.place(),
            kind.name(),
            kind.shape
        ));
    }
}
