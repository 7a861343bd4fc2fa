//! Checks what saturated parts need of a job.

use super::{Block, Model, Pacing};
use crate::element::Fluid;
use crate::error::{At, Error, Result};
use crate::job::Job;

impl Model {
    /// Whether any part is saturated with a fluid.
    pub(crate) fn is_porous(&self) -> bool {
        self.blocks.iter().any(|block| block.formulation.element().is_porous())
    }
}

/// Refuses steps that saturated parts cannot take.
pub(super) fn check(job: &Job, pacing: &[Pacing], blocks: &[Block]) -> Result<()> {
    let is_porous = |block: &&Block| block.formulation.element().is_porous();
    let Some(first) = blocks.iter().find(is_porous) else { return Ok(()) };
    let refuse = |why: &str, remedy: &str| Err(Error::incompatible(why).help(remedy));
    for (number, (step, (integrator, _))) in job.steps.iter().zip(pacing).enumerate() {
        let is_dynamic = integrator.dynamics().is_some();
        let verdict = if step.frequencies.is_some() {
            refuse("a saturated body has no undamped frequencies", "leave `frequencies` out")
        } else if is_dynamic && integrator.theta().is_none() {
            refuse(
                "this integrator cannot advance a pore fluid",
                "use `Theta`, or `Static` for consolidation",
            )
        } else if is_dynamic && !blocks.iter().all(|block| is_porous(&block)) {
            refuse(
                "with inertia, either all parts are saturated or none",
                "give the others a low porosity and permeability",
            )
        } else {
            Ok(())
        };
        verdict.at(number).at("steps")?;
    }
    if job.damping.is_some() {
        return refuse("a saturated body takes no Rayleigh damping", "its pore fluid damps it").at("damping");
    }
    let porosity = |block: &Block| block.formulation.law().material().pores(1.0).map(|pores| pores.porosity);
    let is_absolute =
        first.formulation.element().fields().iter().any(|field| field.fluid == Some(Fluid::Absolute));
    match blocks.iter().find(|block| is_absolute && porosity(block) != porosity(first)) {
        Some(block) => refuse(
            "the fluid's own velocity would jump between parts of different porosity",
            "use `formulation: Uwp`",
        )
        .at(block.part)
        .at("parts"),
        None => Ok(()),
    }
}
