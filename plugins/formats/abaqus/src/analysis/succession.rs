//! Carries loads from step to step.
//!
//! A deck replaces a load site by site. A job replaces it as a whole, by one of the same kind and
//! selection: at once if all such ones have an amplitude, and else along a ramp. So when a step
//! changes any load of a kind, all loads of that kind are taken away and what remains is restated.

use std::collections::{BTreeSet, HashMap, HashSet};

use billet_sdk::prelude::*;

use super::amplitudes::{Amplitudes, Period};
use super::loads::{Kind, Load, Site};
use super::steps::{self, Step};
use crate::dialect::Dialect;
use crate::geometry::Geometry;
use crate::syntax::{Card, Line};

const ADDS: &str =
    "this gravity adds to an earlier one of another set or direction in CalculiX, and not in Abaqus";
const RENEWS_BOTH: &str =
    "OP=NEW takes away the loads of both *DLOAD and *DSLOAD in CalculiX, and not in Abaqus";

/// The loads in force.
pub struct Succession<'a> {
    loads: Vec<Load<'a>>,
    dialect: Dialect,
}

/// What a step does to an earlier load on one site.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stays,
    Fades,
    Vanishes,
}

impl<'a> Succession<'a> {
    pub fn new(geometry: &Geometry) -> Self {
        Self { loads: Vec::new(), dialect: geometry.dialect }
    }

    /// What a job must state to put the `new` loads of a step into force.
    pub fn advance(
        &mut self,
        mesh: &Mesh,
        step: &Step,
        new: Vec<Load<'a>>,
        period: Period,
        amplitudes: &mut Amplitudes,
    ) -> Result<Vec<Load<'a>>> {
        let mut said = HashSet::new();
        let fates = self.fates(step, &new, &mut |line, what| {
            if said.insert(what) {
                self.dialect.doubt(line, what);
            }
        })?;
        let earlier: Vec<_> = std::mem::take(&mut self.loads).into_iter().zip(fates).collect();
        // In a job, a new gravity would replace one that stays on the same cells.
        let has_gravity = new.iter().any(|load| load.kind == Kind::Gravity);
        let is_changed = |(old, fates): &&(Load, Vec<Fate>)| {
            (has_gravity && old.kind == Kind::Gravity) || fates.iter().any(|&fate| fate != Fate::Stays)
        };
        let changed: BTreeSet<Kind> = earlier.iter().filter(is_changed).map(|(load, _)| load.kind).collect();
        let all = earlier.iter().map(|(load, _)| load).chain(&new);
        let scaled: BTreeSet<Kind> =
            all.filter(|load| load.amplitude.is_some()).map(|load| load.kind).collect();

