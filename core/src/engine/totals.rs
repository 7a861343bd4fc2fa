//! The energies and momenta of the whole body.

use super::evaluator::{Evaluator, Wanted};
use super::mass::MassMatrix;
use super::state::Inputs;
use crate::error::Result;
use crate::mesh::Shape;
use crate::model::Model;
use crate::parallel;
use crate::tensor::Vector3;

/// The energies and momenta at the end of an increment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub kinetic: f64,
    pub strain: f64,
    /// All that materials, friction and damping have taken so far.
    pub dissipated: f64,
    pub momentum: Vector3,
    /// About the origin.
    pub angular_momentum: Vector3,
}

impl Totals {
    pub(super) fn add_motion(
        &mut self,
        model: &Model,
        mass: &MassMatrix,
        unknowns: &[f64],
        velocity: &[f64],
    ) {
        let momenta = mass.product(velocity);
        self.kinetic = 0.5 * model.team.dot(&momenta, velocity);
        for node in (0..model.mesh().node_count()).filter(|&node| model.team.owns(node)) {
            let momentum = model.vector_at(&momenta, node);
            self.momentum += momentum;
            self.angular_momentum +=
                (model.position(node) + model.vector_at(unknowns, node)).cross(&momentum);
        }
        [&mut self.momentum, &mut self.angular_momentum]
            .into_iter()
            .for_each(|sum| model.team.add_up(sum.as_mut_slice()));
    }

    /// Adds what the materials store, and what they dissipated in this increment.
    pub(super) fn add_materials(&mut self, model: &Model, inputs: Inputs, state: &[f64]) -> Result<()> {
        let mesh = model.mesh();
        let pieces = parallel::map(parallel::ranges(mesh.cell_count(), 64), |cells| {
            let mut evaluator = Evaluator::new(model, inputs, Wanted::Results);
            let (mut own, mut buffer, mut sums) = (Vec::new(), [[0.0; 3]; Shape::MOST_NODES], [0.0; 2]);
            for cell in cells.filter(|&cell| model.team.owns_cell(cell)) {
                state[model.state_span(cell..cell + 1)].clone_into(&mut own);
                evaluator.evaluate(cell, &mut own)?;
                let (formulation, nodes) = (model.formulation(cell), mesh.gather(cell, &mut buffer));
                for (point, result) in formulation.element().points().iter().zip(&evaluator.results) {
                    let volume = formulation.volume(point, nodes);
                    sums = [sums[0] + volume * result.energy, sums[1] + volume * result.dissipation];
                }
            }
            Ok(sums)
        });
        let add = |all: [f64; 2], own: Result<[f64; 2]>| own.map(|own| [all[0] + own[0], all[1] + own[1]]);
        let [stored, lost] = model.team.sum(model.team.agree(pieces.into_iter().try_fold([0.0; 2], add))?);
        (self.strain, self.dissipated) = (self.strain + stored, self.dissipated + lost);
        Ok(())
    }
}
