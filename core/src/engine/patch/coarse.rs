//! The linear problem on the coarse mesh (Brunssen 2008, 6.6). Its matrix is assembled once.

use crate::checkpoint::Checkpoint;
use crate::engine::assembly::Assembler;
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::memory::{load_all, save_all};
use crate::engine::observer::{Statistics, timed};
use crate::engine::solver::Solver;
use crate::engine::supports::Supported;
use crate::engine::unloaded::Unloaded;
use crate::error::Result;
use crate::linear::{Accuracy, BlockMatrix, Solved, vector};
use crate::model::{Model, Ties};
use crate::stepping::{Motion, Residual};

/// The coarse mesh at the end of an increment.
#[derive(Clone)]
pub struct CoarseState {
    pub time: f64,
    pub unknowns: Vec<f64>,
    pub rates: Vec<Vec<f64>>,
    /// The job's loads.
    applied: Vec<f64>,
    /// The load that stands for all plastic strain.
    pub plastic: Vec<f64>,
    pub reactions: Vec<f64>,
    /// The step that it was last in, with the unknowns and the reactions at its start.
    step: Option<(usize, Vec<f64>, Vec<f64>)>,
}

pub struct Coarse<'a> {
    pub model: &'a Model,
    solver: Solver<'a>,
    unloaded: Unloaded,
    diagonal: Vec<f64>,
    /// The stiffness under the supports of a step.
    supported: BlockMatrix,
    supported_in: Option<usize>,
    pub committed: CoarseState,
    /// The iterate, and the stiffness times it; on the supports, that holds only once it is committed.
    pub unknowns: Vec<f64>,
    pub internal: Vec<f64>,
    /// The job's loads at the end of the increment.
    applied: Vec<f64>,
}

impl<'a> Coarse<'a> {
    pub fn new(model: &'a Model, assembler: &Assembler, solver: Solver<'a>) -> Result<Self> {
        let (unloaded, zeros) = (Unloaded::new(model, assembler)?, || vec![0.0; model.layout().size()]);
        let committed = CoarseState {
            time: 0.0,
            unknowns: zeros(),
            rates: unloaded.inputs().old.rates.clone(),
            applied: zeros(),
            plastic: zeros(),
            reactions: zeros(),
            step: None,
        };
        Ok(Self {
            model,
            solver,
            diagonal: unloaded.matrix.diagonal(),
            supported: BlockMatrix::zeros(Default::default(), 3),
            supported_in: None,
            unloaded,
            committed,
            unknowns: zeros(),
            internal: zeros(),
            applied: zeros(),
        })
    }

    pub fn save(&self, to: &mut Checkpoint) {
        let CoarseState { time, unknowns, rates, applied, plastic, reactions, step } = &self.committed;
        let Some((step, initial, released)) = step else { return };
        to.put("coarse", &[*time, *step as f64]);
        save_all(
            to,
            "coarse.vectors",
            &[unknowns, applied, plastic, reactions, initial, released].map(Vec::clone),
        );
        save_all(to, "coarse.rates", rates);
        to.put("coarse.solver", &self.solver.memory());
    }

    pub fn load(&mut self, from: &Checkpoint) -> Result<()> {
        let ([time, step], mut vectors) = (from.array("coarse")?, [(); 6].map(|()| self.unknowns.clone()));
        load_all(from, "coarse.vectors", &mut vectors)?;
        let ([unknowns, applied, plastic, reactions, initial, released], mut rates) =
            (vectors, self.committed.rates.clone());
        load_all(from, "coarse.rates", &mut rates)?;
        let step = Some((step as usize, initial, released));
        self.committed = CoarseState { time, unknowns, rates, applied, plastic, reactions, step };
        Ok(())
    }

    fn begin_step(&mut self, step: usize) {
        let (stage, committed) = (&self.model.stages[step], &mut self.committed);
        if committed.step.as_ref().is_none_or(|(last, ..)| *last != step) {
            committed.step = Some((step, committed.unknowns.clone(), committed.reactions.clone()));
        }
        let last = self.supported_in.replace(step);
        if last != Some(step) {
            let mut fixed = self.model.idle.clone();
            stage.supports.keys().for_each(|&unknown| fixed[unknown] = true);
            if last.is_none() || fixed != self.solver.fixed {
                let mut supported = Supported::new(self.unloaded.matrix.clone(), 3);
                supported.fix(&fixed, &[], Ties::NONE);
                self.supported = supported.into_compact();
                self.solver.expect_new_pattern();
            }
            self.solver.begin_linear_step(stage, fixed);
        }
    }

    /// The reactions of the supports that the present step takes away, which fade out over it.
    pub fn released(&self, step: usize, time: f64) -> Vec<f64> {
        let (.., reactions) = self.committed.step.as_ref().expect("the step has begun");
        let fading = 1.0 - self.model.stages[step].progress(time);
        let mut forces: Vec<f64> = reactions.iter().map(|reaction| fading * reaction).collect();
        self.solver.clear_fixed(&mut forces);
        forces
    }

