//! The keywords and parameters that are supported, and the refusal of all others.

use std::collections::HashSet;

use billet_sdk::prelude::*;

use super::Card;
use super::card::squeeze;
use crate::geometry::ElementType;

/// What a deck is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Mesh,
    Analysis,
}

/// What a keyword is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Mesh,
    /// It stands outside the steps.
    Model,
    /// It follows `*MATERIAL`.
    Property,
    /// It stands inside a step.
    History,
    /// It has no effect on the answer of an analysis without temperatures.
    Inert,
    /// It asks for output that is not written.
    Output,
}

/// Each keyword with its parameters. `KEY=A|B` allows only these values.
const KEYWORDS: &[(&str, Role, &str)] = &[
    ("NODE", Role::Mesh, "NSET SYSTEM=R"),
    ("ELEMENT", Role::Mesh, "TYPE ELSET"),
    ("NSET", Role::Mesh, "NSET GENERATE INSTANCE INTERNAL UNSORTED"),
    ("ELSET", Role::Mesh, "ELSET GENERATE INSTANCE INTERNAL UNSORTED"),
    ("SURFACE", Role::Mesh, "NAME TYPE=ELEMENT|NODE INTERNAL"),
    ("PART", Role::Mesh, "NAME"),
    ("ENDPART", Role::Mesh, ""),
    ("ASSEMBLY", Role::Mesh, "NAME"),
    ("ENDASSEMBLY", Role::Mesh, ""),
    ("INSTANCE", Role::Mesh, "NAME PART"),
    ("ENDINSTANCE", Role::Mesh, ""),
    ("MATERIAL", Role::Model, "NAME"),
    ("ORIENTATION", Role::Model, "NAME SYSTEM=R|RECTANGULAR|C|CYLINDRICAL DEFINITION=COORDINATES"),
    ("SOLIDSECTION", Role::Model, "ELSET MATERIAL ORIENTATION OFFSET=0|0.|0.0"),
    ("EQUATION", Role::Model, ""),
    ("TRANSFORM", Role::Model, "NSET TYPE=R|C"),
    ("AMPLITUDE", Role::Model, "NAME TIME=STEPTIME|TOTALTIME DEFINITION=TABULAR VALUE=RELATIVE"),
    ("INITIALCONDITIONS", Role::Model, "TYPE=VELOCITY"),
    (
        "ELASTIC",
        Role::Property,
        "TYPE=ISO|ISOTROPIC|ORTHO|ORTHOTROPIC|ENGINEERINGCONSTANTS|ANISO|ANISOTROPIC MODULI",
    ),
    ("DENSITY", Role::Property, ""),
    ("DAMPING", Role::Property, "ALPHA BETA"),
    ("PLASTIC", Role::Property, "HARDENING=ISOTROPIC|KINEMATIC"),
    ("HYPERELASTIC", Role::Property, "NEOHOOKE MODULI"),
    (
        "STEP",
        Role::History,
        "NAME NLGEOM=|YES|NO INC AMPLITUDE=RAMP|STEP UNSYMM EXTRAPOLATION CONVERTSDI PERTURBATION=",
    ),
    ("STATIC", Role::History, "DIRECT= SOLVER"),
    ("DYNAMIC", Role::History, "DIRECT= ALPHA SOLVER"),
    (
        "FREQUENCY",
        Role::History,
        "SOLVER EIGENSOLVER SIM ACOUSTICCOUPLING NORMALIZATION=MASS|DISPLACEMENT STORAGE",
    ),
    ("BOUNDARY", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY FIXED= TYPE=DISPLACEMENT"),
    ("CLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY"),
    ("DLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY"),
    ("DSLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY"),
    ("NODEPRINT", Role::History, "NSET FREQUENCY TOTALS=YES|NO|ONLY GLOBAL=YES|NO"),
    ("ELPRINT", Role::History, "ELSET FREQUENCY GLOBAL=YES|NO"),
    ("ENDSTEP", Role::History, ""),
];

const INERT: &str = "HEADING PREPRINT PHYSICALCONSTANTS EXPANSION CONDUCTIVITY SPECIFICHEAT CONTROLS";

const OUTPUT: &str = "NODEFILE ELFILE CONTACTFILE OUTPUT NODEOUTPUT ELEMENTOUTPUT CONTACTOUTPUT ENERGYOUTPUT \
    ENERGYFILE ENERGYPRINT CONTACTPRINT SECTIONPRINT FACEPRINT PRINT MONITOR FILEFORMAT TIMEPOINTS RESTART";

/// Keywords that make or move nodes and elements, and are not supported.
const MESHING: &str = "NGEN NFILL NCOPY NMAP ELGEN ELCOPY SYSTEM IMPORT IMPERFECTION PARAMETER \
    SYMMETRICMODELGENERATION";

fn lists(list: &str, keyword: &str) -> bool {
    list.split(' ').any(|listed| listed == keyword)
}

impl Card<'_> {
    /// `None` if the keyword is not supported.
    pub fn role(&self) -> Option<Role> {
        match KEYWORDS.iter().find(|(keyword, ..)| *keyword == self.keyword) {
            Some(&(_, role, _)) => Some(role),
            None if lists(INERT, &self.keyword) => Some(Role::Inert),
            None if self.keyword == "SYSTEM" && self.lines().next().is_none() => Some(Role::Inert),
            None if self.keyword == "RESTART" && self.has("READ") => None,
            None => lists(OUTPUT, &self.keyword).then_some(Role::Output),
        }
    }

    /// The parameters that are not supported or stand twice, as a message names them.
    fn stray_parameters(&self) -> Vec<String> {
        let Some((.., allowed)) = KEYWORDS.iter().find(|(keyword, ..)| *keyword == self.keyword) else {
            return Vec::new();
        };
        let is_allowed = |key: &str, value: &str| {
            allowed.split(' ').any(|form| match form.split_once('=') {
                Some((known, values)) => known == key && values.split('|').any(|known| known == value),
                None => form == key,
            })
        };
        let mut seen = HashSet::new();
        let stray = self.parameters.iter().filter_map(|(key, value)| {
            let written = if value.is_empty() { key.clone() } else { format!("{key}={value}") };
            match (seen.insert(key), is_allowed(key, &squeeze(value))) {
                (true, true) => None,
                (true, false) => Some(format!("{}, {written}", self.title())),
                (false, _) => Some(format!("{} with {key} twice", self.title())),
            }
        });
        stray.collect()
    }
}

