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

/// The loads in force.
#[derive(Default)]
pub struct Succession<'a>(Vec<Load<'a>>);

/// What a step does to an earlier load on one site.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stays,
    Fades,
    Vanishes,
}

impl<'a> Succession<'a> {
    /// What a job must state to put the `new` loads of a step into force.
    pub fn advance(
        &mut self,
        mesh: &Mesh,
        step: &Step,
        new: Vec<Load<'a>>,
        period: Period,
        amplitudes: &mut Amplitudes,
    ) -> Result<Vec<Load<'a>>> {
        let fates = self.fates(step, &new)?;
        let earlier: Vec<_> = std::mem::take(&mut self.0).into_iter().zip(fates).collect();
        let is_changed = |(_, fates): &&(Load, Vec<Fate>)| fates.iter().any(|&fate| fate != Fate::Stays);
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
                self.0.push(old);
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
            self.0.extend(staying);
        }
        if !removals.is_empty() {
            let key = |load: &Load| (load.kind, load.on(mesh), load.amplitude.is_some());
            let ramping = stated.iter().filter(|load| load.amplitude.is_none());
            let mut seen: HashSet<_> = ramping.map(key).collect();
            stated.extend(removals.into_iter().filter(|removal| seen.insert(key(removal))));
        }
        self.0.extend(new);
        Ok(stated)
    }

    /// Whether a step with these `new` loads leaves any earlier one as it is.
    pub fn outlasts(&self, step: &Step, new: &[Load]) -> Result<bool> {
        Ok(self.fates(step, new)?.iter().flatten().any(|&fate| fate == Fate::Stays))
    }

    /// The fate of each load in force on each of its sites.
    fn fates(&self, step: &Step, new: &[Load]) -> Result<Vec<Vec<Fate>>> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let successors: HashMap<(Kind, Site), &Load> = new
            .iter()
            .flat_map(|load| load.sites.iter().map(move |&site| ((load.kind, site), load)))
            .collect();
        let renewed: Vec<_> = ["CLOAD", "DLOAD", "DSLOAD"]
            .into_iter()
            .filter(|keyword| step.renewal(keyword).is_some())
            .collect();
        let fate =
            |old: &Load, site: Site| {
                match (successors.get(&(old.kind, site)), renewed.contains(&old.keyword)) {
            (Some(load), false) if load.axis != old.axis => Err(load.line.error(
                "an earlier load has another direction or axis, so this one could add to it or replace it",
                "write OP=NEW, and state every load that is to act",
            )),
            (Some(load), _) if load.amplitude.is_some() => Ok(Fate::Vanishes),
            (None, false) => Ok(Fate::Stays),
            _ if step.kind == steps::Kind::Dynamic => Ok(Fate::Vanishes),
            _ => Ok(Fate::Fades),
        }
            };
        self.0.iter().map(|old| old.sites.iter().map(|&site| fate(old, site)).collect()).collect()
    }
}

impl Load<'_> {
    /// The load on those of its sites that meet this fate, if any do.
    fn part(&self, fates: &[Fate], wanted: Fate) -> Option<Self> {
        let meeting = self.sites.iter().zip(fates).filter(|&(_, &fate)| fate == wanted);
        let sites: Vec<Site> = meeting.map(|(&site, _)| site).collect();
        let group = self.group.clone().filter(|_| sites.len() == self.sites.len());
        (!sites.is_empty()).then(|| Self { group, sites, amplitude: self.amplitude.clone(), ..*self })
    }
}
