//! Which cells of a mesh meet at which faces.

use billet_sdk::prelude::*;

/// Refuses a mesh that is not made of tetrahedra with four different corners at finite positions.
pub fn require_tetrahedra(mesh: &Mesh) -> Result<()> {
    if mesh.cell_count() == 0 || mesh.shapes().iter().any(|shape| shape.linear() != Shape::Tet4) {
        return Err(Error::incompatible("the topological mesher needs a mesh of tetrahedra")
            .help("mesh the body with Tet4 cells"));
    }
    if let Some(node) = mesh.positions().iter().position(|at| !at.iter().all(|x| x.abs() < 1e50)) {
        return Err(Error::analysis(format!("node {} has no finite position", mesh.node_ids()[node])));
    }
    match mesh.cells().iter().position(|nodes| (1..4).any(|i| nodes[..i].contains(&nodes[i]))) {
        Some(cell) => Err(Error::input(format!("cell {} has a corner twice", mesh.cell_ids()[cell]))),
        None => Ok(()),
    }
}

pub fn corners(mesh: &Mesh, face: Face) -> [u32; 3] {
    let (nodes, side) = (&mesh.cells()[face.cell as usize], mesh.side(face));
    [0, 1, 2].map(|corner| nodes[side.nodes[corner]])
}

/// The faces on the boundary, and the pairs of inner faces that pass a test.
pub fn select(
    mesh: &Mesh,
    is_wanted: impl Fn(Face, Face) -> bool + Sync,
) -> Result<Vec<(Face, Option<Face>)>> {
    let (around, sides) = (mesh.cells_of_nodes(), Shape::Tet4.sides());
    let pieces = parallel::map(parallel::ranges(mesh.node_count(), 2048), |range| {
        let (mut found, mut faces) = (Vec::new(), Vec::new());
        for node in range {
            faces.clear();
            for &cell in &around[node] {
                let nodes = &mesh.cells()[cell as usize];
                for (side, local) in (0..).zip(sides) {
                    let [a, b, c] = [0, 1, 2].map(|corner| nodes[local.nodes[corner]]);
                    if a.min(b).min(c) == node as u32 {
                        let last = a.max(b).max(c);
                        let middle = a ^ b ^ c ^ last ^ node as u32;
                        faces.push((u64::from(middle) << 32 | u64::from(last), Face { cell, side }));
                    }
                }
            }
            faces.sort_unstable_by_key(|(key, _)| *key);
            for same in faces.chunk_by(|a, b| a.0 == b.0) {
                match *same {
                    [(_, face)] => found.push((face, None)),
                    [(_, a), (_, b)] => found.extend(is_wanted(a, b).then_some((a, Some(b)))),
                    _ => {
                        let id = mesh.node_ids()[node];
                        return Err(Error::input(format!("more than two cells share a face at node {id}")));
                    }
                }
            }
        }
        Ok(found)
    });
    Ok(pieces.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// The corners of the triangles that bound a mesh of tetrahedra, counter-clockwise from outside.
pub fn boundary(mesh: &Mesh) -> Result<Vec<[u32; 3]>> {
    require_tetrahedra(mesh)?;
    Ok(select(mesh, |_, _| false)?.into_iter().map(|(face, _)| corners(mesh, face)).collect())
}
