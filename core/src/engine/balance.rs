//! The balance of forces in one increment: the equations that a strategy solves.

use super::assembly::Assembler;
use super::observer::{Iteration, Observer, Statistics, timed};
use super::snapshot::{Moment, Snapshot};
use super::state::History;
use super::supports::Supported;
use crate::error::{Error, Result};
use crate::linear::{Accuracy, BlockMatrix, Change, LinearSolver, Origin, Solved, System, vector};
use crate::model::{Model, Stage, pressure_on_face};
use crate::stepping::{Equations, Motion, Residual, Tangent};

/// The state of a run, with the vectors and the matrix of its equations.
pub(super) struct Balance<'a> {
    model: &'a Model,
    assembler: &'a Assembler,
    solver: &'a mut dyn LinearSolver,
    pub observer: &'a mut dyn Observer,
    pub statistics: &'a mut Statistics,
    pub iteration: Iteration,
    history: History,
    stage: &'a Stage,
    fixed: Vec<bool>,
    /// The unknowns at the start of the step.
    initial: Vec<f64>,
    /// The reactions, at the start of the step, of the supports that it took away.
    released: Vec<(usize, f64)>,
    /// Each fixed unknown with its value at the end of the increment.
    targets: Vec<(usize, f64)>,
    internal: Vec<f64>,
    external: Vec<f64>,
    /// The right-hand side of the next solve.
    rhs: Vec<f64>,
    /// The unknowns at the last solve, and its solution.
    base: Vec<f64>,
    direction: Vec<f64>,
    tangent: Supported,
    /// Whether the tangent was assembled under the present kinematics.
    has_tangent: bool,
    change: Change,
    reference: f64,
    /// The largest reference force of any converged increment.
    largest_reference: f64,
    /// The largest force that moving the supports alone would have taken.
    largest_foreseen: f64,
}

impl<'a> Balance<'a> {
    /// After unloading, forces are judged against this share of the largest so far.
    const MEMORY: f64 = 1e-2;

    pub fn new(
        model: &'a Model,
        assembler: &'a Assembler,
        solver: &'a mut dyn LinearSolver,
        observer: &'a mut dyn Observer,
        statistics: &'a mut Statistics,
    ) -> Self {
        let zeros = || vec![0.0; model.layout().size()];
        Self {
            model,
            assembler,
            solver,
            observer,
            statistics,
            iteration: Iteration::default(),
            history: History::new(model),
            stage: &model.stages[0],
            fixed: model.idle.clone(),
            initial: zeros(),
            released: Vec::new(),
            targets: Vec::new(),
            internal: zeros(),
            external: zeros(),
            rhs: zeros(),
            base: zeros(),
            direction: zeros(),
            tangent: Supported::new(assembler.matrix(model)),
            has_tangent: false,
            change: Change::Pattern,
            reference: 0.0,
            largest_reference: 0.0,
            largest_foreseen: 0.0,
        }
    }

    /// The time of the last converged increment.
    pub fn time(&self) -> f64 {
        self.history.committed.time
    }

    pub fn begin_step(&mut self, step: usize) {
        let stage = &self.model.stages[step];
        let mut fixed = self.model.idle.clone();
        stage.supports.keys().for_each(|&unknown| fixed[unknown] = true);
        let freed = (0..fixed.len()).filter(|&unknown| self.fixed[unknown] && !fixed[unknown]);
        self.released =
            freed.map(|unknown| (unknown, self.internal[unknown] - self.external[unknown])).collect();
        self.has_tangent &= stage.kinematics == self.stage.kinematics;
        if self.has_tangent && fixed != self.fixed {
            self.tangent.fix(&fixed);
            self.change = self.change.max(Change::Values);
        }
        self.initial.copy_from_slice(&self.history.committed.unknowns);
        (self.stage, self.fixed, self.iteration.step) = (stage, fixed, step);
    }

