//! `*MATERIAL` and its properties.

use std::collections::BTreeMap;

use billet_sdk::prelude::*;

use super::text::{self, JobText, numbers};
use crate::dialect::Dialect;
use crate::syntax::{Card, Line, Role};

/// The materials by name. Only those that a section uses go into the job.
pub struct Materials<'a>(BTreeMap<String, Definition<'a>>);

struct Definition<'a> {
    line: Line<'a>,
    properties: Vec<&'a Card<'a>>,
    is_used: bool,
}

impl<'a> Materials<'a> {
    pub fn read(cards: &[&'a Card<'a>]) -> Result<Self> {
        let (mut materials, mut open) = (BTreeMap::<String, Definition>::new(), None);
        for &card in cards.iter().filter(|card| !super::is_idle(card)) {
            if card.keyword == "MATERIAL" {
                let (name, []) = (card.name("NAME")?, card.few_lines()?);
                let empty = Definition { line: card.line, properties: Vec::new(), is_used: false };
                if materials.insert(name.clone(), empty).is_some() {
                    return Err(card.line.defined_twice(&name));
                }
                open = Some(name);
            } else if card.role() == Some(Role::Property) {
                let Some(material) = open.as_ref().and_then(|name| materials.get_mut(name)) else {
                    let cause = format!("{} belongs to no material", card.title());
                    return Err(card.line.error(cause, "put it after *MATERIAL"));
                };
                if material.property(&card.keyword).is_some() {
                    return Err(card
                        .line
                        .error(format!("the material has {} twice", card.title()), "keep one"));
                }
                material.properties.push(card);
            } else if card.keyword == "STEP" {
                open = None;
            }
        }
        Ok(Self(materials))
    }

    /// Notes that `line` uses a material.
    pub fn require(&mut self, name: &str, line: Line) -> Result<()> {
        match self.0.get_mut(name) {
            Some(material) => material.is_used = true,
            None => return Err(Error::unknown("material", name, self.0.keys()).located(line.place())),
        }
        Ok(())
    }

    /// Whether a material in use has the property with this keyword.
    pub fn uses(&self, keyword: &str) -> bool {
        self.0.values().any(|material| material.is_used && material.property(keyword).is_some())
    }

    /// The `*DAMPING` of each material that is used or has one, with the line that stands for it.
    pub fn dampings(&self) -> impl Iterator<Item = (Option<&'a Card<'a>>, Line<'a>)> {
        self.0.values().filter_map(|material| match material.property("DAMPING") {
            Some(card) => Some((Some(card), card.line)),
            None => material.is_used.then_some((None, material.line)),
        })
    }

    /// `is_finite` is whether any step has finite strains.
    pub fn write(&self, job: &mut JobText, dialect: Dialect, is_finite: bool) -> Result<()> {
        job.line(1, "materials: {");
        for (name, material) in self.0.iter().filter(|(_, material)| material.is_used) {
            job.line(2, format!("{name:?}: {},", material.translate(dialect, is_finite)?));
            material.write_origins(job, name);
        }
        job.line(1, "},");
        Ok(())
    }
}

impl<'a> Definition<'a> {
    fn property(&self, keyword: &str) -> Option<&'a Card<'a>> {
        self.properties.iter().copied().find(|card| card.keyword == keyword)
    }

    fn translate(&self, dialect: Dialect, is_finite: bool) -> Result<String> {
        let density = self.property("DENSITY").map(constants).transpose()?;
        // Preprocessors write 0 for none.
        let density = density
            .filter(|&density| density != [0.0])
            .map(|[density]| format!(", density: {density:?}"))
            .unwrap_or_default();
        match ["ELASTIC", "PLASTIC", "HYPERELASTIC"].map(|keyword| self.property(keyword)) {
            [Some(elastic), None, None] if is_finite => {
                dialect.doubt(elastic.line, "at large strains Abaqus relates Cauchy's stress to the logarithmic strain, and CalculiX takes St Venant's law");
                elasticity(elastic, &density)
                    .map(|law| if dialect.is_abaqus() { format!("CauchyElastic({law})") } else { law })
            }
            [Some(elastic), None, None] => elasticity(elastic, &density),
            [Some(elastic), Some(plastic), None] => {
                let algorithm = if is_isotropic(elastic) { "RadialReturn" } else { "GeneralizedProjection" };
                Ok(format!(
                    "Plastic(elasticity: {}, criterion: VonMises, {}, algorithm: {algorithm})",
                    elasticity(elastic, &density)?,
                    hardening(plastic, dialect)?
                ))
            }
            [None, None, Some(card)] => rubber(card, dialect, &density),
            [None, _, None] => Err(self.line.error("this material has no elasticity", "add *ELASTIC")),
            [.., Some(card)] => Err(card
                .line
                .error("*HYPERELASTIC cannot go with *ELASTIC or *PLASTIC", "remove one of them")),
        }
    }

    fn write_origins(&self, job: &mut JobText, name: &str) {
        let data = |keyword| self.property(keyword).and_then(|card| card.lines().next());
        let elastic = data("ELASTIC").or(data("HYPERELASTIC")).unwrap_or(self.line);
        job.origin(&[&"materials", &name], elastic);
        if let Some(plastic) = data("PLASTIC") {
            job.origin(&[&"materials", &name, &"hardening"], plastic);
            job.origin(&[&"materials", &name, &"kinematic"], plastic);
        }
        if let Some(density) = data("DENSITY") {
            job.origin(&[&"materials", &name, &"density"], density);
            job.origin(&[&"materials", &name, &"elasticity", &"density"], density);
        }
    }
}

