//! Large arrays, and room for the updates of fronts that are worked on side by side.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use billet_sdk::parallel::Shared;
use billet_sdk::prelude::*;

use crate::real::Real;

/// An array whose pages cost nothing until they are touched.
pub fn zeros<T: Real>(length: usize) -> Result<Vec<T>> {
    Vec::<T>::new().try_reserve_exact(length).map_err(crate::too_large)?;
    Ok(vec![T::ZERO; length])
}

/// Lends out pieces of an array, always the lowest that fits, so that few pages are ever touched.
pub struct Arena<'a, T> {
    values: Shared<'a, T>,
    /// The pieces on loan, rising.
    lent: Mutex<Vec<Range<usize>>>,
}

/// A piece of an arena, with whatever its last user left there.
pub struct Loan<'a, T> {
    piece: Range<usize>,
    arena: &'a Arena<'a, T>,
}

impl<'a, T> Arena<'a, T> {
    /// `values` must be as long as all loans together.
    pub fn new(values: &'a mut [T]) -> Self {
        Self { values: Shared::new(values), lent: Mutex::default() }
    }

    pub fn lend(&'a self, length: usize) -> Loan<'a, T> {
        let (mut lent, mut index, mut start) = (self.lent(), 0, 0);
        if length > 0 {
            while let Some(piece) = lent.get(index).filter(|piece| piece.start < start + length) {
                (index, start) = (index + 1, piece.end);
            }
            lent.insert(index, start..start + length);
        }
        Loan { piece: start..start + length, arena: self }
    }

    fn lent(&self) -> MutexGuard<'_, Vec<Range<usize>>> {
        self.lent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Loan<'_, T> {
    #[allow(unsafe_code)]
    pub fn values(&mut self) -> &mut [T] {
        // SAFETY: the piece overlaps no other on the arena's list, where it stays until it is dropped.
        unsafe { self.arena.values.slice(self.piece.start, self.piece.len()) }
    }
}

impl<T> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        if !self.piece.is_empty() {
            self.arena.lent().retain(|piece| *piece != self.piece);
        }
    }
}
