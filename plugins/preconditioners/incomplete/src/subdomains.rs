//! Block Jacobi in the sense of domain decomposition.

use billet_multigrid::SingleMatrix;
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

use crate::factors::Factors;

/// One Jacobi step between slabs of the mesh, each solved by `Ilu` without fill (Rey, Mocellin and Fourment
/// 2005, 3.4). The slabs run in parallel. With its raised diagonal it smooths saddle points too.
#[parameters]
#[serde(default)]
#[derive(Copy)]
struct BlockJacobi {
    /// The most slabs, and so the most cores that work. The result depends on it, and not on the threads.
    #[schemars(range(min = 1, max = 4096))]
    blocks: usize,
    /// The share by which the positive entries of the diagonal are raised.
    #[schemars(range(min = 0))]
    shift: f64,
    /// The share of a pressure's Schur complement, estimated from the diagonal, that is added to its own entry.
    #[schemars(range(min = 0))]
    schur: f64,
}

register!(BlockJacobi: Smoother);

/// No slab has fewer nodes.
const SMALLEST: usize = 2000;

impl Default for BlockJacobi {
    fn default() -> Self {
        Self { blocks: 8, shift: 0.3, schur: 0.6 }
    }
}

impl Smoother for BlockJacobi {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        with_block_size!(matrix.block_size(), B => Ok(Box::new(Slabs::<B>::new(*self, matrix)?)))
    }
}

struct Slabs<const B: usize> {
    settings: BlockJacobi,
    matrix: SingleMatrix,
    /// The nodes of each slab but the last.
    length: usize,
    factors: Vec<Factors<B>>,
    scratch: [Vec<f32>; 2],
}

impl<const B: usize> Slabs<B> {
    fn new(settings: BlockJacobi, matrix: &BlockMatrix) -> Result<Self> {
        let nodes = matrix.pattern().len();
        let length = nodes.div_ceil(settings.blocks.min(1 << (nodes / SMALLEST).max(1).ilog2()));
        let factors = parallel::map(parallel::ranges(nodes, length), |rows| {
            let mut pattern = Lists::default();
            for row in rows.clone() {
                let inside =
                    matrix.pattern()[row].iter().filter(|&&column| rows.contains(&(column as usize)));
                pattern.push(inside.map(|column| column - rows.start as u32));
            }
            Factors::new(&pattern)
        });
        let scratch = [(); 2].map(|()| vec![0.0; matrix.size()]);
        let mut slabs = Self { settings, matrix: SingleMatrix::new(matrix), length, factors, scratch };
        slabs.factorize(matrix).map(|()| slabs)
    }

    fn factorize(&mut self, matrix: &BlockMatrix) -> Result<()> {
        let (BlockJacobi { shift, schur, .. }, pattern, length) =
            (self.settings, matrix.pattern(), self.length);
        let compliances: Vec<f64> =
            matrix.diagonal().iter().map(|&entry| if entry > 0.0 { entry.recip() } else { 0.0 }).collect();
        let raise = |row: usize, pivot: &mut [[f64; B]; B]| {
            for i in 0..B {
                let blocks = matrix.blocks::<B>()[pattern.range(row)].iter().zip(&pattern[row]);
                let terms = blocks.map(|(block, &column)| {
                    (0..B)
                        .map(|j| block[j][i] * block[j][i] * compliances[column as usize * B + j])
                        .sum::<f64>()
                });
                pivot[i][i] +=
                    if pivot[i][i] > 0.0 { shift * pivot[i][i] } else { -schur * terms.sum::<f64>() };
            }
        };
        let outcomes = parallel::map(self.factors.iter_mut().enumerate(), |(slab, factors)| {
            factors.factorize(matrix, slab * length, raise, false)
        });
        outcomes
            .into_iter()
            .collect::<Option<()>>()
            .ok_or_else(|| Error::increment("BlockJacobi meets a singular pivot").help("use `Direct`"))
    }

    fn solve(&self, rhs: &[f32], solution: &mut [f32]) {
        let length = self.length * B;
        parallel::chunks(solution, length, |start, own| {
            self.factors[start / length].solve(&rhs[start..], own)
        });
    }
}

impl<const B: usize> Relaxation for Slabs<B> {
    fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) {
        self.solve(rhs, solution);
        self.matrix.residual(rhs, solution, residual);
    }

    fn after(&mut self, rhs: &[f32], solution: &mut [f32]) {
        let [mut residual, mut change] = std::mem::take(&mut self.scratch);
        self.matrix.residual(rhs, solution, &mut residual);
        self.solve(&residual, &mut change);
        vector::update(solution, &change, |old, change| old + change);
        self.scratch = [residual, change];
    }

    fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) {
        self.matrix.residual(rhs, solution, residual);
    }

    fn refresh(&mut self, matrix: &BlockMatrix) -> Result<bool> {
        self.matrix.refresh(matrix);
        self.factorize(matrix).map(|()| true)
    }
}
