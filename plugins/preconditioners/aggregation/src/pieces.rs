//! The pieces of a body whose stiffness jumps.
//!
//! A stiff inclusion moves as a rigid body at little cost, and so do two that meet only at an edge or
//! a corner, each on its own. Aggregates that stay within one piece keep all those motions.

use billet_sdk::prelude::*;

/// Cells whose moduli differ by more than this belong to different pieces.
const JUMP: f64 = 20.0;

/// For each node, the piece of the stiffest cell on it; none if the stiffness has no jump.
pub fn of_nodes(origin: &Origin) -> Option<Vec<u32>> {
    let mesh = origin.mesh;
    let moduli: Vec<f64> =
        (0..mesh.cell_count()).map(|cell| Some(origin.model.moduli(cell)?.1)).collect::<Option<_>>()?;
    let softest = moduli.iter().copied().fold(f64::INFINITY, f64::min);
    if moduli.iter().all(|&modulus| modulus <= JUMP * softest)
        || origin.fixed.len() != mesh.node_count() * origin.layout.block_size()
    {
        return None;
    }
    // The softest cells are all one piece, with the number 0.
    let (mut pieces, mut count, mut shared) = (vec![0_u32; moduli.len()], 0, vec![0_u8; moduli.len()]);
    for first in (0..moduli.len()).filter(|&cell| moduli[cell] > JUMP * softest) {
        if pieces[first] > 0 {
            continue;
        }
        count += 1;
        pieces[first] = count;
        let mut front = vec![first];
        while let Some(cell) = front.pop() {
            let corners = &mesh.cells()[cell][..mesh.shapes()[cell].corner_count()];
            let around = || {
                corners
                    .iter()
                    .flat_map(|&node| &mesh.cells_of_nodes()[node as usize])
                    .map(|&cell| cell as usize)
            };
            for other in around() {
                shared[other] += 1;
                let is_alike = moduli[other] > JUMP * softest
                    && moduli[other].max(moduli[cell]) <= JUMP * moduli[other].min(moduli[cell]);
                if usize::from(shared[other]) == mesh.dimension() && pieces[other] == 0 && is_alike {
                    pieces[other] = count;
                    front.push(other);
                }
            }
            around().for_each(|other| shared[other] = 0);
        }
    }
    let stiffest = |cells: &[u32]| {
        cells
            .iter()
            .map(|&cell| cell as usize)
            .max_by(|&a, &b| moduli[a].total_cmp(&moduli[b]).then(pieces[a].cmp(&pieces[b])))
    };
    Some(mesh.cells_of_nodes().iter().map(|cells| stiffest(cells).map_or(0, |cell| pieces[cell])).collect())
}
