//! Parts, and the instances that place them in the assembly.

use std::collections::{HashMap, HashSet};

use billet_sdk::nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion};
use billet_sdk::prelude::*;

use super::ids::Ids;
use crate::syntax::{Card, Role};

const MOST_INSTANCES: usize = 10_000;

/// Cards that share ids and names: those of an instance, or all that stand outside any.
#[derive(Default)]
pub struct Scope<'a> {
    /// What goes before its names: `INSTANCE.`, or nothing.
    pub prefix: String,
    pub cards: Vec<&'a Card<'a>>,
    /// From the part's coordinates to the assembly's.
    pub placement: Option<Isometry3<f64>>,
    /// Of the nodes and of the elements.
    pub(super) ids: [Ids; 2],
    /// What the mesh adds to the ids of its nodes.
    pub(super) node_offset: u64,
}

impl<'a> Scope<'a> {
    /// The cards with this keyword.
    pub fn all(&self, keyword: &'static str) -> impl Iterator<Item = &'a Card<'a>> + use<'a> {
        let found: Vec<_> = self.cards.iter().copied().filter(|card| card.keyword == keyword).collect();
        found.into_iter()
    }
}

/// A scope for each instance, and last the one of all other cards.
pub fn scopes<'a>(cards: &'a [Card<'a>]) -> Result<Vec<Scope<'a>>> {
    let (mut scopes, mut outside) = (Vec::<Scope>::new(), Scope::default());
    let (mut parts, mut names, mut bytes) = (HashMap::new(), HashSet::new(), 0);
    let mut cards = cards.iter();
    while let Some(card) = cards.next() {
        match card.keyword.as_str() {
            "PART" => {
                let (name, []) = (card.name("NAME")?, card.few_lines()?);
                if parts.insert(name.clone(), enclosed(card, &mut cards)?).is_some() {
                    return Err(card.line.defined_twice(&name));
                }
            }
            "INSTANCE" => {
                let (name, part) = (card.name("NAME")?, card.name("PART")?);
                let unknown = || Error::unknown("part", &part, parts.keys()).located(card.line.place());
                let own = [parts.get(&part).ok_or_else(unknown)?.clone(), enclosed(card, &mut cards)?];
                let prefix = format!("{name}.");
                if !names.insert(name.clone()) {
                    return Err(card.line.defined_twice(&name));
                }
                if scopes.len() == MOST_INSTANCES {
                    return Err(card
                        .line
                        .error(format!("there are over {MOST_INSTANCES} instances"), "join some parts"));
                }
                bytes += own.iter().flatten().map(|card| card.bytes() + 100).sum::<usize>();
                memory::require(4.0 * bytes as f64, "placing these instances")
                    .map_err(|it| it.located(card.line.place()))?;
                let placement = placement(card)?;
                scopes.push(Scope { prefix, cards: own.concat(), placement, ..Scope::default() });
            }
            "ASSEMBLY" | "ENDASSEMBLY" => drop(card.few_lines::<0>()?),
            "ENDPART" | "ENDINSTANCE" => {
                return Err(card.line.error(format!("{} ends nothing", card.title()), "remove it"));
            }
            _ => outside.cards.push(card),
        }
    }
    scopes.push(outside);
    Ok(scopes)
}

/// The cards up to the end of the part or instance that `opening` starts.
fn enclosed<'a>(opening: &Card, cards: impl Iterator<Item = &'a Card<'a>>) -> Result<Vec<&'a Card<'a>>> {
    let (mut inside, remedy) = (Vec::new(), format!("add *END {}", opening.keyword));
    for card in cards {
        match card.keyword.as_str() {
            end if end.strip_prefix("END") == Some(&opening.keyword) => {
                return card.few_lines::<0>().map(|_| inside);
            }
            "NODE" | "ELEMENT" | "NSET" | "ELSET" | "SURFACE" | "SOLIDSECTION" | "ORIENTATION"
            | "EQUATION" | "TRANSFORM" | "SYSTEM" | "NGEN" | "ELGEN" | "DISTRIBUTION" => {
                inside.push(card);
            }
            _ if matches!(card.role(), None | Some(Role::Inert | Role::Output)) => {}
            _ => {
                let cause = format!("{} cannot stand inside {}", card.title(), opening.title());
                return Err(card.line.error(cause, format!("move it out, or {remedy} before it")));
            }
        }
    }
    Err(opening.line.error(format!("the file ends inside this {}", opening.title()), remedy))
}

/// A translation, then a rotation about the axis through two points.
fn placement(instance: &Card) -> Result<Option<Isometry3<f64>>> {
    let [Some(shift), turn] = instance.few_lines()? else { return Ok(None) };
    let mut fields = shift.fields();
    let mut placement = Isometry3::from(Translation3::from(fields.vector()?));
    fields.finish()?;
    if let Some(line) = turn {
        let mut fields = line.fields();
        let (from, to, degrees) = (fields.vector()?, fields.vector()?, fields.real()?);
        fields.finish()?;
        let no_axis = || line.error("the axis of rotation has no direction", "give two different points");
        let axis = (to - from).try_normalize(0.0).ok_or_else(no_axis)?;
        let rotation = UnitQuaternion::from_scaled_axis(axis * degrees.to_radians());
        placement.append_rotation_wrt_point_mut(&rotation, &Point3::from(from));
    }
    Ok(Some(placement))
}
