//! Lists of indices, stored end to end.

use std::ops::{Index, Range};

use crate::parallel;

/// Lists of indices, stored end to end: the nodes of each cell, or the columns of each row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    /// Builds `count` lists on all cores. `fill` appends one list to its second argument, with the
    /// help of a scratch value that serves many lists in a row.
    pub fn build<S>(
        count: usize,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(usize, &mut Vec<u32>, &mut S) + Sync,
    ) -> Self {
        Self::concatenate(&parallel::map(parallel::ranges(count, (count / 64).max(512)), |range| {
            let (mut piece, mut scratch) = (Self::default(), scratch());
            for list in range {
                fill(list, &mut piece.items, &mut scratch);
                piece.starts.push(piece.items.len());
            }
            piece
        }))
    }

    /// The lists of all `pieces`, one after another.
    pub fn concatenate(pieces: &[Self]) -> Self {
        let items = Vec::with_capacity(pieces.iter().map(|piece| piece.items.len()).sum());
        let mut all = Self { starts: vec![0], items };
        crate::machine::map_pages(all.items.spare_capacity_mut());
        for piece in pieces {
            all.starts.extend(piece.starts[1..].iter().map(|start| all.items.len() + start));
            all.items.extend_from_slice(&piece.items);
        }
        all
    }

    /// Appends a list.
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether there is no list.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The items of all lists.
    #[inline(always)]
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// Where one list lies among [`items`](Self::items).
    #[inline(always)]
    pub fn range(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    /// Where consecutive lists lie among [`items`](Self::items).
    #[inline(always)]
    pub fn span(&self, lists: Range<usize>) -> Range<usize> {
        self.starts[lists.start]..self.starts[lists.end]
    }

    /// Each list in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }

    /// For each value below `values`, the lists that hold it, in rising order.
    pub fn transpose(&self, values: usize) -> Self {
        let mut starts = vec![0; values + 2];
        self.items.iter().for_each(|&item| starts[item as usize + 2] += 1);
        (2..starts.len()).for_each(|value| starts[value] += starts[value - 1]);
        let mut items = vec![0; self.items.len()];
        for (index, list) in self.iter().enumerate() {
            for &item in list {
                let next = &mut starts[item as usize + 1];
                items[*next] = index as u32;
                *next += 1;
            }
        }
        starts.pop();
        Self { starts, items }
    }
}

impl Index<usize> for Lists {
    type Output = [u32];

    #[inline(always)]
    fn index(&self, list: usize) -> &[u32] {
        &self.items[self.range(list)]
    }
}
