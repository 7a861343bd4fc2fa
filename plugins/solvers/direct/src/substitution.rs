//! The triangular solves, up the tree of fronts and down again.
//!
//! Each front has a vector of its own and trades only with its parent, so subtrees share nothing.

use billet_sdk::prelude::*;

use crate::assembly::add;
use crate::dense::{self, Pivot};
use crate::factors::Method;
use crate::real::{FlushToZero, Real};
use crate::strips::{Strip, take};
use crate::symbolic::Symbolic;

/// One solve in progress.
pub struct Substitution<'a, T> {
    pub symbolic: &'a Symbolic,
    pub method: Method,
    pub values: &'a [T],
    pub pivots: &'a [Pivot<T>],
}

/// A subtree, with the vectors of its fronts in postorder.
pub struct Branch<'a, T> {
    pub index: usize,
    /// The entries of one factor that come before the subtree's.
    pub offset: usize,
    pub vectors: &'a mut [T],
}

impl<T: Real> Substitution<'_, T> {
    /// Solves with L and D. The vectors arrive with the right-hand side on their pivots and zeros elsewhere.
    pub fn forward(&self, Branch { index, offset, vectors }: Branch<T>) {
        let front = &self.symbolic.fronts[index];
        let (below, vector) = vectors.split_at_mut(front.subtree.rows - front.rows());
        self.visit_children(index, offset, below, &|child| self.forward(child));
        let (_flush, mut end) = (FlushToZero::new(), 0);
        for (_, child) in self.symbolic.children(index) {
            end += child.subtree.rows;
            let border = &below[end - child.border.columns()..end];
            for run in self.symbolic.runs(child) {
                add(&mut vector[run.in_parent()], &border[run.in_border()]);
            }
        }
        for strip in front.pivots.iter() {
            let ((values, pivots), vector) =
                (self.strip(index, offset, strip, 0), &mut vector[strip.start..]);
            if self.method != Method::Cholesky {
                pivots.iter().enumerate().for_each(|(i, pivot)| vector.swap(i, pivot.swap));
            }
            solve_lower(values, vector);
            if self.method == Method::Ldlt {
                let row =
                    faer::MatMut::from_column_major_slice_mut(&mut vector[..strip.width], 1, strip.width);
                dense::scale_columns(row, pivots, |pivot| pivot.inverse);
            }
        }
    }

    /// Solves with U or Lᵀ, given the solution on the parent's front.
    pub fn backward(&self, Branch { index, offset, vectors }: Branch<T>, parent: &[T]) {
        let front = &self.symbolic.fronts[index];
        let (below, vector) = vectors.split_at_mut(front.subtree.rows - front.rows());
        for run in self.symbolic.runs(front) {
            vector[front.pivots.columns()..][run.in_border()].copy_from_slice(&parent[run.in_parent()]);
        }
        for strip in front.pivots.iter().rev() {
            let _flush = FlushToZero::new();
            let (values, pivots) = self.strip(index, offset, strip, self.method.sides() - 1);
            let vector = &mut vector[strip.start..];
            solve_transposed(values, vector);
            if self.method == Method::Ldlt {
                pivots.iter().enumerate().rev().for_each(|(i, pivot)| vector.swap(i, pivot.swap));
            }
        }
        self.visit_children(index, offset, below, &|child| self.backward(child, vector));
    }

    fn visit_children(
        &self,
        index: usize,
        mut offset: usize,
        mut vectors: &mut [T],
        task: &(dyn Fn(Branch<T>) + Sync),
    ) {
        /// The entries below which a second thread costs more than it gains.
        const SMALL: usize = 100_000;
        let branches = self.symbolic.children(index).map(|(index, child)| {
            let branch = Branch { index, offset, vectors: take(&mut vectors, child.subtree.rows) };
            offset += child.subtree.entries;
            branch
        });
        if self.symbolic.forks(index) && self.symbolic.fronts[index].subtree.entries > SMALL {
            parallel::map(branches, task);
        } else {
            branches.for_each(task);
        }
    }

    /// One side of a strip at the top of a subtree, and its pivots.
    fn strip(&self, index: usize, offset: usize, strip: Strip, side: usize) -> (&[T], &[Pivot<T>]) {
        let (front, sides) = (&self.symbolic.fronts[index], self.method.sides());
        let values = &self.values[sides * (offset + front.subtree.entries - front.pivots.entries())..];
        (strip.side(&values[strip.span(sides)], side), &self.pivots[front.first..][strip.columns()])
    }
}

