//! Checks what dynamic steps and frequency steps need, and reads their velocities.

use super::{Block, Model, Pacing};
use crate::element::Kinematics;
use crate::error::{At, Error, Result};
use crate::job::{Condition, Job, Step};
use crate::stepping::Blend;
use crate::tensor::Vector3;

/// Refuses steps whose inertia the parts cannot give, and readies the parts for the others.
pub(super) fn prepare(job: &Job, pacing: &[Pacing], blocks: &mut [Block]) -> Result<()> {
    for (number, (step, (integrator, _))) in job.steps.iter().zip(pacing).enumerate() {
        let dynamics = integrator.dynamics();
        if step.frequencies.is_some() {
            check_frequency_step(job, step, dynamics.is_some(), blocks).at(number).at("steps")?;
        } else if step.reduced_mass {
            let error = Error::input("this is a choice for `frequencies`").help("leave it out");
            return Err(error.at("reduced_mass").at(number).at("steps"));
        } else if dynamics.is_none() {
            continue;
        }
        if step.kinematics == Some(Kinematics::Flow) {
            let error = Error::incompatible("a body that flows has neither inertia nor natural frequencies");
            return Err(error.help("use `integrator: Static`").at(number).at("steps"));
        }
        for Block { part, formulation, .. } in
            blocks.iter_mut().filter(|block| !block.formulation.element().is_porous())
        {
            let blame = |error: Error| error.context(format!("step {}", number + 1)).at(*part).at("parts");
            if !formulation.element().fields().first().is_some_and(|field| field.is_vector) {
                return Err(blame(Error::incompatible("this element has no displacement to give a mass to")));
            }
            if !formulation.law().material().density().is_some_and(|density| density > 0.0) {
                let error = Error::input("inertia needs a density, but this material has none");
                return Err(blame(error.help("give it a `density`").at("material")));
            }
            if dynamics.is_some_and(|dynamics| dynamics.blend == Blend::Stresses) {
                formulation.allow_lag(step.kinematics.unwrap_or(Kinematics::Small)).map_err(blame)?;
            }
        }
    }
    if job.damping.is_some() && pacing.iter().all(|(integrator, _)| integrator.dynamics().is_none()) {
        crate::log::warn("`damping` has no effect, since no step is dynamic");
    }
    Ok(())
}

fn check_frequency_step(job: &Job, step: &Step, is_dynamic: bool, blocks: &[Block]) -> Result<()> {
    let refuse = |what: &str| Error::input(format!("a step that finds frequencies {what}"));
    let is_support = |condition: &Condition| {
        matches!(
            condition,
            Condition::Fix { .. }
                | Condition::Hold { .. }
                | Condition::Slide { .. }
                | Condition::Release { .. }
        )
    };
    if step.duration != 1.0 || is_dynamic {
        return Err(refuse("takes no time").help("leave its `duration` and `integrator` out"));
    }
    if let Some(index) = step.conditions.iter().position(|condition| !is_support(condition)) {
        let error = refuse("takes supports only").help("load the body in a step before it, at finite strain");
        return Err(error.at(index).at("conditions"));
    }
    if !job.contact.is_empty() {
        return Err(refuse("cannot heed contact")
            .help("hold the nodes that touch by supports")
            .at("frequencies"));
    }
    if blocks.iter().any(|block| !block.formulation.law().material().tangent_kind().symmetric) {
        return Err(Error::incompatible("natural frequencies need materials with a symmetric tangent")
            .at("frequencies"));
    }
    Ok(())
}

/// The unknowns whose velocity a condition sets, each with its value, in a dynamic step from `start`.
pub(super) fn velocities(
    condition: &Condition,
    start: Option<f64>,
    model: &Model,
) -> Result<Vec<(usize, f64)>> {
    let &Condition::Velocity { ref on, ref x, ref y, ref z, spin, about, ref field } = condition else {
        return Ok(Vec::new());
    };
    let (given, dimension) = ([x, y, z].map(Option::as_ref), model.mesh().dimension());
    let no_inertia =
        || Error::input("a velocity needs a dynamic step").help("give the step `integrator: GenAlpha`");
    let start = start.ok_or_else(no_inertia)?;
    if spin.is_none() && (about.is_some() || given.iter().all(Option::is_none)) {
        return Err(Error::input("a velocity needs `x`, `y` or `z`, or a `spin` for its `about`"));
    }
    let &(ref named, offset) = model.layout().nodal_field(field.as_deref()).at("field")?;
    if offset > 0 && named.fluid.is_none() {
        return Err(Error::input(format!("the field `{}` has no velocity", named.name)).at("field"));
    }
    let [axis, about] = [spin, about].map(|vector| Vector3::from(vector.unwrap_or_default().0));
    if dimension == 2 && (z.is_some() || axis.xy().amax() > 0.0) {
        return Err(Error::input("a plane or axisymmetric model moves only in the x-y plane"));
    }
    let of_node = |node: u32| {
        let (first, turning) = (
            node as usize * model.layout().block_size() + offset,
            axis.cross(&(model.position(node as usize) - about)),
        );
        let axes =
            (0..dimension).filter(move |&i| (given[i].is_some() || spin.is_some()) && !model.idle[first + i]);
        let place = model.mesh().positions()[node as usize];
        axes.map(move |i| (first + i, given[i].map_or(0.0, |value| value.at(place, start)) + turning[i]))
    };
    Ok(model.mesh().select_nodes(on).at("on")?.into_iter().flat_map(of_node).collect())
}
