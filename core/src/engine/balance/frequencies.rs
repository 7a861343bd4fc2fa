//! A step that finds natural frequencies.

use std::time::Instant;

use super::Balance;
use crate::engine::Modes;
use crate::engine::mass::MassMatrix;
use crate::error::Result;
use crate::linear::eigen::{self, Pencil};
use crate::linear::{Accuracy, vector};
use crate::stepping::Mass;
use crate::tensor::Vector3;

impl<'a> Balance<'a> {
    /// The lowest modes about the last converged state.
    pub fn modes(&mut self, count: usize) -> Result<Modes<'a>> {
        let (model, time, start) = (self.model, self.time(), Instant::now());
        let internal = self.internal.clone();
        self.assemble_at_rest(time + 1.0)?;
        self.internal = internal;
        let mass = MassMatrix::new(model, self.tangent.matrix.pattern().clone(), Mass::Consistent);

        // A shift lets free bodies be factorized. It lies far below the pitch of a uniform shear.
        let (mut shear, mut force) = (vec![0.0; self.internal.len()], vec![0.0; self.internal.len()]);
        let [low, high] = model.mesh().bounds().map(Vector3::from);
        for node in 0..model.mesh().node_count() {
            let arm = model.position(node) - (low + high) / 2.0;
            model.add_at(&mut shear, node, &(Vector3::repeat(arm.sum()) - arm));
        }
        self.tangent.matrix.multiply(&shear, &mut force);
        let shift = 1e-5 * vector::dot(&shear, &force).abs() / vector::dot(&shear, &mass.product(&shear));
        mass.add_to(self.tangent.overwrite(), 1.0, shift);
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
}
