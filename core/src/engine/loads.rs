//! The applied loads at an iterate.

use crate::linear::BlockMatrix;
use crate::model::{Model, Stage, pressure_on_face};

/// Adds `weight` times the external force, and the stiffness of the pressures that follow the body.
pub(super) fn apply_loads(
    model: &Model,
    stage: &Stage,
    (time, weight): (f64, f64),
    unknowns: &[f64],
    force: &mut [f64],
    mut matrix: Option<&mut BlockMatrix>,
) {
    let (mesh, size, dimension) = (model.mesh(), model.layout().block_size(), model.mesh().dimension());
    let (mut nodes, mut positions) = (Vec::new(), Vec::new());
    for (load, factor) in
        stage.loads.iter().map(|(load, amplitude)| (&model.loads[*load], weight * amplitude.at(time)))
    {
        let Some((pressure, faces)) = load.follows(stage.kinematics) else {
            load.forces.iter().for_each(|&(unknown, value)| force[unknown] += factor * value);
            continue;
        };
        for &face in faces {
            nodes.clear();
            nodes.extend(mesh.face_nodes(face).map(|node| node as usize));
            // The field that loads act on is the first of its block.
            let moved = |node: usize, i: usize| if i < dimension { unknowns[node * size + i] } else { 0.0 };
            positions.clear();
            positions.extend(
                nodes.iter().map(|&node| [0, 1, 2].map(|i| mesh.positions()[node][i] + moved(node, i))),
            );
            let block = model.block(face.cell as usize);
            pressure_on_face(
                &block.formulation,
                block.face_rule(face),
                &positions,
                factor * pressure,
                |a, push, derivatives| {
                    (0..dimension).for_each(|i| force[nodes[a] * size + i] += push[i]);
                    let Some(matrix) = matrix.as_deref_mut() else { return };
                    for (&column, derivative) in nodes.iter().zip(derivatives) {
                        let block =
                            matrix.block_mut(matrix.find(nodes[a], column).expect("the nodes share a cell"));
                        (0..dimension).for_each(|j| {
                            (0..dimension).for_each(|i| block[j * size + i] -= derivative[(i, j)])
                        });
                    }
                },
            );
        }
    }
}
