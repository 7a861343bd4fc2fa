//! Fields on the nodes: values at the integration points, extrapolated and averaged.

use nalgebra::DMatrix;

use super::evaluator::{Evaluator, Wanted};
use super::state::Inputs;
use crate::element::Field;
use crate::error::Result;
use crate::material::Role;
use crate::model::{Block, Model};
use crate::parallel::{self, Schedule, Shared};
use crate::tensor;

/// A result with a value on each node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodalField {
    /// Its name.
    pub name: String,
    /// 1 for a scalar, 3 for a vector, and 6 for a tensor in the order xx, yy, zz, xy, xz, yz.
    pub components: usize,
    /// The components of each node in turn.
    pub values: Vec<f64>,
}

impl NodalField {
    /// The name of Cauchy's stress.
    pub const STRESS: &str = "stress";
    /// The name of the supports' force.
    pub const REACTION: &str = "reaction";

    /// The name of the velocity, which models with a dynamic step or flow have.
    pub const VELOCITY: &str = "velocity";

    /// The components on one node.
    pub fn at(&self, node: usize) -> &[f64] {
        &self.values[node * self.components..][..self.components]
    }

    /// With the values that their owners have on the ghost nodes.
    pub(super) fn refreshed(mut self, model: &Model) -> Self {
        model.team.refresh(&mut self.values, self.components);
        self
    }

    /// The name and the components of each nodal field that a model has.
    pub(crate) fn catalogue(model: &Model) -> Vec<(String, usize)> {
        let nodal = || model.layout().fields().iter().map(|(field, _)| field).filter(|field| !field.on_cells);
        let reaction = nodal().take(1).map(|field| (Self::REACTION.to_owned(), width(field)));
        nodal()
            .map(|field| (field.name.clone(), width(field)))
            .chain(reaction)
            .chain((model.is_dynamic() || model.flows()).then(|| (Self::VELOCITY.to_owned(), 3)))
            .chain(super::thickness::catalogue(model))
            .chain(super::contact::catalogue(model))
            .chain(recovered(model))
            .collect()
    }

    /// The entries of a global vector that belong to a field. A plane vector gets a zero for z.
    pub(super) fn of_unknowns(
        model: &Model,
        (field, offset): &(Field, usize),
        name: Option<&str>,
        entry: impl Fn(usize) -> f64,
    ) -> Self {
        let (components, size) = (width(field), model.layout().block_size());
        let mut values = vec![0.0; components * model.mesh().node_count()];
        for (node, values) in values.chunks_mut(components).enumerate() {
            (0..field.components).for_each(|i| values[i] = entry(node * size + offset + i));
        }
        Self { name: name.unwrap_or(&field.name).to_owned(), components, values }
    }
}

fn width(field: &Field) -> usize {
    if field.is_vector { 3 } else { field.components }
}

/// The name and the components of the stress, of what elements report, and of each state variable that results show.
fn recovered(model: &Model) -> Vec<(String, usize)> {
    if !model.blocks().iter().any(|block| block.formulation.element().needs_material()) {
        return Vec::new();
    }
    let mut fields = vec![(NodalField::STRESS.to_owned(), 6)];
    for field in model.blocks().iter().flat_map(|block| block.formulation.element().outputs()) {
        fields.extend(Some(field).filter(|field| !fields.contains(field)));
    }
    for (_, variable) in model.blocks().iter().flat_map(|block| block.formulation.law().variables()) {
        let field = (variable.name.clone(), variable.size);
        if variable.role != Role::Internal && !fields.contains(&field) {
            fields.push(field);
        }
    }
    fields
}

/// How the point values of one block reach the columns of the nodal table.
struct Plan {
    extrapolation: DMatrix<f64>,
    /// For each number of a point's state that results show: its offset there, its column, and the
    /// factor that takes it out of Mandel's notation.
    state: Vec<(usize, usize, f64)>,
    /// The column of each number that the element reports.
    outputs: Vec<usize>,
}

impl Plan {
    fn new(block: &Block, fields: &[(String, usize)]) -> Self {
        let mut state = Vec::new();
        for (offset, variable) in block.formulation.law().variables() {
            let Some(field) =
                fields.iter().position(|(name, size)| (name, *size) == (&variable.name, variable.size))
            else {
                continue;
            };
            let column: usize = fields[..field].iter().map(|(_, size)| size).sum();
            state.extend((0..variable.size).map(|i| (offset + i, column + i, tensor::WEIGHTS[i].recip())));
        }
        let columns = |output: (String, usize)| {
            let first: usize =
                fields.iter().take_while(|field| **field != output).map(|(_, size)| size).sum();
            first..first + output.1
        };
        let outputs = block.formulation.element().outputs().into_iter().flat_map(columns).collect();
        Self { extrapolation: block.formulation.extrapolation(), state, outputs }
    }
}

