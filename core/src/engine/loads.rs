//! The applied loads at an iterate.

use super::mass;
use super::thinning::{Extrapolations, Thinning};
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::mesh::GaussPoint;
use crate::model::{Model, Stage, pressure_on_face};
use crate::tensor::Vector3;

/// When loads are taken, their factor, and a further one of those on a pore fluid.
#[derive(Clone, Copy)]
pub(super) struct Weighing {
    pub time: f64,
    pub weight: f64,
    pub of_fluid: f64,
}

/// Adds the external force, and the stiffness of the loads that follow the body. `state` is that of the cells.
pub(super) fn apply_loads(
    model: &Model,
    stage: &Stage,
    Weighing { time, weight, of_fluid }: Weighing,
    (unknowns, state): (&[f64], &[f64]),
    force: &mut [f64],
    mut matrix: Option<&mut BlockMatrix>,
) -> Result<()> {
    let (mesh, size, dimension) = (model.mesh(), model.layout().block_size(), model.mesh().dimension());
    let fluid = model.layout().fluid().ok().map(|(_, offset)| *offset);
    let (mut nodes, mut undeformed, mut positions) = (Vec::new(), Vec::new(), Vec::<[f64; 3]>::new());
    let mut extrapolations = Extrapolations::new();
    for (load, amplitude) in stage.loads.iter().map(|(load, amplitude)| (&model.loads[*load], amplitude)) {
        let offset = load.offset();
        let factor = weight * amplitude.at(time) * if fluid == Some(offset) { of_fluid } else { 1.0 };
        let Some((pressure, faces)) = load.follows(stage.kinematics) else {
            load.forces(model, time)?.iter().for_each(|&(unknown, value)| force[unknown] += factor * value);
            continue;
        };
        for &face in faces {
            nodes.clear();
            nodes.extend(mesh.face_nodes(face).map(|node| node as usize));
            undeformed.clear();
            undeformed.extend(nodes.iter().map(|&node| mesh.positions()[node]));
            positions.clear();
            positions.extend(
                nodes
                    .iter()
                    .map(|&node| <[f64; 3]>::from(model.position(node) + model.vector_at(unknowns, node))),
            );
            let block = model.block(face.cell as usize);
            let thinning =
                Thinning::new(model, stage.kinematics, (unknowns, state), face, &mut extrapolations);
            let nominal = |point: &GaussPoint| factor * pressure.at(point.position(&undeformed), time);
            if let Some((thinning, matrix)) = thinning.as_ref().zip(matrix.as_deref_mut()) {
                for b in 0..nodes.len() {
                    let share = |point: &GaussPoint| nominal(point) * point.values[b];
                    pressure_on_face(
                        &block.formulation,
                        block.face_rule(face),
                        &positions,
                        share,
                        |a, push, _| {
                            thinning.add_stiffness(model, matrix, (nodes[a], b), &push);
                        },
                    );
                }
            }
            let pressure =
                |point: &GaussPoint| nominal(point) * thinning.as_ref().map_or(1.0, |it| it.at(point));
            pressure_on_face(
                &block.formulation,
                block.face_rule(face),
                &positions,
                pressure,
                |a, push, derivatives| {
                    (0..dimension).for_each(|i| force[nodes[a] * size + offset + i] += push[i]);
                    let Some(matrix) = matrix.as_deref_mut() else { return };

                    for (&column, derivative) in nodes.iter().zip(derivatives) {
                        let block =
                            matrix.block_mut(matrix.find(nodes[a], column).expect("the nodes share a cell"));
                        for j in 0..dimension {
                            (0..dimension).for_each(|i| block[j * size + offset + i] -= derivative[(i, j)]);
                        }
                    }
                },
            );
        }
    }
    apply_spins(model, stage, (time, weight), unknowns, force, matrix);
    Ok(())
}

/// Adds what the displacement adds to centrifugal forces, and the softening that this brings.
fn apply_spins(
    model: &Model,
    stage: &Stage,
    (time, weight): (f64, f64),
    unknowns: &[f64],
    force: &mut [f64],
    mut matrix: Option<&mut BlockMatrix>,
) {
    let (mesh, size, dimension) = (model.mesh(), model.layout().block_size(), model.mesh().dimension());
    for (load, amplitude) in &stage.loads {
        let Some((spin, cells)) = model.loads[*load].spin(stage.kinematics) else { continue };
        let spin = spin * (weight * amplitude.at(time));
        for cell in cells.iter().map(|&cell| cell as usize) {
            let nodes = || mesh.cells()[cell].iter().map(|&node| node as usize);
            let masses = mass::of_cell(model, cell, model.formulation(cell).element().points());
            for (row, masses) in nodes().zip(masses.column_iter()) {
                let moment = nodes().zip(&masses).map(|(node, mass)| model.vector_at(unknowns, node) * *mass);
                model.add_at(force, row, &(spin * moment.sum::<Vector3>()));
                let Some(matrix) = matrix.as_deref_mut() else { continue };
                for (column, mass) in nodes().zip(&masses) {
                    let block = matrix.block_mut(matrix.find(row, column).expect("the nodes share a cell"));
                    for j in 0..dimension {
                        (0..dimension).for_each(|i| block[j * size + i] -= mass * spin[(i, j)]);
                    }
                }
            }
        }
    }
}
