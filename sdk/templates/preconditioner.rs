//! A preconditioner for Billet.

use billet_sdk::prelude::*;

/// Division by the scalar diagonal of the matrix.
#[parameters]
struct Template {}

register!(Template: Preconditioner = |_, _| Ok(ScalarDiagonal(Vec::new())));

struct ScalarDiagonal(Vec<f64>);

impl Preconditioner for ScalarDiagonal {
    fn set_up(&mut self, system: &System) -> Result<()> {
        self.0 = system.matrix.diagonal();
        if self.0.contains(&0.0) {
            return Err(Error::increment("the matrix has a zero on its diagonal").help("use `Direct`"));
        }
        Ok(())
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        correction.copy_from_slice(residual);
        vector::update(correction, &self.0, |residual, diagonal| residual / diagonal);
        Ok(())
    }
}
