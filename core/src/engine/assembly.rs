//! Sums the cells' forces and tangents into the global ones, on all cores and without locks.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::evaluator::{Evaluator, Wanted};
use super::state::Inputs;
use super::unloaded::Unloaded;
use crate::error::{At, Error, Result};
use crate::linear::BlockMatrix;
use crate::mesh::Lists;
use crate::model::Model;
use crate::parallel::{self, Schedule, Shared};
use crate::{machine, memory, with_block_size};

/// The sparsity pattern, where each cell's blocks go in it, and which cells may run at once.
pub(super) struct Assembler {
    pattern: Arc<Lists>,
    /// Pieces of consecutive cells. The pieces of one round share no site.
    pub schedule: Schedule,
    /// For each piece, cell, row site and column site: the block's place within its row.
    scatter: Vec<Vec<u16>>,
}

/// What an assembly found.
#[derive(Clone, Copy, Default)]
pub(super) struct Assembled {
    /// The largest residual of any point.
    pub residual: f64,
    /// How many cells changed the state of their material.
    pub flowing: usize,
}

impl Assembler {
    pub fn new(model: &Model) -> Result<Self> {
        let (mesh, layout) = (model.mesh(), model.layout());
        let (sites, site_count) = (layout.sites(mesh), layout.size() / layout.block_size());
        let pattern = match with_masters(model)? {
            Some(wider) => neighbours(&wider, &wider.transpose(site_count)),
            None if site_count > mesh.node_count() => neighbours(sites, &sites.transpose(site_count)),
            None => neighbours(sites, mesh.cells_of_nodes()),
        };
        if let Some(crowded) = pattern.iter().position(|row| row.len() > usize::from(u16::MAX)) {
            let id = mesh.node_ids()[crowded];
            return Err(Error::input(format!("node {id} has more than {} neighbours", u16::MAX)).at("mesh"));
        }
        let schedule = schedule(model);
        let scatter = parallel::map(schedule.pieces(), |cells| scatter_map(sites, cells.clone(), &pattern));
        Ok(Self { pattern: Arc::new(pattern), schedule, scatter })
    }

    pub fn has_pattern_of(&self, other: &Self) -> bool {
        self.pattern.iter().eq(other.pattern.iter())
    }

    pub fn matrix(&self, model: &Model) -> BlockMatrix {
        BlockMatrix::zeros(self.pattern.clone(), model.layout().block_size())
    }

    /// Writes the internal force, the cells' new state and, if given, the tangent. With the unloaded
    /// tangent to start from, only the cells that flow are asked for theirs.
    pub fn assemble(
        &self,
        model: &Model,
        inputs: Inputs,
        state: &mut [f64],
        force: &mut [f64],
        tangent: Option<(&mut BlockMatrix, Option<&Unloaded>)>,
    ) -> Result<Assembled> {
        force.fill(0.0);
        let tangent = tangent.map(|(matrix, unloaded)| {
            parallel::chunks(matrix.values_mut(), 1 << 16, |start, chunk| match unloaded {
                Some(unloaded) => chunk.copy_from_slice(&unloaded.matrix.values()[start..][..chunk.len()]),
                None => {
                    machine::map_pages(chunk);
                    chunk.fill(0.0);
                }
            });
            (Shared::new(matrix.values_mut()), unloaded)
        });
        let force = Shared::new(force);
        let lengths = self.schedule.pieces().iter().map(|cells| model.state_span(cells.clone()).len());
        let mut states = parallel::split(state, lengths);
        let mut all = Assembled::default();
        for round in self.schedule.rounds() {
            let tasks = round.iter().map(|&piece| (piece, std::mem::take(&mut states[piece])));
            let outcomes = parallel::map(tasks, |(piece, state)| {
                with_block_size!(model.layout().block_size(), B => {
                    self.assemble_piece::<B>(model, inputs, piece, state, &force, tangent.as_ref())
                })
            });
            for outcome in outcomes {
                let Assembled { residual, flowing } = outcome?;
                all = Assembled { residual: all.residual.max(residual), flowing: all.flowing + flowing };
            }
        }
        Ok(all)
    }

