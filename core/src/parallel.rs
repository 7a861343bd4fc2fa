//! Loops over all cores.
//!
//! Work is cut into pieces by its size alone and the results come back in order, so nothing
//! that is computed here depends on the number of threads.

use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::host::Host;

/// Calls `task` once with each index below `count`.
pub fn for_each(count: usize, task: impl Fn(usize) + Sync) {
    if count > 1 { share_out(count, &task) } else { (0..count).for_each(task) }
}

/// Each thread starts on its own stretch of the indices, so that from loop to loop it finds the same
/// part of the mesh in its cache, and then helps with the others' from their far ends.
fn share_out(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let (taken, panic) = ((0..count).map(|_| AtomicBool::new(false)).collect::<Vec<_>>(), Mutex::new(None));
    (Host::current().on_workers)(count, &|worker, workers| {
        let stretch = |owner: usize| count * owner / workers..count * (owner + 1) / workers;
        let claim = |index: &usize| !taken[*index].swap(true, Ordering::Relaxed);
        let help = |owner: usize| stretch(owner % workers).rev().filter(claim);
        let indices = stretch(worker).filter(claim).chain((worker + 1..worker + workers).flat_map(help));
        // The threads may be another library's, into which no panic must unwind.
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| indices.for_each(task))) {
            *panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
        }
    });
    if let Some(payload) = panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
        resume_unwind(payload);
    }
}

/// Applies `task` to each item, and returns the results in the items' order.
pub fn map<I: Send, R: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) -> R + Sync) -> Vec<R> {
    const UNSHARED: &str = "each slot is taken by one task";
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each(slots.len(), |index| {
        let mut slot = slots[index].lock().expect(UNSHARED);
        slot.1 = slot.0.take().map(&task);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().expect(UNSHARED).1).collect()
}

/// Calls `task` with each piece of `data` that is `size` long, and the index of its first entry.
pub fn chunks<T: Send>(data: &mut [T], size: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    map(data.chunks_mut(size).enumerate(), |(index, chunk)| task(index * size, chunk));
}

/// Cuts `0..count` into ranges of at most `size`.
pub fn ranges(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    (0..count).step_by(size).map(move |start| start..count.min(start + size))
}

/// Cuts `data` into consecutive pieces of the given lengths.
pub fn split<T>(mut data: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.into_iter().map(|length| data.split_off_mut(..length).expect("the pieces fit")).collect()
}

/// Pieces of work sorted into rounds, so that no two pieces of a round touch the same thing.
#[derive(Clone, Debug)]
pub struct Schedule {
    pieces: Vec<Range<usize>>,
    rounds: Vec<Vec<usize>>,
}

impl Schedule {
    /// Colours `pieces` greedily; `touched` lists the things, numbered below `things`, of a piece.
    pub fn new<I: Iterator<Item = usize>>(
        pieces: Vec<Range<usize>>,
        things: usize,
        touched: impl Fn(Range<usize>) -> I,
    ) -> Self {
        let mut rounds: Vec<Vec<usize>> = Vec::new();
        let mut waiting: Vec<usize> = (0..pieces.len()).collect();
        while !waiting.is_empty() {
            // One bit per round, for 64 rounds at a time.
            let mut taken = vec![0u64; things];
            let first = rounds.len();
            waiting.retain(|&piece| {
                let clashes = touched(pieces[piece].clone()).fold(0, |bits, thing| bits | taken[thing]);
                let round = clashes.trailing_ones() as usize;
                if round < 64 {
                    touched(pieces[piece].clone()).for_each(|thing| taken[thing] |= 1 << round);
                    rounds.resize(rounds.len().max(first + round + 1), Vec::new());
                    rounds[first + round].push(piece);
                }
                round == 64
            });
        }
        Self { pieces, rounds }
    }

    /// The pieces, as given.
    pub fn pieces(&self) -> &[Range<usize>] {
        &self.pieces
    }

    /// The indices of the pieces of each round.
    pub fn rounds(&self) -> &[Vec<usize>] {
        &self.rounds
    }
}

/// A slice that the pieces of one round of a [`Schedule`] use at once, without locks.
pub struct Shared<'a, T> {
    start: *mut T,
    length: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: every access is an unsafe call, whose caller rules out races.
#[allow(unsafe_code)]
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

#[allow(unsafe_code)]
impl<'a, T> Shared<'a, T> {
    /// Shares `data` for as long as it is borrowed.
    pub fn new(data: &'a mut [T]) -> Self {
        Self { start: data.as_mut_ptr(), length: data.len(), borrow: PhantomData }
    }

    /// The entries `start..start + length`, to write.
    ///
    /// # Safety
    /// While the result lives, nothing else may read or write these entries.
    #[allow(clippy::mut_from_ref)]
    #[inline(always)]
    pub unsafe fn slice(&self, start: usize, length: usize) -> &mut [T] {
        assert!(length <= self.length && start <= self.length - length);
        // SAFETY: the bounds were just checked, and the caller promises sole access.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(start), length) }
    }

    /// Starts to load an entry into the cache.
    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        crate::machine::prefetch(self.start.wrapping_add(index));
    }

    /// One entry, to read.
    ///
    /// # Safety
    /// While the result lives, nothing may write this entry.
    #[inline(always)]
    pub unsafe fn get(&self, index: usize) -> &T {
        assert!(index < self.length);
        // SAFETY: the bound was just checked, and the caller promises that nothing writes.
        unsafe { &*self.start.add(index) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_a_round_share_nothing() {
        // Piece 0 is special: every piece up to 99 touches its thing, which needs over 64 rounds.
        let touched =
            |piece: Range<usize>| [piece.start, piece.end, piece.start * usize::from(piece.start >= 100)];
        let schedule = Schedule::new(ranges(300, 1).collect(), 301, |piece| touched(piece).into_iter());
        assert_eq!(schedule.rounds().iter().map(Vec::len).sum::<usize>(), 300);
        for round in schedule.rounds() {
            let mut owner = [None; 301];
            for &piece in round {
                for thing in touched(schedule.pieces()[piece].clone()) {
                    assert_eq!(*owner[thing].get_or_insert(piece), piece);
                }
            }
        }
    }
}