/// The stress and the state variables on the nodes: the mean over the cells around each.
#[allow(unsafe_code)]
pub(super) fn recover(
    model: &Model,
    schedule: &Schedule,
    inputs: Inputs,
    state: &[f64],
) -> Result<Vec<NodalField>> {
    let (mesh, fields) = (model.mesh(), recovered(model));
    if fields.is_empty() {
        return Ok(Vec::new());
    }
    let width: usize = fields.iter().map(|(_, components)| components).sum();
    let plans: Vec<Plan> = model.blocks().iter().map(|block| Plan::new(block, &fields)).collect();
    let mut table = vec![0.0_f64; width * mesh.node_count()];
    // A fresh page that is read before it is written faults twice.
    parallel::chunks(&mut table, 1 << 16, |_, chunk| chunk.fill(0.0));
    let sums = Shared::new(&mut table);
    let add_piece = |&piece: &usize| -> Result<()> {
        let mut evaluator = Evaluator::new(model, inputs, Wanted::Results);
        let (mut own, mut stresses) = (Vec::new(), Vec::new());
        for cell in schedule.pieces()[piece].clone() {
            own.clear();
            own.extend_from_slice(&state[model.state_span(cell..cell + 1)]);
            evaluator.evaluate(cell, &mut own)?;
            stresses.clear();
            stresses.extend(evaluator.results.iter().map(|result| tensor::components(&result.stress)));
            let (plan, formulation) = (&plans[model.block_index(cell)], model.formulation(cell));
            for (a, &node) in mesh.cells()[cell].iter().enumerate() {
                // SAFETY: the node belongs to this piece, and so to no other piece of the round.
                let sum = unsafe { sums.slice(node as usize * width, width) };
                let mut stress = [0.0; 6];
                for (point, at_point) in stresses.iter().enumerate() {
                    let (weight, values) =
                        (plan.extrapolation[(a, point)], &own[formulation.point_state(point)]);
                    (0..6).for_each(|i| stress[i] += weight * at_point[i]);
                    let outputs = plan.outputs.iter().zip(&evaluator.results[point].outputs);
                    outputs.for_each(|(&column, value)| sum[column] += weight * value);
                    plan.state.iter().for_each(|&(offset, column, factor)| {
                        sum[column] += weight * factor * values[offset]
                    });
                }
                (0..6).for_each(|i| sum[i] += stress[i]);
            }
        }
        Ok(())
    };
    for round in schedule.rounds() {
        parallel::map(round, add_piece).into_iter().collect::<Result<()>>()?;
    }
    let mut column = 0;
    let field = |(name, components): (String, usize)| {
        let mut values = Vec::with_capacity(components * mesh.node_count());
        for (sums, cells) in table.chunks(width).zip(mesh.cells_of_nodes().iter()) {
            values.extend(sums[column..][..components].iter().map(|sum| sum / cells.len().max(1) as f64));
        }
        column += components;
        NodalField { name, components, values }
    };
    Ok(fields.into_iter().map(field).collect())
}

/// The stress and the strain on the nodes, each times `scale`, recovered like the other fields.
pub(super) fn tensors(model: &Model, inputs: Inputs, state: &[f64], scale: f64) -> Result<[NodalField; 2]> {
    let mesh = model.mesh();
    let extrapolations: Vec<_> =
        model.blocks().iter().map(|block| block.formulation.extrapolation()).collect();
    let mut fields = [NodalField::STRESS, "strain"].map(|name| NodalField {
        name: name.to_owned(),
        components: 6,
        values: vec![0.0; 6 * mesh.node_count()],
    });
    let mut evaluator = Evaluator::new(model, inputs, Wanted::Results);
    for cell in 0..mesh.cell_count() {
        evaluator.evaluate(cell, &mut state[model.state_span(cell..cell + 1)].to_vec())?;
        for (a, &node) in mesh.cells()[cell].iter().enumerate() {
            let share = scale / mesh.cells_of_nodes()[node as usize].len() as f64;
            let weights = extrapolations[model.block_index(cell)].row(a);
            let points = || evaluator.results.iter().zip(weights.iter());
            let stress = points().map(|(result, weight)| result.stress * *weight).sum();
            let strain = points().map(|(result, weight)| result.strain * *weight).sum();
            for (field, own) in fields.iter_mut().zip([stress, strain]) {
                let sums = field.values[6 * node as usize..].iter_mut();
                sums.zip(tensor::components(&own)).for_each(|(sum, own)| *sum += share * own);
            }
        }
    }
    Ok(fields.map(|field| field.refreshed(model)))
}
