//! The tangent of one cell, summed over its points, with the enhanced strains condensed out.

use billet_sdk::prelude::*;

use crate::algebra::row;
use crate::assumed::{Fibres, Form, StrainOperator};
use crate::enhanced::{Answers, Compliance};
use crate::geometry::{MODES, Site};

pub struct Sums {
    /// The derivative of the force by each component of each middle and director.
    by_fibres: [[Fibres; 8]; 3],
    /// The derivative of the force by each amplitude.
    by_modes: [Fibres; MODES],
    /// The derivative of the work on each mode by the fibres.
    of_modes: [Fibres; MODES],
}

impl Sums {
    pub const ZERO: Self = Self {
        by_fibres: [[Fibres::ZERO; 8]; 3],
        by_modes: [Fibres::ZERO; MODES],
        of_modes: [Fibres::ZERO; MODES],
    };

    /// Adds the material's stiffness. `left` turns stress into force, and `right` motion into strain.
    #[inline(always)]
    pub fn add_point(
        &mut self,
        site: &Site,
        (left, right): (&StrainOperator, &StrainOperator),
        answers: &Answers,
        point: usize,
    ) {
        let (tangent, slope, coupling) =
            (&answers.responses[point].tangent, &answers.slopes[point], &answers.couplings[point]);
        let mut by_strain = [Fibres::ZERO; 6];
        for s in 0..6 {
            machine::keep_loop_scalar();
            by_strain[s] = Fibres::ZERO.plus_all((tangent.column(s) * site.volume).into(), left);
        }
        let [xx, yy, zz, xy, xz, yz] = right;
        for j in 0..3 {
            for b in 0..8 {
                machine::keep_loop_scalar();
                let strain = [xx.0[j][b], yy.0[j][b], zz.0[j][b], xy.0[j][b], xz.0[j][b], yz.0[j][b]];
                self.by_fibres[j][b] = self.by_fibres[j][b].plus_all(strain, &by_strain);
            }
        }
        for (k, &mode) in site.numbers.iter().enumerate() {
            machine::keep_loop_scalar();
            self.by_modes[mode] = self.by_modes[mode].plus_all(slope.data.0[k], &by_strain);
            self.of_modes[mode] = self.of_modes[mode].plus_all(row(coupling, k), right);
        }
    }

    /// Adds `factor` times the stiffness that the stress gives by turning with the body.
    #[inline(always)]
    pub fn add_geometric(&mut self, factor: f64, stressed: &Form) {
        for i in 0..3 {
            for b in 0..8 {
                machine::keep_loop_scalar();
                for a in 0..8 {
                    self.by_fibres[i][b].0[i][a] += factor * stressed.0[b][a];
                }
            }
        }
    }

    /// Lets the amplitudes follow the fibres.
    #[inline(always)]
    pub fn condense(&mut self, compliance: &Compliance) {
        let mut relief = [Fibres::ZERO; MODES];
        for k in 0..MODES {
            machine::keep_loop_scalar();
            relief[k] = Fibres::ZERO.plus_all((-compliance.column(k)).into(), &self.by_modes);
        }
        for j in 0..3 {
            for b in 0..8 {
                machine::keep_loop_scalar();
                let work = std::array::from_fn(|k| self.of_modes[k].0[j][b]);
                self.by_fibres[j][b] = self.by_fibres[j][b].plus_all(work, &relief);
            }
        }
    }

    /// Writes the columns of the nodes.
    #[inline(always)]
    pub fn write(&self, out: &mut [f64]) {
        for (index, column) in out.chunks_exact_mut(24).enumerate() {
            machine::keep_loop_scalar();
            let (node, columns) = (index / 3, &self.by_fibres[index % 3]);
            let side = if node < 4 { -0.5 } else { 0.5 };
            Fibres::ZERO
                .plus(0.5, &columns[node % 4])
                .plus(side, &columns[node % 4 + 4])
                .write_forces(column);
        }
    }
}
