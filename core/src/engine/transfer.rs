//! Carries the state of a flowing body from its old mesh to a new one. Linear fields arrive exactly.

use super::contact::ContactState;
use super::state::State;
use crate::error::{Error, Result};
use crate::mesh::{Location, Locator, Mesh};
use crate::model::Model;
use crate::parallel;
use crate::tensor::{Matrix3, Vector3};

/// Two meshes of one body in one place.
pub(super) struct Transfer<'a> {
    pub old: &'a Model,
    /// The old model's mesh, where it has flowed to.
    moved: &'a Mesh,
    locator: Locator<'a>,
    /// Where each new node lies in it.
    locations: Vec<Location>,
}

impl<'a> Transfer<'a> {
    pub fn new(old: &'a Model, moved: &'a Mesh, new: &Mesh) -> Result<Self> {
        let locator = Locator::new(moved).ok_or_else(|| Error::analysis("only simplices can be remeshed"))?;
        let pieces = parallel::map(new.positions().chunks(1024), |positions| {
            positions.iter().map(|&at| locator.find(&at.into())).collect::<Vec<_>>()
        });
        Ok(Self { old, moved, locator, locations: pieces.concat() })
    }

    /// The old nodes that a new one interpolates, each with its weight.
    pub fn parents(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let Location { cell, weights, .. } = self.locations[node];
        self.moved.cells()[cell].iter().map(|&node| node as usize).zip(weights)
    }

    /// A global vector, all of whose unknowns lie on nodes.
    pub fn vector(&self, values: &[f64]) -> Vec<f64> {
        let size = self.old.layout().block_size();
        let entry = |unknown: usize| {
            self.parents(unknown / size)
                .map(|(node, weight)| weight * values[node * size + unknown % size])
                .sum()
        };
        (0..self.locations.len() * size).map(entry).collect()
    }

    /// The state on the new mesh, which has all the displacement so far in its positions.
    pub fn state(&self, state: &State, new: &Model) -> Result<State> {
        let mut unknowns = self.vector(&state.unknowns);
        (0..unknowns.len()).filter(|&unknown| new.moves(unknown)).for_each(|unknown| unknowns[unknown] = 0.0);
        Ok(State {
            time: state.time,
            unknowns,
            cells: self.cells(&state.cells, new)?,
            contact: ContactState::transferred(self, state, new),
            rates: state.rates.iter().map(|rate| self.vector(rate)).collect(),
            force: Vec::new(),
            dissipated: state.dissipated,
        })
    }

    /// Each new cell takes the state of the old one around its centre, continued along the slope that fits
    /// that one's neighbours best. So a cell that has stayed keeps its state, and nothing smears there.
    fn cells(&self, states: &[f64], new: &Model) -> Result<Vec<f64>> {
        let (old, mesh) = (self.old, self.moved);
        let centres: Vec<Vector3> = (0..mesh.cell_count()).map(|cell| centre(mesh, cell)).collect();
        let state = |cell: usize| &states[old.state_span(cell..cell + 1)];
        let pieces = parallel::map(parallel::ranges(new.mesh().cell_count(), 1024), |cells| {
            let (mut values, mut neighbours) = (Vec::new(), Vec::new());
            for cell in cells {
                let (at, block) = (centre(new.mesh(), cell), new.block_index(cell));
                let found = self.locator.find_among(&at, |other| old.block_index(other) == block);
                let host =
                    found.ok_or_else(|| Error::analysis("a part has no old cell to inherit from"))?.cell;
                let (start, offset) = (values.len(), at - centres[host]);
                values.extend_from_slice(state(host));
                if offset.norm() <= 1e-13 * mesh.extent() {
                    continue;
                }
                neighbours.clear();
                let around =
                    mesh.cells()[host].iter().flat_map(|&node| &mesh.cells_of_nodes()[node as usize]);
                neighbours.extend(
                    around
                        .map(|&cell| cell as usize)
                        .filter(|&cell| cell != host && old.block_index(cell) == block),
                );
                let arm = |other: usize| centres[other] - centres[host];
                let moments: Matrix3 = neighbours
                    .iter()
                    .map(|&other| arm(other) * arm(other).transpose() / arm(other).norm_squared())
                    .sum();
                let lever = (moments + Matrix3::identity() * (1e-13 * moments.trace()))
                    .lu()
                    .solve(&offset)
                    .unwrap_or_default();
                // What is positive all around, as an accumulated strain is, stays so.
                let mut is_signed = vec![false; values.len() - start];
                for &other in &neighbours {
                    let weight = lever.dot(&arm(other)) / arm(other).norm_squared();
                    for (index, (there, here)) in state(other).iter().zip(state(host)).enumerate() {
                        values[start + index] += weight * (there - here);
                        is_signed[index] |= there.min(*here) < 0.0;
                    }
                }
                let unsigned = values[start..].iter_mut().zip(is_signed).filter(|(_, is_signed)| !is_signed);
                unsigned.filter(|_| !neighbours.is_empty()).for_each(|(value, _)| *value = value.max(0.0));
            }
            Ok(values)
        });
        pieces.into_iter().collect::<Result<Vec<_>>>().map(|pieces| pieces.concat())
    }
}

fn centre(mesh: &Mesh, cell: usize) -> Vector3 {
    let nodes = &mesh.cells()[cell];
    nodes.iter().map(|&node| Vector3::from(mesh.positions()[node as usize])).sum::<Vector3>()
        / nodes.len() as f64
}