    /// Starts an attempt to reach `time`, after `increments_done` on the same smooth stretch.
    pub fn begin_increment(&mut self, time: f64, increments_done: usize) {
        self.history.begin(time);
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(time - committed.time, increments_done, &committed.unknowns, &committed.rates);
        self.stage.integrator.predict(&start, &mut trial.unknowns);
        let target = |(&unknown, course)| (unknown, self.stage.value(course, self.initial[unknown], time));
        self.targets = self.stage.supports.iter().map(target).collect();
        // A guess that misses a support only by rounding needs no solve to get there.
        for &(unknown, value) in &self.targets {
            let travel = (value - committed.unknowns[unknown]).abs();
            if self.model.idle[unknown] || (value - trial.unknowns[unknown]).abs() <= 1e-9 * travel {
                trial.unknowns[unknown] = value;
            }
        }
        let increment = self.statistics.increments + 1;
        self.iteration = Iteration { step: self.iteration.step, increment, time, ..Iteration::default() };
    }

    /// The converged increment, for probes and writers.
    pub fn snapshot(&mut self) -> (Snapshot<'_>, &mut dyn Observer) {
        let Iteration { step, increment, time, .. } = self.iteration;
        let moment = Moment { step, increment, ends_step: time >= self.stage.end() };
        let (inputs, state) = self.history.split(self.stage.kinematics);
        let forces = (&self.internal[..], &self.external[..], &self.fixed[..]);
        (Snapshot::new(self.model, &self.assembler.schedule, moment, inputs, state, forces), self.observer)
    }

    pub fn commit(&mut self, increments_done: usize) {
        let History { committed, trial, .. } = &mut self.history;
        let start =
            Motion::new(trial.time - committed.time, increments_done, &committed.unknowns, &committed.rates);
        self.stage.integrator.advance(&start, &trial.unknowns, &mut trial.rates);
        self.history.commit();
        self.largest_reference = self.largest_reference.max(self.reference);
        self.statistics.increments += 1;
    }

    fn assemble(&mut self, with_tangent: bool) -> Result<f64> {
        // A failed assembly leaves the matrix half written.
        self.has_tangent &= !with_tangent;
        let mut matrix = with_tangent.then(|| self.tangent.overwrite());
        let (inputs, state) = self.history.split(self.stage.kinematics);
        let local =
            self.assembler.assemble(self.model, inputs, state, &mut self.internal, matrix.as_deref_mut())?;
        apply_loads(self.model, self.stage, inputs.time, inputs.unknowns, &mut self.external, matrix);
        let fading = 1.0 - self.stage.progress(inputs.time);
        self.released.iter().for_each(|&(unknown, reaction)| self.external[unknown] += fading * reaction);
        if with_tangent {
            self.tangent.fix(&self.fixed);
            (self.has_tangent, self.change) = (true, self.change.max(Change::Values));
        }
        Ok(local)
    }

    /// Writes into `motion` how far each fixed unknown still has to go.
    fn write_gaps(targets: &[(usize, f64)], unknowns: &[f64], motion: &mut [f64]) {
        targets.iter().for_each(|&(unknown, value)| motion[unknown] = value - unknowns[unknown]);
    }
}

