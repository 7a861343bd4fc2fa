//! `*BOUNDARY`.

use billet_sdk::prelude::*;

use super::amplitudes::{Amplitudes, Period};
use super::constraints::Frames;
use super::steps::{Kind, Step};
use super::text::{self, AXES};
use crate::geometry::{Entity, Geometry, Target};
use crate::syntax::{self, Card, Fields, Line};

/// The translations that each named type fixes; solid elements have no rotations.
const NAMED: [(&str, [bool; 3]); 8] = [
    ("ENCASTRE", [true, true, true]),
    ("PINNED", [true, true, true]),
    ("XSYMM", [true, false, false]),
    ("YSYMM", [false, true, false]),
    ("ZSYMM", [false, false, true]),
    ("XASYMM", [false, true, true]),
    ("YASYMM", [true, false, true]),
    ("ZASYMM", [true, true, false]),
];

/// A set, or single nodes, with the value of each fixed component.
struct Support<'a> {
    set: Option<String>,
    nodes: Vec<u32>,
    values: [Option<f64>; 3],
    line: Line<'a>,
}

/// The conditions for the supports of a step, after those of the `initial` cards.
pub fn conditions<'a>(
    (geometry, frames): (&Geometry, &Frames),
    mut initial: Vec<&'a Card<'a>>,
    step: &Step<'a>,
    period: Period,
    amplitudes: &mut Amplitudes,
) -> Result<Vec<(String, Line<'a>)>> {
    let (mut conditions, mut has_doubted) = (Vec::new(), false);
    let renewal = match geometry.dialect.is_abaqus() || (period.step == 0 && initial.is_empty()) {
        true => step.renewal("BOUNDARY"),
        false => step.leading_renewal(&["BOUNDARY"])?,
    };
    if let Some(card) = renewal {
        if period.step > 0 {
            conditions.push(("Release(on: All)".to_owned(), card.line));
        } else if !std::mem::take(&mut initial).is_empty() {
            log::warn(format!("{}: OP=NEW takes away the supports before the step", card.line.place()));
        }
    }
    for card in initial.into_iter().chain(step.all("BOUNDARY")) {
        let amplitude = amplitudes.of(card, period)?;
        for Support { set, nodes, values, line } in read(geometry, card)? {
            let fixed = AXES.into_iter().zip(values).filter_map(|(axis, value)| Some((axis, value?)));
            let moves = values.iter().flatten().any(|&value| value != 0.0);
            if step.kind == Kind::Frequency && moves {
                let remedy = "set it to zero here, and prescribe the displacement in another step";
                return Err(line.error("a support cannot move in a *FREQUENCY step", remedy));
            }
            let (name, fields) = if card.has("FIXED") {
                ("Hold", format!("components: [{}]", text::list(fixed.map(|(axis, _)| axis.to_uppercase()))))
            } else {
                let values = text::list(fixed.map(|(axis, value)| format!("{axis}: {value:?}")));
                let is_dynamic = step.kind == Kind::Dynamic && (moves || period.step > 0);
                if is_dynamic && moves && amplitude.is_none() && !std::mem::replace(&mut has_doubted, true) {
                    geometry
                        .dialect
                        .doubt(line, "Abaqus ramps this displacement, and CalculiX sets it at once");
                }
                let is_sudden =
                    is_dynamic && (!geometry.dialect.is_abaqus() || step.card.is("AMPLITUDE", "STEP"));
                let amplitude = amplitude.clone().or_else(|| is_sudden.then(|| amplitudes.constant()));
                ("Fix", values + &text::amplitude(amplitude.as_deref()))
            };
            let lots = frames.split(nodes.into_iter());
            for (axes, nodes) in &lots {
                let whole = set.as_ref().filter(|_| lots.len() == 1);
                let on = whole.map_or_else(|| text::nodes(&geometry.mesh, nodes), |name| format!("{name:?}"));
                conditions.push((format!("{name}(on: {on}, {fields}{axes})"), line));
            }
        }
    }
    Ok(conditions)
}

/// The supports of a card. Successive lines for one node are joined, and then nodes held alike.
fn read<'a>(geometry: &Geometry, card: &Card<'a>) -> Result<Vec<Support<'a>>> {
    let mut supports: Vec<Support> = Vec::new();
    for line in card.lines() {
        let mut fields = line.fields();
        let target = geometry.target(Entity::Node, geometry.assembly(), fields.word(), line)?;
        let values = values(fields, line, geometry.mesh.dimension())?;
        let (set, nodes) = match target {
            _ if values == [None; 3] => continue,
            Target::Set(name, set) if set.members.is_empty() => {
                return Err(
                    line.error(format!("the node set {name} is empty"), "fill it, or remove this line")
                );
            }
            Target::Set(name, set) => (Some(name), set.members.clone()),
            Target::One(node) => (None, vec![node]),
        };
        match supports.last_mut() {
            Some(last) if last.set == set && last.nodes == nodes => {
                last.values = [0, 1, 2].map(|axis| values[axis].or(last.values[axis]));
            }
            _ => supports.push(Support { set, nodes, values, line }),
        }
    }
    supports.dedup_by(|next, kept| {
        let alike = next.set.is_none() && kept.set.is_none() && next.values == kept.values;
        if alike {
            kept.nodes.append(&mut next.nodes);
        }
        alike
    });
    Ok(supports)
}

/// Reads a named type, or `first, last, value`.
fn values(mut fields: Fields, line: Line, dimension: usize) -> Result<[Option<f64>; 3]> {
    let first = fields.word();
    if first.starts_with(char::is_alphabetic) {
        let name = syntax::name(first);
        let unknown = || Error::unknown("type of support", &name, NAMED.map(|(name, _)| name));
        let found = NAMED.iter().find(|(known, _)| *known == name);
        let (_, fixed) = found.ok_or_else(|| unknown().located(line.place()))?;
        return fields
            .finish()
            .map(|()| [0, 1, 2].map(|axis| (fixed[axis] && axis < dimension).then_some(0.0)));
    }
    let first = line.integer(first)? as usize;
    let last = match fields.word() {
        "" => first,
        last => line.integer(last)? as usize,
    };
    let value = fields.optional()?.unwrap_or(0.0);
    fields.finish()?;
    if first == 0 || last < first || last > 6 || (last > dimension && value != 0.0) {
        return Err(line.error(
            format!("the degrees of freedom {first} to {last} cannot be set to {value}"),
            format!("this model has 1 to {dimension}; the others up to 6 can only be zero"),
        ));
    }
    Ok([1, 2, 3].map(|freedom| (first..=last.min(dimension)).contains(&freedom).then_some(value)))
}
