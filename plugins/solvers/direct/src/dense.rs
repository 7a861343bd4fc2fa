//! The dense operations on strips, each on one thread.

use std::cell::RefCell;

use billet_sdk::machine;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::{lblt, llt};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{lu, matmul};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use crate::real::Real;
use crate::strips::WIDEST;

/// What pivoting leaves for one unknown besides the triangular factors.
#[derive(Clone, Copy)]
pub struct Pivot<T> {
    /// The row of the strip that it was swapped with, after the swaps before it.
    pub swap: usize,
    /// In LDLT, its diagonal entry of D and the one below, which is zero unless the two make a pair.
    pub block: [T; 2],
    /// The same of the inverse of D.
    pub inverse: [T; 2],
}

impl<T: Real> Pivot<T> {
    pub const UNSET: Self = Self { swap: 0, block: [T::ZERO; 2], inverse: [T::ZERO; 2] };
}

/// Lends this thread's scratch memory, which holds a square of the widest strip and a little more.
fn with_scratch<R>(task: impl FnOnce(&mut MemStack) -> R) -> R {
    thread_local! {
        static SCRATCH: RefCell<MemBuffer> = RefCell::new(MemBuffer::new(StackReq::new::<f64>(WIDEST * (WIDEST + 32))));
    }
    SCRATCH.with_borrow_mut(|scratch| task(MemStack::new(scratch)))
}

/// Overwrites a lower triangle with L. Returns false if it is not positive definite.
pub fn cholesky<T: Real>(block: MatMut<T>) -> bool {
    with_scratch(|stack| {
        llt::factor::cholesky_in_place(block, Default::default(), Par::Seq, stack, Default::default()).is_ok()
    })
}

/// The least pivot behind a Cholesky factor.
pub fn least_pivot<T: Real>(factor: MatRef<T>) -> f64 {
    (0..factor.ncols()).map(|i| Into::<f64>::into(factor[(i, i)]).powi(2)).fold(f64::INFINITY, f64::min)
}

