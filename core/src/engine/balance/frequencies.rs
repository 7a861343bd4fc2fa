//! A step that finds natural frequencies.

use std::time::Instant;

use super::Balance;
use crate::element::Kinematics;
use crate::engine::Modes;
use crate::engine::evaluator::{Evaluator, Wanted};
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::mass::MassMatrix;
use crate::engine::state::{Inputs, State};
use crate::error::Result;
use crate::job::Preload;
use crate::linear::eigen::{self, Pencil};
use crate::linear::{Accuracy, BlockMatrix, vector};

use crate::model::Stage;
use crate::stepping::Mass;
use crate::tensor::Vector3;

impl<'a> Balance<'a> {
    /// The lowest modes about the last converged state.
    pub fn modes(&mut self, count: usize) -> Result<Modes<'a>> {
        let (model, time, start) = (self.model, self.time(), Instant::now());
        let internal = self.internal.clone();
        self.assemble_preloaded()?;
        self.internal = internal;
        let pattern = self.tangent.matrix.pattern().clone();
        let mass = MassMatrix::new(model, pattern, Mass::Consistent, self.stage.reduced_mass);

        // A shift lets free bodies be factorized. It lies far below the pitch of a uniform shear.
        let (mut shear, mut force) = (vec![0.0; self.internal.len()], vec![0.0; self.internal.len()]);
        let [low, high] = model.mesh().bounds().map(Vector3::from);
        for node in 0..model.mesh().node_count() {
            let arm = model.position(node) - (low + high) / 2.0;
            model.add_at(&mut shear, node, &(Vector3::repeat(arm.sum()) - arm));
        }
        self.tangent.matrix.multiply(&shear, &mut force);
        // The squares are interpolated, since the shear itself may vanish at every point of a reduced mass.
        let squares: Vec<f64> = shear.iter().map(|entry| entry * entry).collect();
        let shift = 1e-5 * vector::dot(&shear, &force).abs() / mass.product(&squares).iter().sum::<f64>();
        mass.add_to(self.tangent.overwrite(), 1.0, shift);
        self.add_load_stiffness(&mut force)?;
        self.tangent.fix(&self.solver.fixed, self.solver.skews, self.solver.ties);

        let fixed = self.solver.fixed.clone();
        let pencil = Pencil {
            size: fixed.len(),
            free: fixed.iter().filter(|&&fixed| !fixed).count() - self.solver.ties.rows.len(),
            mass: &|x, y| {
                y.fill(0.0);
                mass.add_product(x, y);
                vector::update(y, &fixed, |value, fixed| if fixed { 0.0 } else { value });
            },
            invert: &mut |rhs, x| {
                let (mut rhs, system) =
                    (rhs.to_vec(), (&self.tangent.matrix, &[][..], &self.history.committed));
                self.solver.reduce(&mut rhs);
                self.solver.solve(system, &rhs, x, Accuracy::relative(1e-10))?;
                self.solver.ties.spread(x, &[]);
                Ok(())
            },
            shift,
        };
        let found = eigen::lowest(pencil, count);
        self.solver.count_into(self.statistics);
        self.statistics.seconds.solve += start.elapsed().as_secs_f64();
        found.map(|(eigenvalues, vectors)| Modes {
            model,
            step: self.iteration.step,
            time,
            eigenvalues,
            vectors,
        })
    }

    /// Assembles the cells' tangent in the state that the step's `preload` asks for.
    fn assemble_preloaded(&mut self) -> Result<()> {
        let (model, preload) = (self.model, self.stage.preload);
        self.assemble_at_rest(self.time() + 1.0)?;
        let (state, kinematics) = match preload {
            Preload::State => return Ok(()),
            Preload::Ignored => (State::new(model), self.stage.kinematics),
            Preload::Stress => (self.with_linear_strains()?, Kinematics::Finite),
        };
        let (inputs, mut cells) = (Inputs::at_rest(&state, kinematics), state.cells.clone());
        let tangent = Some((self.tangent.overwrite(), None));
        self.assembler.assemble(model, inputs, &mut cells, &mut self.internal, tangent).map(drop)
    }

    /// The last state of small-strain steps, with initial strains that take the quadratic part out of Green's. At
    /// finite strain it then has the same stresses.
    fn with_linear_strains(&self) -> Result<State> {
        let (model, old) = (self.model, self.state());
        let mut state = old.clone();
        let mut evaluators = [Kinematics::Small, Kinematics::Finite]
            .map(|it| Evaluator::new(model, Inputs::at_rest(old, it), Wanted::Results));
        for cell in 0..model.mesh().cell_count() {
            evaluators.iter_mut().try_for_each(|evaluator| evaluator.evaluate_aside(cell))?;
            let own = &mut state.cells[model.state_span(cell..cell + 1)];
            for (point, (small, green)) in
                evaluators[0].results.iter().zip(&evaluators[1].results).enumerate()
            {
                model.formulation(cell).add_prestrain(own, point, &(small.strain - green.strain));
            }
        }
        Ok(state)
    }

    /// Adds that of the loads which the last step has left. A pressure gives its symmetric part, which on a closed or
    /// clamped surface is all.
    fn add_load_stiffness(&mut self, scratch: &mut [f64]) -> Result<()> {
        let loaded =
            self.model.stages[..self.iteration.step].iter().rfind(|stage| stage.frequencies.is_none());
        let (stage, kinematics) = match (loaded, self.stage.preload) {
            (Some(stage), Preload::Stress) => (stage, Kinematics::Finite),
            (Some(stage), Preload::State) if self.stage.kinematics != Kinematics::Small => {
                (stage, stage.kinematics)
            }
            _ => return Ok(()),
        };
        let State { unknowns, cells, .. } = &self.history.committed;
        let stage = Stage { kinematics, loads: stage.loads.clone(), ..stage.bare() };
        let weighing = Weighing { time: self.history.committed.time, weight: 1.0, of_fluid: 1.0 };
        let matrix = self.tangent.overwrite();
        apply_loads(self.model, &stage, weighing, (unknowns, cells), scratch, Some(matrix))?;
        symmetrize(matrix);
        Ok(())
    }
}

fn symmetrize(matrix: &mut BlockMatrix) {
    let (pattern, size) = (matrix.pattern().clone(), matrix.block_size());
    for (row, columns) in pattern.iter().enumerate() {
        for (upper, &column) in pattern.range(row).zip(columns).filter(|&(_, &column)| column as usize >= row)
        {
            let lower = matrix.find(column as usize, row).expect("the pattern is symmetric");
            let values = matrix.values_mut();
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                let [own, mirror] = [(upper * size + j) * size + i, (lower * size + i) * size + j];
                let mean = values[own].midpoint(values[mirror]);
                (values[own], values[mirror]) = (mean, mean);
            }
        }
    }
}