/// Refuses, in one message, all that would change the result and is not supported, and warns once
/// of the output that is not written.
pub fn vet(cards: &[Card], purpose: Purpose) -> Result<()> {
    let (mut refused, mut skipped, mut controls) = (Vec::new(), Vec::new(), Vec::new());
    for card in cards {
        let role = card.role();
        if purpose == Purpose::Mesh && role != Some(Role::Mesh) && !lists(MESHING, &card.keyword) {
            continue;
        }
        let strays = card.stray_parameters().into_iter().map(|stray| (stray, card));
        match role {
            None => refused.push((card.title(), card)),
            Some(Role::Output) => skipped.push((card.title(), card)),
            Some(_) if card.keyword.ends_with("PRINT") => skipped.extend(strays),
            Some(_) => refused.extend(strays),
        }
        if card.keyword == "CONTROLS" {
            controls.push((card.title(), card));
        }
        let asks = [("STORAGE", "YES"), ("NORMALIZATION", "DISPLACEMENT")].into_iter();
        let asks = asks.filter(|(key, value)| card.keyword == "FREQUENCY" && card.is(key, value));
        skipped.extend(asks.map(|(key, value)| (format!("{}, {key}={value}", card.title()), card)));
        if card.keyword == "HYPERELASTIC" && card.parameters.is_empty() {
            refused.push(("*HYPERELASTIC without NEO HOOKE".into(), card));
        }
        if card.keyword == "ELEMENT" {
            let name = card.name("TYPE")?;
            if ElementType::named(&name).is_none() {
                refused.push((format!("the element type {name}"), card));
            }
        }
    }
    if let Some((_, first)) = refused.first() {
        return Err(first.line.error(
            format!("not supported: {}", list(&refused)),
            "skipping them could change the answer; docs/decks.md lists what is supported",
        ));
    }
    if !controls.is_empty() {
        log::warn(format!(
            "skipped {}: Billet keeps its own tolerances, which `--set strategy=...` changes",
            list(&controls)
        ));
    }
    if !skipped.is_empty() {
        log::warn(format!(
            "skipped requests for output: {}; all fields go to the .vtu files",
            list(&skipped)
        ));
    }
    Ok(())
}

/// Names each finding once, with the place where it first stands.
fn list(findings: &[(String, &Card)]) -> String {
    const MOST_LISTED: usize = 40;
    let mut seen = HashSet::new();
    let mut distinct = findings.iter().filter(|(what, _)| seen.insert(what));
    let entry = |(what, card): &(String, &Card)| {
        let file = card.line.file.file_name().unwrap_or_default();
        format!("{what} ({}:{})", file.display(), card.line.number)
    };
    let listed: Vec<String> = distinct.by_ref().take(MOST_LISTED).map(entry).collect();
    match distinct.count() {
        0 => listed.join("; "),
        more => format!("{}; and {more} more", listed.join("; ")),
    }
}
