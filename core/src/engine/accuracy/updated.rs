//! The error of the updated Lagrange form, whose iteration converges whatever the increment.
//!
//! It has two parts. The forces of an increment balance on the shape before it, and leave a residual on the shape
//! after it (Brunssen 2008, 8.6.1); the next increment takes that back. And the sum of small strains drifts from the
//! true one, for good.

use super::halves::Retrace;
use super::{Estimate, Increment, Source};
use crate::error::Result;
use crate::linear::vector;
use crate::model::Model;
use crate::parallel;

/// What two half increments would have changed in each cell.
pub(in crate::engine) struct Drift {
    cells: Vec<CellDrift>,
    /// The sums over the cells of the squares of their forces, and of the residuals on the new shape.
    forces: f64,
    residuals: f64,
    /// The same of the forces' change in this increment.
    changes: f64,
}

struct CellDrift {
    is_own: bool,
    indices: Vec<usize>,
    force: Vec<f64>,
    tangent: Vec<f64>,
}

fn distance_squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

impl Drift {
    pub(super) fn new(increment: &Increment) -> Result<Self> {
        let (model, team) = (increment.model, increment.model.team());
        let of_cell = |cell: usize| -> Result<_> {
            let mut retrace = Retrace::new(increment, cell);
            let (before, halved) = (retrace.at_rest(&retrace.start)?, retrace.end(&retrace.middle()?)?);
            let mut force = retrace.at_rest(&halved)?.force;
            retrace.wants_tangent = true;
            let whole = retrace.end(&retrace.start)?;
            retrace.wants_tangent = false;
            let after = retrace.at_rest(&whole)?.force;
            force.iter_mut().zip(&after).for_each(|(halved, whole)| *halved -= whole);
            let squares = [
                after.iter().map(|force| force * force).sum(),
                distance_squared(&after, &whole.force),
                distance_squared(&after, &before.force),
            ];
            let is_own = team.owns_cell(cell);
            let squares = squares.map(|square| square * f64::from(is_own));
            Ok((CellDrift { is_own, indices: retrace.indices, force, tangent: whole.tangent }, squares))
        };
        let pieces = parallel::map(parallel::ranges(model.mesh().cell_count(), 32), |cells| {
            cells.map(of_cell).collect::<Vec<_>>()
        });
        let (cells, squares): (_, Vec<[f64; 3]>) = team.agree(pieces.into_iter().flatten().collect())?;
        let [forces, residuals, changes] =
            team.sum([0, 1, 2].map(|i| squares.iter().map(|own| own[i]).sum()));
        Ok(Self { cells, forces, residuals, changes })
    }

    /// The forces that it puts out of balance.
    pub(super) fn load(&self, model: &Model) -> Vec<f64> {
        let mut load = vec![0.0; model.layout().size()];
        for CellDrift { indices, force, .. } in &self.cells {
            indices.iter().zip(force).for_each(|(&index, force)| load[index] -= force);
        }
        load
    }

    /// The estimates, given the motion by which the body answers that load. Where it can give way, a drift shows
    /// in its shape, and elsewhere in its stress.
    pub(super) fn estimates(&self, increment: &Increment, motion: &[f64]) -> [Estimate; 2] {
        let &Increment { model, stage, old, new, .. } = increment;
        let remaining = |CellDrift { indices, force, tangent, .. }: &CellDrift| {
            let mut force = force.clone();
            for (column, &index) in tangent.chunks(indices.len()).zip(indices) {
                force.iter_mut().zip(column).for_each(|(force, entry)| *force += entry * motion[index]);
            }
            force.iter().map(|force| force * force).sum::<f64>()
        };
        let (team, length) = (model.team(), increment.length());
        let [remaining] = team.sum([self.cells.iter().filter(|cell| cell.is_own).map(remaining).sum()]);
        let mut moved = new.unknowns.clone();
        vector::add_scaled(&mut moved, -1.0, &old.unknowns);
        // Each is set against what it will be at the step's end, at the present rate. Two halves show half the drift.
        let (count, ahead) = (stage.duration / length, (stage.end() - new.time) / length);
        let force = self.forces.sqrt().max(ahead * self.changes.sqrt());
        let displacement = team.norm(&new.unknowns).max(count * team.norm(&moved));
        let drift = 2.0 * count * (remaining.sqrt() / force).max(team.norm(motion) / displacement);
        let lag = self.residuals.sqrt() / force;
        [drift, 2.0 * lag].map(|error| {
            Estimate::new(Source::UpdatedLagrange, if error.is_finite() { error } else { 0.0 }, 1.0)
        })
    }
}
