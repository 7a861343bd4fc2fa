//! Brings the equations of several fields to one size.
//!
//! A pressure's equation counts volumes, and a displacement's counts forces. Solvers and norms see
//! D K D and D r, where D is 1 for the first field and one power of two for each other.

use crate::linear::{BlockMatrix, vector};
use crate::model::Model;
use crate::parallel;
use crate::team::Team;

/// The factor of each unknown; none while all are 1.
#[derive(Clone, Default)]
pub(super) struct Scales(pub Vec<f64>);

impl Scales {
    /// How many sites speak for a field.
    const SAMPLES: usize = 500;

    /// Follows a new matrix, and scales it. A factor stays while it is roughly right, so that norms compare.
    pub fn fit(&mut self, model: &Model, matrix: &mut BlockMatrix) {
        let (fields, size, nodes) = (model.layout().fields(), matrix.block_size(), model.mesh().node_count());
        if fields.len() < 2 || fields[0].0.on_cells {
            return;
        }
        self.0.resize(matrix.size(), 1.0);
        for (field, offset) in &fields[1..] {
            let sites = if field.on_cells { nodes..matrix.pattern().len() } else { 0..nodes };
            let ([all_nodes, all_cells], team) = (model.counts(), model.team());
            let (first, count) = if field.on_cells { (all_nodes, all_cells) } else { (0, all_nodes) };
            let is_sample = |&site: &usize| {
                (team.in_whole(site) - first) % (1 + count / Self::SAMPLES) == 0 && team.owns(site)
            };
            let samples = sites.clone().filter(is_sample);
            let logarithms: Vec<f64> =
                samples.filter_map(|site| fitting(model, matrix, site, *offset)).map(f64::log2).collect();
            let [sum, count] = team.sum([logarithms.iter().sum(), logarithms.len() as f64]);
            let mean = sum / count;
            if !sites.is_empty() && (mean - self.0[sites.start * size + offset].log2()).abs() > 1.5 {
                for site in sites {
                    self.0[site * size + offset..][..field.components].fill(mean.round().exp2());
                }
            }
        }
        let (pattern, factors) = (matrix.pattern().clone(), &self.0);
        let pieces: Vec<_> = parallel::ranges(pattern.len(), 1024).collect();
        let lengths = pieces.iter().map(|rows| pattern.span(rows.clone()).len() * size * size);
        let values = parallel::split(matrix.values_mut(), lengths);
        parallel::map(pieces.into_iter().zip(values), |(rows, values)| {
            crate::with_block_size!(size, B => {
                let factors = factors.as_chunks::<B>().0;
                let places = rows.flat_map(|row| pattern[row].iter().map(move |&column| (row, column as usize)));
                for (block, (row, column)) in values.as_chunks_mut::<B>().0.as_chunks_mut::<B>().0.iter_mut().zip(places) {
                    for (entries, right) in block.iter_mut().zip(factors[column]) {
                        entries.iter_mut().zip(factors[row]).for_each(|(entry, left)| *entry *= left * right);
                    }
                }
            })
        });
    }

    /// Takes a residual to the solver's units, or the solver's solution to the model's.
    pub fn multiply(&self, values: &mut [f64]) {
        if !self.0.is_empty() {
            vector::update(values, &self.0, |value, factor| value * factor);
        }
    }

    /// The way back.
    pub fn divided<'a>(&self, values: &'a [f64]) -> std::borrow::Cow<'a, [f64]> {
        match self.0.is_empty() {
            true => values.into(),
            false => values.iter().zip(&self.0).map(|(value, factor)| value / factor).collect(),
        }
    }

    /// The norm of forces in the solver's units.
    pub fn norm(&self, forces: &[f64], team: &Team) -> f64 {
        if self.0.is_empty() {
            return team.norm(forces);
        }
        let mut scaled = forces.to_vec();
        self.multiply(&mut scaled);
        team.norm(&scaled)
    }
}

/// The factor that makes an unknown's pivot, after the fields before it are eliminated, as large as the first field's.
fn fitting(model: &Model, matrix: &BlockMatrix, site: usize, component: usize) -> Option<f64> {
    let (pattern, size, nodes) = (matrix.pattern(), matrix.block_size(), model.mesh().node_count());
    let diagonal = |site: usize, component: usize| {
        matrix.block(matrix.diagonal_index(site))[component * (size + 1)].abs()
    };
    let (mut pivot, mut stiffness, mut count) = (diagonal(site, component), 0.0, 0.0);
    for (index, node) in pattern.range(site).zip(pattern[site].iter().map(|&node| node as usize)) {
        let earlier = (0..if site < nodes { component } else { size }).filter(|_| node < nodes);
        for (other, own) in earlier.map(|other| (other, diagonal(node, other))).filter(|(_, own)| *own > 0.0)
        {
            pivot += matrix.block(index)[other * size + component].powi(2) / own;
            if other < model.layout().fields()[0].0.components {
                (stiffness, count) = (stiffness + own, count + 1.0);
            }
        }
    }
    Some((stiffness / count / pivot).sqrt()).filter(|factor| factor.is_normal())
}
