//! `*DYNAMIC`, `*DAMPING` and initial velocities.

use std::collections::BTreeMap;

use billet_sdk::prelude::*;

use super::initial;
use super::materials::Materials;
use super::steps::{Kind, Step};
use super::text::{self, AXES, JobText};
use crate::geometry::Geometry;
use crate::syntax::{Card, Line};

/// The job's integrator for a `*DYNAMIC` card: HHT, started as CalculiX starts it.
pub fn integrator(card: &Card) -> Result<String> {
    let alpha = number(card, "ALPHA")?.unwrap_or(-0.05);
    if !(-0.333_34..=0.0).contains(&alpha) {
        return Err(card.line.error("ALPHA must lie between -1/3 and 0", "leave it out for -0.05"));
    }
    Ok(format!("GenAlpha(alpha_m: 0, alpha_f: {:?}, soft_start: 0.1)", alpha.abs()))
}

/// Writes the damping, on which all materials must agree.
pub fn write_damping(job: &mut JobText, materials: &Materials) -> Result<()> {
    let mut first = None;
    for (card, line) in materials.dampings() {
        let factors = card.map_or(Ok([0.0; 2]), factors)?;
        if first.get_or_insert((factors, line)).0 != factors {
            let remedy = "it acts on the whole model, so give every material the same *DAMPING";
            return Err(line.error("the materials differ in their damping", remedy));
        }
    }
    if let Some(([mass, stiffness], line)) = first.filter(|&(factors, _)| factors != [0.0; 2]) {
        job.line(1, format!("damping: (mass: {mass:?}, stiffness: {stiffness:?}),"));
        job.origin(&[&"damping"], line);
    }
    Ok(())
}

fn factors(card: &Card) -> Result<[f64; 2]> {
    let [] = card.few_lines()?;
    Ok([number(card, "ALPHA")?, number(card, "BETA")?].map(Option::unwrap_or_default))
}

fn number(card: &Card, key: &str) -> Result<Option<f64>> {
    card.value(key).map(|value| card.line.real(value)).transpose()
}

/// The conditions for the initial velocities, which go to the first step that takes time.
pub fn velocities<'a>(geometry: &Geometry<'a>, first: &Step) -> Result<Vec<(String, Line<'a>)>> {
    let mut by_unknown = BTreeMap::new();
    for line in initial::cards(geometry, "VELOCITY").flat_map(Card::lines) {
        if let Some((nodes, axis, value)) = initial::nodal(geometry, line)? {
            by_unknown.extend(nodes.into_iter().map(|node| ((axis, node), (value, line))));
        }
    }
    let mut alike = BTreeMap::new();
    for ((axis, node), (value, line)) in by_unknown.into_iter().filter(|(_, (value, _))| *value != 0.0) {
        if first.kind != Kind::Dynamic {
            let cause = "an initial velocity would be lost in the static step that comes first";
            return Err(line.error(cause, "start with a *DYNAMIC step, or remove the velocity"));
        }
        alike.entry((axis, value.to_bits())).or_insert((Vec::new(), line)).0.push(node);
    }
    let conditions = alike.into_iter().map(|((axis, bits), (nodes, line))| {
        let on = text::nodes(&geometry.mesh, &nodes);
        (format!("Velocity(on: {on}, {}: {:?})", AXES[axis], f64::from_bits(bits)), line)
    });
    Ok(conditions.collect())
}
