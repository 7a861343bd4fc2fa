//! What the stresses in a sample of the cells say of the mesh.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::evaluator::{Evaluator, Wanted};
use crate::engine::sample::Sample;
use crate::engine::state::Inputs;
use crate::error::Result;
use crate::mesh::Shape;
use crate::model::Model;
use crate::parallel;
use crate::tensor::Vector6;

/// Each cell of the sample takes all its neighbours with it, which are some thirty.
const CELLS: usize = 64;

pub(in crate::engine) struct Findings {
    /// ‖σ* - σ‖ / ‖σ‖ in L₂, where σ* is the mean at the nodes within each part, interpolated.
    pub error: f64,
    /// The energy that the whole body stores, and that in springs against hourglass modes if it has any.
    pub stored: f64,
    pub hourglass: Option<f64>,
}

/// One cell's own stress at each of its nodes, and its energies.
struct CellStresses {
    at_nodes: Vec<Vector6>,
    stored: f64,
    hourglass: f64,
}

impl Findings {
    pub fn new(model: &Model, inputs: Inputs, state: &[f64]) -> Result<Self> {
        let (mesh, team) = (model.mesh(), model.team());
        let Sample { cells: sample, weight } = Sample::new(model, 0..mesh.cell_count(), CELLS);
        let around = |node: u32, cell: usize| {
            let cells = mesh.cells_of_nodes()[node as usize].iter().map(|&other| other as usize);
            cells.filter(move |&other| model.part_of(other) == model.part_of(cell))
        };
        let neighbours = sample
            .iter()
            .flat_map(|&cell| mesh.cells()[cell].iter().flat_map(move |&node| around(node, cell)));
        let needed: Vec<usize> = neighbours.collect::<BTreeSet<_>>().into_iter().collect();
        let cells = team.agree(evaluate(model, inputs, state, &needed))?;
        let of = |cell: usize| &cells[needed.partition_point(|&other| other < cell)];
        let (mut rules, mut buffer, mut sums) = (BTreeMap::new(), [[0.0; 3]; Shape::MOST_NODES], [0.0; 4]);
        for &cell in &sample {
            let recovered = |&node: &u32| {
                let own = |other: usize| {
                    Some(of(other).at_nodes[mesh.cells()[other].iter().position(|&it| it == node)?])
                };
                around(node, cell).filter_map(own).sum::<Vector6>() / around(node, cell).count() as f64
            };
            let recovered: Vec<Vector6> = mesh.cells()[cell].iter().map(recovered).collect();
            let (shape, nodes) = (mesh.shapes()[cell], mesh.gather(cell, &mut buffer));
            for point in rules.entry(shape).or_insert_with(|| shape.rule(2 * shape.order())).iter() {
                let at = |nodal: &[Vector6]| {
                    nodal.iter().zip(&point.values).map(|(stress, share)| stress * *share).sum::<Vector6>()
                };
                let (volume, own) = (model.formulation(cell).volume(point, nodes), at(&of(cell).at_nodes));
                sums[0] += volume * (at(&recovered) - own).norm_squared();
                sums[1] += volume * own.norm_squared();
            }
            (sums[2], sums[3]) = (sums[2] + weight * of(cell).stored, sums[3] + weight * of(cell).hourglass);
        }
        let [distance, size, stored, hourglass] = team.sum(sums);
        Ok(Self {
            error: (distance / size).sqrt(),
            stored,
            hourglass: (hourglass > 0.0).then_some(hourglass),
        })
    }
}

fn evaluate(model: &Model, inputs: Inputs, state: &[f64], cells: &[usize]) -> Result<Vec<CellStresses>> {
    let extrapolations: Vec<_> =
        model.blocks().iter().map(|block| block.formulation.extrapolation()).collect();
    let pieces = parallel::map(cells.chunks(64), |cells| {
        let (mut evaluator, mut buffer) =
            (Evaluator::new(model, inputs, Wanted::Results), [[0.0; 3]; Shape::MOST_NODES]);
        let of_cell = |&cell: &usize| {
            evaluator.evaluate(cell, &mut state[model.state_span(cell..cell + 1)].to_vec())?;
            let (formulation, nodes) = (model.formulation(cell), model.mesh().gather(cell, &mut buffer));
            let (results, weights) = (&evaluator.results, &extrapolations[model.block_index(cell)]);
            let at_node = |node: usize| {
                results.iter().enumerate().map(|(point, it)| it.stress * weights[(node, point)]).sum()
            };
            let mut own = CellStresses {
                at_nodes: (0..nodes.len()).map(at_node).collect(),
                stored: 0.0,
                hourglass: 0.0,
            };
            for (point, result) in formulation.element().points().iter().zip(results) {
                let volume = formulation.volume(point, nodes);
                (own.stored, own.hourglass) =
                    (own.stored + volume * result.energy, own.hourglass + volume * result.hourglass);
            }
            Ok(own)
        };
        cells.iter().map(of_cell).collect::<Vec<_>>()
    });
    pieces.into_iter().flatten().collect()
}
