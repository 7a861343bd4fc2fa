//! `*SYSTEM`, `*NGEN` and `*ELGEN`.

use std::f64::consts::TAU;

use billet_sdk::nalgebra::{Isometry3, Point3, Rotation3, Translation3};
use billet_sdk::prelude::*;

use super::{Entity, Geometry};
use crate::syntax::{Card, Fields, Line};

/// A few lines could else ask for any time and memory.
const MOST_GENERATED: usize = 2_000_000;

/// From the axes of a `*SYSTEM` to the global ones: by its origin, a point on its x axis, and one in its x-y plane.
pub fn system(card: &Card) -> Result<Option<Isometry3<f64>>> {
    let [Some(first), second] = card.few_lines()? else { return Ok(None) };
    let mut fields = first.fields();
    let origin = fields.vector()?;
    let x = if fields.is_empty() { Vector3::x() } else { fields.vector()? - origin };
    fields.finish()?;
    // Without the third point, the z axis stays the global one.
    let (x, y) = match second {
        Some(line) => (x, line.fields().vector()? - origin),
        None => (Vector3::new(x.x, x.y, 0.0), Vector3::z().cross(&x)),
    };
    let Some(z) = x.cross(&y).try_normalize(0.0) else {
        return Err(first.error("these points define no axes", "they must not lie on one line"));
    };
    let rotation = Rotation3::from_basis_unchecked(&[x.normalize(), z.cross(&x.normalize()), z]);
    Ok(Some(Isometry3::from_parts(Translation3::from(origin), rotation.into())))
}

/// Rectangular coordinates from those that a card's `SYSTEM` names, with angles in degrees.
pub fn rectangular(system: Option<&str>, at: Vector3) -> Vector3 {
    let turned = |radius: f64| Vector3::new(at.y.to_radians().cos(), at.y.to_radians().sin(), 0.0) * radius;
    match system {
        Some("C") => turned(at.x) + Vector3::z() * at.z,
        Some("S") => turned(at.x * at.z.to_radians().cos()) + Vector3::z() * (at.x * at.z.to_radians().sin()),
        _ => at,
    }
}

/// A whole number with a sign, or `default` in an empty field.
fn signed(fields: &mut Fields, line: Line, default: i64) -> Result<i64> {
    match fields.word() {
        "" => Ok(default),
        word => word
            .strip_prefix('-')
            .map_or(line.integer(word).map(i64::from), |rest| Ok(-i64::from(line.integer(rest)?))),
    }
}

