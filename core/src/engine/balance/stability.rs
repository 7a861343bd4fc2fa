//! Whether a converged equilibrium is stable, and whether it is the only one nearby.
//!
//! A factorization tells for free. Any other solver is asked for more solves: conjugate gradients meet negative
//! curvature on a random right-hand side, and Arnoldi's method on K⁻¹D finds the eigenvalues nearest zero.

use nalgebra::{DMatrix, DVector};

use super::Balance;
use crate::element::Kinematics;
use crate::engine::contact::Problem;
use crate::engine::evaluator::{Evaluator, Wanted};
use crate::engine::sample::{Sample, scramble};
use crate::engine::state::History;
use crate::error::{Error, ErrorKind, Result};
use crate::linear::{Accuracy, Definiteness, vector};
use crate::mesh::Shape;
use crate::tensor;

const MOST_ARNOLDI_STEPS: usize = 16;
/// A solver that shows nothing of its matrix is asked in one increment of so many, and at the end of a step.
const SELDOM: usize = 5;

pub(in crate::engine) enum Stability {
    Stable,
    /// With a mode of negative stiffness whose largest entry is 1, if one was found.
    Unstable(Option<Vec<f64>>),
}

impl Balance<'_> {
    /// The motion that more forces would add to the converged attempt, with contact as it is.
    pub fn respond(&mut self, forces: &[f64], tolerance: f64) -> Result<Vec<f64>> {
        let (mut forces, accuracy) = (forces.to_vec(), Accuracy::relative(tolerance));
        self.solver.reduce(&mut forces);
        let History { committed, trial, .. } = &mut self.history;
        let mut motion = vec![0.0; forces.len()];
        if self.contacts.is_empty() {
            self.solver.solve((&self.tangent.matrix, &[], committed), &forces, &mut motion, accuracy)?;
        } else {
            let (norms, contact) = ((self.norm, self.reference), trial.contact.clone());
            let problem = Problem {
                stage: self.stage,
                matrix: &mut self.tangent.matrix,
                norms,
                solver: &mut self.solver,
            };
            let answer = self.contacts.answer(problem, accuracy, (committed, trial), &forces);
            trial.contact = contact;
            motion = answer?.0;
        }
        self.solver.ties.spread(&mut motion, &[]);
        Ok(motion)
    }

    /// Replaces the guess of an attempt that has just begun.
    pub fn guess(&mut self, unknowns: &[f64]) {
        self.history.trial.unknowns.copy_from_slice(unknowns);
    }

    /// The converged attempt moved along a mode, with the motion of second order that goes with it (Koiter 1945).
    /// Without that a slender body is stretched, and Newton's method pulls it straight again.
    pub fn deflected(&mut self, mode: &[f64], amplitude: f64) -> Result<[Vec<f64>; 2]> {
        let (team, base) = (self.model.team(), self.trial().unknowns.clone());
        let (mut starts, mut even) = ([base.clone(), base.clone()], vec![0.0; base.len()]);
        vector::add_scaled(&mut starts[0], amplitude, mode);
        vector::add_scaled(&mut starts[1], -amplitude, mode);
        let mut forces = vec![0.0; base.len()];
        // The equilibrium comes last, which leaves the cells' state as it was.
        let outcomes = [(&starts[0], -0.5), (&starts[1], -0.5), (&base, 1.0)].map(|(unknowns, share)| {
            self.guess(unknowns);
            let (inputs, state) = self.history.split(self.stage.kinematics, 0.0);
            team.agree(self.assembler.assemble(self.model, inputs, state, &mut forces, None).map(drop))?;
            vector::add_scaled(&mut even, share, &forces);
            Ok(())
        });
        let mut second =
            match outcomes.into_iter().collect::<Result<()>>().and_then(|()| self.respond(&even, 1e-4)) {
                Err(error) if error.kind() == ErrorKind::Increment => return Ok(starts),
                second => second?,
            };
        let along = team.dot(&second, mode) / team.dot(mode, mode);
        vector::add_scaled(&mut second, -along, mode);
        starts.iter_mut().for_each(|start| vector::add_scaled(start, 1.0, &second));
        Ok(starts)
    }

    /// Whether the signs of the tangent's eigenvalues tell of the stability of a solid.
    pub(super) fn has_energy_criterion(&self) -> bool {
        let is_solid = self.model.layout().fields().len() == 1 && self.model.layout().fields()[0].0.is_vector;
        is_solid && !self.stage.is_dynamic() && !self.model.flows() && !self.solver.properties().saddle_point
    }

    /// That of the converged attempt, as cheaply as it can be told. One that `was_unstable` counts as that until a
    /// factorization shows otherwise. A body that can deform without any force is an error.
    pub fn stability(&mut self, was_unstable: bool) -> Result<Stability> {
        // After a single solve from rest, the last factors are those of the increment's start.
        let (solves, is_small) = (self.iteration.number, self.stage.kinematics == Kinematics::Small);
        let is_current = solves > usize::from(self.increments_done == 0 && !is_small);
        let seen = if is_current { self.solver.definiteness } else { Definiteness::Unknown };
        if !self.has_energy_criterion() || seen == Definiteness::Definite {
            return Ok(Stability::Stable);
        }
        if was_unstable {
            return Ok(Stability::Unstable(None));
        }
        let is_doubtful = matches!(seen, Definiteness::NearlySingular | Definiteness::Indefinite);
        if is_doubtful && self.model.is_linear(self.stage) {
            self.remove_free_modes()?;
        } else if is_doubtful && self.time() <= self.stage.start {
            self.refuse_free_mode()?;
        }
        // At small strain only a material that softens can be unstable.
        let softens =
            seen == Definiteness::Indefinite && self.contacts.is_empty() && self.flows_plastically();
        match seen {
            _ if is_small && !softens => Ok(Stability::Stable),
            Definiteness::NearlySingular => Ok(Stability::Stable),
            Definiteness::Indefinite => self.lowest_mode(),
            _ if self.moment().ends_step || self.is_compressed()? => {
                self.probe(self.iteration.increment.is_multiple_of(SELDOM))
            }
            _ => Ok(Stability::Stable),
        }
    }

    /// The same, at whatever cost.
    pub fn examine_stability(&mut self) -> Result<Stability> {
        self.probe(true)
    }

    /// Judges by one more solve or, if that shows nothing and it `is_thorough`, by the lowest mode.
    fn probe(&mut self, is_thorough: bool) -> Result<Stability> {
        let is_thorough = is_thorough || self.moment().ends_step;
        // Contact has no linearization before its first solve, and such an increment has changed next to nothing.
        let is_blind = self.solver.definiteness == Definiteness::Unknown && self.iteration.number > 0;
        if (!self.contacts.is_empty() && self.iteration.number == 0) || (is_blind && !is_thorough) {
            return Ok(Stability::Stable);
        }
        let load = self.weighted(&self.random_motion());
        if let Err(error) = self.respond(&load, 1e-3) {
            return without_solution(error);
        }
        match self.solver.definiteness {
            Definiteness::Indefinite => self.lowest_mode(),
            Definiteness::Unknown if is_thorough => self.lowest_mode(),
            _ => Ok(Stability::Stable),
        }
    }

    /// A motion of the free unknowns with a share of every mode, and the same on any number of ranks.
    pub(super) fn random_motion(&self) -> Vec<f64> {
        let (size, team) = (self.model.layout().block_size(), self.model.team());
        let entry =
            |unknown: usize| scramble((team.in_whole(unknown / size) * size + unknown % size) as u64) as i64;
        let mut motion: Vec<f64> =
            (0..self.rhs.len()).map(|unknown| entry(unknown) as f64 / i64::MAX as f64).collect();
        self.solver.clear_fixed(&mut motion);
        self.solver.ties.spread(&mut motion, &[]);
        motion
    }

    /// The product with D, the size of the tangent's diagonal.
    pub(super) fn weighted(&self, motion: &[f64]) -> Vec<f64> {
        let mut forces = self.tangent.matrix.diagonal();
        vector::update(&mut forces, motion, |stiffness, motion| stiffness.abs() * motion);
        forces
    }

    /// Divides a motion by its largest entry.
    pub(super) fn normalize(&self, motion: &mut [f64]) {
        let largest =
            self.model.team().max(motion.iter().fold(0.0, |largest, entry| entry.abs().max(largest)));
        motion.iter_mut().for_each(|entry| *entry /= largest);
    }

    /// Arnoldi's method on K⁻¹D, until it has a real and negative eigenvalue.
    fn lowest_mode(&mut self) -> Result<Stability> {
        let (team, is_symmetric) = (self.model.team(), self.solver.properties().symmetric);
        let is_certain = is_symmetric && self.solver.definiteness == Definiteness::Indefinite;
        let (mut basis, mut next) = (Vec::<Vec<f64>>::new(), self.random_motion());
        let mut hessenberg = DMatrix::zeros(MOST_ARNOLDI_STEPS + 1, MOST_ARNOLDI_STEPS);
        let (mut height, mut best) = (team.dot(&next, &self.weighted(&next)).sqrt(), None);
        for step in 0..MOST_ARNOLDI_STEPS {
            if height <= 1e-12 * hessenberg.amax() || !height.is_finite() {
                break;
            }
            basis.push(next.iter().map(|entry| entry / height).collect());
            next = match self.respond(&self.weighted(&basis[step]), 1e-4) {
                Ok(image) => image,
                Err(error) if is_certain && error.kind() == ErrorKind::Increment => break,
                Err(error) => return without_solution(error),
            };
            // A second pass takes back the rounding of the first.
            for _ in 0..2 {
                let weighted = self.weighted(&next);
                for (row, earlier) in basis.iter().enumerate() {
                    let share = team.dot(earlier, &weighted);
                    hessenberg[(row, step)] += share;
                    vector::add_scaled(&mut next, -share, earlier);
                }
            }
            height = team.dot(&next, &self.weighted(&next)).sqrt();
            hessenberg[(step + 1, step)] = height;
            let Some((coordinates, miss)) =
                most_negative(&hessenberg.view((0, 0), (step + 2, step + 1)).into())
            else {
                continue;
            };
            // Any negative curvature of a symmetric matrix is an instability. Otherwise it takes an eigenvector.
            best = (is_symmetric || miss < 0.3).then_some(coordinates);
            if miss < 0.01 {
                break;
            }
        }
        let Some(coordinates) = best else {
            return Ok(if is_certain { Stability::Unstable(None) } else { Stability::Stable });
        };
        let mut mode = vec![0.0; next.len()];
        basis
            .iter()
            .zip(&coordinates)
            .for_each(|(vector, share)| vector::add_scaled(&mut mode, *share, vector));
        self.normalize(&mut mode);
        Ok(Stability::Unstable(Some(mode)))
    }

    /// Whether stresses press on enough of the body that it could buckle.
    pub fn is_compressed(&mut self) -> Result<bool> {
        let (model, mut buffer) = (self.model, [[0.0; 3]; Shape::MOST_NODES]);
        let (inputs, state) = self.history.split(self.stage.kinematics, 0.0);
        let (mut evaluator, mut sums) = (Evaluator::new(model, inputs, Wanted::Results), [0.0; 2]);
        let outcome =
            Sample::new(model, 0..model.mesh().cell_count(), 64).cells.into_iter().try_for_each(|cell| {
                evaluator.evaluate(cell, &mut state[model.state_span(cell..cell + 1)].to_vec())?;
                let (formulation, nodes) = (model.formulation(cell), model.mesh().gather(cell, &mut buffer));
                // The mean over the cell, since the pressure of one that locks alternates from point to point.
                let stress: tensor::Vector6 = evaluator.results.iter().map(|result| result.stress).sum();
                let least = tensor::full(&stress).symmetric_eigenvalues().min().min(0.0);
                let volume = formulation.volume(&formulation.element().points()[0], nodes);
                let squares =
                    evaluator.results.iter().map(|result| result.stress.norm_squared()).sum::<f64>();
                let whole = if model.formulation(cell).element().is_shell() {
                    stress.norm_squared()
                } else {
                    squares * evaluator.results.len() as f64
                };
                sums = [sums[0] + volume * least * least, sums[1] + volume * whole];
                Ok(())
            });
        model.team().agree(outcome)?;
        let [pressed, all] = model.team().sum(sums);
        Ok(pressed > 0.01 * all)
    }
}

/// What the failure of an extra solve says. Conjugate gradients fail on negative curvature.
fn without_solution(error: Error) -> Result<Stability> {
    match error.kind() {
        ErrorKind::Increment if error.message().contains("not positive definite") => {
            Ok(Stability::Unstable(None))
        }
        ErrorKind::Increment => Ok(Stability::Stable),
        _ => Err(error),
    }
}

/// The direction of the most negative curvature in Arnoldi's space, with its relative residual as an eigenvector.
fn most_negative(hessenberg: &DMatrix<f64>) -> Option<(DVector<f64>, f64)> {
    let (size, scale) = (hessenberg.ncols(), hessenberg.amax());
    let square = hessenberg.rows(0, size) / scale;
    let eigen = ((&square + square.transpose()) / 2.0).try_symmetric_eigen(f64::EPSILON, 100 * size)?;
    let (index, value) = eigen.eigenvalues.argmin();
    let coordinates = eigen.eigenvectors.column(index).into_owned();
    let miss = (hessenberg * &coordinates / scale - coordinates.clone().insert_row(size, 0.0) * value).norm();
    // Less than this is the error of the solves.
    (value < -1e-3).then(|| (coordinates, miss / -value))
}
