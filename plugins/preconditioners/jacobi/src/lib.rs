//! The block Jacobi preconditioner.

use billet_multigrid::inverse_diagonal;
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

/// The inverse of each node's diagonal block. Iterations grow with the cells along the model.
#[parameters]
struct Jacobi {}

register!(Jacobi: Preconditioner = |_, _| Ok(Inverses::default()));

#[derive(Default)]
struct Inverses {
    block_size: usize,
    values: Vec<f64>,
}

impl Preconditioner for Inverses {
    fn set_up(&mut self, system: &System) -> Result<()> {
        self.block_size = system.matrix.block_size();
        self.values = with_block_size!(self.block_size, B => {
            inverse_diagonal::<B>(system.matrix)?.into_flattened().into_flattened()
        });
        Ok(())
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        with_block_size!(self.block_size, B => {
            let (blocks, residual) = (self.values.as_chunks::<B>().0.as_chunks::<B>().0, residual.as_chunks().0);
            parallel::chunks(correction.as_chunks_mut().0, 8192, |first, correction| {
                for (row, correction) in (first..).zip(correction) {
                    *correction = [0.0; B];
                    add_block_product(correction, &blocks[row], &residual[row]);
                }
            });
        });
        Ok(())
    }
}
