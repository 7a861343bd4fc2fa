//! Groups elements into aggregates that share no node (Fish and Belsky 1997, 4.1).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use billet_sdk::prelude::*;

use crate::sites::Sites;

/// Some sites, and the elements whose stiffness gives them their vectors.
pub struct Aggregate {
    /// Its own sites, and then those that its elements share with earlier aggregates.
    pub sites: Vec<u32>,
    owned: usize,
    /// All elements that lie wholly on those sites; none for a supported node.
    pub cells: Vec<u32>,
}

impl Aggregate {
    pub fn own(&self) -> &[u32] {
        &self.sites[..self.owned]
    }
}

struct Former {
    sites_of_cells: Lists,
    cells_of_sites: Lists,
    /// Gershgorin's bound of each element (35), and the share of the seed's that a neighbour needs.
    tracing: Option<(Vec<f64>, f64)>,
    /// Whether an aggregate is its seed's sites alone, as in Remark 2. On coarse levels, where a site
    /// has many unknowns, its neighbours would make it too large.
    is_lean: bool,
    is_covered: Vec<bool>,
    is_available: Vec<bool>,
    is_marked: Vec<bool>,
}

/// Aggregates that cover every site once.
pub fn form(origin: &Origin, sites: &Sites, tracing: Option<f64>) -> Result<Vec<Aggregate>> {
    let (mut sites_of_cells, mut own) = (Lists::default(), Vec::new());
    for nodes in origin.mesh.cells().iter() {
        own.extend(nodes.iter().map(|&node| sites.of_node[node as usize]));
        own.sort_unstable();
        own.dedup();
        sites_of_cells.push(own.drain(..));
    }
    let count = sites.sizes.len();
    let mut former = Former {
        cells_of_sites: sites_of_cells.transpose(count),
        sites_of_cells,
        tracing: tracing.map(|share| Ok((bounds(origin)?, share))).transpose()?,
        is_lean: !sites.are_nodes(),
        is_covered: vec![false; count],
        is_available: Vec::new(),
        is_marked: vec![false; count],
    };
    let size = origin.layout.block_size();
    let is_held = |node: usize| {
        origin.fixed[node * size..][..size].contains(&true)
            || origin.freedoms.binary_search_by_key(&node, |(held, _)| *held).is_ok()
    };
    let mut aggregates = Vec::new();
    let mut alone = |former: &mut Former, site: usize| {
        former.is_covered[site] = true;
        aggregates.push(Aggregate { sites: vec![site as u32], owned: 1, cells: Vec::new() });
    };
    for site in 0..count {
        let is_apart = if sites.are_nodes() { is_held(site) } else { sites.sizes[site] == 0 };
        if is_apart || former.cells_of_sites[site].is_empty() {
            alone(&mut former, site);
        }
    }
    // Later passes cover what the elements between the aggregates leave (Remark 1).
    let mut is_first = true;
    while former.is_covered.contains(&false) {
        former.pass(std::mem::take(&mut is_first), &mut aggregates);
    }
    Ok(aggregates)
}

