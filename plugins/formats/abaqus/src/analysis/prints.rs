//! `*NODE PRINT` and `*EL PRINT` for the `.dat` file, and `*NODE FILE` and `*EL FILE` for the `.frd` file.

use std::collections::BTreeSet;

use billet_sdk::prelude::*;

use super::amplitudes::Period;
use super::constraints::Frames;
use super::steps::{Kind, Step};
use super::text::{self, JobText};
use super::times::Schedule;
use crate::geometry::{Entity, Geometry};
use crate::syntax::{self, Card, Line};

/// The keywords of the two files, each for nodes and for elements.
const PRINTS: [&[&str]; 2] = [&["NODEPRINT"], &["ELPRINT"]];
const FILES: [&[&str]; 2] = [&["NODEFILE", "NODEOUTPUT"], &["ELFILE", "ELEMENTOUTPUT"]];

/// The requests for output.
pub struct Prints<'a> {
    /// Whether the fields go to a `.frd` file as asked, and not all to `.vtu` files.
    writes_frd: bool,
    requests: Vec<Request<'a>>,
    skipped: BTreeSet<String>,
}

struct Request<'a> {
    keywords: &'static [&'static str],
    /// The job's fields, but for those that say when.
    fields: String,
    schedule: Schedule<'a>,
    periods: Vec<Period>,
    line: Line<'a>,
}

impl<'a> Prints<'a> {
    pub fn new(writes_frd: bool) -> Self {
        Self { writes_frd, requests: Vec::new(), skipped: BTreeSet::new() }
    }

    /// Reads a step's requests, and returns the times that they need. If it has none of a keyword, the earlier ones go on.
    pub fn read(&mut self, geometry: &Geometry<'a>, step: &Step<'a>, period: Period) -> Result<Vec<f64>> {
        let mut times = Vec::new();
        for (keywords, entity) in
            PRINTS.into_iter().chain(FILES).zip([Entity::Node, Entity::Element].into_iter().cycle())
        {
            let cards: Vec<_> =
                step.cards.iter().filter(|card| keywords.contains(&card.keyword.as_str())).collect();
            let goes_on = |it: &&mut Request| {
                it.keywords == keywords && it.periods.iter().any(|it| it.step + 1 == period.step)
            };
            self.requests
                .iter_mut()
                .filter(|_| cards.is_empty())
                .filter(goes_on)
                .for_each(|it| it.periods.push(period));
            for card in cards {
                let schedule = Schedule::of(geometry, card)?;
                let all = match schedule {
                    Schedule::Never => Vec::new(),
                    _ if PRINTS.contains(&keywords) => self.tables(geometry, entity, card, step.kind)?,
                    _ if self.writes_frd => self.fields(geometry, card)?.into_iter().collect(),
                    // The .vtu files get every field, at the times that are asked for too.
                    _ => vec![String::new()],
                };
                let request =
                    |fields| Request { keywords, fields, schedule, periods: vec![period], line: card.line };
                self.requests.extend(all.into_iter().map(request));
            }
        }
        for request in
            self.requests.iter().filter(|it| it.periods.last().is_some_and(|it| it.step == period.step))
        {
            times.extend(request.schedule.times(period)?);
        }
        times.sort_by(f64::total_cmp);
        times.dedup();
        Ok(times)
    }

    /// The fields of the job's tables for a card.
    fn tables(
        &mut self,
        geometry: &Geometry,
        entity: Entity,
        card: &Card,
        kind: Kind,
    ) -> Result<Vec<String>> {
        let shared = match card.optional_name(entity.key())? {
            None => "on: All".to_owned(),
            Some(name) => {
                let (name, set) = geometry.set(entity, geometry.assembly(), &name, card.line)?;
                let is_left_out =
                    |&first: &u32| entity == Entity::Element && first as usize >= geometry.mesh.cell_count();
                if set.members.first().is_none_or(is_left_out) {
                    self.skipped.insert(format!("the empty set {name}"));
                    return Ok(Vec::new());
                }
                match entity == Entity::Node && !set.absent.is_empty() {
                    true => format!("on: {name:?}, absent: {:?}", set.absent),
                    false => format!("on: {name:?}"),
                }
            }
        };
        let (mut tables, global) = (Vec::new(), if card.is("GLOBAL", "YES") { ", global: true" } else { "" });
        for variable in variables(card) {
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
            tables.push(format!("quantity: {quantity}, {shared}{option}{global}"));
        }
        Ok(tables)
    }

    /// The fields of the job's request to the `.frd` file for a card.
    fn fields(&mut self, geometry: &Geometry, card: &Card) -> Result<Option<String>> {
        if card.is("GLOBAL", "NO") {
            self.skipped.insert(format!("{} in local axes", card.title()));
            return Ok(None);
        }
        let mut quantities = Vec::new();
        for variable in variables(card) {
            quantities.push(match variable.as_str() {
                "U" => "Displacement",
                "V" => "Velocity",
                "RF" => "Force",
                "S" => "Stress",
                "E" => "Strain",
                "ME" => "MechanicalStrain",
                "PEEQ" => "EquivalentPlasticStrain",
                // It turns off a field that is not written anyway.
                "NOE" => continue,
                _ => {
                    self.skipped.insert(variable);
                    continue;
                }
            });
        }
        let set = |name: String| geometry.set(Entity::Node, geometry.assembly(), &name, card.line);
        let on = card.optional_name("NSET")?.map(set).transpose()?.map(|(name, _)| format!(", on: {name:?}"));
        Ok(Some(format!("fields: [{}]{}", text::list(quantities), on.unwrap_or_default())))
    }

    pub fn write(&self, job: &mut JobText, geometry: &Geometry, frames: &Frames) -> Result<()> {
        if !self.skipped.is_empty() {
            let files = if self.writes_frd { ".dat or the .frd" } else { ".dat" };
            log::warn(format!("not printed to the {files} file: {}", text::list(&self.skipped)));
        }
        job.line(1, "output: [");
        if self.writes_frd {
            job.line(2, "Frd(requests: [");
            self.write_list(job, FILES, (0, "requests"))?;
        } else {
            job.line(2, "Vtu,");
        }
        if let Some(force) = self
            .requests
            .iter()
            .find(|it| geometry.is_axisymmetric() && it.fields.contains("quantity: Force"))
        {
            geometry
                .dialect
                .doubt(force.line, "Abaqus prints the forces on a whole ring, and CalculiX those on 2°");
        }
        let sector =
            if geometry.is_axisymmetric() && !geometry.dialect.is_abaqus() { "sector: 2, " } else { "" };
        job.line(2, format!("Dat({sector}{}tables: [", frames.for_prints()));
        self.write_list(job, PRINTS, (1, "tables"))?;
        job.line(1, "],");
        Ok(())
    }

    /// Writes the requests of some keywords into the list `key` of a writer, and ends that writer.
    fn write_list(
        &self,
        job: &mut JobText,
        keywords: [&[&str]; 2],
        (writer, key): (usize, &str),
    ) -> Result<()> {
        for (index, request) in self.requests.iter().filter(|it| keywords.contains(&it.keywords)).enumerate()
        {
            job.line(3, format!("({}, {}),", request.fields, request.schedule.fields(&request.periods)?));
            job.origin(&[&"output", &writer, &key, &index], request.line);
        }
        job.line(2, "]),");
        Ok(())
    }
}

pub fn variables(card: &Card) -> impl Iterator<Item = String> {
    card.lines().flat_map(Line::fields).filter(|field| !field.is_empty()).map(syntax::name)
}
