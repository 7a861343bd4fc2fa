//! `*STEP` and its procedure.

use billet_sdk::prelude::*;

use super::text;
use crate::dialect::Dialect;
use crate::syntax::{Card, Role};

/// What a step does.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Static,
    Dynamic,
    Frequency,
}

/// The cards of one step.
pub struct Step<'a> {
    pub card: &'a Card<'a>,
    pub kind: Kind,
    pub procedure: &'a Card<'a>,
    pub cards: Vec<&'a Card<'a>>,
}

/// The `*BOUNDARY` cards before the first step, and the steps.
pub fn split<'a>(cards: &[&'a Card<'a>]) -> Result<(Vec<&'a Card<'a>>, Vec<Step<'a>>)> {
    let (mut initial, mut steps) = (Vec::new(), Vec::new());
    let mut cards = cards.iter().copied().filter(|card| card.is_in_step());
    while let Some(card) = cards.next() {
        match card.keyword.as_str() {
            "STEP" => steps.push(Step::read(card, &mut cards)?),
            "BOUNDARY" if steps.is_empty() => initial.push(card),
            _ if card.role() == Some(Role::Output) => {}
            _ => {
                let cause = format!("{} stands outside a step", card.title());
                return Err(card.line.error(cause, "move it between *STEP and *END STEP"));
            }
        }
    }
    Ok((initial, steps))
}

/// The kind of a procedure, if the parameters of its step suit it.
fn kind(step: &Card, procedure: &Card) -> Result<Kind> {
    let (kind, other_amplitude) = match procedure.keyword.as_str() {
        "STATIC" => (Kind::Static, "STEP"),
        "DYNAMIC" => (Kind::Dynamic, "RAMP"),
        _ => return Ok(Kind::Frequency),
    };
    if step.is("AMPLITUDE", other_amplitude) {
        let cause = format!("AMPLITUDE={other_amplitude} is not supported with {}", procedure.title());
        return Err(step.line.error(cause, "remove it, and give the loads an *AMPLITUDE"));
    }
    if step.has("PERTURBATION") {
        return Err(step.line.error("PERTURBATION is supported only with *FREQUENCY", "remove it"));
    }
    Ok(kind)
}

impl<'a> Step<'a> {
    fn read(card: &'a Card<'a>, following: impl Iterator<Item = &'a Card<'a>>) -> Result<Self> {
        let [_description] = card.few_lines()?;
        let (mut cards, mut procedure) = (Vec::new(), None);
        for next in following.take_while(|next| next.keyword != "STEP") {
            match next.keyword.as_str() {
                "ENDSTEP" => {
                    next.few_lines::<0>()?;
                    let none = || {
                        card.line.error("this step has no procedure", "add *STATIC, *DYNAMIC or *FREQUENCY")
                    };
                    let procedure = procedure.ok_or_else(none)?;
                    return Ok(Self { card, kind: kind(card, procedure)?, procedure, cards });
                }
                "FREQUENCY" if procedure.is_some_and(|earlier: &Card| earlier.keyword == "STATIC") => {
                    log::warn(format!(
                        "{}: *FREQUENCY takes the place of this step's *STATIC",
                        next.line.place()
                    ));
                    procedure = Some(next);
                }
                "STATIC" | "DYNAMIC" | "FREQUENCY" if procedure.is_some() => {
                    return Err(next
                        .line
                        .error("this step has a procedure already", "give each a step of its own"));
                }
                "STATIC" | "DYNAMIC" | "FREQUENCY" => procedure = Some(next),
                _ => cards.push(next),
            }
        }
        Err(card.line.error("this step has no *END STEP", "add it; is the file cut short?"))
    }

    /// Its cards with this keyword.
    pub fn all(&self, keyword: &str) -> impl Iterator<Item = &'a Card<'a>> {
        self.cards.iter().copied().filter(move |card| card.keyword == keyword)
    }

    /// The card with this keyword that takes away what earlier ones left in force.
    pub fn renewal(&self, keyword: &str) -> Option<&'a Card<'a>> {
        self.all(keyword).find(|card| card.is("OP", "NEW"))
    }

    /// The same among the cards with any of these keywords, of which CalculiX heeds only the first.
    pub fn leading_renewal(&self, keywords: &[&str]) -> Result<Option<&'a Card<'a>>> {
        let mut cards = self.cards.iter().copied().filter(|card| keywords.contains(&card.keyword.as_str()));
        let first = cards.next().filter(|card| card.is("OP", "NEW"));
        match cards.find(|card| card.is("OP", "NEW")) {
            Some(late) if first.is_none() => Err(late.line.error(
                "OP=NEW follows a card of its kind without it, and CalculiX would ignore it",
                "write OP=NEW on the first such card of the step too, or on none",
            )),
            _ => Ok(first),
        }
    }

    /// Whether its strains are finite, given whether those of the step before are.
    pub fn is_finite(&self, before: bool) -> Result<bool> {
        match self.card.switch("NLGEOM") {
            Some(false) if before => {
                Err(self.card.line.error("NLGEOM cannot be turned off again", "remove NLGEOM=NO"))
            }
            Some(choice) => Ok(choice),
            None => Ok(before),
        }
    }

    /// Its duration, and the control of its increments if it is nonlinear or dynamic.
    pub fn timing(&self, dialect: Dialect) -> Result<(f64, String)> {
        let mut times = [None; 4];
        if let [Some(line)] = self.procedure.few_lines()? {
            let mut fields = line.fields();
            for time in &mut times {
                *time = fields.optional()?.filter(|&time| time != 0.0);
            }
            fields.finish()?;
            if times.iter().flatten().any(|&time| time < 0.0) {
                return Err(line.error("a time is negative", "write `initial, duration, smallest, largest`"));
            }
        }
        let [initial, duration, min, max] = times;
        let duration = duration.unwrap_or(1.0);
        // CalculiX estimates no error in time, so a deck that gives the whole step as its increment gets just that.
        let is_one =
            self.kind == Kind::Dynamic && initial == Some(duration) && max.is_none() && !dialect.is_abaqus();
        let initial = initial.unwrap_or(duration).min(duration);
        if self.procedure.switch("DIRECT").unwrap_or(is_one) {
            return Ok((duration, format!("Uniform({initial:?})")));
        }
        let initial = initial.min(max.unwrap_or(initial));
        let sizes = [("initial", Some(initial)), ("min", min.map(|min| min.min(initial))), ("max", max)];
        let given = sizes.into_iter().filter_map(|(key, size)| Some(format!("{key}: {:?}", size?)));
        Ok((duration, format!("Adaptive({})", text::list(given))))
    }
}