impl Equations for Balance<'_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        let with_tangent = !self.has_tangent || (tangent == Tangent::Update && !self.is_linear());
        let mut seconds = 0.0;
        let local = timed(&mut seconds, || self.assemble(with_tangent));
        self.statistics.seconds.assemble += seconds;
        let (local, unknowns) = (local?, &self.history.trial.unknowns);

        self.rhs.copy_from_slice(&self.external);
        vector::add_scaled(&mut self.rhs, -1.0, &self.internal);
        let supported = self.targets.iter().all(|&(unknown, value)| unknowns[unknown] == value);
        if !supported {
            let mut gaps = vec![0.0; unknowns.len()];
            Self::write_gaps(&self.targets, unknowns, &mut gaps);
            self.tangent.subtract_force_of(&gaps, &mut self.rhs);
        }
        vector::update(&mut self.rhs, &self.fixed, |force, fixed| if fixed { 0.0 } else { force });
        let (norm, forces) =
            (vector::norm(&self.rhs), vector::norm(&self.internal).max(vector::norm(&self.external)));
        if !(norm + forces + local).is_finite() {
            return Err(Error::increment("the forces are not finite numbers"));
        }
        // Until the supports have moved, the force that moving them alone takes is the only scale.
        let foreseen = if supported { 0.0 } else { norm };
        self.reference = forces.max(Self::MEMORY * self.largest_reference.max(foreseen));
        self.iteration.residual =
            if norm > 0.0 { norm / self.reference.max(foreseen) } else { 0.0 }.max(local);
        self.largest_foreseen = self.largest_foreseen.max(foreseen);
        // A mechanism runs off to huge displacements, whose rounding error must not excuse it.
        let excusable = if self.is_linear() { 1e-3 } else { 1e-5 }
            * self.reference.max(Self::MEMORY * self.largest_foreseen);
        let floor = self.tangent.matrix.rounding_floor(unknowns).min(excusable);
        Ok(Residual { norm, reference: self.reference, floor, local, supported })
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        let system = System {
            matrix: &self.tangent.matrix,
            properties: self.model.properties(self.stage),
            change: self.change,
            origin: Some(Origin { mesh: self.model.mesh(), layout: self.model.layout(), fixed: &self.fixed }),
        };
        self.direction.fill(0.0);
        self.statistics.linear_solves += 1;
        let solve = || self.solver.solve(&system, &self.rhs, &mut self.direction, accuracy);
        // A solver that fails may be left without a set-up, so the change stands until one succeeds.
        self.change = Change::Pattern;
        let solved = timed(&mut self.statistics.seconds.solve, solve)?;
        self.change = Change::Nothing;
        self.statistics.newton_iterations += 1;
        self.statistics.linear_iterations += solved.iterations;
        self.iteration.number += 1;
        self.iteration.linear_iterations = solved.iterations;
        self.base.copy_from_slice(&self.history.trial.unknowns);
        vector::update(&mut self.direction, &self.fixed, |motion, fixed| if fixed { 0.0 } else { motion });
        Self::write_gaps(&self.targets, &self.base, &mut self.direction);
        Ok(solved)
    }

    fn step(&mut self, length: f64) {
        let unknowns = &mut self.history.trial.unknowns;
        unknowns.copy_from_slice(&self.base);
        vector::add_scaled(unknowns, length, &self.direction);
        if length == 1.0 {
            self.targets.iter().for_each(|&(unknown, value)| unknowns[unknown] = value);
        }
    }

    fn slope(&self) -> f64 {
        -vector::dot(&self.direction, &self.rhs)
    }

    fn accept(&mut self) -> bool {
        self.observer.iteration(&self.iteration);
        self.history.relinearize()
    }

    fn is_linear(&self) -> bool {
        self.model.is_linear(self.stage)
    }

    fn is_consistent(&self) -> bool {
        self.model.blocks().iter().all(|block| block.formulation.law().material().tangent_kind().consistent)
    }
}

/// Writes the external force, and adds the stiffness of the pressures that follow the body.
fn apply_loads(
    model: &Model,
    stage: &Stage,
    time: f64,
    unknowns: &[f64],
    force: &mut [f64],
    mut matrix: Option<&mut BlockMatrix>,
) {
    force.fill(0.0);
    let (mesh, size, dimension) = (model.mesh(), model.layout().block_size(), model.mesh().dimension());
    let (mut nodes, mut positions) = (Vec::new(), Vec::new());
    for (load, factor) in
        stage.loads.iter().map(|(load, amplitude)| (&model.loads[*load], amplitude.at(time)))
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
