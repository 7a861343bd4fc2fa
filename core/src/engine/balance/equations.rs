//! The residual and the tangent at an iterate, and the step from it.

use super::Balance;
use crate::element::Kinematics;
use crate::engine::contact::{Misfit, Problem};
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::observer::{interruption, timed};
use crate::engine::state::History;
use crate::engine::unloaded::Unloaded;
use crate::error::{Error, ErrorKind, Result};
use crate::linear::{Accuracy, Solved, vector};
use crate::stepping::{Equations, Motion, Residual, Tangent};

impl Balance<'_> {
    /// Returns the largest residual of any point.
    fn assemble(&mut self, with_tangent: bool) -> Result<f64> {
        let team = self.model.team();
        let residual = team.agree(self.assemble_own(with_tangent))?;
        if with_tangent {
            self.scales.fit(self.model, &mut self.tangent.matrix);
            self.tangent.fix(&self.solver.fixed, self.solver.skews, self.solver.ties);
            self.solver.expect_new_values();
            self.has_tangent = true;
        }
        Ok(team.max(residual))
    }

    /// The forces and the tangent on this rank.
    fn assemble_own(&mut self, with_tangent: bool) -> Result<f64> {
        // A failed assembly leaves the matrix half written.
        self.has_tangent &= !with_tangent;
        let most = Unloaded::MOST_FLOWING * self.model.mesh().cell_count() as f64;
        let pays = with_tangent
            && self.flowing.is_some_and(|flowing| flowing as f64 <= most)
            && self.stage.lag() == 0.0
            && Unloaded::serves(self.model, self.stage.kinematics);
        if pays && self.unloaded.is_none() {
            self.unloaded = Some(Unloaded::new(self.model, self.assembler)?);
        }
        let of_fluid = self.fluid_weight();
        let mut matrix = with_tangent.then(|| self.tangent.overwrite());
        let (inputs, state) = self.history.split(self.stage.kinematics, self.stage.lag());
        let tangent = matrix.as_deref_mut().map(|matrix| (matrix, self.unloaded.as_ref().filter(|_| pays)));
        let assembled = self.assembler.assemble(self.model, inputs, state, &mut self.internal, tangent)?;
        self.flowing = Some(assembled.flowing);
        let lag = self.stage.integrator.dynamics().map_or(0.0, |dynamics| dynamics.lag);
        if let Some(inertia) = &mut self.inertia {
            let start =
                Motion::new(self.time_step, self.increments_done, &inputs.old.unknowns, &inputs.old.rates);
            inertia.add(
                &*self.stage.integrator,
                (&start, &inputs.old.force, inputs.unknowns),
                &mut self.internal,
                matrix.as_deref_mut(),
            );
        }
        vector::update(&mut self.external, &self.old_loads, |_, old| lag * old);
        let weighing = Weighing { time: inputs.time, weight: 1.0 - lag, of_fluid };
        if self.model.flows() {
            // Like its stresses, the loads of a flow belong to the middle of the increment.
            let middle = Weighing { time: inputs.old.time.midpoint(inputs.time), ..weighing };
            apply_loads(self.model, self.stage, middle, (inputs.halfway, state), &mut self.external, None)?;
        } else {
            apply_loads(
                self.model,
                self.stage,
                weighing,
                (inputs.unknowns, state),
                &mut self.external,
                matrix,
            )?;
        }
        let fading = 1.0 - self.stage.progress(inputs.time);
        self.released.iter().for_each(|&(unknown, reaction)| self.external[unknown] += fading * reaction);
        Ok(assembled.residual)
    }

    /// The norm below which the residual is rounding error, given that of contact.
    fn rounding_floor(&self, of_contact: f64) -> f64 {
        /// Smaller forces have no squares.
        const UNDERFLOW: f64 = 1e-150;
        let (team, unknowns) = (self.model.team(), &self.history.trial.unknowns);
        let floor =
            self.tangent.matrix.rounding_floor_among(&self.scales.divided(unknowns), team) + of_contact;
        // A mechanism runs off to huge displacements, whose rounding error must not excuse it. A thin wall settles.
        let scale = self.reference.max(Self::MEMORY * self.largest_foreseen);
        let excusable = if self.is_linear() { 1e-3 } else { 1e-5 } * scale;
        let has_settled =
            || self.iteration.number > 1 && team.norm(&self.direction) <= 1e-4 * team.norm(unknowns);
        if self.stage.is_dynamic() || floor <= excusable || has_settled() { floor } else { excusable }
            .max(UNDERFLOW)
    }

    /// The forces at work or, where those would drown what this increment adds, 1e5 times the residual that it started from.
    /// After a few solves the rest is noise, and they alone count.
    fn sharpened_reference(&self) -> f64 {
        match self.iteration.number {
            0 => (1e5 * self.norm).clamp(1e-5 * self.reference, self.reference),
            1 | 2 => (1e5 * self.first_norm).clamp(1e-5 * self.reference, self.reference),
            _ => self.reference,
        }
    }

    fn is_smooth(&self) -> bool {
        let is_rough = self.flowing != Some(0) || !self.trial().contact.grips.is_empty();
        self.stage.kinematics == Kinematics::Finite
            && !self.model.is_porous()
            && !self.model.team().any(is_rough)
    }

    /// The unknowns with each fixed one at its target.
    fn supported(targets: &[(usize, f64)], unknowns: &[f64]) -> Vec<f64> {
        let mut unknowns = unknowns.to_vec();
        targets.iter().for_each(|&(unknown, value)| unknowns[unknown] = value);
        unknowns
    }

    /// Writes into `motion` how far each fixed unknown still has to go.
    fn write_gaps(targets: &[(usize, f64)], unknowns: &[f64], motion: &mut [f64]) {
        targets.iter().for_each(|&(unknown, value)| motion[unknown] = value - unknowns[unknown]);
    }
}

