//! Brings linear constraints into a matrix.
//!
//! K becomes QᵀKQ + CᵀDC, where C u = 0 are the ties and D is the diagonal of K. A tied unknown so stays in the
//! system, on a spring to its masters that no force stretches. The result is exact, and every multigrid
//! method finds the nodes and the rigid-body modes that it expects.

use super::journal::Journal;
use crate::linear::BlockMatrix;
use crate::model::Ties;

/// Changes the matrix, whose pattern must have room for that, and returns its blocks as they were.
pub(super) fn apply(matrix: &mut BlockMatrix, ties: &Ties, typical: f64) -> Journal {
    let (size, pattern) = (matrix.block_size(), matrix.pattern().clone());
    let journal = Journal::new(matrix, &ties.sites(size));
    let entry = |matrix: &BlockMatrix, row: usize, column: usize| {
        let block = matrix.find(row / size, column / size).expect("the pattern holds the ties");
        (block * size + column % size) * size + row % size
    };
    let spring =
        |unknown| Some(matrix.values()[entry(matrix, unknown, unknown)].abs()).filter(|own| *own > 0.0);
    let springs: Vec<f64> = ties.rows.iter().map(|tie| spring(tie.unknown).unwrap_or(typical)).collect();
    for of_columns in [true, false] {
        for tie in &ties.rows {
            for other in
                pattern[tie.unknown / size].iter().flat_map(|&site| (site as usize * size..).take(size))
            {
                let place = |matrix: &BlockMatrix, own: usize| match of_columns {
                    true => entry(matrix, other, own),
                    false => entry(matrix, own, other),
                };
                let from = place(matrix, tie.unknown);
                let value = std::mem::take(&mut matrix.values_mut()[from]);
                for &(master, factor) in tie.masters.iter().filter(|_| value != 0.0) {
                    let to = place(matrix, master);
                    matrix.values_mut()[to] += factor * value;
                }
            }
        }
    }
    for (tie, spring) in ties.rows.iter().zip(springs) {
        // A node without cells has no neighbours to keep in step with.
        let terms = tie.masters.iter().copied().filter(|_| !tie.is_bare).chain([(tie.unknown, -1.0)]);
        for (row, left) in terms.clone() {
            for (column, right) in terms.clone() {
                let at = entry(matrix, row, column);
                matrix.values_mut()[at] += spring * left * right;
            }
        }
    }
    journal
}