    // Locks or a copy of the matrix per thread would cost more than the elements themselves.
    #[allow(unsafe_code)]
    fn assemble_piece<const B: usize>(
        &self,
        model: &Model,
        inputs: Inputs,
        piece: usize,
        mut state: &mut [f64],
        force: &Shared<f64>,
        tangent: Option<&(Shared<f64>, Option<&Unloaded>)>,
    ) -> Result<Assembled> {
        let mut evaluator = Evaluator::new(model, inputs, Wanted::Force);
        let unloaded = tangent.and_then(|(_, unloaded)| *unloaded);
        let mut at_rest = unloaded.map(|unloaded| Evaluator::new(model, unloaded.inputs(), Wanted::Tangent));
        let (mut scatter, mut all) = (&self.scatter[piece][..], Assembled::default());
        for cell in self.schedule.pieces()[piece].clone() {
            let own = state.split_off_mut(..model.formulation(cell).state_size()).unwrap_or_default();
            let old = &inputs.old.cells[model.state_span(cell..cell + 1)]
                [..model.formulation(cell).element_state_start()];
            let flows =
                |own: &[f64]| old.iter().zip(own).fold(false, |flows, (old, new)| flows | (old != new));
            // What the cell did at the last iterate is the best guess of what it does now.
            let expects_tangent = tangent.is_some() && (at_rest.is_none() || flows(own));
            let sites = &model.layout().sites(model.mesh())[cell];
            let offsets = scatter.split_off(..sites.len() * sites.len()).unwrap_or_default();
            if let Some((values, _)) = tangent.filter(|_| expects_tangent) {
                self.prefetch::<B>(values, sites, offsets);
            }
            evaluator.wanted = if expects_tangent { Wanted::Tangent } else { Wanted::Force };
            all.residual = all.residual.max(evaluator.evaluate(cell, own)?);
            for (&index, value) in evaluator.indices.iter().zip(&evaluator.force) {
                // SAFETY: the unknown lies on a site of this piece, which no other piece of the round has.
                unsafe { force.slice(index, 1)[0] += value };
            }
            let is_flowing = flows(own);
            all.flowing += usize::from(is_flowing);
            let Some((values, _)) = tangent else { continue };
            match &mut at_rest {
                None => {}
                Some(_) if !is_flowing => continue,
                Some(at_rest) => {
                    if std::mem::replace(&mut evaluator.wanted, Wanted::Tangent) != Wanted::Tangent {
                        evaluator.evaluate(cell, own)?;
                    }
                    at_rest.evaluate_aside(cell)?;
                    evaluator
                        .tangent
                        .iter_mut()
                        .zip(&at_rest.tangent)
                        .for_each(|(own, unloaded)| *own -= unloaded);
                }
            }
            for (a, (&site, offsets)) in sites.iter().zip(offsets.chunks(sites.len())).enumerate() {
                let blocks = self.pattern.range(site as usize);
                // SAFETY: the row belongs to a site of this piece, which no other piece of the round has.
                let row = unsafe { values.slice(blocks.start * B * B, blocks.len() * B * B) };
                add_row::<B>(
                    row.as_chunks_mut().0.as_chunks_mut().0,
                    offsets,
                    a,
                    &evaluator.tangent,
                    model,
                    cell,
                );
            }
        }
        Ok(all)
    }

    /// Has a cell's blocks come into the cache while it is evaluated.
    #[inline(always)]
    fn prefetch<const B: usize>(&self, values: &Shared<f64>, sites: &[u32], offsets: &[u16]) {
        for (&site, offsets) in sites.iter().zip(offsets.chunks(sites.len())) {
            let first = self.pattern.range(site as usize).start;
            for start in offsets.iter().map(|&offset| (first + usize::from(offset)) * B * B) {
                (0..B * B).step_by(8).for_each(|entry| values.prefetch(start + entry));
            }
        }
    }
}

/// Pieces of a model's cells, in rounds whose pieces share no site.
pub(super) fn schedule(model: &Model) -> Schedule {
    let (layout, sites) = (model.layout(), model.layout().sites(model.mesh()));
    let pieces = parallel::ranges(sites.len(), (sites.len() / 32).clamp(32, 2048)).collect();
    let touched = |cells: Range<usize>| sites.items()[sites.span(cells)].iter().map(|&site| site as usize);
    Schedule::new(pieces, layout.size() / layout.block_size(), touched)
}

