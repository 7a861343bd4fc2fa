//! The error of integrating a material's history, by step doubling in a sample of the cells that flow.
//!
//! It needs no global solve, and knows nothing of the material but its stress and its state.

use super::halves::Retrace;
use super::{Estimate, Increment, Source};
use crate::engine::sample::Sample;
use crate::error::Result;
use crate::material::Role;
use crate::mesh::Shape;
use crate::{parallel, tensor};

const CELLS: usize = 96;
/// How many state variables are told apart. Any further ones share these sums.
const VARIABLES: usize = 4;

/// Integrals over the sample, most of them of squares. A miss is the difference between one step and two.
#[derive(Clone, Copy, Default)]
struct Sums {
    stress: f64,
    stress_miss: f64,
    stored: f64,
    dissipated: f64,
    dissipated_miss: f64,
    /// For each state variable: its value, its change and its miss.
    variables: [[f64; 3]; VARIABLES],
}

impl Sums {
    fn entries(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { stress, stress_miss, stored, dissipated, dissipated_miss, variables } = self;
        [stress, stress_miss, stored, dissipated, dissipated_miss]
            .into_iter()
            .chain(variables.as_flattened_mut())
    }
}

/// The estimates, and the work that the increment has dissipated. `dissipated` is that of the step so far.
/// `strain` is the largest of the increment, or zero in a small-strain step.
pub(super) fn estimate(increment: &Increment, dissipated: f64, strain: f64) -> (Vec<Estimate>, f64) {
    let &Increment { model, stage, old, new, .. } = increment;
    let flows = |&cell: &usize| new.has_flowed(model, old, cell);
    let sample = Sample::new(model, (0..model.mesh().cell_count()).filter(flows), CELLS);
    let pieces = parallel::map(sample.cells.chunks(8), |cells| {
        let mut sums = Sums::default();
        // A middle that the material cannot take tells nothing of the path that it took.
        cells.iter().for_each(|&cell| drop(add_cell(increment, cell, &mut sums)));
        sums
    });
    let mut sums = Sums::default();
    for mut piece in pieces {
        sums.entries().zip(piece.entries()).for_each(|(sum, own)| *sum += *own * sample.weight);
    }
    let mut all: Vec<f64> = sums.entries().map(|sum| *sum).collect();
    model.team().add_up(&mut all);
    sums.entries().zip(all).for_each(|(sum, all)| *sum = all);

    // Errors of the stress fade as the material flows on. Those of the state and the work add up, so each is set
    // against the increment's own share of the whole.
    let share = increment.length() / stage.duration;
    let ratio = |miss: f64, scale: f64| if scale > 0.0 { miss / scale } else { 0.0 };
    let stress = ratio(sums.stress_miss, sums.stress).sqrt();
    let of_variable =
        |&[value, change, miss]: &[f64; 3]| ratio(miss, change.max(share * share * value)).sqrt();
    let state = sums.variables.iter().map(of_variable).fold(0.0, f64::max);
    let work = ratio(sums.dissipated_miss.abs(), sums.dissipated.max(share * dissipated) + 0.1 * sums.stored);
    let shortest = 1e-3 * stage.stretch_around(old.time.midpoint(new.time)).width();
    let estimate = |error: f64| Estimate { shortest, ..Estimate::new(Source::Material, error, 1.0) };
    // The weights are fitted to `benches/sweep`. At finite strain an error of the stress stays in the shape.
    let of_stress = Estimate { alone: 2.0 * stress, ..estimate((2.5 + 50.0 * strain).min(5.0) * stress) };
    (vec![of_stress, estimate(0.2 * state), estimate(0.9 * work)], sums.dissipated)
}

fn add_cell(increment: &Increment, cell: usize, sums: &mut Sums) -> Result<()> {
    let (model, retrace, mut buffer) =
        (increment.model, Retrace::new(increment, cell), [[0.0; 3]; Shape::MOST_NODES]);
    let (whole, middle) = (retrace.end(&retrace.start)?, retrace.middle()?);
    let halved = retrace.end(&middle)?;
    let (formulation, nodes) = (model.formulation(cell), model.mesh().gather(cell, &mut buffer));
    for (index, point) in formulation.element().points().iter().enumerate() {
        let volume = formulation.volume(point, nodes);
        let [one, first, second] = [&whole, &middle, &halved].map(|end| &end.results[index]);
        sums.stress += volume * tensor::deviator(&one.stress).norm_squared();
        sums.stress_miss += volume * tensor::deviator(&(second.stress - one.stress)).norm_squared();
        sums.stored += volume * one.energy;
        sums.dissipated += volume * one.dissipation;
        sums.dissipated_miss += volume * (first.dissipation + second.dissipation - one.dissipation);
        let shown = formulation.law().variables().filter(|(_, variable)| variable.role != Role::Internal);
        for (number, (offset, variable)) in shown.enumerate() {
            let [value, change, miss] = &mut sums.variables[number % VARIABLES];
            for entry in (formulation.point_state(index).start + offset..).take(variable.size) {
                *value += volume * whole.state[entry].powi(2);
                *change += volume * (whole.state[entry] - retrace.start.state[entry]).powi(2);
                *miss += volume * (halved.state[entry] - whole.state[entry]).powi(2);
            }
        }
    }
    Ok(())
}
