//! Checks where a tool starts.

use super::{Member, Surface, Tool};
use crate::contact::Wall;
use crate::error::{Error, Result};
use crate::log;
use crate::model::{Model, locate};

/// How deep each member starts inside the tool. A tool that is deep inside the body is refused.
pub(super) fn overlaps(model: &Model, tool: &Tool, surface: &Surface) -> Result<Vec<f64>> {
    let (mesh, pose, name) = (model.mesh(), tool.pose(0.0, 0.0), &tool.name);
    let wall = |member: &Member| {
        tool.shape.nearest(&pose.to_tool(&model.position(member.node))).map(|wall| pose.turn(wall))
    };
    let walls: Vec<Option<Wall>> = surface.members.iter().map(wall).collect();
    let seen = || surface.members.iter().zip(&walls).filter_map(|(member, wall)| Some((member, (*wall)?)));
    let Some((member, wall)) = seen().min_by(|a, b| a.1.gap.total_cmp(&b.1.gap)) else {
        return Ok(vec![0.0; walls.len()]);
    };
    let (id, depth) = (mesh.node_ids()[member.node], -wall.gap);
    if mesh.dimension() == 2 && seen().any(|(_, wall)| wall.normal.z.abs() > 1e-4) {
        return Err(Error::input(format!(
            "the tool `{name}` does not stand upright on the model's x-y plane"
        ))
        .help("its surface must be square to that plane, as that of a cylinder along z is"));
    }
    // The mesh's own rounding, which is that of single precision for a tool from a file.
    let slack = 1e-6 * mesh.extent();
    let on_tool = model.position(member.node) - wall.normal * wall.gap;
    let faces_away = seen()
        .filter(|(_, other)| other.gap <= wall.gap + slack)
        .all(|(member, wall)| wall.normal.dot(&member.normal) > 0.5);
    if faces_away && (depth > -slack || locate(mesh, on_tool.into()).is_ok()) {
        return Err(Error::input(format!(
            "the tool `{name}` starts behind the faces that it is to touch, or is turned inside out: \
             at node {id} its normal points out of the body"
        ))
        .help("start its path outside the body, and let its normal point towards the body"));
    }
    if depth > (0.5 * thickness_under(model, member)).max(0.01 * mesh.extent()) {
        return Err(Error::input(format!(
            "the tool `{name}` starts deep inside the body: node {id} lies {depth:.4} under its surface"
        ))
        .help("start its path where it just touches or is clear of the body, and move it in from there"));
    }
    if depth > slack {
        log::warn(format!(
            "the tool `{name}` starts {depth:.2e} inside the body at node {id}; the first step takes that back"
        ));
    }
    Ok(walls.iter().map(|wall| wall.map_or(0.0, |wall| (-wall.gap).max(0.0))).collect())
}

/// How far the cells on a member reach into the body.
fn thickness_under(model: &Model, member: &Member) -> f64 {
    let (mesh, top) = (model.mesh(), model.position(member.node));
    let nodes = mesh.cells_of_nodes()[member.node].iter().flat_map(|&cell| &mesh.cells()[cell as usize]);
    nodes.map(|&node| (top - model.position(node as usize)).dot(&member.normal)).fold(0.0, f64::max)
}
