//! Checks of a linear solver.

use super::matrices::{floating, grid, product, stiffened};
use super::samples::{Samples, distance};
use super::{Checks, Subject};
use crate::prelude::*;

const TOLERANCE: f64 = 1e-9;

pub fn check(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let mut solver = subject.build::<dyn LinearSolver>()?;
    if solver.accepts_mesh(None).is_err() {
        let matrix = grid(30, 3, Properties::DEFINITE);
        let (system, rhs) = (System::new(&matrix, Properties::DEFINITE), vec![1.0; matrix.size()]);
        let outcome = solver.solve(&system, &rhs, &mut vec![0.0; rhs.len()], Accuracy::relative(TOLERANCE));
        checks.holds("it needs a mesh, so all that is checked is an error without one", outcome.is_err());
        return Ok(());
    }
    let families = [
        (Properties::DEFINITE, "definite"),
        (Properties::UNSYMMETRIC, "unsymmetric"),
        (Properties::SADDLE_POINT, "saddle point"),
    ];
    let mut accepted = false;
    for (properties, family) in families {
        let mut solver = subject.build::<dyn LinearSolver>()?;
        if solver.accepts(properties).is_err() {
            continue;
        }
        accepted = true;
        check_sequence(&mut *solver, properties, family, checks).map_err(|error| error.context(family))?;
        if !properties.saddle_point {
            // A load that is not in balance has no solution.
            let matrix = floating(5);
            let (rhs, mut solution) = (vec![1.0; matrix.size()], vec![0.0; matrix.size()]);
            let system = System::new(&matrix, properties);
            let outcome = solver.solve(&system, &rhs, &mut solution, Accuracy::relative(TOLERANCE));
            checks.holds("an error on a singular system", outcome.is_err());
        }
    }
    checks.holds("it accepts one of the test matrices", accepted);
    Ok(())
}

/// Solves one system after another, so that a set-up that is wrongly kept shows.
fn check_sequence(
    solver: &mut dyn LinearSolver,
    properties: Properties,
    family: &str,
    checks: &mut Checks,
) -> Result<()> {
    let first = grid(10, 3, properties);
    let (stiffer, other) =
        (stiffened(&first), grid(13, if properties.saddle_point { 3 } else { 2 }, properties));
    let mut samples = Samples::default();
    for (matrix, change, load, check) in [
        (&first, Change::Pattern, 1.0, "true residual"),
        (&first, Change::Nothing, 1e-6, "true residual for a second load"),
        (&first, Change::Nothing, 0.0, "solution for no load"),
        (&stiffer, Change::Values, 1e6, "true residual after new values"),
        (&other, Change::Pattern, 1.0, "true residual after a new pattern"),
    ] {
        let mut system = System::new(matrix, properties);
        system.change = change;
        let rhs: Vec<f64> = samples.vector(matrix.size()).iter().map(|value| load * value).collect();
        let mut solution = vec![0.0; rhs.len()];
        let solved = solver.solve(&system, &rhs, &mut solution, Accuracy::relative(TOLERANCE))?;
        let name = format!("{family}: {check}");
        if load == 0.0 {
            checks.at_most(&name, vector::norm(&solution), 0.0);
        } else {
            let residual = distance(&product(matrix, &solution), &rhs) / vector::norm(&rhs);
            checks.at_most(&name, residual, TOLERANCE);
            checks.at_most(
                "reported residual against the true one",
                (solved.residual - residual).abs(),
                TOLERANCE,
            );
        }
    }
    Ok(())
}
