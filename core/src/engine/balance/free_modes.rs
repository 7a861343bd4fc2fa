//! Motions that strain no integration point, such as the twist of a column of wedges.

use super::Balance;
use crate::element::Kinematics;
use crate::engine::evaluator::{Evaluator, Wanted};
use crate::engine::state::{Inputs, State};
use crate::error::{Error, Result};
use crate::linear::vector;
use crate::log;
use crate::mesh::Shape;

/// How many of them are taken out of a solution.
const MOST_MODES: usize = 64;
/// A solution is free of a mode that makes up less than this share of it.
const NEGLIGIBLE: f64 = 1e-9;
const REMEDY: &str = "a part is hinged, or its cells have too few integration points to resist that mode; \
    add supports or cells across it, or use an element with full integration";

impl Balance<'_> {
    /// Refuses one, if the factors of the last solve have any.
    pub(super) fn refuse_free_mode(&mut self) -> Result<()> {
        let Some(mode) = self.free_mode(self.random_motion()) else { return Ok(()) };
        Err(Error::analysis(format!("{}, so the matrix is singular", self.describe_free_mode(&mode)))
            .help(REMEDY))
    }

    /// Takes them out of the solution of a linear step, and warns of them. No load drives them, or it would not have
    /// converged, so its stresses are right and only their amplitudes are rounding error.
    pub(super) fn remove_free_modes(&mut self) -> Result<()> {
        let Some(example) = self.free_mode(self.random_motion()) else { return Ok(()) };
        let (team, mut unknowns, mut found) =
            (self.model.team(), self.trial().unknowns.clone(), Vec::<Vec<f64>>::new());
        while let Some(mut mode) = self.free_mode(unknowns.clone()) {
            for earlier in &found {
                let share = team.dot(earlier, &self.weighted(&mode));
                vector::add_scaled(&mut mode, -share, earlier);
            }
            let size = team.dot(&mode, &self.weighted(&mode)).sqrt();
            mode.iter_mut().for_each(|entry| *entry /= size);
            let weighted = self.weighted(&unknowns);
            let share = team.dot(&mode, &weighted);
            // Once all are gone, rounding leads back to those that were found, and what is left of that is noise.
            if share.abs() <= NEGLIGIBLE * team.dot(&unknowns, &weighted).sqrt() || !self.is_free(&mode) {
                break;
            }
            if found.len() == MOST_MODES {
                return self.refuse_free_mode();
            }
            vector::add_scaled(&mut unknowns, -share, &mode);
            found.push(mode);
        }
        self.guess(&unknowns);
        if self.time() <= self.stage.start {
            let (step, mode) = (self.iteration.step + 1, self.describe_free_mode(&example));
            log::warn(format!(
                "step {step}: {mode}; no load drives it, so it is left out of the displacements; {REMEDY}"
            ));
        }
        Ok(())
    }

    fn describe_free_mode(&self, mode: &[f64]) -> String {
        format!("the body can deform freely in a zero-energy mode, most at {}", self.largest_nodes(mode, 3))
    }

    /// That to which inverse iteration leads from a motion, if it leads to one.
    fn free_mode(&mut self, mut mode: Vec<f64>) -> Option<Vec<f64>> {
        let has_strains =
            self.model.blocks().iter().all(|block| block.formulation.element().needs_material());
        if !self.has_energy_criterion() || !has_strains {
            return None;
        }
        // It wants what the factors give, however far that is from a solution.
        for _ in 0..2 {
            mode = self.respond(&self.weighted(&mode), 1e30).ok()?;
            self.normalize(&mut mode);
        }
        self.is_free(&mode).then_some(mode)
    }

    /// The energy of the strains is free of the cancellation that spoils that of the matrix.
    fn is_free(&self, mode: &[f64]) -> bool {
        let (model, mut motion) = (self.model, mode.to_vec());
        self.normalize(&mut motion);
        let (unloaded, small) = (State::new(model), 1e-9 * self.extent());
        motion.iter_mut().for_each(|entry| *entry *= small);
        let inputs = Inputs { unknowns: &motion, ..Inputs::at_rest(&unloaded, Kinematics::Small) };
        let (mut evaluator, mut buffer) =
            (Evaluator::new(model, inputs, Wanted::Results), [[0.0; 3]; Shape::MOST_NODES]);
        let of_cell = |cell: usize| {
            evaluator.evaluate_aside(cell).ok()?;
            let (formulation, nodes) = (model.formulation(cell), model.mesh().gather(cell, &mut buffer));
            let points = formulation.element().points().iter().zip(&evaluator.results);
            Some(
                points
                    .map(|(point, it)| {
                        formulation.volume(point, nodes) * (it.stress.dot(&it.strain).abs() + it.hourglass)
                    })
                    .sum::<f64>(),
            )
        };
        let own = (0..model.mesh().cell_count()).filter(|&cell| model.team().owns_cell(cell)).map(of_cell);
        let [energy] = model.team().sum([own.sum::<Option<f64>>().unwrap_or(f64::INFINITY)]);
        energy < 1e-21 * model.team().dot(&motion, &self.weighted(&motion))
    }
}
