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
    /// An analysis whose results are CalculiX's files.
    StandIn,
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
    ("NODE", Role::Mesh, "NSET SYSTEM=R|C|S"),
    ("SYSTEM", Role::Mesh, ""),
    ("NGEN", Role::Mesh, "NSET LINE=L|C SYSTEM=RC|R|C|S"),
    ("ELGEN", Role::Mesh, "ELSET"),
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
    ("SOLIDSECTION", Role::Model, "ELSET MATERIAL ORIENTATION CONTROLS OFFSET=0|0.|0.0"),
    // All but its first two parameters concern explicit dynamics or damage.
    (
        "SECTIONCONTROLS",
        Role::Model,
        "NAME HOURGLASS=ENHANCED|STIFFNESS|RELAXSTIFFNESS DISTORTIONCONTROL=NO SECONDORDERACCURACY KINEMATICSPLIT ELEMENTDELETION MAXDEGRADATION",
    ),
    ("DISTRIBUTION", Role::Model, "NAME LOCATION=ELEMENT TABLE"),
    ("TIMEPOINTS", Role::Model, "NAME GENERATE= TIME=STEPTIME|TOTALTIME"),
    ("EQUATION", Role::Model, "REMOVE= REMOVEALL="),
    ("TRANSFORM", Role::Model, "NSET TYPE=R|C"),
    ("AMPLITUDE", Role::Model, "NAME TIME=STEPTIME|TOTALTIME DEFINITION=TABULAR VALUE=RELATIVE"),
    ("INITIALCONDITIONS", Role::Model, "TYPE=VELOCITY|TEMPERATURE|STRESS|DISPLACEMENT"),
    (
        "ELASTIC",
        Role::Property,
        "TYPE=ISO|ISOTROPIC|ORTHO|ORTHOTROPIC|ENGINEERINGCONSTANTS|ANISO|ANISOTROPIC MODULI",
    ),
    ("DENSITY", Role::Property, ""),
    ("DAMPING", Role::Property, "ALPHA BETA"),
    ("PLASTIC", Role::Property, "HARDENING=ISOTROPIC|KINEMATIC"),
    ("HYPERELASTIC", Role::Property, "NEOHOOKE MOONEY-RIVLIN POLYNOMIAL REDUCEDPOLYNOMIAL N=1 MODULI"),
    (
        "STEP",
        Role::History,
        "NAME NLGEOM=|YES|NO|ON|OFF INC AMPLITUDE=RAMP|STEP UNSYMM EXTRAPOLATION CONVERTSDI PERTURBATION=",
    ),
    ("STATIC", Role::History, "DIRECT=|YES|NO SOLVER"),
    ("DYNAMIC", Role::History, "DIRECT=|YES|NO ALPHA SOLVER"),
    (
        "FREQUENCY",
        Role::History,
        "SOLVER EIGENSOLVER SIM ACOUSTICCOUPLING NORMALIZATION=MASS|DISPLACEMENT STORAGE",
    ),
    ("BOUNDARY", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY FIXED= TYPE=DISPLACEMENT"),
    ("CLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY"),
    ("DLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY FOLLOWER=YES|NO CONSTANTRESULTANT=YES|NO"),
    ("DSLOAD", Role::History, "OP=NEW|MOD AMPLITUDE TIMEDELAY FOLLOWER=YES|NO CONSTANTRESULTANT=YES|NO"),
    ("NODEPRINT", Role::History, "NSET FREQUENCY TIMEPOINTS TOTALS=YES|NO|ONLY GLOBAL=YES|NO"),
    ("ELPRINT", Role::History, "ELSET FREQUENCY TIMEPOINTS GLOBAL=YES|NO"),
    ("ENDSTEP", Role::History, ""),
];

const INERT: &str = "HEADING PREPRINT PHYSICALCONSTANTS EXPANSION CONDUCTIVITY SPECIFICHEAT CONTROLS PARAMETER \
    DISTRIBUTIONTABLE";

const OUTPUT: &str = "NODEFILE ELFILE CONTACTFILE OUTPUT NODEOUTPUT ELEMENTOUTPUT CONTACTOUTPUT ENERGYOUTPUT \
    ENERGYFILE ENERGYPRINT CONTACTPRINT SECTIONPRINT FACEPRINT PRINT MONITOR FILEFORMAT RESTART";

