//! Checks of a remesher, on a sheared block of simplices with groups.

use super::samples::Samples;
use super::{Checks, Subject};
use crate::prelude::*;

/// The number of bricks along each side of the block.
const BRICKS: usize = 4;

fn points(mesh: &Mesh, nodes: impl IntoIterator<Item = u32>) -> Vec<Vector3> {
    nodes.into_iter().map(|node| mesh.positions()[node as usize].into()).collect()
}

/// The signed volume of a cell, or its area in the plane.
fn volume(mesh: &Mesh, cell: u32) -> f64 {
    match points(mesh, mesh.cells()[cell as usize].iter().copied())[..] {
        [a, b, c] => (b - a).cross(&(c - a)).z / 2.0,
        [a, b, c, d] => (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0,
        _ => f64::NAN,
    }
}

/// The sum of the faces' outward normals times their areas, and the sum of those areas.
fn area(mesh: &Mesh, faces: impl Iterator<Item = Face>) -> (Vector3, f64) {
    let areas = faces.map(|face| match points(mesh, mesh.face_nodes(face))[..] {
        [a, b] => (b - a).cross(&Vector3::z()),
        [a, b, c] => (b - a).cross(&(c - a)) / 2.0,
        _ => Vector3::repeat(f64::NAN),
    });
    areas.fold((Vector3::zeros(), 0.0), |(sum, total), own| (sum + own, total + own.norm()))
}

fn all_faces(mesh: &Mesh) -> impl Iterator<Item = Face> {
    (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell))
}

/// A unit square or cube, with a part of its cells, an outer and an inner face and two nodes as groups.
fn block(shape: Shape) -> Mesh {
    let (mut mesh, dimension, row) = (Mesh::default(), shape.dimension(), BRICKS + 1);
    let indices = |node: usize| [node % row, node / row % row, node / row / row];
    for node in 0..row.pow(dimension as u32) {
        mesh.add_node(node as u64 + 1, indices(node).map(|index| index as f64 / BRICKS as f64));
    }
    let paths = [[0, 1, 2], [1, 0, 2], [1, 2, 0], [2, 1, 0], [2, 0, 1], [0, 2, 1]];
    for first in (0..mesh.node_count()).filter(|&node| !indices(node).contains(&BRICKS)) {
        for (number, path) in paths.iter().enumerate().filter(|(_, path)| dimension == 3 || path[2] == 2) {
            let mut nodes = vec![first as u32];
            (0..dimension).for_each(|step| nodes.push(nodes[step] + row.pow(path[step]) as u32));
            nodes.swap(0, number % 2);
            let cell = mesh.add_cell(mesh.cell_count() as u64 + 1, shape, &nodes);
            mesh.group_mut("body").cells.push(cell);
            mesh.group_mut("left").cells.extend((indices(first)[0] < BRICKS / 2).then_some(cell));
        }
    }
    for (name, level) in [("floor", 0), ("shelf", BRICKS / 2)] {
        let is_level = |&face: &Face| {
            mesh.face_nodes(face).all(|node| indices(node as usize)[1] == level)
                && area(&mesh, [face].into_iter()).0.y < 0.0
        };
        mesh.group_mut(name).faces = all_faces(&mesh).filter(is_level).collect();
    }
    mesh.group_mut("pins").nodes = vec![1, (0..dimension as u32).map(|axis| row.pow(axis) as u32).sum()];
    mesh.group_mut("empty");
    mesh
}

