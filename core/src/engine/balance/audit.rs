//! Adds a converged increment to the audit.

use super::Balance;
use crate::element::{Kinematics, Section};
use crate::engine::accuracy::distortion;
use crate::engine::audit::{Work, stresses};
use crate::engine::snapshot::volume;
use crate::error::Result;
use crate::linear::vector;
use crate::stepping::Blend;
use crate::tensor::Vector3;

impl Balance<'_> {
    /// The trial state has its rates, but no velocity update yet. `reactions` are its own.
    pub(super) fn audit(&mut self, reactions: &[f64], penetration: Option<f64>) -> Result<()> {
        let (model, ends_step) = (self.model, self.moment().ends_step);
        let mut applied = self.external.clone();
        vector::add_scaled(&mut applied, 1.0, reactions);
        let imbalance = self.force_imbalance(&applied);
        let work = (!model.is_porous()).then(|| self.work(applied, reactions));
        let audit = &mut self.statistics.audit;
        audit.note_increment(imbalance, work, penetration);
        let unknowns = &self.history.trial.unknowns;
        if model.flows() && (ends_step || !audit.has_volume()) {
            audit.note_volume(|| volume(model, &self.history.committed.unknowns), volume(model, unknowns));
        }
        let is_solid = model.layout().fields()[0].0.is_vector;
        if self.stage.kinematics == Kinematics::Small && is_solid {
            audit.note_small_strain(distortion(model, None, unknowns));
        }
        if ends_step && model.blocks().iter().all(|block| block.formulation.element().needs_material()) {
            let (inputs, state) = self.history.split(self.stage.kinematics, self.stage.lag());
            audit.note_stresses(
                stresses::Findings::new(model, inputs, state)?,
                self.reference,
                self.largest_reference,
            );
        }
        Ok(())
    }

    /// The resultant of the loads, the tools' forces and the reactions, over their sizes.
    fn force_imbalance(&self, applied: &[f64]) -> f64 {
        let (model, team) = (self.model, self.model.team());
        // Inertia, the hoop stress, a pore fluid and equations have resultants of their own.
        let is_closed = !self.stage.is_dynamic()
            && !model.is_porous()
            && !team.any(!self.stage.ties.is_empty())
            && model.blocks()[0].formulation.section() != Section::Axisymmetric;
        let (size, components) =
            (model.layout().block_size(), model.layout().fields()[0].0.components.min(3));
        let at = |all: &[f64], node: usize| {
            Vector3::from_fn(|i, _| if i < components { all[node * size + i] } else { 0.0 })
        };
        let (mut resultant, mut sizes) = (Vector3::zeros(), 0.0);
        for node in (0..model.mesh().node_count()).filter(|&node| team.owns(node)) {
            resultant += at(if is_closed { applied } else { &self.rhs }, node);
            sizes += at(applied, node).abs().sum();
        }
        let [x, y, z, sizes] = team.sum([resultant.x, resultant.y, resultant.z, sizes]);
        Vector3::new(x, y, z).norm() / sizes.max(self.reference).max(f64::MIN_POSITIVE)
    }

    /// The work of the increment, by the trapezoidal rule.
    fn work(&self, mut applied: Vec<f64>, reactions: &[f64]) -> Work {
        let (old, new, team) = (self.state(), self.trial(), self.model.team());
        let mut motion = new.unknowns.clone();
        vector::add_scaled(&mut motion, -1.0, &old.unknowns);
        let of = |forces: &[f64]| team.dot(forces, &motion);
        let Some(inertia) = &self.inertia else {
            // The forces of a flow are those of the middle, and a new mesh has no earlier ones.
            let start = match (self.model.flows(), team.any(!old.force.is_empty())) {
                (false, true) => Some(of(&old.force)),
                (false, false) if old.time == 0.0 => Some(0.0),
                _ => None,
            };
            let [external, internal] =
                [&applied, &self.internal].map(|end| of(end)).map(|end| start.unwrap_or(end).midpoint(end));
            return Work { external, internal, ..Work::default() };
        };
        let mut internal = of(&inertia.force);
        if inertia.dynamics.blend == Blend::Forces {
            // The balance lags behind the end by another share than a half.
            let (lag, mut loads) = (inertia.dynamics.lag, self.external.clone());
            new.contact.add_forces(self.model, -1.0, &mut loads);
            vector::add_scaled(&mut applied, (0.5 - lag) / (1.0 - lag), &self.old_loads);
            vector::add_scaled(&mut applied, -(0.5 - lag) / (1.0 - lag), &loads);
            vector::add_scaled(&mut applied, 0.5 - lag, &self.reactions);
            vector::add_scaled(&mut applied, lag - 0.5, reactions);
            internal = internal.midpoint(of(&old.force));
        }
        let kinetic =
            [old, new].map(|state| 0.5 * team.dot(&state.rates[0], &inertia.mass.product(&state.rates[0])));
        Work { external: of(&applied), internal, damping: inertia.loss(old, new), kinetic }
    }
}