/// Those of them that ask for fields in the `.frd` file.
const FIELDS: &str = "NODEFILE ELFILE NODEOUTPUT ELEMENTOUTPUT";

/// Keywords that make or move nodes and elements, and are not supported.
const MESHING: &str = "NFILL NCOPY NMAP ELCOPY IMPORT IMPERFECTION SYMMETRICMODELGENERATION";

/// The one word of `known` that starts with an abbreviation, or else the word as it is.
fn completed<'a>(word: String, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let mut longer = known.clone().filter(|whole| whole.starts_with(&word));
    match (longer.next(), longer.next()) {
        (Some(whole), None) if word.len() >= 3 => whole.to_owned(),
        _ => word,
    }
}

pub(super) fn whole_keyword(keyword: String) -> String {
    // Unsupported keywords that start like a supported one keep an abbreviation from being taken for that.
    const RIVALS: &str =
        "INCLUDE CONTACTPAIR HYPERFOAM TRANSVERSESHEARSTIFFNESS DISTRIBUTINGCOUPLING PRE-TENSIONSECTION";
    let listed = [INERT, OUTPUT, MESHING, RIVALS].into_iter().flat_map(|list| list.split(' '));
    completed(keyword, KEYWORDS.iter().map(|(keyword, ..)| *keyword).chain(listed))
}

pub(super) fn whole_parameter(keyword: &str, key: String) -> String {
    let allowed = KEYWORDS.iter().find(|(known, ..)| *known == keyword).map_or("", |(.., allowed)| allowed);
    completed(key, allowed.split(' ').filter_map(|form| form.split('=').next()).chain(["INPUT"]))
}

/// Drops, with a warning, loads and requests after the last step. Both programs pass over them.
pub fn drop_sequel(cards: &mut Vec<Card>) {
    let last = cards.iter().rposition(|card| matches!(card.keyword.as_str(), "STEP" | "ENDSTEP"));
    let Some(last) = last.filter(|&last| cards[last].keyword == "ENDSTEP") else { return };
    let (idle, kept): (Vec<_>, _) =
        cards.drain(last + 1..).partition(|card| card.role() == Some(Role::History));
    cards.extend(kept);
    if !idle.is_empty() {
        let found: Vec<_> = idle.iter().map(|card| (card.title(), card)).collect();
        log::warn(format!("skipped what follows the last step: {}", list(&found)));
    }
}

fn lists(list: &str, keyword: &str) -> bool {
    list.split(' ').any(|listed| listed == keyword)
}

impl Card<'_> {
    /// `None` if the keyword is not supported.
    pub fn role(&self) -> Option<Role> {
        match KEYWORDS.iter().find(|(keyword, ..)| *keyword == self.keyword) {
            Some(&(_, role, _)) => Some(role),
            None if lists(INERT, &self.keyword) => Some(Role::Inert),

            None if self.keyword == "RESTART" && self.has("READ") => None,
            None => lists(OUTPUT, &self.keyword).then_some(Role::Output),
        }
    }

    /// Whether it belongs to the step that it stands in.
    pub fn is_in_step(&self) -> bool {
        self.role() == Some(Role::History) || self.removes_equations() || lists(FIELDS, &self.keyword)
    }

    pub fn removes_equations(&self) -> bool {
        self.keyword == "EQUATION" && (self.has("REMOVE") || self.has("REMOVEALL"))
    }

    /// The parameters that are not supported or stand twice, as a message names them.
    fn stray_parameters(&self) -> Vec<String> {
        let Some((.., allowed)) = KEYWORDS.iter().find(|(keyword, ..)| *keyword == self.keyword) else {
            return Vec::new();
        };
        let is_allowed = |key: &str, value: &str| {
            allowed.split(' ').chain(["INPUT"]).any(|form| match form.split_once('=') {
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
            Some(Role::Output) if purpose == Purpose::StandIn && lists(FIELDS, &card.keyword) => {}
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
            "skipped requests for output: {}{}",
            list(&skipped),
            if purpose == Purpose::StandIn { "" } else { "; all fields go to the .vtu files" }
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
