//! The balance of a fine patch together with that of the coarse mesh under it.

use super::Balance;
use crate::engine::contact::{Grip, Problem};
use crate::engine::observer::timed;
use crate::engine::patch::Coarse;
use crate::engine::state::History;
use crate::engine::supports::Supported;
use crate::engine::unloaded::Unloaded;
use crate::error::{Error, Result};
use crate::linear::{Accuracy, BlockMatrix, Solved, vector};
use crate::model::Ties;
use crate::model::patch::{Patch, share_out};
use crate::patch::{Answer, TwoGrids};
use crate::stepping::{Equations, Residual, Tangent};

/// How a patch lies on the coarse mesh, for as long as it stays.
pub(in crate::engine) struct Link<'a> {
    pub patch: &'a Patch,
    /// The coarse load of the plastic strain outside it.
    pub outside: Vec<f64>,
    /// Whether the force of the fine correction counts against the plastic load.
    pub feedback: bool,
}

/// One attempt at an increment on two grids.
pub(in crate::engine) struct Coupled<'a, 'b, 'c> {
    fine: &'c mut Balance<'a>,
    coarse: &'c mut Coarse<'b>,
    link: &'c Link<'c>,
    /// The plastic load on the patch at its last evaluation.
    plastic: Vec<f64>,
    /// Whether the patch has been solved since.
    has_solved: bool,
    /// The patch's elastic stiffness with its supports, once it has been asked for.
    elastic: Option<Supported>,
}

impl<'a, 'b, 'c> Coupled<'a, 'b, 'c> {
    /// Joins a guess of the coarse mesh to the one that the patch has just made.
    pub fn begin(fine: &'c mut Balance<'a>, coarse: &'c mut Coarse<'b>, link: &'c Link<'c>) -> Result<Self> {
        if fine.unloaded.is_none() {
            let unloaded =
                timed(&mut fine.statistics.seconds.assemble, || Unloaded::new(fine.model, fine.assembler));
            fine.unloaded = Some(unloaded?);
        }
        if let Some(motion) = coarse.begin_increment(fine.position(), fine.statistics)? {
            vector::add_scaled(&mut fine.history.trial.unknowns, 1.0, &link.patch.prolong(&motion));
        }
        let mut coupled = Self { fine, coarse, link, plastic: Vec::new(), has_solved: false, elastic: None };
        coupled.hold();
        Ok(coupled)
    }

    /// Closes a converged increment on the coarse mesh.
    pub fn commit(fine: &Balance, coarse: &mut Coarse, link: &Link) {
        let (mut plastic, mut contact) = (link.outside.clone(), vec![0.0; link.outside.len()]);
        link.patch.restrict(1.0, &fine.plastic_load(), &mut plastic);
        link.add_feedback(fine, (&[&fine.history.trial.unknowns], &coarse.unknowns), &mut plastic);
        link.add_contact(fine.contacts.grips(), &mut contact);
        coarse.commit(fine.position(), plastic, &contact);
    }

    /// The patch as the coarse mesh has carried it in this increment.
    fn carried(&self) -> Vec<f64> {
        let [mut end, start] =
            [&self.coarse.unknowns, &self.coarse.committed.unknowns].map(|all| self.link.patch.prolong(all));
        vector::add_scaled(&mut end, -1.0, &start);
        vector::add_scaled(&mut end, 1.0, &self.fine.history.committed.unknowns);
        end
    }

    /// Puts the held unknowns of the patch where the coarse mesh wants them.
    fn hold(&mut self) {
        let carried = self.carried();
        for (unknown, target) in &mut self.fine.targets {
            *target = carried[*unknown];
            self.fine.history.trial.unknowns[*unknown] = *target;
        }
        self.fine.contacts.forget_step();
    }

    /// The free unknowns' answer to these forces, without contact or plasticity.
    fn answer_elastically(&mut self, held: &[f64], accuracy: Accuracy) -> Result<(Vec<f64>, Solved)> {
        let (fine, mut motion) = (&mut *self.fine, vec![0.0; held.len()]);
        let elastic = self.elastic.get_or_insert_with(|| {
            let mut elastic = Supported::new(fine.stiffness().clone(), 3);
            elastic.fix(&fine.solver.fixed, &[], Ties::NONE);
            elastic
        });
        let mut forces = vec![0.0; held.len()];
        elastic.subtract_force_of(held, &mut forces);
        fine.solver.clear_fixed(&mut forces);
        fine.solver.expect_new_values();
        let solved = fine.solver.solve(
            (&elastic.matrix, &[], &fine.history.committed),
            &forces,
            &mut motion,
            accuracy,
        );
        fine.solver.expect_new_values();
        Ok((motion, solved?))
    }
}

impl Link<'_> {
    /// Subtracts A_Hh U_h of (7.2), where the patch is displaced by the sum of `parts`.
    fn add_feedback(&self, fine: &Balance, (parts, coarse): (&[&[f64]], &[f64]), load: &mut [f64]) {
        if self.feedback {
            let (mut lag, mut force) = (self.patch.prolong(coarse), vec![0.0; fine.internal.len()]);
            parts.iter().for_each(|part| vector::add_scaled(&mut lag, -1.0, part));
            fine.stiffness().multiply(&lag, &mut force);
            self.patch.restrict(1.0, &force, load);
        }
    }

    /// Adds MᵀΛ.
    fn add_contact<'a>(&self, grips: impl Iterator<Item = &'a Grip>, coarse: &mut [f64]) {
        grips.for_each(|grip| {
            share_out(&self.patch.mortar[grip.interface][grip.member], &grip.force(), coarse)
        });
    }
}