fn is_isotropic(elastic: &Card) -> bool {
    elastic.choice("TYPE").is_none_or(|kind| kind.starts_with("ISO"))
}

fn elasticity(card: &Card, density: &str) -> Result<String> {
    let stiffness = match card.choice("TYPE").as_deref() {
        Some("ENGINEERINGCONSTANTS") => {
            let all: [f64; 9] = constants(card)?;
            let [young, poisson, shear] = [0, 3, 6].map(|first| numbers(&all[first..first + 3]));
            return Ok(format!(
                "Orthotropic(young: ({young}), poisson: ({poisson}), shear: ({shear}){density})"
            ));
        }
        Some("ORTHO" | "ORTHOTROPIC") => {
            let mut stiffness = [0.0; 21];
            for (place, value) in [0, 1, 2, 3, 4, 5, 9, 14, 20].into_iter().zip(constants::<9>(card)?) {
                stiffness[place] = value;
            }
            stiffness
        }
        Some("ANISO" | "ANISOTROPIC") => constants(card)?,
        _ => {
            let [young, poisson] = constants(card)?;
            return Ok(format!("Elastic(young: {young:?}, poisson: {poisson:?}{density})"));
        }
    };
    Ok(format!("Anisotropic(stiffness: [{}]{density})", numbers(&stiffness)))
}

/// The neo-Hookean material. A card that names no form has Mooney and Rivlin's, which is that without C01.
fn rubber(card: &Card, dialect: Dialect, density: &str) -> Result<String> {
    let [c10, c01, d1] = match card.has("NEOHOOKE") || card.has("REDUCEDPOLYNOMIAL") {
        true => constants(card)
            .or_else(|error| constants(card).map(|[c10]| [c10, 0.0]).map_err(|_| error))
            .map(|[c10, d1]| [c10, 0.0, d1])?,
        false => constants(card)?,
    };
    if c01 != 0.0 {
        return Err(card.line.error(
            "the polynomial form of Mooney and Rivlin is not supported, unless C01 is 0",
            "use NEO HOOKE, whose C10 is the sum of C10 and C01 at small strains",
        ));
    }
    if d1 < 0.0 {
        return Err(card.line.error("D1 is negative", "set it to 2 over the bulk modulus"));
    }
    // Abaqus keeps the volume exactly, and CalculiX puts a Poisson's ratio of 0.475 in its place.
    let ratio = if dialect.is_abaqus() { 2000.0 } else { 20.0 };
    if d1 == 0.0 {
        log::warn(format!(
            "{}: D1 is 0, so the bulk modulus is taken as {ratio} times the shear modulus",
            card.line.place()
        ));
        dialect.doubt(card.line, "Abaqus takes this rubber as incompressible, and CalculiX does not");
    }
    let bulk = if d1 == 0.0 { ratio * 2.0 * c10 } else { 2.0 / d1 };
    Ok(format!("NeoHooke(shear: {:?}, bulk: {bulk:?}{density})", 2.0 * c10))
}

fn hardening(card: &Card, dialect: Dialect) -> Result<String> {
    let (mut curve, mut first_temperature) = (Vec::new(), None);
    for line in card.lines() {
        let mut fields = line.fields();
        let (stress, strain) = (fields.real()?, fields.optional()?.unwrap_or(0.0));
        let temperature = fields.optional()?.unwrap_or(0.0);
        fields.finish()?;
        if *first_temperature.get_or_insert(temperature) != temperature {
            return Err(temperature_dependent(line));
        }
        curve.push((strain, stress));
    }
    let Some(&(_, initial)) = curve.first() else {
        return Err(card.line.error("*PLASTIC has no data", "add lines of `yield stress, plastic strain`"));
    };
    if !card.is("HARDENING", "KINEMATIC") {
        return Ok(format!("hardening: Table({})", text::pairs(&curve)));
    }
    dialect.doubt(
        card.line,
        "Abaqus keeps the slope of this hardening for ever, and CalculiX to the table's end",
    );
    if dialect.is_abaqus() {
        let modulus = match curve[..] {
            [(0.0, _)] => 0.0,
            [(0.0, _), (strain, stress)] if strain > 0.0 => (stress - initial) / strain,
            _ => {
                return Err(card.line.error(
                    "Abaqus's kinematic hardening is linear",
                    "give two lines, the first at a plastic strain of 0",
                ));
            }
        };
        return Ok(format!(
            "hardening: Linear(initial: {initial:?}, slope: 0), kinematic: Prager(modulus: {modulus:?})"
        ));
    }
    curve.iter_mut().for_each(|(_, stress)| *stress -= initial);
    let kinematic = text::pairs(&curve);
    Ok(format!("hardening: Linear(initial: {initial:?}, slope: 0), kinematic: KinematicTable({kinematic})"))
}

/// The `N` constants of a property, which one temperature may follow. An empty field is zero.
fn constants<const N: usize>(card: &Card) -> Result<[f64; N]> {
    let (mut values, mut last) = (Vec::new(), card.line);
    for line in card.lines() {
        if values.len() >= N {
            return Err(temperature_dependent(line));
        }
        let mut fields = line.fields();
        while !fields.is_empty() && values.len() <= N {
            values.push(fields.optional()?.unwrap_or(0.0));
        }
        fields.finish()?;
        last = line;
    }
    values.first_chunk().copied().ok_or_else(|| {
        let cause = format!("{} has {} of its {N} constants", card.title(), values.len());
        last.error(cause, "write all of them, zeros too")
    })
}

fn temperature_dependent(line: Line) -> Error {
    line.error("properties that depend on temperature are not supported", "keep those of one temperature")
}
