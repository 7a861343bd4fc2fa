//! How the vertices of a level descend from those of the next.

use billet_multigrid::{Interpolation, Transfer};
use billet_sdk::prelude::*;

use crate::Triangulation;
use crate::elimination::Fate;
use crate::patchwork::Patchwork;

/// A coarser triangulation, and the two parents in it of each vertex that it lacks.
pub struct Descent {
    /// The coarser triangulation.
    pub coarse: Triangulation,
    pub(crate) fates: Vec<Fate>,
    /// The coarse number of each vertex that stays.
    numbers: Vec<u32>,
}

impl Descent {
    pub(crate) fn new(fine: &Triangulation, work: &Patchwork, fates: Vec<Fate>) -> Self {
        let (mut coarse, mut numbers) = (Triangulation::default(), vec![0; fates.len()]);
        for vertex in (0..fates.len()).filter(|&vertex| !matches!(fates[vertex], Fate::Child { .. })) {
            numbers[vertex] = coarse.vertex_count() as u32;
            coarse.positions.push(fine.positions[vertex]);
            coarse.roles.push(fine.roles[vertex]);
            coarse.supports.push(fine.supports[vertex]);
        }
        for patch in &work.patches {
            if let &[a, b, c] = patch.vertices() {
                coarse.triangles.push(([a, b, c].map(|vertex| numbers[vertex as usize]), patch.part));
            }
        }
        Self { coarse, fates, numbers }
    }

    /// The prolongator to `fine`, whose vertices have `block_size` unknowns (Bank and Xu 1996, equation 32).
    pub fn transfer(&self, fine: &Triangulation, block_size: usize) -> Box<dyn Transfer> {
        let (mut lists, mut weights) = (Lists::default(), Vec::new());
        for (fate, &number) in self.fates.iter().zip(&self.numbers) {
            if let Fate::Child { parents, along } = *fate {
                lists.push(parents.map(|parent| self.numbers[parent as usize]));
                // Both subtractions together make the weights' sum exactly one.
                let first = 1.0 - along;
                weights.extend([first, 1.0 - first]);
            } else {
                lists.push([number]);
                weights.push(1.0);
            }
        }
        let bits = |&mask: &u8| (0..block_size).map(move |bit| mask >> bit & 1 == 1);
        let [fine, coarse] =
            [fine, &self.coarse].map(|level| level.supports.iter().flat_map(bits).collect::<Vec<_>>());
        Box::new(Interpolation::new(lists, weights, block_size, (&fine, &coarse)))
    }
}
