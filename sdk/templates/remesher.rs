//! A remesher for Billet.

use billet_sdk::prelude::*;

/// Moves each inner node towards the middle of its neighbours, and keeps all cells.
#[parameters]
struct Template {}

register!(Template: Remesher);

/// Volume over the cube of the mean edge: 1 for a regular tetrahedron, 0 for a flat one.
fn quality(positions: &[[f64; 3]], nodes: &[u32]) -> f64 {
    let [a, b, c, d] = [0, 1, 2, 3].map(|corner| Vector3::from(positions[nodes[corner] as usize]));
    let edge = [b - a, c - a, d - a, c - b, d - b, d - c].iter().map(Vector3::norm).sum::<f64>() / 6.0;
    2.0_f64.sqrt() * (b - a).cross(&(c - a)).dot(&(d - a)) / edge.powi(3)
}

/// Whether each node is listed in a group, or lies on the boundary or on the border of a group.
fn held_nodes(mesh: &Mesh) -> Vec<bool> {
    let mut held = vec![false; mesh.node_count()];
    let faces = (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell));
    let named = mesh.groups().values().flat_map(|group| group.faces.iter().copied());
    for face in faces.filter(|&face| mesh.is_on_boundary(face)).chain(named) {
        mesh.face_nodes(face).for_each(|node| held[node as usize] = true);
    }
    for group in mesh.groups().values() {
        group.nodes.iter().for_each(|&node| held[node as usize] = true);
        let mut is_member = vec![false; mesh.cell_count()];
        group.cells.iter().for_each(|&cell| is_member[cell as usize] = true);
        for (held, cells) in held.iter_mut().zip(mesh.cells_of_nodes().iter()) {
            *held |= cells.windows(2).any(|pair| is_member[pair[0] as usize] != is_member[pair[1] as usize]);
        }
    }
    held
}

impl Remesher for Template {
    fn reason(&self, body: &Body) -> Result<Option<String>> {
        let has_decayed = |nodes| quality(body.mesh.positions(), nodes) < 0.5 * quality(body.made, nodes);
        Ok(body.mesh.cells().iter().any(has_decayed).then(|| "a cell has lost half its quality".to_owned()))
    }

    fn remesh(&self, body: &Body) -> Result<Mesh> {
        let (mesh, mut positions, held) = (body.mesh, body.mesh.positions().to_vec(), held_nodes(body.mesh));
        for node in (0..5).flat_map(|_| 0..mesh.node_count()).filter(|&node| !held[node]) {
            let cells = mesh.cells_of_nodes()[node].iter().map(|&cell| &mesh.cells()[cell as usize]);
            let worst = |at: &[[f64; 3]]| cells.clone().map(|nodes| quality(at, nodes)).fold(1.0, f64::min);
            let (place, before) = (positions[node], worst(&positions));
            let sum: Vector3 = cells.clone().flatten().map(|&n| Vector3::from(positions[n as usize])).sum();
            positions[node] = (sum / (4 * cells.len()) as f64).into();
            if worst(&positions) <= before {
                positions[node] = place;
            }
        }
        let mut smoothed = mesh.clone();
        smoothed.positions_mut().copy_from_slice(&positions);
        Ok(smoothed)
    }

    fn accepts(&self, mesh: &Mesh) -> Result<()> {
        match mesh.dimension() {
            3 => Ok(()),
            _ => Err(Error::incompatible("it smooths only tetrahedra").help("mesh the body with Tet4 cells")),
        }
    }
}
