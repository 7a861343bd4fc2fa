//! Writes matrices and vectors, with all their digits.

use std::io::Write;
use std::path::Path;

use billet_sdk::prelude::*;

/// Of a symmetric matrix only the lower triangle is written.
pub fn write_matrix(path: &Path, matrix: &BlockMatrix, is_symmetric: bool) -> Result<()> {
    let (pattern, size) = (matrix.pattern(), matrix.block_size());
    let of_block = |row: usize, index: usize| {
        let column = pattern.items()[index] as usize;
        let entries = matrix.block(index).iter().enumerate();
        entries.map(move |(k, &value)| (row * size + k % size + 1, column * size + k / size + 1, value))
    };
    let all =
        || (0..pattern.len()).flat_map(|row| pattern.range(row).flat_map(move |index| of_block(row, index)));
    let entries = || all().filter(|&(row, column, value)| value != 0.0 && (!is_symmetric || column <= row));
    files::replace_with(path, |file| {
        writeln!(
            file,
            "%%MatrixMarket matrix coordinate real {}",
            if is_symmetric { "symmetric" } else { "general" }
        )?;
        writeln!(file, "% block_size {size}\n{0} {0} {1}", matrix.size(), entries().count())?;
        entries().try_for_each(|(row, column, value)| writeln!(file, "{row} {column} {value:e}"))
    })
}

/// Writes vectors of one length as the columns of an array.
pub fn write_columns(path: &Path, columns: &[Vec<f64>]) -> Result<()> {
    files::replace_with(path, |file| {
        let rows = columns.first().map_or(0, Vec::len);
        writeln!(file, "%%MatrixMarket matrix array real general\n{rows} {}", columns.len())?;
        columns.iter().flatten().try_for_each(|value| writeln!(file, "{value:e}"))
    })
}
