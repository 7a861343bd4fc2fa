//! `*CLOAD`, `*DLOAD` and `*DSLOAD`.

use std::collections::HashMap;

use billet_sdk::prelude::*;

use super::amplitudes::{Amplitudes, Period};
use super::constraints::Frames;
use super::steps::Step;
use super::text::{self, AXES, numbers};
use crate::geometry::{Entity, Geometry, Target};
use crate::syntax::{self, Card, Fields, Line};

/// Loads of one kind replace each other where they meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Force(usize),
    Pressure,
    /// With as many components as the model has.
    Traction(usize),
    BodyForce(usize),
    Gravity,
    Centrifugal,
}

/// The index of a node or cell, and for a pressure that of the cell's side.
pub type Site = (u32, u8);

/// A load with one value on all its sites.
#[derive(Clone)]
pub struct Load<'a> {
    pub kind: Kind,
    /// The group that holds just its sites.
    pub group: Option<String>,
    pub sites: Vec<Site>,
    pub value: f64,
    /// The direction of a traction, of gravity or of the axis of rotation, and a point on that axis.
    pub axis: [Vector3; 2],
    pub amplitude: Option<String>,
    /// The keyword whose `OP=NEW` takes it away.
    pub keyword: &'a str,
    pub line: Line<'a>,
}

impl Load<'_> {
    /// The job's selection of its sites.
    pub fn on(&self, mesh: &Mesh) -> String {
        let ids = |ids: &[u64]| text::list(self.sites.iter().map(|&(index, _)| ids[index as usize]));
        let face = |&(cell, side): &Site| format!("({}, {})", mesh.cell_ids()[cell as usize], side + 1);
        match (&self.group, self.kind) {
            (Some(name), _) => format!("{name:?}"),
            (None, Kind::Force(_)) => format!("Nodes([{}])", ids(mesh.node_ids())),
            (None, Kind::Pressure | Kind::Traction(_)) => {
                format!("Faces([{}])", text::list(self.sites.iter().map(face)))
            }
            (None, _) if self.sites.len() == mesh.cell_count() => "All".into(),
            (None, _) => format!("Cells([{}])", ids(mesh.cell_ids())),
        }
    }

    /// Whether `next` is a later component of the same force.
    fn goes_with(&self, next: &Self) -> bool {
        matches!((self.kind, next.kind), (Kind::Force(own), Kind::Force(later)) if own < later)
            && (&self.group, &self.sites, &self.amplitude) == (&next.group, &next.sites, &next.amplitude)
    }

    /// The name of the job's condition, and its fields that give the value.
    fn form(&self) -> (&'static str, String) {
        let (value, [direction, origin]) = (self.value, self.axis);
        match self.kind {
            Kind::Force(axis) => ("Force", format!("{}: {value:?}", AXES[axis])),
            Kind::BodyForce(axis) => ("BodyForce", format!("{}: {value:?}", AXES[axis])),
            Kind::Pressure => ("Pressure", format!("value: {value:?}")),
            Kind::Traction(count) => (
                "Traction",
                text::list((0..count).map(|axis| format!("{}: {:?}", AXES[axis], direction[axis] * value))),
            ),
            Kind::Gravity => {
                ("Gravity", format!("acceleration: ({})", numbers((direction * value).as_slice())))
            }
            Kind::Centrifugal => {
                let [axis, origin] = [direction, origin].map(|vector| numbers(vector.as_slice()));
                ("Centrifugal", format!("speed: {:?}, axis: ({axis}), origin: ({origin})", value.sqrt()))
            }
        }
    }
}

/// The job's conditions for loads, with the components of a force in one for each set of local axes.
pub fn conditions<'a>(mesh: &Mesh, frames: &Frames, loads: &[Load<'a>]) -> Vec<(String, Line<'a>)> {
    let condition = |components: &[Load<'a>]| {
        let (first, fields) = (&components[0], text::list(components.iter().map(|load| load.form().1)));
        let amplitude = text::amplitude(first.amplitude.as_deref());
        let lots = match first.kind {
            Kind::Force(_) => frames.split(first.sites.iter().map(|site| site.0)),
            _ => vec![Default::default()],
        };
        let written = |(axes, nodes): &(String, Vec<u32>)| {
            let on = if lots.len() == 1 { first.on(mesh) } else { text::nodes(mesh, nodes) };
            (format!("{}(on: {on}, {fields}{amplitude}{axes})", first.form().0), first.line)
        };
        lots.iter().map(written).collect::<Vec<_>>()
    };
    loads.chunk_by(Load::goes_with).flat_map(condition).collect()
}