/// Adds to a block row the rows of a cell's tangent that belong to its site number `a`.
#[inline(always)]
fn add_row<const B: usize>(
    row: &mut [[[f64; B]; B]],
    offsets: &[u16],
    a: usize,
    tangent: &[f64],
    model: &Model,
    cell: usize,
) {
    let block = model.block(cell);
    if block.fills_blocks {
        let (columns, sites) = (tangent.as_chunks::<B>().0, offsets.len());
        for (&offset, columns) in offsets.iter().zip(columns.chunks_exact(B * sites)) {
            let sum = &mut row[usize::from(offset)];
            for j in 0..B {
                let column = &columns[j * sites + a];
                (0..B).for_each(|i| sum[j][i] += column[i]);
            }
        }
    } else {
        for (column, &(b, j)) in tangent.chunks(block.places.len()).zip(&block.places) {
            let sum = &mut row[usize::from(offsets[usize::from(b)])][usize::from(j)];
            let own = column.iter().zip(&block.places).filter(|(_, place)| usize::from(place.0) == a);
            own.for_each(|(value, &(_, i))| sum[usize::from(i)] += value);
        }
    }
}

/// The sites of each cell with all that they follow in any step, if any follows another.
fn with_masters(model: &Model) -> Result<Option<Lists>> {
    let (size, mut masters) = (model.layout().block_size(), HashMap::<u32, BTreeSet<u32>>::new());
    for tie in model.stages.iter().flat_map(|stage| &stage.ties.rows).filter(|tie| !tie.is_bare) {
        let sites = tie.masters.iter().map(|(unknown, _)| (unknown / size) as u32);
        masters.entry((tie.unknown / size) as u32).or_default().extend(sites);
    }
    if masters.is_empty() {
        return Ok(None);
    }
    let dense: HashSet<_> = masters.values().collect();
    let blocks: f64 = dense.into_iter().map(|sites| sites.len().pow(2) as f64).sum();
    memory::require(blocks * memory::per_block(size), "the matrix of these equations").at("equations")?;
    let mut wider = Lists::default();
    for sites in model.layout().sites(model.mesh()).iter() {
        let followed = sites.iter().filter_map(|site| masters.get(site)).flatten();
        wider.push(sites.iter().chain(followed).copied().collect::<BTreeSet<_>>());
    }
    Ok(Some(wider))
}

/// For each site, itself and all that share a cell with it, in rising order.
fn neighbours(sites: &Lists, cells_of_sites: &Lists) -> Lists {
    let count = cells_of_sites.len();
    Lists::build(
        count,
        || vec![false; count],
        |site, row, seen| {
            let start = row.len();
            row.push(site as u32);
            seen[site] = true;
            for &cell in &cells_of_sites[site] {
                row.extend(
                    sites[cell as usize]
                        .iter()
                        .filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)),
                );
            }
            row[start..].iter().for_each(|&other| seen[other as usize] = false);
            row[start..].sort_unstable();
        },
    )
}

fn scatter_map(sites: &Lists, cells: Range<usize>, pattern: &Lists) -> Vec<u16> {
    let mut map = Vec::with_capacity(cells.clone().map(|cell| sites[cell].len().pow(2)).sum());
    machine::vectorized(
        #[inline(always)]
        || {
            for own in cells.map(|cell| &sites[cell]) {
                for row in own.iter().map(|&site| &pattern[site as usize]) {
                    let (eights, rest) = if row.len() <= 96 { own.as_chunks::<8>() } else { (&[][..], own) };
                    // In a short row, counting for eight columns at once beats a search for each.
                    for columns in eights {
                        let mut counts = [0_u32; 8];
                        for &other in row {
                            machine::keep_loop_scalar();
                            for lane in 0..8 {
                                counts[lane] += u32::from(other < columns[lane]);
                            }
                        }
                        map.extend_from_slice(&counts.map(|count| count as u16));
                    }
                    map.extend(
                        rest.iter().map(|&column| row.partition_point(|&other| other < column) as u16),
                    );
                }
            }
        },
    );
    map
}