    /// Guesses the end of an increment. Returns the part of the guess that is not the last motion carried on.
    pub fn begin_increment(
        &mut self,
        (step, time, increments_done): (usize, f64, usize),
        statistics: &mut Statistics,
    ) -> Result<Option<Vec<f64>>> {
        self.begin_step(step);
        self.applied = self.released(step, time);
        let (stage, old) = (&self.model.stages[step], &self.committed);
        let (_, initial, _) = old.step.as_ref().expect("the step has begun");
        let weighing = Weighing { time, weight: 1.0, of_fluid: 1.0 };
        apply_loads(self.model, stage, weighing, (&old.unknowns, &[]), &mut self.applied, None)?;
        self.unknowns.copy_from_slice(&old.unknowns);
        let start = Motion::new(time - old.time, increments_done, &old.unknowns, &old.rates);
        stage.integrator.predict(&start, &mut self.unknowns);

        let (mut motion, mut forces) = (vec![0.0; self.unknowns.len()], vec![0.0; self.unknowns.len()]);
        let mut misses = false;
        for (&unknown, course) in &stage.supports {
            let value = stage.value(course, initial[unknown], time);
            motion[unknown] = value - std::mem::replace(&mut self.unknowns[unknown], value);
            misses |= motion[unknown].abs() > 1e-9 * (value - old.unknowns[unknown]).abs();
        }
        if misses {
            self.unloaded.matrix.residual(&vec![0.0; forces.len()], &motion, &mut forces);
        }
        if increments_done == 0 {
            vector::add_scaled(&mut forces, 1.0, &self.applied);
            vector::add_scaled(&mut forces, -1.0, &old.applied);
        }
        self.solver.clear_fixed(&mut forces);
        let is_loaded = forces.iter().any(|&force| force != 0.0);
        if is_loaded {
            let mut free = vec![0.0; forces.len()];
            self.solve(&forces, &mut free, Accuracy::relative(1e-8), statistics)?;
            vector::add_scaled(&mut self.unknowns, 1.0, &free);
            vector::add_scaled(&mut motion, 1.0, &free);
        }
        self.unloaded.matrix.multiply(&self.unknowns, &mut self.internal);
        Ok((misses || is_loaded).then_some(motion))
    }

    /// Writes the motion under forces, which must vanish on the supports.
    pub fn solve(
        &mut self,
        forces: &[f64],
        motion: &mut [f64],
        accuracy: Accuracy,
        statistics: &mut Statistics,
    ) -> Result<Solved> {
        let system = (&self.supported, &[][..], self.unloaded.inputs().old);
        let solved =
            timed(&mut statistics.seconds.solve, || self.solver.solve(system, forces, motion, accuracy));
        self.solver.count_into(statistics);
        statistics.coarse_solves += 1;
        solved
    }

    /// The motion under these forces alone, to a few digits.
    pub fn response(&mut self, forces: &[f64], statistics: &mut Statistics) -> Result<Vec<f64>> {
        let (mut forces, mut motion) = (forces.to_vec(), vec![0.0; forces.len()]);
        self.solver.clear_fixed(&mut forces);
        self.solve(&forces, &mut motion, Accuracy::relative(1e-4), statistics).map(|_| motion)
    }

    /// Moves the free unknowns.
    pub fn shift(&mut self, motion: &[f64]) {
        let mut forces = vec![0.0; motion.len()];
        self.supported.multiply(motion, &mut forces);
        vector::add_scaled(&mut self.unknowns, 1.0, motion);
        vector::add_scaled(&mut self.internal, 1.0, &forces);
    }

    /// Turns the loads from the patch and the plastic strain into the forces that are out of balance.
    pub fn residual(&self, forces: &mut [f64]) -> Residual {
        vector::add_scaled(forces, 1.0, &self.applied);
        vector::add_scaled(forces, -1.0, &self.internal);
        self.solver.clear_fixed(forces);
        let terms = self.diagonal.iter().zip(&self.unknowns).map(|(diagonal, x)| (diagonal * x).powi(2));
        let floor = 16.0 * f64::EPSILON * terms.sum::<f64>().sqrt();
        Residual { floor, ..Residual::new(vector::norm(forces), vector::norm(&self.applied)) }
    }

    /// Makes the iterate the start of the next increment, given the plastic load and that of contact.
    pub fn commit(
        &mut self,
        (step, time, increments_done): (usize, f64, usize),
        plastic: Vec<f64>,
        contact: &[f64],
    ) {
        self.unloaded.matrix.multiply(&self.unknowns, &mut self.internal);
        let old = &mut self.committed;
        let mut rates = old.rates.clone();
        let start = Motion::new(time - old.time, increments_done, &old.unknowns, &old.rates);
        self.model.stages[step].integrator.advance(&start, &self.unknowns, &mut rates);
        for (unknown, reaction) in old.reactions.iter_mut().enumerate() {
            let loads = self.applied[unknown] + plastic[unknown] + contact[unknown];
            *reaction = if self.solver.fixed[unknown] { self.internal[unknown] - loads } else { 0.0 };
        }
        old.unknowns.copy_from_slice(&self.unknowns);
        old.applied.copy_from_slice(&self.applied);
        (old.time, old.rates, old.plastic) = (time, rates, plastic);
    }

    /// The displacements and the reactions under a plastic load alone, with the last step's supports at rest.
    pub fn unload(&mut self, load: &[f64], statistics: &mut Statistics) -> Result<[Vec<f64>; 2]> {
        self.begin_step(self.model.stages.len() - 1);
        let (mut forces, mut motion) = (load.to_vec(), vec![0.0; self.unknowns.len()]);
        self.solver.clear_fixed(&mut forces);
        self.solve(&forces, &mut motion, Accuracy::relative(1e-9), statistics)?;
        self.unloaded.matrix.residual(load, &motion, &mut forces);
        vector::update(&mut forces, &self.solver.fixed, |surplus, fixed| if fixed { -surplus } else { 0.0 });
        Ok([motion, forces])
    }
}
