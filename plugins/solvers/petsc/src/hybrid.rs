//! Coarse meshes as the levels of PETSc's multigrid (Vi 2017, 1.4 and 2.4).
//!
//! Every rank coarsens the whole mesh, and hands over its own rows of each prolongator.

use billet_coarse_meshes::Method;
use billet_sdk::prelude::*;

use crate::binding::Matrix;

/// The prolongators, from the finest level down.
pub fn prolongators(origin: &Origin, method: Method) -> Result<Vec<Matrix>> {
    let (team, size) = (origin.model.team(), origin.layout.block_size());
    let (mesh, mut owners) = whole_mesh(origin.mesh, team);
    let own = (0..origin.mesh.node_count()).filter(|&node| team.owns(node));
    let mut fixed: Vec<bool> = own.flat_map(|node| &origin.fixed[node * size..][..size]).copied().collect();
    let (mut numbers, mut matrices): (Vec<usize>, _) = ((0..mesh.node_count()).collect(), Vec::new());
    for rows in billet_coarse_meshes::interpolations(&mesh, method)? {
        // A coarse node goes to the rank of the fine one nearest to it.
        let mut nearest = vec![(0.0, 0); rows.coarse_nodes];
        for (row, &owner) in rows.weights.iter().zip(&owners) {
            row.iter().for_each(|&(parent, weight)| {
                nearest[parent] = if weight > nearest[parent].0 { (weight, owner) } else { nearest[parent] }
            });
        }
        let coarse_owners: Vec<usize> = nearest.into_iter().map(|(_, owner)| owner).collect();
        let (mut order, mut columns): (Vec<usize>, _) =
            ((0..coarse_owners.len()).collect(), vec![0; coarse_owners.len()]);
        order.sort_by_key(|&node| coarse_owners[node]);
        order.iter().enumerate().for_each(|(number, &node)| columns[node] = number);

        let own: Vec<usize> = (0..owners.len()).filter(|&node| owners[node] == team.rank()).collect();
        let count = |&node: &usize| {
            let near =
                rows.weights[node].iter().filter(|(parent, _)| coarse_owners[*parent] == team.rank()).count();
            [[near, rows.weights[node].len() - near]; 6].into_iter().take(size)
        };
        let own_columns = size * coarse_owners.iter().filter(|&&owner| owner == team.rank()).count();
        let mut matrix = Matrix::new(1, own_columns, &own.iter().flat_map(count).collect::<Vec<_>>())?;
        for (index, (node, component)) in
            own.iter().flat_map(|&node| (0..size).map(move |i| (node, i))).enumerate()
        {
            let (row, is_free) = (&rows.weights[node], fixed.get(index) != Some(&true));
            let weights: Vec<f64> = row.iter().map(|(_, weight)| weight * f64::from(is_free)).collect();
            matrix.set_row(
                numbers[node] * size + component,
                row.iter().map(|it| columns[it.0] * size + component),
                &weights,
            )?;
        }
        matrix.assemble()?;
        matrices.push(matrix);
        (owners, numbers, fixed) = (coarse_owners, columns, Vec::new());
    }
    Ok(matrices)
}

/// The mesh of all ranks with its nodes in the order of their numbers, and the rank of each.
fn whole_mesh(part: &Mesh, team: &Team) -> (Mesh, Vec<usize>) {
    let own = part.positions().iter().enumerate().filter(|(node, _)| team.owns(*node));
    let nodes = team.join(own.map(|(_, &[x, y, z])| [x, y, z, team.rank() as f64]).collect());
    let own = part.cells().iter().enumerate().filter(|(cell, _)| team.owns_cell(*cell));
    let cells = team
        .join(own.map(|(_, nodes)| [0, 1, 2, 3].map(|a| team.number(nodes[a] as usize) as f64)).collect());
    let mut mesh = Mesh::default();
    (1..).zip(&nodes).for_each(|(id, &[x, y, z, _])| _ = mesh.add_node(id, [x, y, z]));
    (1..)
        .zip(cells)
        .for_each(|(id, nodes)| _ = mesh.add_cell(id, Shape::Tet4, &nodes.map(|node| node as u32)));
    (mesh, nodes.iter().map(|node| node[3] as usize).collect())
}
