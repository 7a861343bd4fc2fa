//! Checks of a preconditioner and of a smoother. Both may work in single precision.

use super::matrices::{grid, product, stiffened};
use super::samples::{Samples, distance, misfit};
use super::{Checks, Subject};
use crate::prelude::*;

const SINGLE: f64 = 1e-4;

type Operator<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let mut preconditioner = subject.build::<dyn Preconditioner>()?;
    let families = [Properties::DEFINITE, Properties::UNSYMMETRIC, Properties::SADDLE_POINT];
    let accepted: Vec<_> =
        families.into_iter().filter(|&family| preconditioner.accepts(family).is_ok()).collect();
    checks.holds("it accepts one of the test matrices", !accepted.is_empty());
    if preconditioner.accepts_mesh(None).is_err() {
        let matrix = grid(30, 3, Properties::DEFINITE);
        let is_refused = preconditioner.set_up(&System::new(&matrix, Properties::DEFINITE)).is_err();
        checks.holds("it needs a mesh, so all that is checked is an error without one", is_refused);
        return Ok(());
    }
    for properties in accepted {
        let first = grid(30, 3, properties);
        for (matrix, change) in [(&first, Change::Pattern), (&stiffened(&first), Change::Values)] {
            let mut system = System::new(matrix, properties);
            system.change = change;
            match change {
                Change::Pattern => preconditioner.set_up(&system)?,
                _ => preconditioner.refresh(&system)?,
            }
            let mut apply = |residual: &[f64]| {
                // What the buffer held before must not matter.
                let mut correction = vec![1.0; residual.len()];
                preconditioner.apply(residual, &mut correction).map(|()| correction)
            };
            check_linear(&mut apply, matrix.size(), checks)?;
            if properties == Properties::DEFINITE {
                check_definite(&mut apply, matrix.size(), checks)?;
                let residual = conjugate_gradients(matrix, &mut apply)?;
                checks.at_most("residual of conjugate gradients with it", residual, 1e-6);
            }
        }
    }
    Ok(())
}

pub fn check_smoother(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let smoother = subject.build::<dyn Smoother>()?;
    let single = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
    let double = |values: &[f32]| values.iter().map(|&value| f64::from(value)).collect::<Vec<_>>();
    for (block_size, properties) in
        [(1, Properties::DEFINITE), (3, Properties::DEFINITE), (2, Properties::UNSYMMETRIC)]
    {
        if smoother.accepts(properties).is_err() {
            continue;
        }
        let matrix = grid(12, block_size, properties);
        let (size, mut relaxation) = (matrix.size(), smoother.prepare(&matrix)?);
        let exact = Samples::default().vector(size);
        let rhs = product(&matrix, &exact);

        let (mut solution, mut residual) = (vec![1.0; size], vec![1.0; size]);
        relaxation.before(&single(&rhs), &mut solution, &mut residual);
        let mut expected = vec![0.0; size];
        matrix.residual(&rhs, &double(&solution), &mut expected);
        let error = distance(&double(&residual), &expected) / vector::norm(&rhs);
        checks.at_most("reported residual against the true one", error, SINGLE);
        relaxation.refresh(&matrix)?;
        relaxation.residual(&single(&rhs), &solution, &mut residual);
        let error = distance(&double(&residual), &expected) / vector::norm(&rhs);
        checks.at_most("reported residual against the true one", error, SINGLE);

        let mut solution = single(&exact);
        relaxation.after(&single(&rhs), &mut solution);
        checks.at_most("it keeps the exact solution", misfit(&double(&solution), &exact), SINGLE);

        let mut sweeps = |rhs: &[f64]| {
            let (rhs, mut solution) = (single(rhs), vec![0.0; size]);
            relaxation.before(&rhs, &mut solution, &mut residual);
            relaxation.after(&rhs, &mut solution);
            Ok(double(&solution))
        };
        check_linear(&mut sweeps, size, checks)?;
        if properties.symmetric {
            check_definite(&mut sweeps, size, checks)?;
            // Repeated sweeps leave the error that is damped least.
            let (mut error, energy) = (exact, |x: &[f64]| vector::dot(x, &product(&matrix, x)));
            for _ in 0..20 {
                let (before, correction) = (energy(&error), sweeps(&product(&matrix, &error))?);
                vector::add_scaled(&mut error, -1.0, &correction);
                checks.at_most(
                    "share of the error's energy that remains",
                    energy(&error) / before.max(1e-30),
                    1.0,
                );
            }
        }
    }
    Ok(())
}

fn check_linear(apply: &mut Operator, size: usize, checks: &mut Checks) -> Result<()> {
    let mut samples = Samples::default();
    let (mut a, b) = (samples.vector(size), samples.vector(size));
    let mut expected = apply(&a)?;
    vector::add_scaled(&mut expected, -3.0, &apply(&b)?);
    vector::add_scaled(&mut a, -3.0, &b);
    checks.at_most("linearity", misfit(&apply(&a)?, &expected), SINGLE);
    Ok(())
}

fn check_definite(apply: &mut Operator, size: usize, checks: &mut Checks) -> Result<()> {
    let mut samples = Samples::default();
    for _ in 0..4 {
        let (a, b) = (samples.vector(size), samples.vector(size));
        let (of_a, of_b) = (apply(&a)?, apply(&b)?);
        let energy = vector::dot(&a, &of_a);
        checks.holds("it is positive", energy > 0.0);
        checks.at_most(
            "symmetry",
            ((vector::dot(&b, &of_a) - vector::dot(&a, &of_b)) / energy).abs(),
            SINGLE,
        );
    }
    Ok(())
}

/// The true relative residual after at most 300 iterations, which suffice with no preconditioner.
fn conjugate_gradients(matrix: &BlockMatrix, apply: &mut Operator) -> Result<f64> {
    let rhs = Samples::default().vector(matrix.size());
    let (mut solution, mut residual, mut direction) =
        (vec![0.0; rhs.len()], rhs.clone(), vec![0.0; rhs.len()]);
    let mut last_energy = 1.0;
    for _ in 0..300 {
        let preconditioned = apply(&residual)?;
        let energy = vector::dot(&residual, &preconditioned);
        vector::update(&mut direction, &preconditioned, |old, new| new + energy / last_energy * old);
        let image = product(matrix, &direction);
        let length = energy / vector::dot(&direction, &image);
        vector::add_scaled(&mut solution, length, &direction);
        vector::add_scaled(&mut residual, -length, &image);
        last_energy = energy;
        if vector::norm(&residual) <= 1e-7 * vector::norm(&rhs) {
            break;
        }
    }
    Ok(matrix.residual(&rhs, &solution, &mut residual) / vector::norm(&rhs))
}