/// The columns that one pass over the vector serves.
const GROUP: usize = 6;

/// Substitutes forward through a strip that is as high as `vector` is long.
#[inline(never)]
fn solve_lower<T: Real>(strip: &[T], vector: &mut [T]) {
    let width = strip.len() / vector.len();
    machine::vectorized(
        #[inline(always)]
        || {
            let (sixes, threes) = (width / GROUP * GROUP, width / 3 * 3);
            for first in (0..sixes).step_by(GROUP) {
                lower_columns::<T, GROUP>(strip, first, vector);
            }
            if sixes < threes {
                lower_columns::<T, 3>(strip, sixes, vector);
            }
            for first in threes..width {
                lower_columns::<T, 1>(strip, first, vector);
            }
        },
    );
}

/// Substitutes backward through the transpose of such a strip.
#[inline(never)]
fn solve_transposed<T: Real>(strip: &[T], vector: &mut [T]) {
    let width = strip.len() / vector.len();
    machine::vectorized(
        #[inline(always)]
        || {
            let (sixes, threes) = (width / GROUP * GROUP, width / 3 * 3);
            for first in (threes..width).rev() {
                transposed_columns::<T, 1>(strip, first, vector);
            }
            if sixes < threes {
                transposed_columns::<T, 3>(strip, sixes, vector);
            }
            for first in (0..sixes).step_by(GROUP).rev() {
                transposed_columns::<T, GROUP>(strip, first, vector);
            }
        },
    );
}

const LANES: usize = 8;

/// `N` columns of a strip, from row `first` down.
#[inline(always)]
fn columns<T, const N: usize>(strip: &[T], height: usize, first: usize) -> [&[T]; N] {
    let mut columns = [&strip[..0]; N];
    for j in 0..N {
        columns[j] = &strip[(first + j) * height + first..][..height - first];
    }
    columns
}

#[inline(always)]
fn lower_columns<T: Real, const N: usize>(strip: &[T], first: usize, vector: &mut [T]) {
    let (columns, vector) = (columns::<T, N>(strip, vector.len(), first), &mut vector[first..]);
    let mut solved = [T::ZERO; N];
    for j in 0..N {
        solved[j] = (0..j).fold(vector[j], |sum, i| sum - columns[i][j] * solved[i]) * columns[j][j];
    }
    vector[..N].copy_from_slice(&solved);
    let (pieces, rest) = vector[N..].as_chunks_mut::<LANES>();
    for (index, piece) in pieces.iter_mut().enumerate() {
        machine::keep_loop_scalar();
        let mut sum = *piece;
        for j in 0..N {
            let entries = &columns[j][N..].as_chunks::<LANES>().0[index];
            for lane in 0..LANES {
                sum[lane] -= entries[lane] * solved[j];
            }
        }
        *piece = sum;
    }
    for (row, value) in (N + LANES * pieces.len()..).zip(rest) {
        *value = (0..N).fold(*value, |sum, j| sum - columns[j][row] * solved[j]);
    }
}

#[inline(always)]
fn transposed_columns<T: Real, const N: usize>(strip: &[T], first: usize, vector: &mut [T]) {
    let (columns, vector) = (columns::<T, N>(strip, vector.len(), first), &mut vector[first..]);
    let (pieces, mut sums) = (vector[N..].as_chunks::<LANES>().0, [[T::ZERO; LANES]; N]);
    for (index, piece) in pieces.iter().enumerate() {
        machine::keep_loop_scalar();
        for j in 0..N {
            let entries = &columns[j][N..].as_chunks::<LANES>().0[index];
            for lane in 0..LANES {
                sums[j][lane] += entries[lane] * piece[lane];
            }
        }
    }
    // Seen through, the totals below would make the compiler vectorize across the columns.
    let (sums, done) = (std::hint::black_box(sums), N + LANES * pieces.len());
    for j in (0..N).rev() {
        let mut sum = sums[j].iter().fold(T::ZERO, |sum, &lane| sum + lane);
        for row in (done..vector.len()).chain((j + 1..N).rev()) {
            sum += columns[j][row] * vector[row];
        }
        vector[j] = (vector[j] - sum) * columns[j][j];
    }
}