fn bounds(origin: &Origin) -> Result<Vec<f64>> {
    let pieces = parallel::map(parallel::ranges(origin.mesh.cell_count(), 512), |cells| {
        let mut bounds = Vec::new();
        origin.cells.visit(
            &cells.map(|cell| cell as u32).collect::<Vec<_>>(),
            &mut |_, unknowns, matrix| {
                let sums =
                    matrix.chunks(unknowns.len()).map(|column| column.iter().map(|entry| entry.abs()).sum());
                bounds.push(sums.fold(0.0, f64::max));
            },
        )?;
        Ok(bounds)
    });
    Ok(pieces.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

impl Former {
    /// Steps 2 to 6: a front of seeds moves through the available elements, from the periphery.
    fn pass(&mut self, is_first: bool, aggregates: &mut Vec<Aggregate>) {
        let is_available = |sites: &[u32]| {
            let open = sites.iter().filter(|&&site| !self.is_covered[site as usize]).count();
            if is_first { open == sites.len() && (open > 1 || !self.is_lean) } else { open > 0 }
        };
        self.is_available = self.sites_of_cells.iter().map(is_available).collect();
        let mut starts: Vec<u32> =
            (0..self.is_available.len() as u32).filter(|&cell| self.is_available[cell as usize]).collect();
        starts.sort_by_cached_key(|&cell| {
            let sites = &self.sites_of_cells[cell as usize];
            let around: usize = sites.iter().map(|&site| self.cells_of_sites[site as usize].len()).sum();
            (Reverse(sites.iter().filter(|&&site| !self.is_covered[site as usize]).count()), around)
        });
        let (mut front, mut is_queued) = (BinaryHeap::new(), vec![false; self.is_available.len()]);
        let mut starts = starts.into_iter();
        while let Some(seed) = front.pop().map(|(_, _, _, cell)| cell).or_else(|| starts.next()) {
            if !self.is_available[seed as usize] {
                continue;
            }
            let aggregate = self.grow(seed);
            let touched: Vec<u32> = aggregate
                .own()
                .iter()
                .flat_map(|&site| &self.cells_of_sites[site as usize])
                .copied()
                .collect();
            let interface: Vec<u32> = touched
                .into_iter()
                .filter(|&cell| std::mem::take(&mut self.is_available[cell as usize]))
                .collect();
            for cell in interface.iter().flat_map(|&cell| self.neighbours(cell)) {
                if !std::mem::replace(&mut is_queued[cell as usize], true) {
                    let stiffness = self
                        .tracing
                        .as_ref()
                        .map_or(0, |(bounds, _)| (bounds[cell as usize] as f32).to_bits() >> 16);
                    let width = if self.is_lean { self.sites_of_cells[cell as usize].len() } else { 0 };
                    front.push((width, stiffness, Reverse(aggregates.len()), cell));
                }
            }
            aggregates.push(aggregate);
        }
    }

    /// The available elements that share an uncovered site with one, some of them several times.
    fn neighbours(&self, cell: u32) -> impl Iterator<Item = u32> {
        let open = self.sites_of_cells[cell as usize].iter().filter(|&&site| !self.is_covered[site as usize]);
        open.flat_map(|&site| &self.cells_of_sites[site as usize])
            .copied()
            .filter(|&cell| self.is_available[cell as usize])
    }

    /// Step 3: a seed with its neighbours (45, 46).
    fn grow(&mut self, seed: u32) -> Aggregate {
        let is_stiff = |&cell: &u32| {
            self.tracing
                .as_ref()
                .is_none_or(|(bounds, share)| bounds[cell as usize] >= share * bounds[seed as usize])
        };
        let members = self.neighbours(seed).filter(|_| !self.is_lean).filter(is_stiff).chain([seed]);
        let mut sites: Vec<u32> =
            members.flat_map(|cell| &self.sites_of_cells[cell as usize]).copied().collect();
        sites.sort_unstable_by_key(|&site| (self.is_covered[site as usize], site));
        sites.dedup();
        let owned = sites.partition_point(|&site| !self.is_covered[site as usize]);
        sites
            .iter()
            .for_each(|&site| (self.is_covered[site as usize], self.is_marked[site as usize]) = (true, true));
        // Each element is found from its first site.
        let is_inside = |site: u32, cell: u32| {
            let own = &self.sites_of_cells[cell as usize];
            own[0] == site && own.iter().all(|&site| self.is_marked[site as usize])
        };
        let around = sites
            .iter()
            .flat_map(|&site| self.cells_of_sites[site as usize].iter().map(move |&cell| (site, cell)));
        let cells = around.filter(|&(site, cell)| is_inside(site, cell)).map(|(_, cell)| cell).collect();
        sites.iter().for_each(|&site| self.is_marked[site as usize] = false);
        Aggregate { sites, owned, cells }
    }
}
