//! The multifrontal factorization (Duff and Reid 1983).
//!
//! Each entry is computed by the same operations whichever thread does so, so the factors do not depend
//! on the number of threads.

use std::sync::atomic::{AtomicBool, Ordering};

use billet_sdk::prelude::*;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut};

use crate::dense::{self, Pivot};
use crate::factors::Method;
use crate::memory::{Arena, Loan};
use crate::real::{FlushToZero, Real};
use crate::strips::{Strip, take};
use crate::symbolic::{Front, Symbolic};
use crate::{assembly, tree};

/// One factorization in progress. Its functions return `None` where Cholesky's method breaks down.
pub struct Elimination<'a> {
    pub symbolic: &'a Symbolic,
    pub matrix: &'a BlockMatrix,
    pub scales: &'a [f64],
    pub method: Method,
    /// Whether some pivot was not positive, and whether one was tiny.
    pub has_negative: AtomicBool,
    pub has_tiny: AtomicBool,
}

/// On a unit diagonal, rounding leaves less than this of a pivot that should be zero.
const TINY_PIVOT: f64 = 1e-11;

/// Where the factors of a subtree or a front go.
pub struct Output<'a, T> {
    pub values: &'a mut [T],
    pub pivots: &'a mut [Pivot<T>],
}

impl<'a, T> Output<'a, T> {
    /// Splits off the part of the next child's subtree.
    fn take(&mut self, child: &Front, sides: usize) -> Self {
        Self {
            values: take(&mut self.values, sides * child.subtree.entries),
            pivots: take(&mut self.pivots, child.subtree.pivots),
        }
    }
}

/// The entries for one side that a subtree borrows from the arena in all.
pub fn loans(symbolic: &Symbolic, index: usize) -> usize {
    let front = &symbolic.fronts[index];
    let of_children = || symbolic.children(index).map(|(child, _)| loans(symbolic, child)).sum();
    front.border.entries() + if symbolic.forks(index) { of_children() } else { front.stack }
}