impl Geometry<'_> {
    fn count_generated(&mut self, count: f64, line: Line) -> Result<()> {
        self.generated = self.generated.saturating_add(count as usize);
        if self.generated > MOST_GENERATED {
            return Err(line.error(
                format!("the deck generates over {MOST_GENERATED} nodes and elements"),
                "list them instead",
            ));
        }
        Ok(())
    }

    fn node_of(&self, scope: usize, id: i64, line: Line) -> Result<u32> {
        let found = u32::try_from(id).ok().and_then(|id| self.scopes[scope].ids[0].get(id));
        found.ok_or_else(|| {
            line.error(format!("node {id} is not defined"), "define it before this card, or correct the id")
        })
    }

    /// Fills straight lines or arcs between two nodes. `place` takes the card's coordinates to the assembly's.
    pub(super) fn generate_nodes(&mut self, scope: usize, card: &Card, place: Isometry3<f64>) -> Result<()> {
        for line in card.lines() {
            let mut fields = line.fields();
            let (first, last) = (i64::from(fields.integer()?), i64::from(fields.integer()?));
            let step = Some(signed(&mut fields, line, 1)?).filter(|&step| step != 0).unwrap_or(1);
            let intervals = (last - first) / step;
            if intervals < 1 || (last - first) % step != 0 {
                return Err(line.error(
                    format!("steps of {step} do not lead from {first} to {last}"),
                    "write `first, last, step`",
                ));
            }
            self.count_generated(intervals as f64, line)?;
            let position =
                |id: i64| Ok(Vector3::from(self.mesh.positions()[self.node_of(scope, id, line)? as usize]));
            let (from, to, extra) = (position(first)?, position(last)?, signed(&mut fields, line, 0)?);
            let (given, normal) =
                (rectangular(card.choice("SYSTEM").as_deref(), fields.vector()?), place * fields.vector()?);
            fields.finish()?;
            let centre = if extra > 0 { position(extra)? } else { (place * Point3::from(given)).coords };
            let arc =
                card.is("LINE", "C").then(|| arc(from - centre, to - centre, normal, line)).transpose()?;
            let mut members = vec![self.node_of(scope, first, line)?, self.node_of(scope, last, line)?];
            for index in 1..intervals {
                let (id, share) = ((first + index * step) as u32, index as f64 / intervals as f64);
                let at = arc.map_or(from.lerp(&to, share), |turn| {
                    centre + Rotation3::new(turn * share) * (from - centre)
                });
                members.push(self.add_node(scope, id, at.into(), line)?);
            }
            self.add_to_set(Entity::Node, scope, card, members)?;
        }
        Ok(())
    }

    /// Repeats an element in a row, that row in a layer, and that layer in a block. Their ids get an `offset`.
    pub(super) fn generate_elements(&mut self, scope: usize, card: &Card, offset: u64) -> Result<()> {
        for line in card.lines() {
            let mut fields = line.fields();
            let id = fields.integer()?;
            let master = self.scopes[scope].ids[1].get(id).ok_or_else(|| {
                line.error(
                    format!("element {id} is no solid element that is defined"),
                    "define it under *ELEMENT",
                )
            })?;
            // For each direction: the count, and the steps of the ids of the nodes and of the elements.
            let mut ways = [[1; 3]; 3];
            for number in ways.as_flattened_mut() {
                *number = signed(&mut fields, line, 1)?;
            }
            fields.finish()?;
            let counts = ways.map(|[count, ..]| count.max(1));
            self.count_generated(counts.iter().map(|&count| count as f64).product(), line)?;
            let (_, kind, definition) =
                self.types[self.types.partition_point(|&(first, ..)| first <= master) - 1];
            let own_id =
                |&node: &u32| (self.mesh.node_ids()[node as usize] - self.scopes[scope].node_offset) as i64;
            let ids: Vec<i64> = self.mesh.cells()[master as usize].iter().map(own_id).collect();
            let first = self.mesh.cell_count() as u32;
            self.types.push((first, kind, definition));
            for index in 1..counts.iter().product() {
                let place = [index % counts[0], index / counts[0] % counts[1], index / counts[0] / counts[1]];
                let [by_node, by_element] =
                    [1, 2].map(|kind| (0..3).map(|way| place[way] * ways[way][kind]).sum::<i64>());
                let nodes = ids
                    .iter()
                    .map(|id| self.node_of(scope, id + by_node, line))
                    .collect::<Result<Vec<_>>>()?;
                let (new, cell) = (i64::from(id) + by_element, self.mesh.cell_count() as u32);
                if !u32::try_from(new).is_ok_and(|new| self.scopes[scope].ids[1].insert(new, cell)) {
                    return Err(line.error(
                        format!("the id {new} of a new element is taken or impossible"),
                        "check the steps",
                    ));
                }
                self.mesh.add_cell(offset + new as u64, kind.shape, &nodes);
            }
            self.add_to_set(
                Entity::Element,
                scope,
                card,
                (first..self.mesh.cell_count() as u32).chain([master]),
            )?;
        }
        Ok(())
    }
}

/// The rotation from one radius to another: the shorter way, or anticlockwise about a `normal` that is not zero.
fn arc(from: Vector3, to: Vector3, normal: Vector3, line: Line) -> Result<Vector3> {
    if (from.norm() - to.norm()).abs() > 1e-4 * from.norm() {
        return Err(
            line.error("the two ends are not equally far from the centre", "correct the centre, or the ends")
        );
    }
    let across = from.cross(&to);
    let axis = normal.try_normalize(0.0).or(across.try_normalize(1e-9 * from.norm_squared()));
    let axis =
        axis.ok_or_else(|| line.error("the plane of this arc is not known", "end the line with its normal"))?;
    let angle = across.dot(&axis).atan2(from.dot(&to)).rem_euclid(TAU);
    Ok(axis * if angle < 1e-9 { TAU } else { angle })
}
