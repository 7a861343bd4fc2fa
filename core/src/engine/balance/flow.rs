//! The shape on which an increment of flow is solved.
//!
//! Cells are evaluated half way along the motion that the integrator foresees. That is the midpoint rule
//! with a symmetric tangent: the volume is kept to second order, as long as the guess is good.

use super::Balance;
use crate::element::Kinematics;
use crate::engine::state::History;
use crate::error::{Error, Result};
use crate::mesh::Shape;
use crate::model::Model;
use crate::tensor::{self, Vector3};
use crate::{linear::vector, parallel};

/// An increment is solved again if its motion misses the guess by more than this share.
const TOLERATED: f64 = 0.15;
/// The strain of an increment that keeps it accurate: in the mean over the volume, and in any cell.
const MEAN_STRAIN: f64 = 0.02;
const MOST_STRAIN: f64 = 0.25;

impl Balance<'_> {
    fn flows(&self) -> bool {
        self.stage.kinematics == Kinematics::Flow
    }

    /// Takes the trial motion as the guess.
    pub(super) fn begin_flow(&mut self) -> Result<()> {
        if self.flows() { self.aim() } else { Ok(()) }
    }

    fn aim(&mut self) -> Result<()> {
        let History { committed, trial, halfway, .. } = &mut self.history;
        halfway.clone_from(&committed.unknowns);
        vector::update(halfway, &trial.unknowns, |start, end| 0.5 * (start + end));
        strains(self.model, &committed.unknowns, halfway).map(drop)
    }

    /// After a solve: whether the guess was so poor that the solution has replaced it, to be solved again.
    pub fn corrects_path(&mut self) -> Result<bool> {
        if !self.flows() {
            return Ok(false);
        }
        let History { committed, trial, halfway, .. } = &self.history;
        let (mut motion, mut miss) = (0.0, 0.0);
        for node in (0..self.model.mesh().node_count()).filter(|&node| self.model.team.owns(node)) {
            let [start, middle, end] =
                [&committed.unknowns, halfway, &trial.unknowns].map(|all| self.model.vector_at(all, node));
            motion += (end - start).norm_squared();
            miss += (start + end - middle * 2.0).norm_squared();
        }
        let [motion, miss] = self.model.team.sum([motion, miss]);
        if miss <= TOLERATED * TOLERATED * motion {
            return Ok(false);
        }
        self.aim().map(|()| true)
    }

    /// Refuses a motion that turns a cell inside out, and says how long an increment like it may last.
    pub fn flow_time(&self) -> Result<Option<f64>> {
        if !self.flows() {
            return Ok(None);
        }
        let History { committed, trial, .. } = &self.history;
        let [mean, most] = strains(self.model, &committed.unknowns, &trial.unknowns)?;
        let increments = (MEAN_STRAIN / mean).min(MOST_STRAIN / most);
        Ok(Some(increments * (trial.time - committed.time)).filter(|time| time.is_finite()))
    }
}

/// The mean and the largest equivalent strain between two shapes, the second of which must have no
/// inverted cell.
pub(super) fn strains(model: &Model, start: &[f64], end: &[f64]) -> Result<[f64; 2]> {
    let (mesh, dimension) = (model.mesh(), model.mesh().dimension());
    let pieces = parallel::map(parallel::ranges(mesh.cell_count(), 2048), |cells| {
        let (mut buffers, mut volume, mut sum, mut most) =
            ([[[0.0; 3]; Shape::MOST_NODES]; 2], 0.0, 0.0, 0.0_f64);
        for cell in cells.filter(|&cell| model.team.owns_cell(cell)) {
            let [first, second] = &mut buffers;
            let (before, after) =
                (model.gather_moved(cell, start, first), model.gather_moved(cell, end, second));
            for point in model.formulation(cell).element().points() {
                let [before, after] = [before, after].map(|nodes| point.jacobian(nodes, dimension));
                let Some(inverse) = before.try_inverse().filter(|_| after.determinant() > 0.0) else {
                    let [x, y, z] = Vector3::from(first[0]).map(|x| x as f32).into();
                    let id = mesh.cell_ids()[cell];
                    return Err(Error::increment(format!(
                        "element {id} at ({x}, {y}, {z}) turns inside out"
                    ))
                    .help("a body that flows this far needs `remesh` in its job, or a finer mesh there"));
                };
                let strain =
                    (2.0 / 3.0 * tensor::mandel(&((after - before) * inverse)).norm_squared()).sqrt();
                let weight = point.weight * before.determinant();
                (volume, sum, most) = (volume + weight, sum + weight * strain, most.max(strain));
            }
        }
        Ok([volume, sum, most])
    });
    let add = |all: [f64; 3], piece: Result<[f64; 3]>| {
        piece.map(|[volume, sum, most]| [all[0] + volume, all[1] + sum, all[2].max(most)])
    };
    let [volume, sum, most] = model.team.agree(pieces.into_iter().try_fold([0.0; 3], add))?;
    let [volume, sum] = model.team.sum([volume, sum]);
    Ok([sum / volume, model.team.max(most)])
}
