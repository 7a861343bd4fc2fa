//! A fair sample of the cells, for estimates that must cost little on any mesh.

use crate::model::Model;

/// The next number of SplitMix64 after `seed`.
pub(super) fn scramble(seed: u64) -> u64 {
    let bits = seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

/// Some of a rank's own cells. They are chosen by their ids, so that any number of ranks takes the same.
pub(super) struct Sample {
    pub cells: Vec<usize>,
    /// How many cells each stands for.
    pub weight: f64,
}

impl Sample {
    /// About `most` of the `candidates` of all ranks, or all of them if they are no more.
    pub fn new(model: &Model, candidates: impl Iterator<Item = usize>, most: usize) -> Self {
        let mut cells: Vec<usize> = candidates.filter(|&cell| model.team().owns_cell(cell)).collect();
        let [count] = model.team().sum([cells.len() as f64]);
        let stride = (count as usize).div_ceil(most).max(1) as u64;
        cells.retain(|&cell| scramble(model.mesh().cell_ids()[cell]).is_multiple_of(stride));
        Self { cells, weight: stride as f64 }
    }
}