/// Scatters the nodes within the planes of the groups, then shears and squeezes the whole.
fn distort(mesh: &mut Mesh) {
    let mut samples = Samples::default();
    for at in mesh.positions_mut() {
        let [x, y, z] = at.map(|x| if (2.0 * x).fract() == 0.0 { x } else { x + 0.04 * samples.number() });
        *at = [2.0 * x + 0.6 * y, 0.4 * y, z];
    }
}

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let remesher = subject.build::<dyn Remesher>()?;
    let blocks = [Shape::Tet4, Shape::Tri3].map(block);
    let accepted: Vec<_> = blocks.iter().filter(|first| remesher.accepts(first).is_ok()).collect();
    checks.holds("accepts tetrahedra or triangles", !accepted.is_empty());
    for first in accepted {
        let mut old = first.clone();
        distort(&mut old);
        let mut body = Body::new(first);
        body.mesh = &old;
        remesher.reason(&body)?;
        let (new, again) = (remesher.remesh(&body)?, remesher.remesh(&body)?);
        let is_same = new.positions() == again.positions() && new.cells().items() == again.cells().items();
        checks.holds("repeats exactly", is_same);
        if new.cell_count() == 0 || new.shapes().iter().any(|shape| *shape != old.shapes()[0]) {
            return Err(Error::analysis("the new mesh is empty, or has cells of another shape"));
        }
        check_cells(&old, &new, checks);
        check_groups(&old, &new, checks)?;
        (body.mesh, body.made, body.is_first) = (&new, new.positions(), false);
        checks.holds("is content with its own mesh", remesher.reason(&body)?.is_none());
    }
    Ok(())
}

fn check_cells(old: &Mesh, new: &Mesh, checks: &mut Checks) {
    let cells = |mesh: &Mesh| 0..mesh.cell_count() as u32;
    checks.holds("cells are positive", cells(new).all(|cell| volume(new, cell) > 0.0));
    checks.holds("every node has a cell", new.cells_of_nodes().iter().all(|cells| !cells.is_empty()));
    let is_matched = |face: Face| {
        let same: Vec<_> = new.faces_on(&new.face_nodes(face).collect::<Vec<_>>()).collect();
        let (sum, total) = area(new, same.iter().copied());
        same.len() == 1 || same.len() == 2 && sum.norm() < 1e-6 * total
    };
    checks.holds("faces join at most two cells, from either side", all_faces(new).all(is_matched));
    // A crack or a hanging node would add to the boundary.
    let [before, after] =
        [old, new].map(|mesh| area(mesh, all_faces(mesh).filter(|&face| mesh.is_on_boundary(face))).1);
    checks.at_most("change of the boundary's area", (after / before - 1.0).abs(), 1e-2);
    let [before, after] = [old, new].map(|mesh| cells(mesh).map(|cell| volume(mesh, cell)).sum::<f64>());
    checks.at_most("change of volume", (after / before - 1.0).abs(), 1e-6);
}

fn check_groups(old: &Mesh, new: &Mesh, checks: &mut Checks) -> Result<()> {
    for (name, before) in old.groups() {
        let is_sound = |group: &&Group| {
            let cells = group.faces.iter().map(|face| &face.cell).chain(&group.cells);
            cells.into_iter().all(|&cell| (cell as usize) < new.cell_count())
                && group.faces.iter().all(|face| usize::from(face.side) <= new.dimension())
                && group.nodes.iter().all(|&node| (node as usize) < new.node_count())
        };
        let after = new.groups().get(name).filter(is_sound);
        let after = after.ok_or_else(|| {
            Error::analysis(format!("the group `{name}` is lost, or lists what is not there"))
        })?;
        let pairs = [(old, before), (new, after)];
        let [was, is] =
            pairs.map(|(mesh, group)| group.cells.iter().map(|&cell| volume(mesh, cell)).sum::<f64>());
        checks.at_most("change of a group's volume", (is - was).abs(), 1e-3);
        let [was, is] = pairs.map(|(mesh, group)| area(mesh, group.faces.iter().copied()));
        checks.at_most("change of a group's area", (is.0 - was.0).norm().max((is.1 - was.1).abs()), 1e-3);
        let [was, is] = pairs.map(|(mesh, group)| points(mesh, group.nodes.iter().copied()));
        checks.holds(
            "listed nodes stay in place",
            was.len() == is.len() && was.iter().all(|at| is.contains(at)),
        );
    }
    Ok(())
}
