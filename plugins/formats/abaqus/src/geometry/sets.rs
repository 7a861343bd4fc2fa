//! Sets and surfaces, and what a field of a data line refers to.

use billet_sdk::prelude::*;

use super::Geometry;
use crate::syntax::{self, Card, Line};

/// What a set holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Entity {
    Node,
    Element,
}

impl Entity {
    /// The keyword of its sets, and the parameter that names one.
    pub fn key(self) -> &'static str {
        ["NSET", "ELSET"][self as usize]
    }

    fn noun(self) -> &'static str {
        ["node", "element"][self as usize]
    }
}

/// A set of nodes or elements.
#[derive(Default)]
pub struct Set {
    /// Indices, which rise once all sets are read.
    pub members: Vec<u32>,
    /// Ids that `GENERATE` passes over because they are not defined.
    pub absent: Vec<u32>,
}

impl Set {
    fn tidy(&mut self) {
        for list in [&mut self.members, &mut self.absent] {
            list.sort_unstable();
            list.dedup();
        }
    }
}

/// What a field refers to: a set by its name, or one node or element.
pub enum Target<'a> {
    Set(String, &'a Set),
    One(u32),
}

impl Target<'_> {
    pub fn members(&self) -> &[u32] {
        match self {
            Self::Set(_, set) => &set.members,
            Self::One(index) => std::slice::from_ref(index),
        }
    }
}