/// The loads that a step states. Equal ones on single sites of one card are joined.
pub fn read<'a>(
    geometry: &Geometry,
    step: &Step<'a>,
    (period, is_ever_finite): (Period, bool),
    amplitudes: &mut Amplitudes,
) -> Result<Vec<Load<'a>>> {
    let mut loads: Vec<Load> = Vec::new();
    for card in step.cards.iter().filter(|card| card.keyword.ends_with("LOAD")) {
        let amplitude = amplitudes.of(card, period)?;
        // With OP=NEW an empty card takes the earlier loads away.
        if card.lines().next().is_none() && !card.is("OP", "NEW") {
            log::warn(format!("{}: {} has no lines, so it loads nothing", card.line.place(), card.title()));
        }
        let (mut joined, mut repeats) = (HashMap::new(), HashMap::new());
        for line in card.lines() {
            let load = Load { amplitude: amplitude.clone(), ..read_line(geometry, &card.keyword, line)? };
            if is_ever_finite {
                check_following(card, &load)?;
            }
            if load.sites.is_empty() {
                return Err(line.error("this load acts on an empty set", "fill the set, or remove the line"));
            }
            let is_out_of_plane = matches!(load.kind, Kind::Force(axis) | Kind::BodyForce(axis)
                if axis >= geometry.mesh.dimension())
                || (load.kind == Kind::Traction(2) && load.axis[0].z != 0.0);
            if is_out_of_plane && load.value == 0.0 {
                continue;
            } else if is_out_of_plane {
                let remedy =
                    format!("this model has the degrees of freedom 1 to {}", geometry.mesh.dimension());
                return Err(line.error("no element can carry this load", remedy));
            }
            if let (None, &[site], true) = (&load.group, &load.sites[..], load.axis == [Vector3::zeros(); 2])
            {
                // A selection holds a site once, so a repeated load starts another.
                let repeat =
                    *repeats.entry((load.kind, site)).and_modify(|count| *count += 1).or_insert(0_u32);
                let index = *joined.entry((load.kind, load.value.to_bits(), repeat)).or_insert(loads.len());
                if let Some(equal) = loads.get_mut(index) {
                    equal.sites.push(site);
                    continue;
                }
            }
            loads.push(load);
        }
    }
    Ok(loads)
}

/// Refuses a load that would follow the body otherwise than in a job, where a pressure does and a traction does not.
fn check_following(card: &Card, load: &Load) -> Result<()> {
    let (turns, keeps_size) =
        (card.switch("FOLLOWER").unwrap_or(true), card.switch("CONSTANTRESULTANT").unwrap_or(false));
    if matches!(load.kind, Kind::Traction(_)) && (turns || !keeps_size) {
        return Err(load.line.error(
            "under NLGEOM, a traction that follows its face is not supported",
            "give its card `FOLLOWER=NO, CONSTANT RESULTANT=YES`, if it keeps its direction and size",
        ));
    }
    Ok(())
}

fn read_line<'a>(geometry: &Geometry, keyword: &'a str, line: Line<'a>) -> Result<Load<'a>> {
    let mut fields = line.fields();
    let (field, label) = (fields.word(), fields.word());
    let kind = if keyword == "CLOAD" {
        force(label, line)?
    } else {
        distributed(label, geometry.mesh.dimension(), line)?
    };
    let value = fields.real()?;
    let axis = axis(kind, &mut fields, line)?;
    fields.finish()?;
    if kind == Kind::Centrifugal && value < 0.0 {
        return Err(line.error("the square of the speed is negative", "CENTRIF takes ω²"));
    }
    let of_faces = |faces: &[Face]| faces.iter().map(|face| (face.cell, face.side)).collect();
    let is_on_faces = matches!(kind, Kind::Pressure | Kind::Traction(_));
    let side = label.trim_start_matches(char::is_alphabetic);
    let (group, sites) = if is_on_faces && side.is_empty() {
        let name = syntax::name(field);
        let sites = of_faces(geometry.surface(&name, line)?);
        (Some(name), sites)
    } else if kind == Kind::Gravity && field.is_empty() {
        (None, (0..geometry.mesh.cell_count() as u32).map(|cell| (cell, 0)).collect())
    } else {
        let entity = if keyword == "CLOAD" { Entity::Node } else { Entity::Element };
        let target = geometry.target(entity, geometry.assembly(), field, line)?;
        if entity == Entity::Element {
            geometry.require_cells(target.members(), line)?;
        }
        let sites = target.members().iter().map(|&index| (index, 0)).collect();
        match target {
            _ if is_on_faces => (None, of_faces(&geometry.faces(target.members(), side, line)?)),
            Target::Set(name, _) => (Some(name), sites),
            Target::One(_) => (None, sites),
        }
    };
    Ok(Load { kind, group, sites, value, axis, amplitude: None, keyword, line })
}

fn force(freedom: &str, line: Line) -> Result<Kind> {
    match line.integer(freedom)? {
        freedom @ 1..=6 => Ok(Kind::Force(freedom as usize - 1)),
        other => {
            Err(line.error(format!("there is no degree of freedom {other}"), "forces act along 1, 2 or 3"))
        }
    }
}

fn distributed(label: &str, dimension: usize, line: Line) -> Result<Kind> {
    match label.to_ascii_uppercase().as_str() {
        "P" | "P1" | "P2" | "P3" | "P4" | "P5" | "P6" => Ok(Kind::Pressure),
        "TRVEC" | "TRVEC1" | "TRVEC2" | "TRVEC3" | "TRVEC4" | "TRVEC5" | "TRVEC6" => {
            Ok(Kind::Traction(dimension))
        }
        "BX" => Ok(Kind::BodyForce(0)),
        "BY" => Ok(Kind::BodyForce(1)),
        "BZ" => Ok(Kind::BodyForce(2)),
        "GRAV" => Ok(Kind::Gravity),
        "CENTRIF" => Ok(Kind::Centrifugal),
        _ => Err(line.error(
            format!("the load type `{label}` is not supported"),
            "supported: P1 to P6, TRVEC1 to TRVEC6, P and TRVEC on a surface, BX, BY, BZ, GRAV and CENTRIF",
        )),
    }
}

fn axis(kind: Kind, fields: &mut Fields, line: Line) -> Result<[Vector3; 2]> {
    let origin = match kind {
        Kind::Centrifugal => fields.vector()?,
        Kind::Gravity | Kind::Traction(_) => Vector3::zeros(),
        _ => return Ok([Vector3::zeros(); 2]),
    };
    let none = || line.error("this load has no direction", "end the line with its three components");
    Ok([fields.vector()?.try_normalize(0.0).ok_or_else(none)?, origin])
}
