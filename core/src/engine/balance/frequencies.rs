//! A step that finds natural frequencies.

use std::time::Instant;

use super::Balance;
use crate::element::Kinematics;
use crate::engine::Modes;
use crate::engine::loads::{Weighing, apply_loads};
use crate::engine::mass::MassMatrix;
use crate::error::Result;
use crate::linear::eigen::{self, Pencil};
use crate::linear::{Accuracy, BlockMatrix, vector};
use crate::stepping::Mass;
use crate::tensor::Vector3;

impl<'a> Balance<'a> {
    /// The lowest modes about the last converged state.
    pub fn modes(&mut self, count: usize) -> Result<Modes<'a>> {
        let (model, time, start) = (self.model, self.time(), Instant::now());
        let internal = self.internal.clone();
        self.assemble_at_rest(time + 1.0)?;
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

    /// Adds that of the loads which the last step has left. A pressure gives its symmetric part, which on a closed or
    /// clamped surface is all.
    fn add_load_stiffness(&mut self, scratch: &mut [f64]) -> Result<()> {
        let loaded =
            self.model.stages[..self.iteration.step].iter().rfind(|stage| stage.frequencies.is_none());
        let Some(stage) = loaded.filter(|_| self.stage.kinematics != Kinematics::Small) else {
            return Ok(());
        };
        let weighing = Weighing { time: self.time(), weight: 1.0, of_fluid: 1.0 };
        let matrix = self.tangent.overwrite();
        apply_loads(self.model, stage, weighing, &self.history.committed.unknowns, scratch, Some(matrix))?;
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
