//! One block row of a matrix times a prolongator (Gustavson 1978).

use billet_sdk::prelude::*;

use crate::Prolongator;

/// A sparse block row under construction. A block is `B` rows of `W` entries.
pub struct RowAccumulator<const B: usize, const W: usize> {
    /// The columns met so far, in the order of meeting.
    pub columns: Vec<u32>,
    /// Their blocks.
    pub blocks: Vec<[[f64; W]; B]>,
    /// For each column, its index in `columns`, or `ABSENT`.
    slots: Vec<u32>,
}

const ABSENT: u32 = u32::MAX;

impl<const B: usize, const W: usize> RowAccumulator<B, W> {
    /// An empty row with this many columns.
    pub fn new(columns: usize) -> Self {
        Self { columns: Vec::new(), blocks: Vec::new(), slots: vec![ABSENT; columns] }
    }

    /// Where a column's block is, if the row has one.
    #[inline(always)]
    pub fn slot(&self, column: u32) -> Option<usize> {
        Some(self.slots[column as usize]).filter(|&slot| slot != ABSENT).map(|slot| slot as usize)
    }

    /// A column's block, made zero if it is new.
    #[inline(always)]
    pub fn block(&mut self, column: u32) -> &mut [[f64; W]; B] {
        let slot = &mut self.slots[column as usize];
        if *slot == ABSENT {
            *slot = self.columns.len() as u32;
            self.columns.push(column);
            self.blocks.push([[0.0; W]; B]);
        }
        &mut self.blocks[*slot as usize]
    }

    /// Makes this row the product of a row of `matrix` and `prolongator`.
    #[inline(always)]
    pub fn multiply<const M: usize>(
        &mut self,
        matrix: &BlockMatrix,
        row: usize,
        prolongator: &Prolongator<B, M, W>,
    ) {
        self.columns.drain(..).for_each(|column| self.slots[column as usize] = ABSENT);
        self.blocks.clear();
        let pattern = matrix.pattern();
        for (left, &inner) in matrix.blocks::<B>()[pattern.range(row)].iter().zip(&pattern[row]) {
            for (column, right) in prolongator.row(inner as usize) {
                let stored = self.block(column);
                let mut sum = *stored;
                for i in 0..B {
                    machine::keep_loop_scalar();
                    for k in 0..B {
                        for m in 0..W {
                            sum[i][m] += left[k][i] * f64::from(right[k][m]);
                        }
                    }
                }
                *stored = sum;
            }
        }
    }
}
