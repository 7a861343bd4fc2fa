//! The processes that share one model. Every global sum is taken here, and a run on one process pays nothing for it.
//!
//! Each node belongs to one rank. A rank holds all cells around its nodes, so its own rows of every vector and matrix are
//! whole without any message. The other nodes of those cells are its ghosts, whose values it gets from their owners.
//! All methods that take or give values must be called by all ranks alike.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, ErrorKind, Result};
use crate::linear::vector;
use crate::mesh::Lists;

/// What carries messages between ranks.
pub trait Communicator: Send + Sync {
    /// The number of this rank, from 0.
    fn rank(&self) -> usize;

    /// How many there are.
    fn count(&self) -> usize;

    /// Replaces each value by its sum over all ranks.
    fn sum(&self, values: &mut [f64]);

    /// The largest of all ranks' values.
    fn max(&self, value: f64) -> f64;

    /// The values of all ranks, one after another. Unless they are `for_all`, only the first rank gets them.
    fn join(&self, values: &[f64], for_all: bool) -> Vec<f64>;

    /// Sends the first list of each entry to its rank, and fills the second from there.
    fn exchange(&self, parcels: &mut [(usize, Vec<f64>, Vec<f64>)]);

    /// The rank of each vertex of a graph, in parts of equal size with few edges between them. One rank calls it.
    fn partition(&self, neighbours: &Lists) -> Result<Vec<u32>>;
}

static WORLD: OnceLock<&'static dyn Communicator> = OnceLock::new();

/// Has every later job of this process shared with the other ranks of `world`.
pub fn join(world: &'static dyn Communicator) {
    WORLD.get_or_init(|| world);
}

/// The ranks that share each job, if there are several.
pub fn world() -> Option<&'static dyn Communicator> {
    WORLD.get().copied().filter(|world| world.count() > 1)
}

/// The ranks that share a model, and which of it is this one's. By default there is one, which has it all.
#[derive(Clone, Default)]
pub struct Team(pub(crate) Option<Arc<Share>>);

/// One rank's part of a model. Its sites and cells are in the order that they have in the whole.
pub(crate) struct Share {
    pub world: &'static dyn Communicator,
    pub block_size: usize,
    /// For each site, its index in the whole, and its number if they are counted rank by rank.
    pub sites: Vec<u32>,
    pub numbers: Vec<u32>,
    /// The numbers of this rank's own sites.
    pub own: Range<u32>,
    /// Whether all cells around each node are here.
    pub is_inner: Vec<bool>,
    /// For each cell, whether it is this rank's own, and where its state starts in the whole.
    pub cells: Vec<(bool, usize)>,
    /// For each interface, the index of each member in the whole, and how many that has.
    pub members: Vec<(Vec<usize>, usize)>,
    /// Each neighbouring rank, with the sites that it has as ghosts, and the ghosts that it owns.
    pub halo: Vec<(usize, Vec<u32>, Vec<u32>)>,
    pub whole: Whole,
}

/// The counts of a whole model.
pub(crate) struct Whole {
    pub nodes: usize,
    pub cells: usize,
    pub sites: usize,
    pub unknowns: usize,
    pub states: usize,
}