        let (mut stated, mut removals) = (new.clone(), Vec::new());
        // Where amplitudes spell out what becomes of the old loads, no ramp may fade them a second time.
        for load in
            stated.iter_mut().filter(|load| changed.contains(&load.kind) && scaled.contains(&load.kind))
        {
            load.amplitude.get_or_insert_with(|| match step.kind {
                steps::Kind::Dynamic => amplitudes.constant(),
                _ => amplitudes.rising(period),
            });
        }
        for (old, fates) in earlier {
            if !changed.contains(&old.kind) {
                self.loads.push(old);
                continue;
            }
            let staying = old.part(&fates, Fate::Stays);
            if scaled.contains(&old.kind) {
                stated.extend(staying.clone().map(|load| Load {
                    amplitude: load.amplitude.clone().or_else(|| Some(amplitudes.constant())),
                    ..load
                }));
                stated.extend(old.part(&fates, Fate::Fades).map(|load| Load {
                    amplitude: Some(amplitudes.fading(load.amplitude.as_deref(), period)),
                    ..load
                }));
                removals.push(Load { value: 0.0, amplitude: Some(amplitudes.constant()), ..old });
            } else {
                // What stays ramps up as fast as the whole fades out.
                stated.extend(staying.clone());
                removals.push(Load { value: 0.0, ..old });
            }
            self.loads.extend(staying);
        }
        if !removals.is_empty() {
            let key = |load: &Load| (load.kind, load.on(mesh), load.amplitude.is_some());
            let ramping = stated.iter().filter(|load| load.amplitude.is_none());
            let mut seen: HashSet<_> = ramping.map(key).collect();
            stated.extend(removals.into_iter().filter(|removal| seen.insert(key(removal))));
        }
        self.loads.extend(new);
        Ok(stated)
    }

    /// Whether a step with these `new` loads leaves any earlier one as it is.
    pub fn outlasts(&self, step: &Step, new: &[Load]) -> Result<bool> {
        Ok(self.fates(step, new, &mut |_, _| ())?.iter().flatten().any(|&fate| fate == Fate::Stays))
    }

    /// The fate of each load in force on each of its sites. `doubt` hears where Abaqus may decide otherwise.
    fn fates(
        &self,
        step: &Step,
        new: &[Load],
        doubt: &mut dyn FnMut(Line, &'static str),
    ) -> Result<Vec<Vec<Fate>>> {
        if self.loads.is_empty() {
            return Ok(Vec::new());
        }
        let mut successors: HashMap<(Kind, Site), Vec<&Load>> = HashMap::new();
        for load in new {
            load.sites.iter().for_each(|&site| successors.entry((load.kind, site)).or_default().push(load));
        }
        let keywords: BTreeSet<_> = self.loads.iter().map(|load| load.keyword).collect();
        let renewals: HashMap<_, _> = keywords
            .into_iter()
            .map(|keyword| Ok((keyword, self.renewal(step, keyword)?)))
            .collect::<Result<_>>()?;
        let mut fate = |old: &Load, site: Site| {
            let (met, renewal) =
                (successors.get(&(old.kind, site)).map_or(&[][..], Vec::as_slice), renewals[old.keyword]);
            let goes_by_name = old.kind == Kind::Gravity && !self.dialect.is_abaqus() && renewal.is_none();
            let successor = met.iter().rfind(|load| !goes_by_name || load.has_name_and_axis_of(old));
            match (successor, renewal) {
                (None, None) => met.iter().take(1).for_each(|load| doubt(load.line, ADDS)),
                (None, Some(card)) if step.renewal(old.keyword).is_none() => doubt(card.line, RENEWS_BOTH),
                _ => {}
            }
            match (successor, renewal) {
                (Some(load), None) if load.axis != old.axis => Err(load.line.error(
                    "an earlier load has another direction or axis, so this one could add to it or replace it",
                    "write OP=NEW, and state every load that is to act",
                )),
                (Some(load), _) if load.amplitude.is_some() => Ok(Fate::Vanishes),
                (None, None) => Ok(Fate::Stays),
                _ if step.kind == steps::Kind::Dynamic => Ok(Fate::Vanishes),
                _ => Ok(Fate::Fades),
            }
        };
        self.loads.iter().map(|old| old.sites.iter().map(|&site| fate(old, site)).collect()).collect()
    }

    /// The card that takes the earlier loads of a keyword away. To CalculiX, `*DLOAD` and `*DSLOAD` are one.
    fn renewal<'s>(&self, step: &Step<'s>, keyword: &str) -> Result<Option<&'s Card<'s>>> {
        match keyword {
            _ if self.dialect.is_abaqus() => Ok(step.renewal(keyword)),
            "CLOAD" => step.leading_renewal(&[keyword]),
            _ => step.leading_renewal(&["DLOAD", "DSLOAD"]),
        }
    }
}

impl Load<'_> {
    /// Whether both name the same set, or else the same element, and have one axis.
    fn has_name_and_axis_of(&self, other: &Load) -> bool {
        (&self.group, self.sites.len(), self.axis) == (&other.group, other.sites.len(), other.axis)
    }

    /// The load on those of its sites that meet this fate, if any do.
    fn part(&self, fates: &[Fate], wanted: Fate) -> Option<Self> {
        let meeting = self.sites.iter().zip(fates).filter(|&(_, &fate)| fate == wanted);
        let sites: Vec<Site> = meeting.map(|(&site, _)| site).collect();
        let group = self.group.clone().filter(|_| sites.len() == self.sites.len());
        (!sites.is_empty()).then(|| Self { group, sites, amplitude: self.amplitude.clone(), ..*self })
    }
}
