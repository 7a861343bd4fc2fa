//! What an increment of a saturated body needs beyond that of a solid. Its elements hold inertia and drag themselves.

use super::Balance;
use crate::element::Scheme;
use crate::engine::state::History;
use crate::error::Result;
use crate::mesh::{self, Shape};
use crate::stepping::{Equations, Tangent};
use crate::tensor::Vector3;

impl Balance<'_> {
    /// Tells the cells how the increment up to `time` is integrated, and what they weigh.
    pub(super) fn begin_porous_increment(&mut self, time: f64) {
        let (stage, now) = (self.stage, self.time());
        let (theta, has_inertia) = (stage.integrator.theta().unwrap_or(1.0), stage.is_dynamic());
        self.history.schemes =
            vec![Scheme { theta, has_inertia, ..Scheme::default() }; self.model.blocks().len()];
        for (load, factor) in &stage.loads {
            let Some((acceleration, blocks)) = &self.model.loads[*load].gravity else { continue };
            let gravity = acceleration * (theta * factor.at(time) + (1.0 - theta) * factor.at(now));
            blocks.iter().for_each(|&block| self.history.schemes[block].gravity += gravity);
        }
        if now == stage.start && has_inertia {
            // The trapezoidal rule never forgets an error of the first velocity. The one that leaves no sawtooth
            // is u' - Δt² u‴ / 12, which a cubic through the increment gives.
            let third = (time - now) / 3.0;
            for (&unknown, course) in &stage.supports {
                let at = |thirds: f64| stage.value(course, self.initial[unknown], now + thirds * third);
                let [a, b, c] = [1.0, 2.0, 3.0].map(|thirds| at(thirds) - at(0.0));
                self.history.committed.rates[0][unknown] = (9.0 * (a + b) - 5.0 * c) / (12.0 * third);
            }
            let offset_rates = self.offset_rates(time);
            stage.ties.spread(&mut self.history.committed.rates[0], &offset_rates);
        }
    }

    /// The factor of the loads on the fluid, whose equation the elements multiply by this to keep their symmetry.
    pub(super) fn fluid_weight(&self) -> f64 {
        self.stage.integrator.theta().unwrap_or(1.0) * self.time_step
    }

    /// Shifts a pore pressure that nothing determines to a mean of zero.
    pub fn centre_pressure(&mut self) -> Result<()> {
        let pressure = self.model.layout().fields().iter().find(|(field, _)| field.on_cells);
        let Some((_, offset)) = pressure.filter(|_| self.stage.has_gauge) else { return Ok(()) };
        let (model, History { trial, .. }) = (self.model, &mut self.history);
        let (mesh, size) = (model.mesh(), model.layout().block_size());
        let (mut buffer, mut sum, mut volume) = ([[0.0; 3]; Shape::MOST_NODES], 0.0, 0.0);
        let first = mesh.node_count() * size + offset;
        for (cell, own) in
            trial.unknowns[first..].chunks(size).enumerate().filter(|(cell, _)| model.team.owns_cell(*cell))
        {
            let (nodes, formulation) = (mesh.gather(cell, &mut buffer), model.formulation(cell));
            let (centre, reach) = mesh::frame(&nodes[..mesh.shapes()[cell].corner_count()]);
            for point in formulation.element().points() {
                let (arm, weight) = (
                    (Vector3::from(point.position(nodes)) - centre) / reach,
                    formulation.volume(point, nodes),
                );
                sum += weight
                    * (own[0] + (0..mesh.dimension()).map(|axis| own[1 + axis] * arm[axis]).sum::<f64>());
                volume += weight;
            }
        }
        let [sum, volume] = model.team.sum([sum, volume]);
        trial.unknowns[first..].iter_mut().step_by(size).for_each(|pressure| *pressure -= sum / volume);
        self.targets
            .iter_mut()
            .filter(|(unknown, _)| Some(*unknown) == self.stage.gauge)
            .for_each(|(unknown, value)| *value = trial.unknowns[*unknown]);
        self.evaluate(Tangent::Keep).map(drop)
    }
}
