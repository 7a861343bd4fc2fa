//! Block Jacobi in the sense of domain decomposition.

use billet_multigrid::{SingleMatrix, Stationary};
use billet_sdk::prelude::*;

use crate::by_level;

/// One Jacobi step between slabs of the mesh, each solved by `Ilu` without fill (Rey, Mocellin and Fourment
/// 2005, 3.4). The slabs run in parallel. It smooths saddle points too.
#[parameters]
#[serde(default)]
struct BlockJacobi {
    /// The most slabs, and so the most cores that work. The result depends on it, and not on the threads.
    #[schemars(range(min = 1, max = 4096))]
    blocks: usize,
}

register!(BlockJacobi: Smoother);

/// No slab has fewer nodes.
const SMALLEST: usize = 2000;

impl Default for BlockJacobi {
    fn default() -> Self {
        Self { blocks: 8 }
    }
}

impl Smoother for BlockJacobi {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        let nodes = matrix.pattern().len();
        let count = self.blocks.min(1 << (nodes / SMALLEST).max(1).ilog2());
        let length = nodes.div_ceil(count);
        let inverses = parallel::map(parallel::ranges(nodes, length), |rows| by_level::factorize_slab(matrix, rows));
        let inverses: Vec<_> = inverses.into_iter().collect::<Option<_>>().ok_or_else(|| {
            Error::increment("BlockJacobi meets a singular pivot").help("use the smoother `Ilu`, or `Direct`")
        })?;
        let length = length * matrix.block_size();
        Ok(Stationary::boxed(SingleMatrix::new(matrix), move |_, rhs, solution| {
            parallel::chunks(solution, length, |start, own| inverses[start / length](&rhs[start..][..own.len()], own));
        }))
    }
}
