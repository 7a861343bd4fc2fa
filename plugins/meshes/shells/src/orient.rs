//! Makes the cells of a surface agree on which side is up.

use billet_sdk::prelude::*;

/// The same surface, with each connected piece running the way that its first cell does.
pub fn orient(surface: &Mesh) -> Result<Mesh> {
    let is_turned = turns(surface)?;
    let mut mesh = Mesh::default();
    for (&id, &position) in surface.node_ids().iter().zip(surface.positions()) {
        mesh.add_node(id, position);
    }
    for (cell, corners) in surface.cells().iter().enumerate() {
        let order = if is_turned[cell] { [0, 3, 2, 1] } else { [0, 1, 2, 3] };
        mesh.add_cell(surface.cell_ids()[cell], Shape::Quad4, &order.map(|a| corners[a]));
    }
    for (name, group) in surface.groups() {
        let copy = mesh.group_mut(name);
        copy.clone_from(group);
        for edge in copy.faces.iter_mut().filter(|edge| is_turned[edge.cell as usize]) {
            edge.side = 3 - edge.side;
        }
    }
    Ok(mesh)
}

/// Which cells must be turned over, so that neighbours run along their common edge in opposite ways.
fn turns(surface: &Mesh) -> Result<Vec<bool>> {
    let mut turns = vec![None; surface.cell_count()];
    let mut pending = Vec::new();
    for first in 0..surface.cell_count() {
        if turns[first].is_none() {
            turns[first] = Some(false);
            pending.push((first as u32, false));
        }
        while let Some((cell, is_turned)) = pending.pop() {
            for edge in surface.faces_of(cell) {
                let Some(other) = neighbour(surface, edge)? else { continue };
                let runs_alike = surface.face_nodes(edge).eq(surface.face_nodes(other));
                let wanted = is_turned != runs_alike;
                match turns[other.cell as usize].replace(wanted) {
                    None => pending.push((other.cell, wanted)),
                    Some(settled) if settled == wanted => {}
                    Some(_) => {
                        return Err(Error::input("the surface has only one side, like a Möbius strip")
                            .help("cut it open along a line"));
                    }
                }
            }
        }
    }
    Ok(turns.into_iter().flatten().collect())
}

/// The same edge as a side of the cell beyond it.
fn neighbour(surface: &Mesh, edge: Face) -> Result<Option<Face>> {
    let ends: Vec<u32> = surface.face_nodes(edge).collect();
    let mut others = surface.faces_on(&ends).filter(|other| other.cell != edge.cell);
    match (others.next(), others.next()) {
        (other, None) => Ok(other),
        _ => {
            let [a, b] = [0, 1].map(|end| surface.node_ids()[ends[end] as usize]);
            Err(Error::input(format!("the surface branches: more than two cells join the nodes {a} and {b}"))
                .help("a wall has only two faces, so mesh a body with ribs or junctions as a solid"))
        }
    }
}
