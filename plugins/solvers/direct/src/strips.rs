//! How a front is stored: its lower triangle, cut into strips of columns.
//!
//! A strip is a dense matrix from its diagonal block down. An unsymmetric front has two *sides*, and
//! each strip is followed by the same strip of the transpose.

use std::ops::Range;

use faer::{MatMut, MatRef};

/// The most columns in a strip. Every block size divides it.
pub const WIDEST: usize = 240;

/// Consecutive columns of a front, in strips of about equal width that split no node.
#[derive(Clone, Copy)]
pub struct Strips {
    start: usize,
    end: usize,
    rows: usize,
    width: usize,
}

/// The place of one strip.
#[derive(Clone, Copy)]
pub struct Strip {
    /// Its first row and column in the front.
    pub start: usize,
    pub width: usize,
    pub height: usize,
    /// The entries of one side of the strips before it.
    offset: usize,
}

impl Strips {
    pub fn new(columns: Range<usize>, rows: usize, block_size: usize) -> Self {
        let count = columns.len().div_ceil(WIDEST).max(1);
        let width = columns.len().div_ceil(count).max(1).next_multiple_of(block_size);
        Self { start: columns.start, end: columns.end, rows, width }
    }

    pub fn columns(self) -> usize {
        self.end - self.start
    }

    /// The entries of one side.
    pub fn entries(self) -> usize {
        self.iter().next_back().map_or(0, |last| last.offset + last.entries())
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Strip> {
        (0..self.columns().div_ceil(self.width)).map(move |index| {
            let (before, start) = (index * self.width, self.start + index * self.width);
            Strip {
                start,
                width: self.width.min(self.end - start),
                height: self.rows - start,
                offset: before * (self.rows - self.start) - before * before.saturating_sub(self.width) / 2,
            }
        })
    }

    /// The strips after the first `skipped`, with their values, which begin at those of `values`.
    pub fn cut<T>(
        self,
        skipped: usize,
        mut values: &mut [T],
        sides: usize,
    ) -> impl Iterator<Item = (Strip, &mut [T])> {
        self.iter().skip(skipped).map(move |strip| (strip, take(&mut values, sides * strip.entries())))
    }
}

impl Strip {
    /// The entries of one side.
    pub fn entries(self) -> usize {
        self.width * self.height
    }

    pub fn columns(self) -> Range<usize> {
        self.start..self.start + self.width
    }

    /// Where its sides lie among the values of all strips.
    pub fn span(self, sides: usize) -> Range<usize> {
        sides * self.offset..sides * (self.offset + self.entries())
    }

    /// One side of its own values.
    pub fn side<T>(self, values: &[T], side: usize) -> &[T] {
        &values[side * self.entries()..][..self.entries()]
    }

    pub fn view<T>(self, side: &[T]) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(side, self.height, self.width)
    }

    pub fn view_mut<T>(self, side: &mut [T]) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(side, self.height, self.width)
    }
}

/// Splits the first entries off a slice.
pub fn take<'a, T>(values: &mut &'a mut [T], length: usize) -> &'a mut [T] {
    values.split_off_mut(..length).expect("the symbolic analysis left room")
}