impl Team {
    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |share| share.world.rank())
    }

    /// How many ranks there are.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |share| share.world.count())
    }

    /// Whether a node, or another site of the [layout](crate::model::Layout), is this rank's own and not a ghost.
    #[inline]
    pub fn owns(&self, site: usize) -> bool {
        self.0.as_ref().is_none_or(|share| share.own.contains(&share.numbers[site]))
    }

    /// Whether a cell is this rank's own. Each is that of one rank.
    #[inline]
    pub fn owns_cell(&self, cell: usize) -> bool {
        self.0.as_ref().is_none_or(|share| share.cells[cell].0)
    }

    /// The number of a site if those of the first rank are counted first, each rank's in their order.
    #[inline]
    pub fn number(&self, site: usize) -> usize {
        self.0.as_ref().map_or(site, |share| share.numbers[site] as usize)
    }

    /// The index of a site in the whole model.
    pub(crate) fn in_whole(&self, site: usize) -> usize {
        self.0.as_ref().map_or(site, |share| share.sites[site] as usize)
    }

    /// The way back, if this rank holds that site.
    pub(crate) fn find(&self, site: usize) -> Option<usize> {
        self.0.as_ref().map_or(Some(site), |share| share.sites.binary_search(&(site as u32)).ok())
    }

    /// Whether all cells around a node are here.
    pub(crate) fn surrounds(&self, node: usize) -> bool {
        self.0.as_ref().is_none_or(|share| share.is_inner[node])
    }

    /// Replaces each value by its sum over all ranks.
    pub fn add_up(&self, values: &mut [f64]) {
        self.0.iter().for_each(|share| share.world.sum(values));
    }

    /// The sums of these values over all ranks.
    pub fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.add_up(&mut values);
        values
    }

    /// The largest of all ranks' values.
    pub fn max(&self, value: f64) -> f64 {
        self.0.as_ref().map_or(value, |share| share.world.max(value))
    }

    /// The smallest.
    pub fn min(&self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// Whether it holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max(holds.into()) > 0.0
    }

    /// The scalar product of two global vectors. Entries beyond the last site are the same on all ranks, and count once.
    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        let Some(share) = &self.0 else { return vector::dot(a, b) };
        let (size, is_own) = (share.block_size, |number: &u32| share.own.contains(number));
        let (mut start, mut sum) = (0, 0.0);
        for run in share.numbers.chunk_by(|a, b| is_own(a) == is_own(b)) {
            let span = start..start + run.len() * size;
            if is_own(&run[0]) {
                sum += a[span.clone()].iter().zip(&b[span.clone()]).map(|(a, b)| a * b).sum::<f64>();
            }
            start = span.end;
        }
        self.sum([sum])[0] + a[start..].iter().zip(&b[start..]).map(|(a, b)| a * b).sum::<f64>()
    }

    /// The Euclidean norm of a global vector.
    pub fn norm(&self, a: &[f64]) -> f64 {
        if self.0.is_some() { self.dot(a, a).sqrt() } else { vector::norm(a) }
    }

    /// Gives the ghosts their owners' values, of which each site, or else each node, has `width`.
    pub fn refresh(&self, values: &mut [f64], width: usize) {
        let Some(share) = &self.0 else { return };
        let length = values.len();
        let places = |sites: &'_ [u32]| -> Vec<usize> {
            sites
                .iter()
                .flat_map(|&site| (site as usize * width..).take(width))
                .filter(|&at| at < length)
                .collect()
        };
        let parcel = |(rank, sent, ghosts): &(usize, Vec<u32>, Vec<u32>)| {
            (*rank, places(sent).into_iter().map(|at| values[at]).collect(), vec![0.0; places(ghosts).len()])
        };
        let mut parcels: Vec<_> = share.halo.iter().map(parcel).collect();
        share.world.exchange(&mut parcels);
        for ((.., ghosts), (.., received)) in share.halo.iter().zip(parcels) {
            places(ghosts).into_iter().zip(received).for_each(|(at, value)| values[at] = value);
        }
    }

    /// The rows of all ranks, one after another.
    pub fn join<const N: usize>(&self, rows: Vec<[f64; N]>) -> Vec<[f64; N]> {
        match &self.0 {
            Some(share) => share.world.join(rows.as_flattened(), true).as_chunks().0.to_vec(),
            None => rows,
        }
    }

    /// The text of each rank.
    pub fn texts(&self, text: String) -> Vec<String> {
        let Some(share) = &self.0 else { return vec![text] };
        // Six bytes are a whole number that a double holds exactly.
        let word = |bytes: &[u8]| bytes.iter().rev().fold(0.0, |word, &byte| 256.0 * word + f64::from(byte));
        let words: Vec<f64> =
            std::iter::once(text.len() as f64).chain(text.as_bytes().chunks(6).map(word)).collect();
        let mut all = share.world.join(&words, true).into_iter();
        let next = |_| {
            let length = all.next().unwrap_or(0.0) as usize;
            let bytes = all
                .by_ref()
                .take(length.div_ceil(6))
                .flat_map(|word| (word as u64).to_le_bytes().into_iter().take(6));
            String::from_utf8_lossy(&bytes.collect::<Vec<_>>()[..length]).into_owned()
        };
        (0..self.count()).map(next).collect()
    }

    /// The text of the first rank that has one.
    pub(crate) fn first(&self, text: Option<String>) -> Option<String> {
        let texts = self.any(text.is_some()).then(|| self.texts(text.unwrap_or_default()));
        texts?.into_iter().find(|text| !text.is_empty())
    }

    /// An error of any rank becomes that of all, so that they give up together.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let written = |error: &Error| {
            format!("{:?}\0{}\0{}", error.kind(), error.message(), error.remedy().unwrap_or(""))
        };
        let Some(first) = self.0.as_ref().and_then(|_| self.first(outcome.as_ref().err().map(written)))
        else {
            return outcome;
        };
        match (outcome, &first.splitn(3, '\0').collect::<Vec<_>>()[..]) {
            (Err(own), _) if written(&own) == first => Err(own),
            (_, &[kind, message, remedy]) => {
                let kinds = [ErrorKind::Input, ErrorKind::Increment];
                let kind = kinds
                    .into_iter()
                    .find(|known| format!("{known:?}") == kind)
                    .unwrap_or(ErrorKind::Analysis);
                let error = Error::analysis(message).into_kind(kind);
                Err(if remedy.is_empty() { error } else { error.help(remedy) })
            }
            _ => Err(Error::analysis(first)),
        }
    }

    /// Puts the pieces of all ranks, each a start and values, into one list of this length. Unless it is `for_all`, all but
    /// the first rank get an empty one.
    pub(crate) fn assemble<'a>(
        &self,
        length: usize,
        pieces: impl Iterator<Item = (usize, &'a [f64])>,
        for_all: bool,
    ) -> Vec<f64> {
        let (mut words, mut head, mut end) = (Vec::new(), 0, None);
        for (start, values) in pieces {
            if end.replace(start + values.len()) != Some(start) {
                head = words.len();
                words.extend([start as f64, 0.0]);
            }
            words[head + 1] += values.len() as f64;
            words.extend(values);
        }
        let words = self.0.as_ref().map(|share| share.world.join(&words, for_all)).unwrap_or(words);
        let (mut all, mut rest) =
            (vec![0.0; if for_all || self.rank() == 0 { length } else { 0 }], &words[..]);
        while let [start, count, more @ ..] = rest {
            let values;
            (values, rest) = more.split_at(*count as usize);
            all[*start as usize..][..values.len()].copy_from_slice(values);
        }
        all
    }

    /// A global vector of the whole model, from each rank's; an empty one stays so.
    pub(crate) fn whole_vector(&self, values: &[f64], for_all: bool) -> Vec<f64> {
        let Some(share) = self.0.as_ref().filter(|_| !values.is_empty()) else { return values.to_vec() };
        let (size, blocks) = (share.block_size, values.chunks(share.block_size).enumerate());
        let own = blocks
            .filter(|(site, _)| self.owns(*site))
            .map(|(site, block)| (self.in_whole(site) * size, block));
        self.assemble(share.whole.sites * size, own, for_all)
    }

    /// The way back.
    pub(crate) fn own_vector(&self, whole: Vec<f64>) -> Vec<f64> {
        let Some(share) = self.0.as_ref().filter(|_| !whole.is_empty()) else { return whole };
        let size = share.block_size;
        share.sites.iter().flat_map(|&site| &whole[site as usize * size..][..size]).copied().collect()
    }
}