impl Balance<'_> {
    /// The step, the time, and the increments that went before on this smooth stretch.
    fn position(&self) -> (usize, f64, usize) {
        (self.iteration.step, self.iteration.time, self.increments_done)
    }

    fn stiffness(&self) -> &BlockMatrix {
        &self.unloaded.as_ref().expect("a patch has it from its first increment").matrix
    }

    /// What the internal force of the last evaluation lacks of the elastic one: the integral of Bᵀ C εᵖ.
    fn plastic_load(&self) -> Vec<f64> {
        let mut load = vec![0.0; self.internal.len()];
        self.stiffness().multiply(&self.history.trial.unknowns, &mut load);
        vector::add_scaled(&mut load, -1.0, &self.internal);
        load
    }

    /// The free unknowns' answer to a motion of the held ones, by the last solve's linearization.
    fn answer(&mut self, held: &[f64], accuracy: Accuracy) -> Result<(Vec<f64>, Solved)> {
        let mut forces = vec![0.0; held.len()];
        self.tangent.subtract_force_of(held, &mut forces);
        self.solver.clear_fixed(&mut forces);
        let (History { committed, trial, .. }, norms) = (&mut self.history, (self.norm, self.reference));
        let problem =
            Problem { stage: self.stage, matrix: &mut self.tangent.matrix, norms, solver: &mut self.solver };
        trial.contact.add_forces(self.model, -1.0, &mut self.rhs);
        let answer = self.contacts.answer(problem, accuracy, (committed, trial), &forces)?;
        trial.contact.add_forces(self.model, 1.0, &mut self.rhs);
        vector::add_scaled(&mut self.rhs, 1.0, &forces);
        Ok(answer)
    }
}

impl Equations for Coupled<'_, '_, '_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        let residual = self.fine.evaluate(tangent)?;
        self.plastic.clear();
        self.has_solved = false;
        Ok(residual)
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        self.fine.solve(accuracy).inspect(|_| self.has_solved = true)
    }

    fn step(&mut self, length: f64) {
        self.fine.step(length);
    }

    fn slope(&self) -> f64 {
        self.fine.slope()
    }

    fn accept(&mut self) -> bool {
        self.fine.accept()
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn is_consistent(&self) -> bool {
        self.fine.is_consistent()
    }
}

impl TwoGrids for Coupled<'_, '_, '_> {
    fn coarse_size(&self) -> usize {
        self.link.outside.len()
    }

    fn coarse_residual(&mut self, forces: &mut [f64]) -> Residual {
        let (fine, patch) = (&*self.fine, self.link.patch);
        if self.plastic.is_empty() {
            self.plastic = fine.plastic_load();
        }
        forces.copy_from_slice(&self.link.outside);
        patch.restrict(1.0, &self.plastic, forces);
        if self.has_solved {
            let mut growth = vec![0.0; self.plastic.len()];
            fine.stiffness().multiply(&fine.direction, &mut growth);
            fine.tangent.subtract_product(&fine.direction, &mut growth);
            patch.restrict(1.0, &growth, forces);
            self.link.add_feedback(fine, (&[&fine.base, &fine.direction], &self.coarse.unknowns), forces);
            self.link.add_contact(fine.history.trial.contact.grips.iter(), forces);
        } else {
            self.link.add_feedback(fine, (&[&fine.history.trial.unknowns], &self.coarse.unknowns), forces);
            self.link.add_contact(fine.contacts.grips(), forces);
        }
        let residual = self.coarse.residual(forces);
        Residual { reference: fine.reference.max(residual.reference), ..residual }
    }

    fn solve_coarse(&mut self, forces: &[f64], motion: &mut [f64], accuracy: Accuracy) -> Result<Solved> {
        self.coarse.solve(forces, motion, accuracy, self.fine.statistics)
    }

    fn carry(&mut self, motion: &[f64]) {
        self.coarse.shift(motion);
        vector::add_scaled(&mut self.fine.history.trial.unknowns, 1.0, &self.link.patch.prolong(motion));
        self.hold();
    }

    fn drag(&mut self, motion: &[f64], answer: Answer, accuracy: Accuracy) -> Result<Solved> {
        if !self.has_solved {
            return Err(Error::analysis("the strategy drags the patch before it has solved for a direction"));
        }
        let mut seconds = 0.0;
        let outcome = timed(&mut seconds, || {
            self.coarse.shift(motion);
            let mut held = self.link.patch.prolong(motion);
            vector::update(
                &mut held,
                &self.fine.solver.fixed,
                |motion, fixed| if fixed { motion } else { 0.0 },
            );
            self.fine.targets.iter_mut().for_each(|(unknown, target)| *target += held[*unknown]);
            let (free, solved) = match answer {
                Answer::Tangent => self.fine.answer(&held, accuracy)?,
                Answer::Elastic => self.answer_elastically(&held, accuracy)?,
            };
            vector::add_scaled(&mut self.fine.direction, 1.0, &held);
            vector::add_scaled(&mut self.fine.direction, 1.0, &free);
            self.fine.contacts.forget_step();
            Ok(solved)
        });
        self.fine.statistics.seconds.solve += seconds;
        self.fine.solver.count_into(self.fine.statistics);
        outcome
    }

    fn restart(&mut self, keeps_contact: bool, keeps_motion: bool) {
        if !keeps_contact {
            self.fine.history.trial.contact.grips.clear();
        }
        if !keeps_motion {
            self.fine.history.trial.unknowns = self.carried();
        }
        self.fine.contacts.restart();
        self.hold();
    }
}
