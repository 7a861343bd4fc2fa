//! `*FREQUENCY`, and the refusal of the sequences of steps that a job would solve otherwise.
//!
//! A job finds the modes about the state reached so far, and goes on from that state. CalculiX takes
//! that state only with `PERTURBATION`, and forgets parts of it afterwards.

use billet_sdk::prelude::*;

use super::steps::{Kind, Step};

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
    fields.finish()?;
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
}

impl Past<'_, '_> {
    /// The last step that took time, and the frequency steps since.
    fn split(&self) -> Option<(&Step<'_>, &[Step<'_>])> {
        let last = self.steps.iter().rposition(|step| step.kind != Kind::Frequency)?;
        Some((&self.steps[last], &self.steps[last + 1..]))
    }

    /// Checks that a frequency step is about the same state in a job.
    pub fn check_state(&self, step: &Step) -> Result<()> {
        let refuse = |cause, remedy| Err(step.card.line.error(cause, remedy));
        match step.card.has("PERTURBATION") {
            _ if self.split().is_none() => Ok(()),
            true if !self.is_finite => refuse(
                "PERTURBATION after a step without NLGEOM is not supported",
                "add NLGEOM to that step for the stiffness of its stress, or remove PERTURBATION",
            ),
            false if self.is_finite || self.is_plastic => refuse(
                "the modes of the unloaded body cannot be found after a nonlinear step",
                "put this step first; or for those of the loaded body, add PERTURBATION here and NLGEOM before",
            ),
            _ => Ok(()),
        }
    }

    /// Checks that a step needs nothing that CalculiX forgets in the frequency steps just before it.
    pub fn check_sequel(
        &self,
        step: &Step,
        lacks_nlgeom: bool,
        keeps_loads: impl Fn() -> Result<bool>,
    ) -> Result<()> {
        let Some((last, since @ [_, ..])) = self.split() else { return Ok(()) };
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
