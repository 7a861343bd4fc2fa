//! The factors of a scaled matrix in one precision, with all the memory that they keep.

use billet_sdk::prelude::*;

use crate::dense::Pivot;
use crate::elimination::{self, Elimination, Output};
use crate::memory::{self, Arena};
use crate::real::Real;
use crate::strips::take;
use crate::substitution::{Branch, Substitution};
use crate::symbolic::Symbolic;

/// How the fronts are eliminated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Cholesky,
    Ldlt,
    Lu,
}

impl Method {
    /// The triangular factors that it stores.
    pub fn sides(self) -> usize {
        if self == Self::Lu { 2 } else { 1 }
    }
}

/// Factors of either precision.
pub trait Factors: Send {
    /// Returns what the pivots show. Cholesky's method leaves no factors of an indefinite matrix.
    fn factorize(
        &mut self,
        symbolic: &Symbolic,
        matrix: &BlockMatrix,
        method: Method,
    ) -> Result<Definiteness>;

    /// Replaces a right-hand side by its solution.
    fn solve(&mut self, symbolic: &Symbolic, vector: &mut [f64]);
}

pub struct Multifrontal<T> {
    method: Method,
    scales: Vec<f64>,
    values: Vec<T>,
    pivots: Vec<Pivot<T>>,
    updates: Vec<T>,
    vectors: Vec<T>,
}

impl<T: Real> Multifrontal<T> {
    pub fn new(symbolic: &Symbolic) -> Self {
        Self {
            method: Method::Cholesky,
            scales: Vec::new(),
            values: Vec::new(),
            pivots: vec![Pivot::UNSET; symbolic.extent().pivots],
            updates: Vec::new(),
            vectors: vec![T::ZERO; symbolic.extent().rows],
        }
    }
}

impl<T: Real> Factors for Multifrontal<T> {
    fn factorize(
        &mut self,
        symbolic: &Symbolic,
        matrix: &BlockMatrix,
        method: Method,
    ) -> Result<Definiteness> {
        let entries = method.sides() * symbolic.extent().entries;
        if self.values.len() < entries {
            self.updates = memory::zeros(method.sides() * elimination::loans(symbolic, symbolic.root()))?;
            self.values = memory::zeros(entries)?;
        }
        (self.method, self.scales) = (method, scales(matrix));
        let (has_negative, has_tiny) = Default::default();
        let elimination =
            Elimination { symbolic, matrix, scales: &self.scales, method, has_negative, has_tiny };
        let output = Output { values: &mut self.values[..entries], pivots: &mut self.pivots };
        let arena = Arena::new(&mut self.updates);
        let broke_down = elimination.subtree(symbolic.root(), output, &arena).is_none();
        Ok(match (broke_down || elimination.has_negative.into_inner(), elimination.has_tiny.into_inner()) {
            (true, _) => Definiteness::Indefinite,
            (_, true) => Definiteness::NearlySingular,
            _ => Definiteness::Definite,
        })
    }

    fn solve(&mut self, symbolic: &Symbolic, vector: &mut [f64]) {
        // At unit size, single precision has range enough in any system of units.
        vector::update(vector, &self.scales, |value, scale| value * scale);
        let norm = vector::norm(vector).max(f64::MIN_POSITIVE);
        self.vectors.fill(T::ZERO);
        for_each_pivot(symbolic, &mut self.vectors, |entry, unknown| {
            *entry = T::rounded(vector[unknown] / norm)
        });
        let substitution =
            Substitution { symbolic, method: self.method, values: &self.values, pivots: &self.pivots };
        substitution.forward(Branch { index: symbolic.root(), offset: 0, vectors: &mut self.vectors });
        substitution.backward(Branch { index: symbolic.root(), offset: 0, vectors: &mut self.vectors }, &[]);
        for_each_pivot(symbolic, &mut self.vectors, |entry, unknown| {
            vector[unknown] = (*entry).into() * norm * self.scales[unknown];
        });
    }
}

/// Visits the entries of the fronts' vectors that belong to pivots, each with its unknown.
fn for_each_pivot<T>(symbolic: &Symbolic, mut vectors: &mut [T], mut visit: impl FnMut(&mut T, usize)) {
    let size = symbolic.block_size;
    for front in &symbolic.fronts {
        for (entries, node) in take(&mut vectors, front.rows()).chunks_mut(size).zip(symbolic.nodes(front)) {
            entries.iter_mut().zip(node * size..).for_each(|(entry, unknown)| visit(entry, unknown));
        }
    }
}

/// The factors for rows and columns that make the diagonal ±1, or a multiplier's largest entry.
fn scales(matrix: &BlockMatrix) -> Vec<f64> {
    let (pattern, size, mut scales) = (matrix.pattern(), matrix.block_size(), matrix.diagonal());
    scales.iter_mut().filter(|value| **value != 0.0).for_each(|value| *value = value.abs().sqrt().recip());
    for unknown in 0..scales.len() {
        if scales[unknown] == 0.0 {
            let (row, mut largest) = (unknown / size, 0.0_f64);
            for (index, &column) in pattern.range(row).zip(&pattern[row]) {
                let entries = matrix.block(index)[unknown % size..].iter().step_by(size);
                for (entry, scale) in entries.zip(&scales[column as usize * size..]) {
                    largest = largest.max((entry * scale).abs());
                }
            }
            scales[unknown] = if largest > 0.0 { largest.recip() } else { 1.0 };
        }
    }
    scales
}
