//! The supports of a step, stored so that steps share what they have in common.

use std::ops::Deref;
use std::sync::Arc;

use super::steps::Prescribed;

/// A value that several steps may hold without a copy.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shared<T>(Arc<T>);

impl<T: PartialEq> Shared<T> {
    /// Becomes the first of `others` that it equals.
    pub(super) fn share<'a>(&mut self, mut others: impl Iterator<Item = &'a Self>)
    where
        T: 'a,
    {
        if let Some(equal) = others.find(|other| other.0 == self.0) {
            self.0 = equal.0.clone();
        }
    }
}

impl<T> From<T> for Shared<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<'a, T> IntoIterator for &'a Shared<Vec<T>> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

/// A map from fixed unknowns to their courses. Steps that differ only in prescribed values share its keys.
#[derive(Clone, Default)]
pub(crate) struct SupportMap {
    /// Each unknown, in rising order, with an index into `courses`.
    entries: Shared<Vec<(usize, usize)>>,
    courses: Shared<Vec<Prescribed>>,
}

impl SupportMap {
    /// Shares what it has in common with any of `others`.
    pub(super) fn share<'a>(&mut self, others: impl Iterator<Item = &'a Self> + Clone) {
        self.entries.share(others.clone().map(|other| &other.entries));
        self.courses.share(others.map(|other| &other.courses));
    }

    pub fn get(&self, unknown: &usize) -> Option<&Prescribed> {
        let found = self.entries.binary_search_by_key(unknown, |entry| entry.0).ok()?;
        Some(&self.courses[self.entries[found].1])
    }

    pub fn contains_key(&self, unknown: &usize) -> bool {
        self.get(unknown).is_some()
    }

    /// The first fixed unknown from this one on.
    pub fn next_from(&self, unknown: usize) -> Option<usize> {
        self.entries.get(self.entries.partition_point(|entry| entry.0 < unknown)).map(|entry| entry.0)
    }

    pub fn iter(&self) -> Iter<'_> {
        Iter { entries: self.entries.iter(), courses: &self.courses }
    }

    pub fn keys(&self) -> impl Iterator<Item = &usize> + Clone {
        self.iter().map(|(unknown, _)| unknown)
    }

    pub fn values(&self) -> impl Iterator<Item = &Prescribed> + Clone {
        self.iter().map(|(_, course)| course)
    }
}

impl FromIterator<(usize, Prescribed)> for SupportMap {
    /// The unknowns must rise.
    fn from_iter<I: IntoIterator<Item = (usize, Prescribed)>>(supports: I) -> Self {
        /// Among how many of the latest courses an equal one is sought.
        const RECENT: usize = 16;
        let (mut entries, mut courses) = (Vec::new(), Vec::new());
        for (unknown, course) in supports {
            let known = (0..courses.len()).rev().take(RECENT).find(|&index| courses[index] == course);
            entries.push((unknown, known.unwrap_or(courses.len())));
            courses.extend(known.is_none().then_some(course));
        }
        debug_assert!(entries.is_sorted());
        Self { entries: entries.into(), courses: courses.into() }
    }
}

/// The fixed unknowns with their courses, in rising order.
#[derive(Clone)]
pub(crate) struct Iter<'a> {
    entries: std::slice::Iter<'a, (usize, usize)>,
    courses: &'a [Prescribed],
}

impl<'a> Iterator for Iter<'a> {
    type Item = (&'a usize, &'a Prescribed);

    fn next(&mut self) -> Option<Self::Item> {
        self.entries.next().map(|(unknown, course)| (unknown, &self.courses[*course]))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}

impl<'a> IntoIterator for &'a SupportMap {
    type Item = (&'a usize, &'a Prescribed);
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}
