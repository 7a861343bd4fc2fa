//! `*AMPLITUDE`, from a deck's step time to a job's total time.

use std::collections::BTreeMap;

use billet_sdk::prelude::*;

use super::text::{self, JobText};
use crate::syntax::{Card, Line};

/// The index of a step, and when it starts and ends.
#[derive(Clone, Copy)]
pub struct Period {
    pub step: usize,
    pub start: f64,
    pub end: f64,
}

type Curve = Vec<(f64, f64)>;

/// The share of its time that a jump takes.
const JUMP: f64 = 1e-6;

/// The amplitudes of the deck, and those that the job needs.
///
/// The names of the deck's are in upper case, so a name with a word in lower case is free.
pub struct Amplitudes<'a> {
    defined: BTreeMap<String, (Curve, &'a Card<'a>)>,
    used: BTreeMap<String, (Curve, Option<Line<'a>>)>,
}

impl<'a> Amplitudes<'a> {
    pub fn read(cards: impl Iterator<Item = &'a Card<'a>>) -> Result<Self> {
        let mut defined = BTreeMap::new();
        for card in cards {
            let (name, mut curve) = (card.name("NAME")?, Curve::new());
            for line in card.lines() {
                let mut fields = line.fields();
                while !fields.is_empty() {
                    let Some(mut time) = fields.optional()? else { continue };
                    let factor = fields.real()?;
                    match curve.last() {
                        Some(&(before, _)) if time < before - JUMP * before.abs() => {
                            return Err(
                                line.error("the times of an amplitude must rise", "put its points in order")
                            );
                        }
                        // A time that stands twice is a jump, just after it. At the start it is at once.
                        Some(&(before, _)) if time <= before && before == 0.0 => drop(curve.pop()),
                        Some(&(before, _)) if time <= before => time = before + JUMP * before.abs(),
                        _ => {}
                    }
                    curve.push((time, factor));
                }
            }
            if curve.is_empty() {
                return Err(card.line.error("this amplitude has no points", "add lines of `time, factor`"));
            }
            if defined.insert(name.clone(), (curve, card)).is_some() {
                return Err(card.line.defined_twice(&name));
            }
        }
        Ok(Self { defined, used: BTreeMap::new() })
    }

    /// The job's amplitude for a card of loads or supports, if it names one.
    pub fn of(&mut self, card: &Card, period: Period) -> Result<Option<String>> {
        let delay = card.value("TIMEDELAY").map(|delay| card.line.real(delay)).transpose()?;
        let Some(mut name) = card.optional_name("AMPLITUDE")? else {
            let alone = |_| Err(card.line.error("TIME DELAY needs an amplitude", "add `AMPLITUDE=...`"));
            return delay.map_or(Ok(None), alone);
        };
        let unknown = || Error::unknown("amplitude", &name, self.defined.keys()).located(card.line.place());
        let (original, definition) = self.defined.get(&name).ok_or_else(unknown)?;
        let in_step_time = !definition.is("TIME", "TOTALTIME");
        let shift = delay.unwrap_or(0.0) + if in_step_time { period.start } else { 0.0 };
        let mut curve: Curve = original.iter().map(|&(time, factor)| (time + shift, factor)).collect();
        if in_step_time && curve.last().is_some_and(|&(time, _)| time > period.end) {
            let held = (period.end, factor_at(&curve, period.end));
            curve.retain(|&(time, _)| time < period.end);
            curve.push(held);
        }
        if curve != *original {
            name += &format!(" in step {}", period.step + 1);
            name.extend(delay.map(|delay| format!(" after {delay}")));
        }
        self.used.insert(name.clone(), (curve, Some(definition.line)));
        Ok(Some(name))
    }

    /// An amplitude that is always one.
    pub fn constant(&mut self) -> String {
        self.used.insert("constant".into(), (vec![(0.0, 1.0)], None));
        "constant".into()
    }

    /// An amplitude that rises from zero to one over a step.
    pub fn rising(&mut self, period: Period) -> String {
        let name = format!("rising in step {}", period.step + 1);
        self.used.insert(name.clone(), (vec![(period.start, 0.0), (period.end, 1.0)], None));
        name
    }

    /// An amplitude that falls to zero over a step, from where `before` stands or else from one.
    pub fn fading(&mut self, before: Option<&str>, period: Period) -> String {
        let factor = before.map_or(1.0, |name| factor_at(&self.used[name].0, period.start));
        let name = format!("{} fading in step {}", before.unwrap_or("load"), period.step + 1);
        self.used.insert(name.clone(), (vec![(period.start, factor), (period.end, 0.0)], None));
        name
    }

    pub fn write(&self, job: &mut JobText) {
        if self.used.is_empty() {
            return;
        }
        job.line(1, "amplitudes: {");
        for (name, (curve, line)) in &self.used {
            job.line(2, format!("{name:?}: {},", text::pairs(curve)));
            line.iter().for_each(|&line| job.origin(&[&"amplitudes", name], line));
        }
        job.line(1, "},");
    }
}

fn factor_at(curve: &[(f64, f64)], time: f64) -> f64 {
    let next = curve.partition_point(|&(corner, _)| corner <= time);
    match (curve[..next].last(), curve.get(next)) {
        (Some(&(t0, a)), Some(&(t1, b))) => a + (b - a) * (time - t0) / (t1 - t0),
        (before, after) => before.or(after).map_or(0.0, |&(_, factor)| factor),
    }
}