impl Geometry<'_> {
    /// The set with this name in a scope, and its name in the whole deck.
    pub fn set(&self, entity: Entity, scope: usize, name: &str, line: Line) -> Result<(String, &Set)> {
        let (sets, name) = (&self.sets[entity as usize], format!("{}{name}", self.scopes[scope].prefix));
        let what = || format!("{} set", entity.noun());
        let set = sets
            .get(&name)
            .ok_or_else(|| Error::unknown(&what(), &name, sets.keys()).located(line.place()))?;
        Ok((name, set))
    }

    /// Looks up an id, the name of a set, or either after `INSTANCE.`.
    pub fn target(&self, entity: Entity, scope: usize, field: &str, line: Line) -> Result<Target<'_>> {
        let by_id = |scope: usize, id: u32| {
            self.scopes[scope].ids[entity as usize].get(id).map(Target::One).ok_or_else(|| {
                line.error(
                    format!("{} {field} is not defined", entity.noun()),
                    "define it, or correct the id",
                )
            })
        };
        if let Ok(id) = field.parse() {
            return by_id(scope, id);
        }
        let name = syntax::name(field);
        let in_instance = |(index, scope): (usize, &super::Scope)| {
            Some((index, name.strip_prefix(&scope.prefix)?.parse().ok()?))
        };
        match self.scopes.iter().enumerate().find_map(in_instance) {
            Some((instance, id)) => by_id(instance, id),
            None => self.set(entity, scope, &name, line).map(|(name, set)| Target::Set(name, set)),
        }
    }

    /// Refuses elements that are left out of the mesh.
    pub fn require_cells(&self, elements: &[u32], line: Line) -> Result<()> {
        if elements.iter().all(|&element| (element as usize) < self.mesh.cell_count()) {
            return Ok(());
        }
        Err(line.error(
            "this names elements of a lower dimension than the body's, which are left out",
            "name the body's own elements; trusses, shells and membranes are not supported",
        ))
    }

    /// The face with this number, from 1, of each element.
    pub fn faces(&self, elements: &[u32], number: &str, line: Line) -> Result<Vec<Face>> {
        self.require_cells(elements, line)?;
        let side = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let face = |&cell: &u32| {
            side.and_then(|side| self.mesh.faces_of(cell).nth(side)).ok_or_else(|| {
                let (id, count) = (self.mesh.cell_ids()[cell as usize], self.mesh.faces_of(cell).count());
                line.error(
                    format!("element {id} has no face `{number}`"),
                    format!("its faces are 1 to {count}"),
                )
            })
        };
        elements.iter().map(face).collect()
    }

    /// The faces of the surface with this name.
    pub fn surface(&self, name: &str, line: Line) -> Result<&[Face]> {
        let unknown = || Error::unknown("surface", name, self.surfaces.keys()).located(line.place());
        Ok(&self.surfaces.get(name).ok_or_else(unknown)?.faces)
    }

    /// Adds what a `*NODE` or `*ELEMENT` card defined to the set that it names.
    pub(super) fn add_to_set(
        &mut self,
        entity: Entity,
        scope: usize,
        card: &Card,
        members: impl IntoIterator<Item = u32>,
    ) -> Result<()> {
        if let Some(name) = card.optional_name(entity.key())? {
            let name = format!("{}{name}", self.scopes[scope].prefix);
            self.sets[entity as usize].entry(name).or_default().members.extend(members);
        }
        Ok(())
    }

    pub(super) fn read_sets(&mut self) -> Result<()> {
        for scope in 0..self.scopes.len() {
            for entity in [Entity::Node, Entity::Element] {
                self.scopes[scope]
                    .all(entity.key())
                    .try_for_each(|card| self.read_set(entity, scope, card))?;
            }
        }
        self.sets.iter_mut().flat_map(|sets| sets.values_mut()).for_each(Set::tidy);
        for scope in 0..self.scopes.len() {
            self.scopes[scope].all("SURFACE").try_for_each(|card| self.read_surface(scope, card))?;
        }
        Ok(())
    }

    /// Counts the members that one field stands for. A few lines could else ask for any time and memory.
    fn list(&self, members: usize, line: Line) -> Result<()> {
        let most = 10_000_000 + 100 * (self.mesh.node_count() + self.mesh.cell_count() + self.markers.len());
        self.listed.set(self.listed.get() + members);
        if self.listed.get() > most {
            let cause = format!("the sets and surfaces have over {most} members together");
            return Err(line.error(cause, "remove those that nothing uses"));
        }
        Ok(())
    }

    fn read_set(&mut self, entity: Entity, scope: usize, card: &Card) -> Result<()> {
        let name = format!("{}{}", self.scopes[scope].prefix, card.name(entity.key())?);
        let source = match card.optional_name("INSTANCE")? {
            Some(instance) => self.instance(&instance, card.line)?,
            None => scope,
        };
        // Repeats are dropped now and then, or sets that name each other could grow without bound.
        let crowded = 16 * (self.mesh.node_count() + self.mesh.cell_count() + self.markers.len() + 1024);
        let add = |set: &mut Set, members: &[u32], absent: &[u32]| {
            set.members.extend(members);
            set.absent.extend(absent.iter().take(crowded / 2 - set.absent.len().min(crowded / 2)));
            if set.members.len() > crowded {
                set.tidy();
            }
        };
        let (mut new, generates) = (Set::default(), card.has("GENERATE"));
        for line in card.lines() {
            if generates {
                let (first, last, step) = range(line)?;
                let ids = &self.scopes[source].ids[entity as usize];
                self.list(ids.cost(first, last, step), line)?;
                let (members, absent) = ids.range(first, last, step);
                add(&mut new, &members, &absent);
                continue;
            }
            for field in line.fields().filter(|field| !field.is_empty()) {
                match self.target(entity, source, field, line)? {
                    Target::One(index) => new.members.push(index),
                    Target::Set(_, set) => {
                        self.list(set.members.len() + set.absent.len(), line)?;
                        add(&mut new, &set.members, &set.absent);
                    }
                }
            }
        }
        add(self.sets[entity as usize].entry(name).or_default(), &new.members, &new.absent);
        Ok(())
    }

    fn instance(&self, name: &str, line: Line) -> Result<usize> {
        let names = self.scopes.iter().filter_map(|scope| scope.prefix.strip_suffix('.'));
        let found = names.clone().position(|known| known == name);
        found.ok_or_else(|| Error::unknown("instance", name, names).located(line.place()))
    }

    fn read_surface(&mut self, scope: usize, card: &Card) -> Result<()> {
        let name = format!("{}{}", self.scopes[scope].prefix, card.name("NAME")?);
        let mut surface = self.surfaces.remove(&name).unwrap_or_default();
        let of_nodes = card.is("TYPE", "NODE");
        for line in card.lines() {
            let mut fields = line.fields();
            if of_nodes {
                let target = self.target(Entity::Node, scope, fields.word(), line)?;
                self.list(target.members().len(), line)?;
                surface.nodes.extend(target.members());
                // A weight may follow, which only contact would use.
                fields.optional()?;
            } else {
                let target = self.target(Entity::Element, scope, fields.word(), line)?;
                self.list(2 * target.members().len(), line)?;
                let faces = match syntax::name(fields.word()).as_str() {
                    "" => self.free_faces(target.members(), line)?,
                    label => self.faces(target.members(), label.strip_prefix('S').unwrap_or(label), line)?,
                };
                surface.faces.extend(faces);
            }
            fields.finish()?;
        }
        surface.faces.sort_unstable();
        surface.faces.dedup();
        self.surfaces.insert(name, surface);
        Ok(())
    }

    fn free_faces(&self, elements: &[u32], line: Line) -> Result<Vec<Face>> {
        self.require_cells(elements, line)?;
        let faces = elements.iter().flat_map(|&cell| self.mesh.faces_of(cell));
        Ok(faces.filter(|&face| self.mesh.is_on_boundary(face)).collect())
    }
}

/// The first id, the last and the step of a `GENERATE` line.
fn range(line: Line) -> Result<(u32, u32, u32)> {
    let mut fields = line.fields();
    let (first, last) = (fields.integer()?, fields.integer()?);
    let step = if fields.is_empty() { 1 } else { fields.integer()? };
    fields.finish()?;
    if first > last || step == 0 {
        return Err(
            line.error("this range does not rise", "write `first, last, step` with a step of 1 or more")
        );
    }
    Ok((first, last, step))
}
