//! The start and the end of a dynamic increment.

use super::Balance;
use crate::element::{Kinematics, Section};
use crate::engine::damping::Corotational;
use crate::engine::impact;
use crate::engine::inertia::Inertia;
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::mass::MassMatrix;
use crate::engine::state::{History, State};
use crate::error::Result;
use crate::linear::{Accuracy, vector};
use crate::stepping::Motion;

impl Balance<'_> {
    /// Gives a dynamic step its mass and its first velocities. After a static step the body is at rest.
    pub(super) fn begin_dynamic_step(&mut self, is_new: bool) {
        let (mut before, was_moving) =
            (self.inertia.take(), std::mem::replace(&mut self.is_moving, self.stage.is_dynamic()));
        let Some(dynamics) = self.stage.integrator.dynamics() else { return };
        let State { rates, unknowns, .. } = &mut self.history.committed;
        if !was_moving {
            rates.iter_mut().for_each(|rate| rate.fill(0.0));
        }
        for &(unknown, velocity) in self.stage.velocities.iter().filter(|_| is_new) {
            *if self.model.moves(unknown) { &mut rates[0][unknown] } else { &mut unknowns[unknown] } =
                velocity;
        }
        self.stage.skews.iter().filter(|_| is_new).for_each(|skew| skew.project(self.model, &mut rates[0]));
        if self.model.is_porous() {
            return;
        }
        // The damping of a linear step is the same whenever it is assembled.
        let is_kept = !is_new && self.model.has_linear_cells(self.stage);
        let stiffness = before.as_mut().and_then(|before| before.stiffness.take()).filter(|_| is_kept);
        let mass = before.map(|before| before.mass).filter(|mass| mass.kind == dynamics.mass);
        let mass = mass.unwrap_or_else(|| {
            MassMatrix::new(self.model, self.tangent.matrix.pattern().clone(), dynamics.mass, false)
        });
        self.inertia.insert(Inertia::new(dynamics, mass, self.model.damping)).stiffness = stiffness;
    }

    /// Assembles the cells' force and tangent as they are at the last converged state.
    pub(super) fn assemble_at_rest(&mut self, time: f64) -> Result<()> {
        self.history.begin(time);
        self.has_tangent = false;
        self.solver.expect_new_values();
        let (inputs, state) = self.history.split(self.stage.kinematics, 0.0);
        let tangent = Some((self.tangent.overwrite(), None));
        self.model
            .team
            .agree(self.assembler.assemble(self.model, inputs, state, &mut self.internal, tangent).map(drop))
    }

    /// Finds what the balance up to `time` needs of the increment's start, if its length matters.
    pub(super) fn begin_timed_increment(&mut self, time: f64) -> Result<()> {
        let (now, stage) = (self.time(), self.stage);
        if stage.is_dynamic() || self.model.is_porous() {
            self.has_tangent &= (time - now - self.time_step).abs() <= 1e-9 * self.time_step;
        }
        self.time_step = time - now;
        if stage.is_dynamic() {
            self.old_loads.fill(0.0);
            let weighing = Weighing { time: now, weight: 1.0, of_fluid: self.fluid_weight() };
            let State { unknowns, cells, .. } = &self.history.committed;
            self.model.team.agree(apply_loads(
                self.model,
                stage,
                weighing,
                (unknowns, cells),
                &mut self.old_loads,
                None,
            ))?;
        }
        if self.model.is_porous() {
            self.begin_porous_increment(time);
        }
        if self.inertia.is_some() { self.begin_inertia(time) } else { Ok(()) }
    }

    /// How fast the local supports move the tied unknowns, up to `time`.
    pub(super) fn offset_rates(&self, time: f64) -> Vec<f64> {
        let [from, to] =
            [self.time(), time].map(|time| self.stage.local_values(self.model, &self.initial, time));
        let rates: Vec<f64> = to.iter().zip(from).map(|(to, from)| (to - from) / self.time_step).collect();
        self.stage.ties.offsets(&rates)
    }

    fn begin_inertia(&mut self, time: f64) -> Result<()> {
        let (now, stage) = (self.time(), self.stage);
        let is_first = now == stage.start;
        let turns = stage.kinematics != Kinematics::Small
            && self.model.blocks()[0].formulation.section() != Section::Axisymmetric;
        let damps = self.model.damping.stiffness > 0.0 && !turns;
        if let Some(inertia) = self.inertia.as_mut().filter(|_| self.model.damping.stiffness > 0.0 && turns) {
            inertia.corotational =
                Some(Corotational::new(self.model, &self.history.committed, stage.kinematics)?);
        }
        let has_stiffness = self.inertia.as_ref().is_some_and(|inertia| inertia.stiffness.is_some());
        if !is_first && (!damps || (has_stiffness && stage.kinematics == Kinematics::Small)) {
            return Ok(());
        }
        self.assemble_at_rest(time)?;
        let offset_rates = self.offset_rates(time);
        let Some(inertia) = &mut self.inertia else { return Ok(()) };
        inertia.stiffness = damps.then(|| self.tangent.matrix.clone());
        if !is_first {
            return Ok(());
        }
        let old = &mut self.history.committed;
        old.force.clone_from(&self.internal);
        for (&unknown, course) in &stage.supports {
            let [from, to] = [now, time].map(|time| stage.value(course, self.initial[unknown], time));
            old.rates[0][unknown] = (to - from) / self.time_step;
        }
        if self.model.team.any(!stage.ties.is_empty()) {
            // The velocities meet the ties as after an impulse along them.
            let mut driven = vec![0.0; old.unknowns.len()];
            stage.supports.keys().for_each(|&unknown| driven[unknown] = old.rates[0][unknown]);
            stage.ties.spread(&mut driven, &offset_rates);
            vector::add_scaled(&mut old.rates[0], -1.0, &driven);
            old.rates[0] = inertia.mass.velocity_of(&inertia.mass.product(&old.rates[0]), &self.solver);
            vector::add_scaled(&mut old.rates[0], 1.0, &driven);
        }
        // The acceleration that the forces at the step's start ask for.
        let mut force = self.old_loads.clone();
        old.contact.add_forces(self.model, 1.0, &mut force);
        vector::add_scaled(&mut force, -1.0, &self.internal);
        vector::add_scaled(&mut force, -1.0, &inertia.viscous_force(&old.rates[0]));
        if let Some(cells) = &inertia.corotational {
            // A motion so short that the velocity is its chord.
            let (instant, mut soon) = (1e-6 * self.time_step, old.unknowns.clone());
            vector::add_scaled(&mut soon, instant, &old.rates[0]);
            cells.add(
                self.model,
                [&old.unknowns, &soon],
                -inertia.damping.stiffness / instant,
                &mut force,
                None,
            );
        }
        self.solver.reduce(&mut force);
        if inertia.dynamics.soft_start == 0.0 {
            old.rates[1] = inertia.mass.velocity_of(&force, &self.solver);
            return Ok(());
        }
        inertia.mass.add_to(
            self.tangent.overwrite(),
            inertia.dynamics.soft_start * self.time_step.powi(2),
            1.0,
        );
        self.tangent.fix(&self.solver.fixed, self.solver.skews, self.solver.ties);
        let mut acceleration = vec![0.0; force.len()];
        self.solver.solve(
            (&self.tangent.matrix, &[], old),
            &force,
            &mut acceleration,
            Accuracy::relative(1e-10),
        )?;
        stage.ties.spread(&mut acceleration, &[]);
        old.rates[1] = acceleration;
        Ok(())
    }

    /// Restores the energy that nodes lost in reaching a tool, if the integrator asks for that.
    pub(super) fn update_velocity(&mut self) {
        let Some(inertia) = self.inertia.as_ref().filter(|inertia| inertia.dynamics.velocity_update) else {
            return;
        };
        let impacts = self.contacts.impacts(self.time_step);
        if impacts.is_empty() {
            return;
        }
        let History { committed, trial, .. } = &mut self.history;
        let start = Motion::new(self.time_step, self.increments_done, &committed.unknowns, &committed.rates);
        let mut velocity = vec![0.0; trial.unknowns.len()];
        let weights = self.stage.integrator.impact_velocity(&start, &trial.unknowns, &mut velocity);
        let jump = impact::jump(self.model, (&inertia.mass, &self.solver), &impacts, &velocity, weights);
        self.stage.integrator.kick(&start, &jump, &mut trial.rates);
    }
}
