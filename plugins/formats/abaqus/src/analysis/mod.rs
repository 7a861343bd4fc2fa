//! Translates the analysis of a deck into a job.

mod amplitudes;
mod constraints;
mod dynamics;
mod frequencies;
mod initial;
mod loads;
mod materials;
mod orientations;
mod prints;
mod sections;
mod steps;
mod succession;
mod supports;
mod text;
mod times;

use std::path::Path;

use billet_sdk::plugin::quote;
use billet_sdk::prelude::*;

use crate::geometry::Geometry;
use crate::syntax::{Card, Role};
use amplitudes::{Amplitudes, Period};
use constraints::{Dependents, Frames};
use frequencies::Past;
use materials::Materials;
use prints::Prints;
use steps::{Kind, Step};
use succession::Succession;
use text::JobText;

/// The job that does what the deck asks. If it `writes_frd`, that file takes the place of ParaView's.
pub fn translate(deck: &Path, geometry: &Geometry, writes_frd: bool) -> Result<Translation> {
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
    let is_ever_finite =
        materials.uses("HYPERELASTIC") || steps.iter().any(|step| step.card.switch("NLGEOM") == Some(true));
    materials.write(&mut job, geometry.dialect, is_ever_finite)?;
    job.line(1, "parts: [");
    for (index, (part, line)) in parts.into_iter().enumerate() {
        job.line(2, format!("{part},"));
        job.origin(&[&"parts", &index], line);
    }
    job.line(1, "],");
    let frames = Frames::read(geometry)?;
    let dependents = constraints::write_equations(&mut job, geometry, &frames)?;
    initial::write(&mut job, geometry)?;
    if !is_all_displacements(&steps) {
        job.line(1, "pin_rigid_motion: true,");
    }
    if steps.iter().any(|step| step.kind == Kind::Dynamic) {
        dynamics::write_damping(&mut job, &materials)?;
    }
    let model = ModelData { geometry, frames, dependents, materials, is_ever_finite };
    write_history(&mut job, &model, (initial, &steps), Prints::new(writes_frd))?;
    job.line(0, ")");
    Ok(job.finish())
}

/// What stands before the steps.
struct ModelData<'g, 'a> {
    geometry: &'g Geometry<'a>,
    frames: Frames,
    dependents: Dependents,
    materials: Materials<'a>,
    is_ever_finite: bool,
}

/// Writes the steps after the `initial` supports, and the amplitudes and output that they ask for.
fn write_history<'a>(
    job: &mut JobText,
    model: &ModelData<'_, 'a>,
    (mut initial, steps): (Vec<&'a Card<'a>>, &[Step<'a>]),
    mut prints: Prints<'a>,
) -> Result<()> {
    let ModelData { geometry, frames, dependents, materials, is_ever_finite } = model;
    let mut amplitudes = Amplitudes::read(geometry.scopes[geometry.assembly()].all("AMPLITUDE"))?;
    let (mut succession, dialect) = (Succession::new(geometry), geometry.dialect);
    let (is_hyperelastic, is_plastic) = (materials.uses("HYPERELASTIC"), materials.uses("PLASTIC"));
    let (mut start, mut is_finite) = (0.0, is_hyperelastic);
    job.line(1, "steps: [");
    for (index, step) in steps.iter().enumerate() {
        let past = Past { steps: &steps[..index], is_finite, is_plastic, dialect };
        if step.kind != Kind::Frequency {
            is_finite = step.is_finite(is_finite && index > 0)? || is_hyperelastic;
        }
        job.line(2, "(");
        job.origin(&[&"steps", &index], step.card.line);
        let duration = write_procedure(job, geometry, step, index, is_finite, is_plastic)?;
        let period = Period { step: index, start, end: start + duration };
        // Abaqus forgets the supports of a frequency step, so those of the model are stated again after it.
        let is_temporary =
            step.kind == Kind::Frequency && step.all("BOUNDARY").next().is_some() && index + 1 < steps.len();
        if is_temporary {
            dialect.doubt(
                step.card.line,
                "the supports of this step last in CalculiX, and end with it in Abaqus",
            );
        }
        let is_temporary = is_temporary && dialect.is_abaqus();
        let before = if is_temporary { initial.clone() } else { std::mem::take(&mut initial) };
        let mut conditions = supports::conditions((geometry, frames), before, step, period, &mut amplitudes)?;
        let (times, removed) = (prints.read(geometry, step, period)?, dependents.removed_by(geometry, step)?);
        let options = [
            is_temporary.then(|| "temporary: true".to_owned()),
            (step.kind == Kind::Frequency)
                .then(|| past.preload(step))
                .flatten()
                .map(|it| format!("preload: {it}")),
            (!times.is_empty()).then(|| format!("times: {times:?}")),
            (!removed.is_empty()).then(|| format!("release_equations: {removed:?}")),
        ];
        options.into_iter().flatten().for_each(|option| job.line(3, format!("{option},")));
        if step.kind != Kind::Frequency {
            let loads = loads::read(geometry, step, (period, *is_ever_finite), &mut amplitudes)?;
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

        start = period.end;
    }
    job.line(1, "],");
    amplitudes.write(job);
    prints.write(job, geometry, frames)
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
    let (duration, increment) = step.timing(geometry.dialect)?;
    field("duration", format!("{duration:?}"));
    if step.kind == Kind::Dynamic {
        field("integrator", dynamics::integrator(step.procedure)?);
    }
    if is_finite || is_plastic || step.kind == Kind::Dynamic {
        field("increment", increment);
    }
    Ok(duration)
}

/// Whether a deck has no load and prints displacements. A pin would then make up a part of its very result.
fn is_all_displacements(steps: &[Step]) -> bool {
    let cards = || steps.iter().flat_map(|step| &step.cards);
    let prints_them =
        |card: &&Card| card.keyword == "NODEPRINT" && prints::variables(card).any(|it| it == "U");
    cards().any(prints_them) && !cards().any(|card| card.keyword.ends_with("LOAD"))
}

/// Whether a card has no bearing on the analysis.
fn is_idle(card: &Card) -> bool {
    matches!(card.role(), Some(Role::Inert | Role::Output))
}
