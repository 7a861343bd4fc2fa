//! The vectors that an aggregate keeps (Fish and Belsky 1997, 4.2).

use std::collections::HashMap;

use billet_sdk::prelude::*;
use faer::Mat;

use crate::aggregates::Aggregate;
use crate::eigen;
use crate::sites::Sites;

/// An unknown whose diagonal in the whole matrix is this many times that in the aggregate belongs to a
/// stiff part outside. It is weighed by the former, so that it is free to follow that part.
const OUTSIDE: f64 = 40.0;

/// Orthonormal vectors over the unknowns of an aggregate's own sites. `diagonal` is that of the level.
pub fn basis(
    origin: &Origin,
    sites: &Sites,
    aggregate: &Aggregate,
    diagonal: &[f64],
    gamma: f64,
) -> Result<Mat<f64>> {
    let unknowns_of =
        |&site: &u32| sites.starts[site as usize]..sites.starts[site as usize] + sites.sizes[site as usize];
    let unknowns: Vec<usize> = aggregate.sites.iter().flat_map(unknowns_of).collect();
    if aggregate.cells.is_empty() {
        let free: Vec<usize> =
            (0..unknowns.len()).filter(|&i| !sites.are_nodes() || !origin.fixed[unknowns[i]]).collect();
        return Ok(Mat::from_fn(unknowns.len(), free.len(), |i, j| f64::from(i == free[j])));
    }
    let mut stiffness = assemble(origin, sites, aggregate, unknowns.len())?;
    let weights = unknowns.iter().enumerate().map(|(i, &unknown)| {
        if diagonal[unknown] > OUTSIDE * stiffness[(i, i)] { diagonal[unknown] } else { stiffness[(i, i)] }
    });
    let scales: Vec<f64> = weights.map(|weight| weight.sqrt().recip()).collect();
    for j in 0..scales.len() {
        stiffness
            .col_as_slice_mut(j)
            .iter_mut()
            .zip(&scales)
            .for_each(|(entry, scale)| *entry *= scale * scales[j]);
    }
    let vectors = eigen::below(stiffness, gamma)?;
    let own = aggregate.own().iter().map(|&site| sites.sizes[site as usize]).sum();
    let kept = eigen::orthonormal(vectors.subrows(0, own), 1e-3);
    let largest = scales[..own].iter().copied().fold(0.0, f64::max);
    Ok(Mat::from_fn(own, kept.ncols(), |i, j| kept[(i, j)] * scales[i] / largest))
}

/// The stiffness of an aggregate's elements, in the unknowns of its sites.
fn assemble(origin: &Origin, sites: &Sites, aggregate: &Aggregate, size: usize) -> Result<Mat<f64>> {
    let (block, mut sum, mut firsts) = (origin.layout.block_size(), Mat::zeros(size, size), HashMap::new());
    aggregate.sites.iter().fold(0, |first, &site| {
        firsts.insert(site, first);
        first + sites.sizes[site as usize]
    });
    let (mut rows, mut pulled) = (Vec::new(), Vec::new());
    origin.cells.visit(&aggregate.cells, &mut |_, unknowns, matrix| {
        rows.clear();
        rows.extend(unknowns.iter().map(|unknown| firsts[&sites.of_node[unknown / block]]));
        let columns = matrix.chunks(unknowns.len()).zip(unknowns).zip(&rows);
        let Some(motions) = &sites.motions else {
            for ((column, unknown), first) in columns {
                let target = sum.col_as_slice_mut(first + unknown % block);
                (0..rows.len()).for_each(|i| target[rows[i] + unknowns[i] % block] += column[i]);
            }
            return;
        };
        let motion = |unknown: usize| motions[unknown / block].row(unknown % block);
        let mut spans: Vec<_> =
            (0..rows.len()).map(|i| rows[i]..rows[i] + motion(unknowns[i]).ncols()).collect();
        spans.sort_unstable_by_key(|span| (span.start, span.end));
        spans.dedup();
        for ((column, &unknown), first) in columns {
            pulled.clear();
            pulled.resize(size, 0.0);
            for i in 0..rows.len() {
                pulled[rows[i]..]
                    .iter_mut()
                    .zip(motion(unknowns[i]).iter())
                    .for_each(|(sum, share)| *sum += column[i] * share);
            }
            for (k, share) in motion(unknown).iter().enumerate() {
                let target = sum.col_as_slice_mut(first + k);
                for span in &spans {
                    target[span.clone()]
                        .iter_mut()
                        .zip(&pulled[span.clone()])
                        .for_each(|(sum, force)| *sum += share * force);
                }
            }
        }
    })?;
    Ok(sum)
}