impl Elimination<'_> {
    /// Factorizes a subtree, with its branches side by side, and returns its update.
    pub fn subtree<'a, T: Real>(
        &self,
        index: usize,
        mut output: Output<T>,
        arena: &'a Arena<'a, T>,
    ) -> Option<Loan<'a, T>> {
        let (front, sides) = (&self.symbolic.fronts[index], self.method.sides());
        if !self.symbolic.forks(index) {
            let mut update = arena.lend(sides * front.border.entries());
            self.small_subtree(index, output, update.values(), arena.lend(sides * front.stack).values())?;
            return Some(update);
        }
        let branches = self.symbolic.children(index).map(|(child, front)| (child, output.take(front, sides)));
        let loans = parallel::map(branches, |(child, output)| self.subtree(child, output, arena));
        let mut loans = loans.into_iter().collect::<Option<Vec<_>>>()?;
        let updates: Vec<&[T]> = loans.iter_mut().map(|loan| &*loan.values()).collect();
        let mut update = arena.lend(sides * front.border.entries());
        self.front(index, output, update.values(), &|number, _| updates[number])?;
        Some(update)
    }

    /// Factorizes a subtree front by front, with the updates on a stack.
    fn small_subtree<T: Real>(
        &self,
        index: usize,
        mut output: Output<T>,
        update: &mut [T],
        stack: &mut [T],
    ) -> Option<()> {
        let sides = self.method.sides();
        for (child, front) in self.symbolic.children(index) {
            let (update, stack) = stack[sides * front.slot.start..].split_at_mut(sides * front.slot.len());
            self.small_subtree(child, output.take(front, sides), update, stack)?;
        }
        let stack = &*stack;
        self.front(index, output, update, &|_, child| {
            &stack[sides * child.slot.start..sides * child.slot.end]
        })
    }

    /// Assembles a front, eliminates its pivots and writes its update. `updates` gives that of each child.
    #[inline(never)]
    fn front<'a, T: Real>(
        &self,
        index: usize,
        Output { values, pivots }: Output<T>,
        update: &mut [T],
        updates: &(dyn Fn(usize, &Front) -> &'a [T] + Sync),
    ) -> Option<()> {
        let (symbolic, front, sides) = (self.symbolic, &self.symbolic.fronts[index], self.method.sides());
        let is_large = tree::flops(front.pivots.columns(), front.border.columns()) > 3e7;
        let add_children = |strip: Strip, values: &mut [T]| {
            for (number, (_, child)) in symbolic.children(index).enumerate() {
                assembly::extend_add(symbolic, child, updates(number, child), strip, values);
            }
        };
        each(is_large, front.pivots.cut(0, values, sides), &|(strip, values)| {
            assembly::scatter(symbolic, (self.matrix, self.scales), front, strip, values);
            add_children(strip, values);
        });
        for (number, source) in front.pivots.iter().enumerate() {
            let (factors, later) = values[source.span(sides).start..].split_at_mut(sides * source.entries());
            self.eliminate(is_large, source, factors, &mut pivots[source.columns()])?;
            each(is_large, front.pivots.cut(number + 1, later, sides), &|(strip, values)| {
                self.update((strip, values), Accum::Add, (source, factors), pivots);
            });
        }
        each(is_large, front.border.cut(0, update, sides), &|(strip, update)| {
            for source in front.pivots.iter() {
                let accumulate = if source.start == 0 { Accum::Replace } else { Accum::Add };
                self.update((strip, update), accumulate, (source, &values[source.span(sides)]), pivots);
            }
            add_children(strip, update);
        });
        Some(())
    }

    /// Turns a strip into its columns of the factors, with pivots from its diagonal block.
    fn eliminate<T: Real>(
        &self,
        is_large: bool,
        strip: Strip,
        values: &mut [T],
        pivots: &mut [Pivot<T>],
    ) -> Option<()> {
        let (first, second) = values.split_at_mut(strip.entries());
        let (mut lower, below) = strip.view_mut(first).split_at_row_mut(strip.width);
        let flush = FlushToZero::new();
        match self.method {
            Method::Cholesky => {
                dense::cholesky(lower.rb_mut()).then_some(())?;
                self.note(Some(dense::least_pivot(lower.rb())));
                dense::invert_diagonal(lower.rb_mut());
                drop(flush);
                each(is_large, slabs(below), &|rows| dense::divide(rows, lower.rb()));
            }
            Method::Ldlt => {
                self.note(dense::try_cholesky(lower.rb(), lower.rb()));
                dense::ldlt(lower.rb_mut(), pivots);
                drop(flush);
                each(is_large, slabs(below), &|mut rows| {
                    dense::swap_columns(rows.rb_mut(), pivots);
                    dense::divide(rows.rb_mut(), lower.rb());
                    dense::scale_columns(rows, pivots, |pivot| pivot.inverse);
                });
            }
            Method::Lu => {
                let (mut upper, beside) = strip.view_mut(second).split_at_row_mut(strip.width);
                self.note(dense::try_cholesky(lower.rb(), upper.rb()));
                dense::lu(lower.rb_mut(), upper.rb_mut(), pivots);
                dense::invert_diagonal(upper.rb_mut());
                drop(flush);
                each(is_large, slabs(below).zip(slabs(beside)), &|(below, mut beside)| {
                    dense::divide(below, upper.rb());
                    dense::swap_columns(beside.rb_mut(), pivots);
                    dense::divide(beside, lower.rb());
                });
            }
        }
        Some(())
    }

    /// Notes the least pivot of a diagonal block, or that it is not positive definite.
    fn note(&self, least_pivot: Option<f64>) {
        match least_pivot {
            None => self.has_negative.store(true, Ordering::Relaxed),
            Some(pivot) if pivot < TINY_PIVOT => self.has_tiny.store(true, Ordering::Relaxed),
            Some(_) => {}
        }
    }

    /// Subtracts from a strip the effect of an earlier one that has been eliminated.
    fn update<T: Real>(
        &self,
        (strip, values): (Strip, &mut [T]),
        accumulate: Accum,
        (source, factors): (Strip, &[T]),
        pivots: &[Pivot<T>],
    ) {
        let rows =
            |side, count| source.view(source.side(factors, side)).subrows(strip.start - source.start, count);
        for (side, values) in values.chunks_mut(strip.entries()).enumerate() {
            let (left, right) = (rows(side, strip.height), rows(self.method.sides() - 1 - side, strip.width));
            if self.method == Method::Ldlt {
                dense::update_scaled(
                    strip.view_mut(values),
                    accumulate,
                    left,
                    right,
                    &pivots[source.columns()],
                );
            } else {
                dense::update(strip.view_mut(values), accumulate, left, right);
            }
        }
    }
}

/// Does the arithmetic of `task` on each item: on all cores for a large front.
fn each<I: Send>(is_large: bool, items: impl Iterator<Item = I>, task: &(dyn Fn(I) + Sync)) {
    if is_large {
        parallel::map(items, |item| {
            let _flush = FlushToZero::new();
            task(item);
        });
    } else {
        let _flush = FlushToZero::new();
        items.for_each(task);
    }
}

/// Cuts rows into pieces that stay in the cache.
fn slabs<T>(rows: MatMut<'_, T>) -> impl Iterator<Item = MatMut<'_, T>> {
    const ROWS: usize = 192;
    let mut rest = Some(rows);
    std::iter::from_fn(move || {
        let rows = rest.take().filter(|rows| rows.nrows() > 0)?;
        let count = rows.nrows().min(ROWS);
        let (slab, later) = rows.split_at_row_mut(count);
        rest = Some(later);
        Some(slab)
    })
}