/// The least pivot of the symmetric part of A, from the lower triangles of A and Aᵀ, if that is positive definite.
pub fn try_cholesky<T: Real>(lower: MatRef<T>, upper: MatRef<T>) -> Option<f64> {
    let size = lower.ncols();
    with_scratch(|stack| {
        let entry =
            |i, j| if i > j { (lower[(i, j)] + upper[(i, j)]) * T::rounded(0.5) } else { lower[(i, j)] };
        let (mut values, stack) = stack.make_with(size * size, |index| entry(index % size, index / size));
        let mut block = MatMut::from_column_major_slice_mut(&mut values, size, size);
        llt::factor::cholesky_in_place(
            block.rb_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(least_pivot(block.rb()))
    })
}

/// Overwrites a lower triangle with the L of P A Pᵀ = L D Lᵀ (Bunch and Kaufman 1977).
pub fn ldlt<T: Real>(mut block: MatMut<T>, pivots: &mut [Pivot<T>]) {
    let size = pivots.len();
    let (mut beside, mut order, mut places) = ([T::ZERO; WIDEST], [0_usize; WIDEST], [0; WIDEST]);
    let (order, places) = (&mut order[..size], &mut places[..size]);
    with_scratch(|stack| {
        let beside = ColMut::from_slice_mut(&mut beside[..size]).as_diagonal_mut();
        lblt::factor::cholesky_in_place(
            block.rb_mut(),
            beside,
            order,
            places,
            Par::Seq,
            stack,
            Default::default(),
        );
    });
    record_swaps(order, pivots);
    for (i, pivot) in pivots.iter_mut().enumerate() {
        let diagonal = std::mem::replace(&mut block[(i, i)], T::ONE);
        (pivot.block, pivot.inverse) = ([diagonal, beside[i]], [T::ONE / diagonal, T::ZERO]);
    }
    for i in (1..size).filter(|&i| beside[i - 1] != T::ZERO) {
        let coupling = beside[i - 1];
        let (first, second) = (pivots[i - 1].block[0] / coupling, pivots[i].block[0] / coupling);
        let factor = T::ONE / (coupling * (first * second - T::ONE));
        pivots[i - 1].inverse = [second * factor, T::ZERO - factor];
        pivots[i].inverse = [first * factor, T::ZERO];
    }
}

/// Overwrites the lower triangles of A and Aᵀ with the L and Uᵀ of P A = L U.
pub fn lu<T: Real>(mut lower: MatMut<T>, mut upper: MatMut<T>, pivots: &mut [Pivot<T>]) {
    let size = pivots.len();
    (0..size).for_each(|j| (0..j).for_each(|i| lower[(i, j)] = upper[(j, i)]));
    let (mut order, mut places) = ([0_usize; WIDEST], [0; WIDEST]);
    let (order, places) = (&mut order[..size], &mut places[..size]);
    with_scratch(|stack| {
        lu::partial_pivoting::factor::lu_in_place(
            lower.rb_mut(),
            order,
            places,
            Par::Seq,
            stack,
            Default::default(),
        );
    });
    record_swaps(order, pivots);
    for j in 0..size {
        (0..=j).for_each(|i| upper[(j, i)] = lower[(i, j)]);
        lower[(j, j)] = T::ONE;
    }
}

/// Turns the old row at each place into successive swaps.
fn record_swaps<T>(order: &[usize], pivots: &mut [Pivot<T>]) {
    for (place, &old) in order.iter().enumerate() {
        let mut row = old;
        while row < place {
            row = pivots[row].swap;
        }
        pivots[place].swap = row;
    }
}

/// Replaces the diagonal by its reciprocals, which is how all triangular factors are kept.
pub fn invert_diagonal<T: Real>(mut block: MatMut<T>) {
    (0..block.ncols()).for_each(|i| block[(i, i)] = T::ONE / block[(i, i)]);
}

/// Multiplies by Pᵀ from the right.
pub fn swap_columns<T: Real>(mut rows: MatMut<T>, pivots: &[Pivot<T>]) {
    for (j, pivot) in pivots.iter().enumerate().filter(|(j, pivot)| pivot.swap != *j) {
        let (left, right) = rows.rb_mut().split_at_col_mut(j + 1);
        column(left, j).swap_with_slice(column(right, pivot.swap - j - 1));
    }
}

/// Multiplies from the right by D or its inverse, as `entries` picks.
pub fn scale_columns<T: Real>(mut rows: MatMut<T>, pivots: &[Pivot<T>], entries: fn(&Pivot<T>) -> [T; 2]) {
    let mut j = 0;
    while j < pivots.len() {
        let [first, coupling] = entries(&pivots[j]);
        let (left, right) = rows.rb_mut().split_at_col_mut(j + 1);
        if pivots[j].block[1] == T::ZERO {
            column(left, j).iter_mut().for_each(|x| *x *= first);
            j += 1;
        } else {
            let [second, _] = entries(&pivots[j + 1]);
            for (x, y) in column(left, j).iter_mut().zip(column(right, 0)) {
                (*x, *y) = (*x * first + *y * coupling, *x * coupling + *y * second);
            }
            j += 2;
        }
    }
}

/// The columns that [`divide`] takes without a matrix product.
const NARROW: usize = 16;

/// Multiplies from the right by the inverse transpose of a lower triangle.
pub fn divide<T: Real>(mut rows: MatMut<T>, triangle: MatRef<T>) {
    let width = triangle.ncols();
    if width > NARROW {
        let half = (width / 2).next_multiple_of(4);
        let (mut left, mut right) = rows.split_at_col_mut(half);
        let (first, _, coupling, second) = triangle.split_at(half, half);
        divide(left.rb_mut(), first);
        subtract(right.rb_mut(), Accum::Add, left.rb(), coupling);
        return divide(right, second);
    }
    let height = rows.nrows();
    let mut columns: [&mut [T]; NARROW] = Default::default();
    for (slot, values) in columns.iter_mut().zip(rows.rb_mut().col_iter_mut()) {
        *slot = values.try_as_col_major_mut().expect("strips lie by columns").as_slice_mut();
    }
    let mut weights = [[T::ZERO; NARROW]; NARROW];
    (0..width).for_each(|j| (0..=j).for_each(|i| weights[j][i] = triangle[(j, i)]));
    let columns = &mut columns[..width];
    machine::vectorized(
        #[inline(always)]
        || {
            let done = divide_rows::<T, 32>(columns, &weights, 0, height);
            let done = divide_rows::<T, 8>(columns, &weights, done, height);
            let done = divide_rows::<T, 2>(columns, &weights, done, height);
            divide_rows::<T, 1>(columns, &weights, done, height);
        },
    );
}

/// Substitutes in `N` rows at a time from `row` on, and returns the first row that is left.
#[inline(always)]
fn divide_rows<T: Real, const N: usize>(
    columns: &mut [&mut [T]],
    weights: &[[T; NARROW]; NARROW],
    mut row: usize,
    height: usize,
) -> usize {
    while row + N <= height {
        for (j, weights) in weights.iter().enumerate().take(columns.len()) {
            let mut sum: [T; N] = *columns[j][row..].first_chunk().expect("the rows were counted");
            for (solved, &weight) in columns[..j].iter().zip(weights) {
                machine::keep_loop_scalar();
                let solved: &[T; N] = solved[row..].first_chunk().expect("the rows were counted");
                for lane in 0..N {
                    sum[lane] -= solved[lane] * weight;
                }
            }
            for lane in 0..N {
                sum[lane] *= weights[j];
            }
            columns[j][row..row + N].copy_from_slice(&sum);
        }
        row += N;
    }
    row
}

/// Subtracts `left` times the transpose of `right` from a strip, or from zero, on and below the diagonal.
pub fn update<T: Real>(strip: MatMut<T>, accumulate: Accum, left: MatRef<T>, right: MatRef<T>) {
    let width = strip.ncols();
    let ((square, below), (beside, further)) = (strip.split_at_row_mut(width), left.split_at_row(width));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        square,
        lower,
        accumulate,
        beside,
        full,
        right.transpose(),
        full,
        T::ZERO - T::ONE,
        Par::Seq,
    );
    subtract(below, accumulate, further, right);
}

/// Does the same as [`update`] with D between the two.
pub fn update_scaled<T: Real>(
    strip: MatMut<T>,
    accumulate: Accum,
    left: MatRef<T>,
    right: MatRef<T>,
    pivots: &[Pivot<T>],
) {
    with_scratch(|stack| {
        let (mut values, _) = stack.make_with(right.nrows() * right.ncols(), |_| T::ZERO);
        let mut scaled = MatMut::from_column_major_slice_mut(&mut values, right.nrows(), right.ncols());
        scaled.copy_from(right);
        scale_columns(scaled.rb_mut(), pivots, |pivot| pivot.block);
        update(strip, accumulate, left, scaled.rb());
    });
}

fn subtract<T: Real>(target: MatMut<T>, accumulate: Accum, left: MatRef<T>, right: MatRef<T>) {
    matmul::matmul(target, accumulate, left, right.transpose(), T::ZERO - T::ONE, Par::Seq);
}

fn column<T>(matrix: MatMut<'_, T>, index: usize) -> &mut [T] {
    matrix.col_mut(index).try_as_col_major_mut().expect("strips lie by columns").as_slice_mut()
}
