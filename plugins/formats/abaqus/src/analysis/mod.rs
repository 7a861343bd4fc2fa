//! Translates the analysis of a deck into a job.

mod amplitudes;
mod constraints;
mod dynamics;
mod frequencies;
mod loads;
mod materials;
mod prints;
mod sections;
mod steps;
mod succession;
mod supports;
mod text;

use std::path::Path;

use billet_sdk::plugin::quote;
use billet_sdk::prelude::*;

use crate::geometry::Geometry;
use crate::syntax::{Card, Role};
use amplitudes::{Amplitudes, Period};
use constraints::Frames;
use frequencies::Past;
use materials::Materials;
use prints::Prints;
use steps::{Kind, Step};
use succession::Succession;
use text::JobText;

/// The job that does what the deck asks.
pub fn translate(deck: &Path, geometry: &Geometry) -> Result<Translation> {
    let assembly = &geometry.scopes[geometry.assembly()];
    let (initial, steps) = steps::split(&assembly.cards)?;
    let mut materials = Materials::read(&assembly.cards)?;
    let parts = sections::parts(geometry, &mut materials)?;
    if steps.is_empty() {
        return Err(Error::input("the deck ends before any *STEP")
            .help("add a step, or name the deck as the mesh of a job: `mesh: File(\"...\")`")
            .located(Place::file(deck)));
    }

    let mut job = JobText::default();
    job.line(0, "(");
    job.line(1, format!("mesh: File({}),", quote(&deck.file_name().unwrap_or_default().to_string_lossy())));
    materials.write(&mut job)?;
    job.line(1, "parts: [");
    for (index, (part, line)) in parts.into_iter().enumerate() {
        job.line(2, format!("{part},"));
        job.origin(&[&"parts", &index], line);
    }
    job.line(1, "],");
    let frames = Frames::read(geometry)?;
    constraints::write_equations(&mut job, geometry, &frames)?;
    if steps.iter().any(|step| step.kind == Kind::Dynamic) {
        dynamics::write_damping(&mut job, &materials)?;
    }
    write_history(&mut job, (geometry, &frames), &materials, initial, &steps)?;
    job.line(0, ")");
    Ok(job.finish())
}

/// Writes the steps, and the amplitudes and output that they ask for.
fn write_history<'a>(
    job: &mut JobText,
    (geometry, frames): (&Geometry<'a>, &Frames),
    materials: &Materials,
    mut initial: Vec<&'a Card<'a>>,
    steps: &[Step<'a>],
) -> Result<()> {
    let mut amplitudes = Amplitudes::read(geometry.scopes[geometry.assembly()].all("AMPLITUDE"))?;
    let (mut succession, mut prints) = (Succession::new(geometry), Prints::default());
    let (is_hyperelastic, is_plastic) = (materials.uses("HYPERELASTIC"), materials.uses("PLASTIC"));
    let (mut start, mut is_finite) = (0.0, is_hyperelastic);
    job.line(1, "steps: [");
    for (index, step) in steps.iter().enumerate() {
        let past = Past { steps: &steps[..index], is_finite, is_plastic };
        if step.kind != Kind::Frequency {
            is_finite = step.is_finite(is_finite && index > 0)? || is_hyperelastic;
        }
        job.line(2, "(");
        job.origin(&[&"steps", &index], step.card.line);
        let duration = write_procedure(job, geometry, step, index, is_finite, is_plastic)?;
        let period = Period { step: index, start, end: start + duration };
        let mut conditions = supports::conditions(
            (geometry, frames),
            std::mem::take(&mut initial),
            step,
            period,
            &mut amplitudes,
        )?;
        if step.kind == Kind::Frequency {
            past.check_state(step)?;
        } else {
            let loads = loads::read(geometry, step, period, &mut amplitudes)?;
            let lacks_nlgeom = !step.card.has("NLGEOM") && !is_hyperelastic;
            past.check_sequel(step, lacks_nlgeom, || succession.outlasts(step, &loads))?;
            let stated = succession.advance(&geometry.mesh, step, loads, period, &mut amplitudes)?;
            conditions.extend(loads::conditions(&geometry.mesh, frames, &stated));
            if start == 0.0 {
                conditions.extend(dynamics::velocities(geometry, step)?);
            }
        }
        job.line(3, "conditions: [");
        for (number, (condition, line)) in conditions.into_iter().enumerate() {
            job.line(4, format!("{condition},"));
            job.origin(&[&"steps", &index, &"conditions", &number], line);
        }
        job.line(3, "],");
        job.line(2, "),");
        prints.read(geometry, step, index)?;
        start = period.end;
    }
    job.line(1, "],");
    amplitudes.write(job);
    prints.write(job, geometry.is_axisymmetric(), frames);
    Ok(())
}

/// Writes what a step does, and returns its duration.
fn write_procedure(
    job: &mut JobText,
    geometry: &Geometry,
    step: &Step,
    index: usize,
    is_finite: bool,
    is_plastic: bool,
) -> Result<f64> {
    let mut field = |key: &str, value: String| {
        job.line(3, format!("{key}: {value},"));
        job.origin(&[&"steps", &index, &key], step.procedure.line);
    };
    if is_finite {
        field("kinematics", "Finite".into());
    }
    if step.kind == Kind::Frequency {
        field("frequencies", frequencies::count(step)?.to_string());
        if !geometry.has_one_point_bricks() {
            field("reduced_mass", "true".into());
        }
        return Ok(0.0);
    }
    let (duration, increment) = step.timing()?;
    field("duration", format!("{duration:?}"));
    if step.kind == Kind::Dynamic {
        field("integrator", dynamics::integrator(step.procedure)?);
    }
    if is_finite || is_plastic || step.kind == Kind::Dynamic {
        field("increment", increment);
    }
    Ok(duration)
}

/// Whether a card has no bearing on the analysis.
fn is_idle(card: &Card) -> bool {
    matches!(card.role(), Some(Role::Inert | Role::Output))
}