impl Equations for Balance<'_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        let team = self.model.team();
        if team.any(self.observer.is_interrupted()) {
            return Err(interruption());
        }
        let with_tangent =
            !self.has_tangent || (tangent != Tangent::Keep && !self.model.has_linear_cells(self.stage));
        self.history.wants_secant = tangent == Tangent::Secant;
        let mut seconds = 0.0;
        let local = timed(&mut seconds, || match self.assemble(with_tangent) {
            // A guess that the cells cannot take is dropped.
            Err(error) if error.kind() == ErrorKind::Increment && self.iteration.number == 0 => {
                self.history.begin(self.iteration.time);
                self.assemble(with_tangent)
            }
            outcome => outcome,
        });
        self.statistics.seconds.assemble += seconds;
        let local = local?;
        let misfit = (!self.contacts.is_empty()).then(|| {
            let History { committed, trial, .. } = &mut self.history;
            let unknowns = Self::supported(&self.targets, &trial.unknowns);
            let body = (self.stage, &self.tangent.matrix, &self.solver.fixed[..]);
            let evaluate = || self.contacts.evaluate((committed, trial, &unknowns), body, &mut self.external);
            timed(&mut self.statistics.seconds.contact, evaluate)
        });
        let (misfit, unknowns) = (misfit.unwrap_or(Misfit::NONE), &self.history.trial.unknowns);

        self.rhs.copy_from_slice(&self.external);
        vector::add_scaled(&mut self.rhs, -1.0, &self.internal);
        self.scales.multiply(&mut self.rhs);
        let (ties, tie_gaps) = (self.solver.ties, self.solver.ties.gaps(unknowns, &self.offsets));
        let is_tied = tie_gaps.iter().all(|&gap| gap == 0.0);
        if !is_tied {
            let mut gaps = vec![0.0; unknowns.len()];
            ties.rows.iter().zip(tie_gaps).for_each(|(tie, gap)| gaps[tie.unknown] = gap);
            self.tangent.subtract_force_of_tied(&gaps, &mut self.rhs);
        }
        ties.gather(&mut self.rhs);
        let supported =
            !team.any(!is_tied || self.targets.iter().any(|&(unknown, value)| unknowns[unknown] != value));
        if !supported {
            let mut gaps = vec![0.0; unknowns.len()];
            Self::write_gaps(&self.targets, unknowns, &mut gaps);
            self.tangent.subtract_force_of(&self.scales.divided(&gaps), &mut self.rhs);
        }
        self.solver.clear_fixed(&mut self.rhs);
        let norm = team.norm(&self.rhs).hypot(misfit.norm);
        let inertial = self.inertia.as_ref().map_or(0.0, |inertia| inertia.scale);
        let forces = self
            .scales
            .norm(&self.internal, team)
            .max(self.scales.norm(&self.external, team))
            .max(misfit.applied)
            .max(inertial);
        if !(norm + forces + local).is_finite() {
            return Err(Error::increment("the forces are not finite numbers"));
        }
        // Until the supports and tools have moved, the force that moving them alone takes is the only scale.
        let foreseen = if !supported {
            norm
        } else if self.iteration.number == 0 {
            misfit.norm
        } else {
            0.0
        };
        (self.norm, self.local) = (norm, local);
        self.reference = forces.max(Self::MEMORY * self.largest_reference.max(foreseen));
        self.iteration.residual =
            if norm > 0.0 { norm / self.reference.max(foreseen) } else { 0.0 }.max(local);
        self.largest_foreseen = self.largest_foreseen.max(foreseen);
        let floor = self.rounding_floor(misfit.floor);
        Ok(Residual {
            norm,
            reference: self.sharpened_reference(),
            floor,
            local,
            supported,
            settled: misfit.settled,
            smooth: self.is_smooth(),
        })
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        if self.iteration.number > 1
            && self.stage.control.slowest_rate().is_some_and(|slowest| self.rate() > slowest)
        {
            return Err(Error::increment(format!(
                "the residual falls only to {:.2} of itself an iteration",
                self.rate()
            )));
        }
        let (stage, matrix, solver) = (self.stage, &mut self.tangent.matrix, &mut self.solver);
        let solved = timed(&mut self.statistics.seconds.solve, || {
            if self.contacts.is_empty() {
                return solver.solve(
                    (matrix, &[], &self.history.committed),
                    &self.rhs,
                    &mut self.direction,
                    accuracy,
                );
            }
            let problem = Problem { stage, matrix, norms: (self.norm, self.reference), solver };
            let History { committed, trial, .. } = &mut self.history;
            let unknowns = Self::supported(&self.targets, &trial.unknowns);
            self.direction.fill(0.0);
            self.contacts.solve(
                problem,
                accuracy,
                (committed, trial, unknowns),
                (&mut self.rhs, &mut self.direction),
            )
        });
        self.solver.count_into(self.statistics);
        let solved = solved?;
        self.statistics.newton_iterations += 1;
        self.iteration.number += 1;
        self.iteration.linear_iterations = solved.iterations;
        self.base.copy_from_slice(&self.history.trial.unknowns);
        self.solver.clear_fixed(&mut self.direction);
        self.scales.multiply(&mut self.direction);
        Self::write_gaps(&self.targets, &self.base, &mut self.direction);
        self.tie_gaps = self.solver.ties.gaps(&self.base, &self.offsets);
        self.solver.ties.spread(&mut self.direction, &self.tie_gaps);
        if self.increments_done == 0 && self.iteration.number == 1 && !self.is_linear() {
            self.first_iterate.clone_from(&self.base);
            vector::add_scaled(&mut self.first_iterate, 1.0, &self.direction);
        }
        Ok(solved)
    }

    fn step(&mut self, length: f64) {
        let unknowns = &mut self.history.trial.unknowns;
        unknowns.copy_from_slice(&self.base);
        vector::add_scaled(unknowns, length, &self.direction);
        if length == 1.0 {
            self.targets.iter().for_each(|&(unknown, value)| unknowns[unknown] = value);
        }
        for ((tie, offset), gap) in self.solver.ties.rows.iter().zip(&self.offsets).zip(&self.tie_gaps) {
            unknowns[tie.unknown] = tie.of(unknowns) + offset - (1.0 - length) * gap;
        }
        self.contacts.step(length, &mut self.history.trial.contact);
    }

    fn slope(&self) -> f64 {
        -self.model.team.dot(&self.scales.divided(&self.direction), &self.rhs)
    }

    fn accept(&mut self) -> bool {
        self.observer.iteration(&self.iteration);
        if self.iteration.number == 0 {
            self.first_norm = self.norm;
        }
        self.history.relinearize() && self.local > 0.0
    }

    fn is_linear(&self) -> bool {
        self.model.is_linear(self.stage)
    }

    fn is_consistent(&self) -> bool {
        self.model.blocks().iter().all(|block| block.formulation.law().material().tangent_kind().consistent)
            && self.model.interfaces.iter().all(|interface| interface.formulation.is_consistent())
    }
}
