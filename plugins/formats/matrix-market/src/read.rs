//! Reads real matrices and vectors. No count in a header is trusted for an allocation.

use std::path::Path;
use std::sync::Arc;

use billet_sdk::prelude::*;
use billet_sdk::text;

/// The most columns of a file of vectors.
const MOST_COLUMNS: usize = 64;

struct Entries {
    rows: usize,
    columns: usize,
    /// Row, column and value, from 0, with both halves of a symmetric matrix.
    all: Vec<(u32, u32, f64)>,
    /// From a comment `% block_size N`.
    block_size: Option<usize>,
}

fn read(path: &Path) -> Result<Entries> {
    let content = text::read(path)?;
    let mut lines = (1..).zip(content.lines()).filter(|(_, line)| !line.trim().is_empty());
    let at = |(number, line): (usize, &str), message: &str| {
        Error::input(message).located(Place::line(path, number, line))
    };
    let banner = lines.next().ok_or_else(|| Error::input("the file is empty").located(Place::file(path)))?;
    let lower = banner.1.to_lowercase();
    let (is_sparse, mirror) = match lower.split_whitespace().collect::<Vec<_>>()[..] {
        [
            "%%matrixmarket",
            "matrix",
            form @ ("coordinate" | "array"),
            "real" | "integer" | "double",
            symmetry,
        ] => {
            let mirror = [("general", 0.0), ("symmetric", 1.0), ("skew-symmetric", -1.0)]
                .into_iter()
                .find(|(word, _)| *word == symmetry);
            (
                form == "coordinate",
                mirror.ok_or_else(|| at(banner, "a real matrix is general, symmetric or skew-symmetric"))?.1,
            )
        }
        _ => {
            let error = at(banner, "this is no Matrix Market file of real numbers");
            return Err(error.help("it starts as in `%%MatrixMarket matrix coordinate real general`"));
        }
    };
    let block_size = content
        .lines()
        .take_while(|line| line.starts_with('%'))
        .find_map(|line| line.strip_prefix("% block_size ")?.trim().parse().ok());
    let mut lines = lines.filter(|(_, line)| !line.trim_start().starts_with('%'));
    let header = lines.next().ok_or_else(|| at(banner, "the file ends before its sizes"))?;
    let sizes: Option<Vec<usize>> =
        header.1.split_whitespace().map(|word| word.parse::<u32>().ok().map(|size| size as usize)).collect();
    let (rows, columns, count) = match (sizes.as_deref(), is_sparse) {
        (Some(&[rows, columns, count]), true) => (rows, columns, count),
        (Some(&[rows, columns]), false) if mirror == 0.0 => (rows, columns, rows * columns),
        (Some(&[rows, columns]), false) => {
            (rows, columns, rows * (rows + 1) / 2 - if mirror < 0.0 { rows } else { 0 })
        }
        _ => return Err(at(header, "expected the rows, the columns and, of a sparse matrix, the entries")),
    };
    if rows == 0 || columns == 0 || (mirror != 0.0 && rows != columns) {
        return Err(at(header, "no matrix of this kind has these sizes"));
    }
    let first_row = |column: usize| if mirror == 0.0 { 0 } else { column + usize::from(mirror < 0.0) };
    let mut places = (0..columns).flat_map(|column| (first_row(column)..rows).map(move |row| (row, column)));
    let (mut all, mut found) = (Vec::new(), 0);
    for line in lines {
        let mut words = line.1.split_whitespace();
        let mut index = |size: usize| {
            words
                .next()?
                .parse::<usize>()
                .ok()
                .filter(|index| (1..=size).contains(index))
                .map(|index| index - 1)
        };
        let place = if is_sparse { index(rows).zip(index(columns)) } else { places.next() };
        let number = |word: &str| word.parse::<f64>().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok();
        let value = words.next().and_then(number).filter(|value| value.is_finite() && words.next().is_none());
        let (Some((row, column)), Some(value)) = (place, value) else {
            return Err(at(line, &format!("this is no finite entry of a matrix of {rows} x {columns}")));
        };
        if row < first_row(column) {
            return Err(at(line, "a symmetric file lists only the lower triangle").help("call it `general`"));
        }
        all.push((row as u32, column as u32, value));
        all.extend((mirror != 0.0 && row != column).then_some((column as u32, row as u32, mirror * value)));
        found += 1;
    }
    if found != count {
        return Err(at(header, &format!("the file has {found} entries, not {count}"))
            .help("it may have been cut short"));
    }
    Ok(Entries { rows, columns, all, block_size })
}

/// A square matrix, and whether it is symmetric. Its blocks are as given, as the file says, or single.
pub fn read_matrix(path: &Path, block_size: Option<usize>) -> Result<(BlockMatrix, bool)> {
    let Entries { rows, columns, all, block_size: noted } = read(path)?;
    let (size, refuse) = (block_size.or(noted).unwrap_or(1), |message: String| {
        Err(Error::input(message).located(Place::file(path)))
    });
    if rows != columns || all.len() < rows {
        return refuse(format!("a matrix of {rows} x {columns} with {} entries has no inverse", all.len()));
    }
    if !(1..=BlockMatrix::LARGEST_BLOCK).contains(&size) || rows % size != 0 {
        return refuse(format!("its {rows} rows make no blocks of {size}"));
    }
    let mut neighbours: Vec<Vec<u32>> = (0..(rows / size) as u32).map(|row| vec![row]).collect();
    for (row, column) in all.iter().map(|&(row, column, _)| (row / size as u32, column / size as u32)) {
        neighbours[row as usize].push(column);
        neighbours[column as usize].push(row);
    }
    let mut pattern = Lists::default();
    for mut row in neighbours {
        row.sort_unstable();
        row.dedup();
        pattern.push(row);
    }
    let mut matrix = BlockMatrix::zeros(Arc::new(pattern), size);
    let place = |matrix: &BlockMatrix, row: u32, column: u32| {
        let (row, column) = (row as usize, column as usize);
        (matrix.find(row / size, column / size).expect("the pattern has it") * size + column % size) * size
            + row % size
    };
    for &(row, column, value) in &all {
        let index = place(&matrix, row, column);
        matrix.values_mut()[index] += value;
    }
    let diagonal = matrix.diagonal();
    let is_mirrored = |&(row, column, _): &(u32, u32, f64)| {
        let [own, other] = [(row, column), (column, row)].map(|(i, j)| matrix.values()[place(&matrix, i, j)]);
        (own - other).abs()
            <= 1e-13 * (own.abs() + (diagonal[row as usize] * diagonal[column as usize]).abs().sqrt())
    };
    let is_symmetric = all.iter().all(is_mirrored);
    Ok((matrix, is_symmetric))
}

/// The columns of a file, which must have this many rows.
pub fn read_columns(path: &Path, length: usize) -> Result<Vec<Vec<f64>>> {
    let Entries { rows, columns, all, .. } = read(path)?;
    if rows != length || columns > MOST_COLUMNS {
        let message =
            format!("it has {columns} columns of {rows} rows, not up to {MOST_COLUMNS} of {length}");
        return Err(Error::input(message).located(Place::file(path)));
    }
    let mut vectors = vec![vec![0.0; rows]; columns];
    all.iter().for_each(|&(row, column, value)| vectors[column as usize][row as usize] += value);
    Ok(vectors)
}
