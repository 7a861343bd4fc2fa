//! Whether a job is in the units of the water that `Saturated` defaults to.

use crate::error::{Error, Result};
use crate::job::{Condition, Job};
use crate::log;
use crate::model::Model;

/// The densities of solids in kg/m³, from light woods to osmium. In lb/ft³ rock has 170.
const DENSITIES: std::ops::Range<f64> = 300.0..25e3;
/// The constrained moduli of skeletons in Pa, from peat to diamond. Only gels are softer.
const MODULI: std::ops::Range<f64> = 1e5..2e12;
/// The earth's gravity in mm, cm, in and ft per s².
const OTHER_GRAVITIES: [f64; 4] = [9810.0, 981.0, 386.1, 32.17];

const REMEDY: &str = "give `fluid_density` and `fluid_weight` in the job's units: water has 1000 and 9810 in N, m and kg, \
                      1 and 9.81 in kN, m and t, and 1e-9 and 9.81e-6 in N, mm and t";

/// Refuses a default of the pore fluid that bears on the result, if the other data cannot be in SI units.
/// Warns if they are merely unlikely to be.
pub(in crate::model) fn check_pore_fluid(job: &Job, model: &Model) -> Result<()> {
    let gravity = |condition: &Condition| match condition {
        Condition::Gravity { acceleration, .. } => Some(crate::tensor::Vector3::from(acceleration.0).norm()),
        _ => None,
    };
    let gravities: Vec<f64> =
        job.steps.iter().flat_map(|step| &step.conditions).filter_map(gravity).collect();
    let uses_density = model.is_dynamic() || !gravities.is_empty();
    for block in model.blocks() {
        let Some(pores) = block.formulation.law().material().pores(1.0) else { continue };
        let default = match (pores.has_si_weight, pores.has_si_density && uses_density) {
            (true, _) => "`fluid_weight`",
            (false, true) => "`fluid_density`",
            (false, false) => continue,
        };
        let name = job.parts[block.part].material.as_deref().unwrap_or_default();
        let doubt = |evidence: String| {
            format!(
                "the default {default} is that of water in N, m and kg, but {evidence} points to other units"
            )
        };
        let refuse = |evidence| Err(Error::input(doubt(evidence)).help(REMEDY).at(name).at("materials"));
        let warn = |evidence| log::warn(format!("materials.{name}: {}; {REMEDY}", doubt(evidence)));
        if !DENSITIES.contains(&pores.solid_density) {
            return refuse(format!("a `solid_density` of {:e}", pores.solid_density));
        }
        let modulus = block.formulation.moduli().map(|(bulk, shear)| bulk + 4.0 / 3.0 * shear);
        if let Some(modulus) = modulus.filter(|modulus| pores.has_si_weight && !MODULI.contains(modulus)) {
            // No skeleton is so soft that a column of water as high as the body would squash it.
            let size = model.mesh().extent();
            if 9810.0 * size > modulus {
                return refuse(format!("a modulus of {modulus:.2e} in a body of size {size:.2e}"));
            }
            warn(format!("a modulus of {modulus:.2e}"));
        }
        // A centrifuge may have these too.
        let is_foreign =
            |size: &&f64| OTHER_GRAVITIES.iter().any(|other| (**size / other - 1.0).abs() < 0.03);
        if let Some(size) = gravities.iter().find(is_foreign) {
            warn(format!("a gravity of {size}"));
        }
    }
    Ok(())
}
