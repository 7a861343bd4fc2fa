//! `*FREQUENCY`, and the refusal of the sequences of steps that a job would solve otherwise.
//!
//! A job finds the modes about the state reached so far, and goes on from that state, as Abaqus does. CalculiX
//! takes that state only with `PERTURBATION`, and forgets parts of it afterwards.

use billet_sdk::prelude::*;

use super::steps::{Kind, Step};
use crate::dialect::Dialect;

/// The number of modes that a step asks for.
pub fn count(step: &Step) -> Result<u32> {
    if let Some(card) = step.cards.iter().find(|card| card.keyword.ends_with("LOAD")) {
        return Err(card.line.error("a *FREQUENCY step takes no loads", "move them to a step of their own"));
    }
    let [Some(line)] = step.procedure.few_lines()? else {
        return Err(step
            .procedure
            .line
            .error("*FREQUENCY has no data", "add a line with the number of modes"));
    };
    let mut fields = line.fields();
    let count = fields.integer()?;
    let bounds = [("below", fields.optional()?), ("above", fields.optional()?)];
    // The rest steer the eigensolver.
    while !fields.is_empty() {
        fields.optional()?;
    }
    for (side, bound) in bounds {
        if let Some(bound) = bound.filter(|&bound| bound > 0.0) {
            log::warn(format!(
                "{}: all {count} lowest modes are written, also any {side} the frequency {bound}",
                line.place()
            ));
        }
    }
    Ok(count)
}

/// What the steps so far have made of the body.
pub struct Past<'s, 'a> {
    pub steps: &'s [Step<'a>],
    pub is_finite: bool,
    pub is_plastic: bool,
    pub dialect: Dialect,
}

impl Past<'_, '_> {
    /// The last step that took time, and the frequency steps since.
    fn split(&self) -> Option<(&Step<'_>, &[Step<'_>])> {
        let last = self.steps.iter().rposition(|step| step.kind != Kind::Frequency)?;
        Some((&self.steps[last], &self.steps[last + 1..]))
    }

    /// The job's `preload` of a frequency step, unless it is the state as it is.
    pub fn preload(&self, step: &Step) -> Option<&'static str> {
        self.split()?;
        let (preload, difference) = match step.card.has("PERTURBATION") {
            true if !self.is_finite => (
                "Stress",
                "CalculiX adds the stiffness of a stress from steps without NLGEOM, and Abaqus does not",
            ),
            false if self.is_finite || self.is_plastic => (
                "Ignored",
                "CalculiX finds the modes of the unloaded body here, and Abaqus those of the loaded one",
            ),
            _ => return None,
        };
        self.dialect.doubt(step.card.line, difference);
        if self.is_plastic && preload == "Ignored" && !self.dialect.is_abaqus() {
            log::warn(format!(
                "{}: the modes are those of the body before it was loaded; CalculiX's differ by some per cent if it has yielded",
                step.card.line.place()
            ));
        }
        (!self.dialect.is_abaqus()).then_some(preload)
    }

    /// Checks that a step needs nothing that CalculiX forgets in the frequency steps just before it.
    pub fn check_sequel(
        &self,
        step: &Step,
        lacks_nlgeom: bool,
        keeps_loads: impl Fn() -> Result<bool>,
    ) -> Result<()> {
        let Some((last, since @ [_, ..])) = self.split().filter(|_| !self.dialect.is_abaqus()) else {
            return Ok(());
        };
        let refuse = |cause, remedy| Err(step.card.line.error(cause, remedy));
        let is_unloaded = since.iter().any(|step| step.card.has("PERTURBATION"));
        if step.kind == Kind::Dynamic && last.kind == Kind::Dynamic {
            refuse(
                "CalculiX loses the velocities in a *FREQUENCY step",
                "move that step to the start or the end",
            )
        } else if is_unloaded && (self.is_plastic || step.kind == Kind::Dynamic) {
            refuse("CalculiX takes the loads away after PERTURBATION", "make the *FREQUENCY step the last")
        } else if is_unloaded && keeps_loads()? {
            refuse(
                "CalculiX takes the loads away after PERTURBATION, and Abaqus keeps them",
                "write OP=NEW, and state every load that is to act",
            )
        } else if self.is_finite && lacks_nlgeom {
            refuse(
                "CalculiX turns NLGEOM off after a *FREQUENCY step, and Abaqus does not",
                "add NLGEOM here",
            )
        } else {
            Ok(())
        }
    }
}
