//! Natural frequencies and mode shapes, as writers see them.

use super::state::{Inputs, State};
use super::{NodalField, recovery};
use crate::element::Kinematics;
use crate::error::Result;
use crate::model::Model;

/// The lowest natural modes of the body, about the state that a step found it in.
pub struct Modes<'a> {
    pub(super) model: &'a Model,
    pub(super) step: usize,
    pub(super) time: f64,
    pub(super) eigenvalues: Vec<f64>,
    pub(super) vectors: Vec<Vec<f64>>,
}

impl<'a> Modes<'a> {
    /// The model.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// The index of the step.
    pub fn step(&self) -> usize {
        self.step
    }

    /// The time, which this step does not advance.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The squares of the angular frequencies, from the lowest. That of a rigid-body mode is zero
    /// to rounding, and that of an unstable mode is negative.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The frequency of a mode in cycles per unit of time; zero if its eigenvalue is negative.
    pub fn frequency(&self, mode: usize) -> f64 {
        self.eigenvalues[mode].max(0.0).sqrt() / std::f64::consts::TAU
    }

    /// The stress and the strain that the [shape](Self::shape) of a mode gives the unloaded body, on the nodes.
    pub fn stress_and_strain(&self, mode: usize) -> Result<[NodalField; 2]> {
        // So small a motion that any material is linear.
        let largest = self.vectors[mode].iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let share = 1e-9 * self.model.mesh().extent() / largest;
        let (unloaded, motion): (_, Vec<f64>) =
            (State::new(self.model), self.vectors[mode].iter().map(|entry| entry * share).collect());
        let inputs = Inputs { unknowns: &motion, ..Inputs::at_rest(&unloaded, Kinematics::Small) };
        recovery::tensors(self.model, inputs, &unloaded.cells, share.recip())
    }

    /// The displacement of a mode, scaled to a modal mass of 1.
    pub fn shape(&self, mode: usize) -> NodalField {
        NodalField::of_unknowns(self.model, &self.model.layout().fields()[0], None, |index| {
            self.vectors[mode][index]
        })
    }
}
