//! `*NODE PRINT` and `*EL PRINT`.

use std::collections::BTreeSet;

use billet_sdk::prelude::*;

use super::constraints::Frames;
use super::steps::{Kind, Step};
use super::text::{self, JobText};
use crate::geometry::{Entity, Geometry};
use crate::syntax::{self, Card, Line};

/// The tables of the `.dat` file.
#[derive(Default)]
pub struct Prints<'a> {
    tables: Vec<Table<'a>>,
    skipped: BTreeSet<String>,
}

struct Table<'a> {
    entity: Entity,
    /// The job's fields, but for `steps`.
    fields: String,
    steps: Vec<usize>,
    line: Line<'a>,
}

impl<'a> Prints<'a> {
    /// Reads a step's requests. If it has none for nodes, or for elements, the earlier ones go on.
    pub fn read(&mut self, geometry: &Geometry, step: &Step<'a>, index: usize) -> Result<()> {
        for (keyword, entity) in [("NODEPRINT", Entity::Node), ("ELPRINT", Entity::Element)] {
            if step.all(keyword).next().is_none() {
                let goes_on =
                    |table: &&mut Table| table.entity == entity && table.steps.contains(&(index - 1));
                self.tables
                    .iter_mut()
                    .filter(|_| index > 0)
                    .filter(goes_on)
                    .for_each(|table| table.steps.push(index));
            }
            step.all(keyword)
                .try_for_each(|card| self.read_card(geometry, entity, card, (index, step.kind)))?;
        }
        Ok(())
    }

    fn read_card(
        &mut self,
        geometry: &Geometry,
        entity: Entity,
        card: &Card<'a>,
        (step, kind): (usize, Kind),
    ) -> Result<()> {
        let every = card.value("FREQUENCY").map_or(Ok(1), |every| card.line.integer(every))?;
        if every == 0 {
            return Ok(());
        }
        let mut shared = match card.optional_name(entity.key())? {
            None => "on: All".to_owned(),
            Some(name) => {
                let (name, set) = geometry.set(entity, geometry.assembly(), &name, card.line)?;
                let is_left_out =
                    |&first: &u32| entity == Entity::Element && first as usize >= geometry.mesh.cell_count();
                if set.members.first().is_none_or(is_left_out) {
                    self.skipped.insert(format!("the empty set {name}"));
                    return Ok(());
                }
                match entity == Entity::Node && !set.absent.is_empty() {
                    true => format!("on: {name:?}, absent: {:?}", set.absent),
                    false => format!("on: {name:?}"),
                }
            }
        };
        shared.extend((every > 1).then(|| format!(", every: {every}")));
        for variable in
            card.lines().flat_map(Line::fields).filter(|field| !field.is_empty()).map(syntax::name)
        {
            let global = if card.is("GLOBAL", "YES") { ", global: true" } else { "" };
            let (quantity, option) = match (entity, variable.as_str()) {
                (Entity::Node, "U") => ("Displacement", ""),
                (Entity::Node, "RF") if card.is("TOTALS", "YES") => ("Force", ", totals: Yes"),
                (Entity::Node, "RF") if card.is("TOTALS", "ONLY") => ("Force", ", totals: Only"),
                (Entity::Node, "RF") => ("Force", ""),
                (Entity::Element, "S") => ("Stress", ""),
                (Entity::Element, "E") => ("Strain", ""),
                (Entity::Element, "PEEQ") => ("EquivalentPlasticStrain", ""),
                _ => {
                    self.skipped.insert(variable);
                    continue;
                }
            };
            if kind == Kind::Frequency && variable != "U" {
                self.skipped.insert(format!("{variable} of modes"));
            }
            let fields = format!("quantity: {quantity}, {shared}{option}{global}");
            self.tables.push(Table { entity, fields, steps: vec![step], line: card.line });
        }
        Ok(())
    }

    pub fn write(&self, job: &mut JobText, is_axisymmetric: bool, frames: &Frames) {
        if !self.skipped.is_empty() {
            log::warn(format!("not printed to the .dat file: {}", text::list(&self.skipped)));
        }
        job.line(1, "output: [");
        job.line(2, "Vtu,");
        let sector = if is_axisymmetric { "sector: 2, " } else { "" };
        job.line(2, format!("Dat({sector}{}tables: [", frames.for_prints()));
        for (index, table) in self.tables.iter().enumerate() {
            job.line(3, format!("({}, steps: {:?}),", table.fields, table.steps));
            job.origin(&[&"output", &1, &"tables", &index], table.line);
        }
        job.line(2, "]),");
        job.line(1, "],");
    }
}
