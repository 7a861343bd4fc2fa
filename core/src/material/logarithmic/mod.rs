//! A small-strain material at finite strain, through logarithmic strain.
//!
//! With a plastic strain this is the multiplicative split (Eterovic and Bathe 1990): the material is
//! given its own plastic strain plus the logarithm of the trial elastic stretch, and what it then adds
//! to that plastic strain moves the plastic deformation.
//!
//! The kinematics cost several times the material itself, so they run on a vector register's worth
//! of points at once.

mod eigen;
mod lanes;
mod map;

use lanes::{Lanes, Symmetric, WIDEST};
use map::Logarithm;
use pulp::Simd;

use super::{Material, Point, Response};
use crate::error::Result;
use crate::tensor::Vector6;

/// The numbers that a point keeps for its plastic deformation.
pub(super) const PLASTIC_DEFORMATION: usize = 9;

/// Some points of one material. The states of all lie end to end.
pub(super) struct Batch<'a> {
    pub material: &'a dyn Material,
    /// The size of the material's own state, which the plastic deformation follows.
    pub own_size: usize,
    /// Where the material keeps its plastic strain.
    pub plastic_strain: Option<usize>,
    /// A small-strain step only moves the plastic deformation, for a later step to find.
    pub finite: bool,
    /// What the points share, with their old states.
    pub shared: &'a Point<'a>,
    pub strains: &'a [Vector6],
    /// They arrive as copies of the old ones.
    pub states: &'a mut [f64],
    pub responses: &'a mut [Response],
}

impl Batch<'_> {
    pub fn update(self) -> Result<()> {
        pulp::Arch::new().dispatch(self)
    }

    /// `K` numbers from `offset` in the state of each point; zeros without an offset.
    #[inline(always)]
    fn stored<S: Simd, const K: usize>(
        &self,
        simd: S,
        points: std::ops::Range<usize>,
        offset: Option<usize>,
    ) -> [Lanes<S>; K] {
        let size = self.states.len() / self.strains.len();
        Lanes::gather(
            simd,
            points.map(|point| offset.map_or(&[][..], |offset| &self.states[point * size + offset..])),
        )
    }

    #[inline(always)]
    fn update_lanes<S: Simd>(&mut self, simd: S, points: std::ops::Range<usize>) -> Result<()> {
        let (size, kept) =
            (self.states.len() / self.strains.len(), self.plastic_strain.map(|_| self.own_size));
        let [a, b, c, d, e, f, g, h, i] = self.stored(simd, points.clone(), kept);
        let unflow = [[a, b, c], [d, e, f], [g, h, i]];
        let before: Symmetric<S> = self.stored(simd, points.clone(), self.plastic_strain);
        let mut strain: Symmetric<S> =
            Lanes::gather(simd, self.strains[points.clone()].iter().map(Vector6::as_slice));
        let logarithm = if self.finite { Some(Logarithm::new(&strain, &unflow)?) } else { None };
        if let Some(logarithm) = &logarithm {
            strain = logarithm.strain();
            for k in 0..6 {
                strain[k] = strain[k] + before[k];
            }
        }
        let mut strains = [Vector6::zeros(); WIDEST];
        Lanes::scatter::<6>(&strain, strains[..points.len()].iter_mut().map(Vector6::as_mut_slice));

        for (point, strain) in points.clone().zip(strains) {
            let own = point * size..point * size + self.own_size;
            let (old, iterate) = (&self.shared.old[own.clone()], &self.shared.iterate[own.clone()]);
            self.responses[point] = self
                .material
                .update(&Point { strain, old, iterate, ..*self.shared }, &mut self.states[own])?;
        }
        if let Some(logarithm) = &logarithm {
            pull_back(simd, logarithm, &mut self.responses[points.clone()], self.shared.wants_tangent);
        }

        let mut increment: Symmetric<S> = self.stored(simd, points.clone(), self.plastic_strain);
        for k in 0..6 {
            increment[k] = increment[k] - before[k];
        }
        if lanes::dot(&increment, &increment).largest() > 0.0 {
            let states = self.states[points.start * size..points.end * size].chunks_mut(size);
            let unflow = map::flow(&unflow, &increment);
            Lanes::scatter::<PLASTIC_DEFORMATION>(
                unflow.as_flattened(),
                states.map(|state| &mut state[self.own_size..]),
            );
        }
        Ok(())
    }
}

impl pulp::WithSimd for Batch<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Result<()> {
        for points in crate::parallel::ranges(self.strains.len(), S::F64_LANES.min(WIDEST)) {
            self.update_lanes(simd, points)?;
        }
        Ok(())
    }
}

#[inline(always)]
fn pull_back<S: Simd>(simd: S, logarithm: &Logarithm<S>, responses: &mut [Response], wants_tangent: bool) {
    let mut stress: Symmetric<S> =
        Lanes::gather(simd, responses.iter().map(|response| response.stress.as_slice()));
    if wants_tangent {
        let mut tangent: [Lanes<S>; 36] =
            Lanes::gather(simd, responses.iter().map(|response| response.tangent.as_slice()));
        logarithm.pull_back(&mut stress, tangent.as_chunks_mut::<6>().0.first_chunk_mut());
        Lanes::scatter::<36>(&tangent, responses.iter_mut().map(|response| response.tangent.as_mut_slice()));
    } else {
        logarithm.pull_back(&mut stress, None);
    }
    Lanes::scatter::<6>(&stress, responses.iter_mut().map(|response| response.stress.as_mut_slice()));
}
