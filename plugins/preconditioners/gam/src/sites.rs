//! The unknowns of one level, by the nodes or aggregates that carry them.

use billet_multigrid::{Prolongator, Transfer};
use billet_sdk::prelude::*;
use faer::Mat;

use crate::aggregates::Aggregate;

/// The nodes of the finest level, or the aggregates that a coarser one consists of.
pub struct Sites {
    /// The site that each node of the mesh belongs to.
    pub of_node: Vec<u32>,
    /// How many unknowns each site has.
    pub sizes: Vec<usize>,
    /// The first of them in the level's vectors; each site fills whole blocks.
    pub starts: Vec<usize>,
    block_size: usize,
    /// On a coarse level, how each node moves with each unknown of its site.
    pub motions: Option<Vec<Mat<f64>>>,
}

impl Sites {
    pub fn of_nodes(origin: &Origin) -> Self {
        let (count, block_size) = (origin.mesh.node_count(), origin.layout.block_size());
        let starts = (0..=count).map(|node| node * block_size).collect();
        Self {
            of_node: (0..count as u32).collect(),
            sizes: vec![block_size; count],
            starts,
            block_size,
            motions: None,
        }
    }

    pub fn are_nodes(&self) -> bool {
        self.motions.is_none()
    }

    pub fn unknown_count(&self) -> usize {
        self.starts[self.sizes.len()]
    }

    /// The next level, given each aggregate's vectors over the unknowns of its own sites.
    pub fn coarsen(&self, aggregates: &[Aggregate], bases: &[Mat<f64>]) -> Result<(Box<dyn Transfer>, Self)> {
        let block_size = if self.block_size == 1 { 1 } else { 3 };
        let (sizes, mut starts): (Vec<usize>, _) = (bases.iter().map(Mat::ncols).collect(), vec![0]);
        sizes
            .iter()
            .for_each(|size| starts.push(starts[starts.len() - 1] + size.next_multiple_of(block_size)));
        // The aggregate of each site, and the site's first row in its vectors.
        let mut places = vec![(0, 0); self.sizes.len()];
        for (index, aggregate) in aggregates.iter().enumerate() {
            aggregate.own().iter().fold(0, |row, &site| {
                places[site as usize] = (index, row);
                row + self.sizes[site as usize]
            });
        }
        let motion = |(node, &site): (usize, &u32)| {
            let (aggregate, row) = places[site as usize];
            let own = bases[aggregate].subrows(row, self.sizes[site as usize]);
            let Some(motions) = &self.motions else { return own.to_owned() };
            let entry = |i, j| (0..own.nrows()).map(|k| motions[node][(i, k)] * own[(k, j)]).sum();
            Mat::from_fn(motions[node].nrows(), own.ncols(), entry)
        };
        let motions = Some(self.of_node.iter().enumerate().map(motion).collect());
        let of_node = self.of_node.iter().map(|&site| places[site as usize].0 as u32).collect();
        let coarse = Self { of_node, sizes, starts, block_size, motions };
        let transfer = match self.block_size {
            1 => self.transfer::<1, 1, 1>(&coarse, &places, bases),
            2 => self.transfer::<2, 3, 4>(&coarse, &places, bases),
            3 => self.transfer::<3, 3, 4>(&coarse, &places, bases),
            size => return Err(Error::analysis(format!("Gam has no kernel for nodes of {size} unknowns"))),
        };
        Ok((transfer, coarse))
    }

    fn transfer<const B: usize, const M: usize, const W: usize>(
        &self,
        coarse: &Self,
        places: &[(usize, usize)],
        bases: &[Mat<f64>],
    ) -> Box<dyn Transfer> {
        let (mut pattern, mut values) = (Lists::default(), Vec::new());
        for (&(aggregate, first), &size) in places.iter().zip(&self.sizes) {
            let (basis, blocks) =
                (&bases[aggregate], coarse.starts[aggregate] / M..coarse.starts[aggregate + 1] / M);
            for top in (0..size).step_by(B) {
                pattern.push(blocks.clone().map(|block| block as u32));
                for (left, i, m) in
                    (0..blocks.len()).flat_map(|k| (0..B * W).map(move |at| (k * M, at / W, at % W)))
                {
                    let is_inside = top + i < size && m < M && left + m < basis.ncols();
                    values.push(if is_inside { basis[(first + top + i, left + m)] as f32 } else { 0.0 });
                }
            }
        }
        Box::new(Prolongator::<B, M, W>::new(pattern, values, coarse.unknown_count() / M))
    }
}
