//! The inverses of a matrix's diagonal blocks.

use billet_sdk::nalgebra::SMatrix;
use billet_sdk::prelude::*;

/// The inverse of each diagonal block, as its columns.
pub fn inverse_diagonal<const B: usize>(matrix: &BlockMatrix) -> Result<Vec<[[f64; B]; B]>> {
    let blocks = matrix.blocks::<B>();
    let invert = |row: usize| {
        let block = SMatrix::<f64, B, B>::from(blocks[matrix.diagonal_index(row)]);
        // Scaling keeps the determinant in range, whatever the units.
        let scale = block.amax().recip();
        (block * scale).try_inverse().map(|inverse| (inverse * scale).data.0).filter(|_| scale.is_finite())
    };
    let pieces = parallel::map(parallel::ranges(matrix.pattern().len(), 4096), |rows| {
        rows.map(invert).collect::<Option<Vec<_>>>()
    });
    let singular = || {
        Error::increment("a diagonal block of the matrix is singular")
            .help("`Direct` does not need them to be regular")
    };
    Ok(pieces.into_iter().collect::<Option<Vec<_>>>().ok_or_else(singular)?.concat())
}

/// For a smoother that rests on those inverses alone.
pub fn refuse_saddle_point(name: &str, properties: Properties) -> Result<()> {
    match properties.saddle_point {
        true => Err(Error::input(format!("{name} cannot smooth a saddle point")).help("use `BlockJacobi`")),
        false => Ok(()),
    }
}

/// A block in single precision.
#[inline(always)]
pub fn single<const R: usize, const C: usize>(block: &[[f64; R]; C]) -> [[f32; R]; C] {
    let mut rounded = [[0.0; R]; C];
    for (to, from) in rounded.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
        *to = *from as f32;
    }
    rounded
}
