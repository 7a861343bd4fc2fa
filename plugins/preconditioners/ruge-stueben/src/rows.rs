//! A matrix as scalar rows, with its strong couplings.

use billet_sdk::prelude::*;

pub struct Rows {
    pub diagonal: Vec<f64>,
    /// The other entries.
    pattern: Lists,
    values: Vec<f64>,
    /// The unknowns that each depends on strongly.
    pub strong: Lists,
}

impl Rows {
    /// Only the entries between unknowns that `are_alike` are kept.
    pub fn new(matrix: &BlockMatrix, threshold: f64, are_alike: impl Fn(usize, usize) -> bool) -> Self {
        let (size, nodes) = (matrix.block_size(), matrix.pattern());
        let (mut pattern, mut values, mut strong, mut entries) =
            (Lists::default(), Vec::new(), Lists::default(), Vec::new());
        for row in 0..matrix.size() {
            let blocks = nodes.range(row / size).zip(&nodes[row / size]);
            let all = blocks.flat_map(|(index, &node)| {
                (0..size).map(move |j| (node as usize * size + j, matrix.block(index)[j * size + row % size]))
            });
            entries.clear();
            entries.extend(
                all.filter(|&(column, value)| column != row && value != 0.0 && are_alike(row, column)),
            );
            let least = threshold * entries.iter().map(|(_, value)| -value).fold(0.0, f64::max);
            strong
                .push(entries.iter().filter(|(_, value)| -value >= least).map(|&(column, _)| column as u32));
            pattern.push(entries.iter().map(|&(column, _)| column as u32));
            values.extend(entries.iter().map(|(_, value)| value));
        }
        Self { diagonal: matrix.diagonal(), pattern, values, strong }
    }

    /// The columns and values of a row, without its diagonal.
    pub fn of(&self, row: usize) -> impl Iterator<Item = (u32, f64)> {
        self.pattern[row].iter().copied().zip(self.values[self.pattern.range(row)].iter().copied())
    }
}
