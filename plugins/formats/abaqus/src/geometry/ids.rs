//! Finds a node or element by its id.

use std::collections::HashMap;

/// Indices by id: a table for ids of the order of their count, a hash map for the rest.
#[derive(Default)]
pub struct Ids {
    dense: Vec<u32>,
    sparse: HashMap<u32, u32>,
    count: usize,
    highest: u32,
}

const VACANT: u32 = u32::MAX;

impl Ids {
    /// Returns whether the id is new.
    #[inline]
    pub fn insert(&mut self, id: u32, index: u32) -> bool {
        if self.get(id).is_some() {
            return false;
        }
        let slot = id as usize;
        if slot >= self.dense.len() && slot < 8 * self.count + (1 << 16) {
            self.dense.resize(slot + 1024, VACANT);
        }
        match self.dense.get_mut(slot) {
            Some(entry) => *entry = index,
            None => drop(self.sparse.insert(id, index)),
        }
        self.count += 1;
        self.highest = self.highest.max(id);
        true
    }

    #[inline]
    pub fn get(&self, id: u32) -> Option<u32> {
        match self.dense.get(id as usize) {
            Some(&index) if index != VACANT => Some(index),
            _ if self.sparse.is_empty() => None,
            _ => self.sparse.get(&id).copied(),
        }
    }

    /// About how many ids a range has to look at.
    pub fn cost(&self, first: u32, last: u32, step: u32) -> usize {
        ((last.min(self.highest).saturating_sub(first) / step) as usize).min(4 * self.count + 1024)
    }

    /// The indices of the ids `first`, `first + step` ... up to `last` that exist, and those ids
    /// below the highest that do not, unless the range is far longer than all ids together.
    pub fn range(&self, first: u32, last: u32, step: u32) -> (Vec<u32>, Vec<u32>) {
        let ids = (first..=last.min(self.highest)).step_by(step as usize);
        if ids.size_hint().0 <= 4 * self.count + 1024 {
            let absent = ids.clone().filter(|&id| self.get(id).is_none());
            return (ids.filter_map(|id| self.get(id)).collect(), absent.collect());
        }
        let dense = (0..).zip(self.dense.iter().copied()).filter(|&(_, index)| index != VACANT);
        let all = dense.chain(self.sparse.iter().map(|(&id, &index)| (id, index)));
        let inside = all.filter(|(id, _)| (first..=last).contains(id) && (id - first).is_multiple_of(step));
        (inside.map(|(_, index)| index).collect(), Vec::new())
    }
}
