//! The coarse-fine iteration of Algorithm 3, with its update strategies.

use billet_sdk::prelude::*;

/// What each solve of the patch takes over from the one before. Each includes those above it.
#[parameters]
#[derive(Copy, Default, PartialEq, PartialOrd)]
pub enum Updates {
    /// Nothing.
    Standard,
    /// The active set.
    U1,
    /// The displacement relative to the coarse mesh.
    #[default]
    U2,
    /// And it makes only one Newton step.
    U3,
}

/// The guess of the increment stands for the first coarse solution.
pub fn solve(
    grids: &mut dyn TwoGrids,
    newton: &mut dyn Strategy,
    updates: Updates,
    tolerance: f64,
    most: usize,
) -> Result<()> {
    let (mut forces, mut motion) = (vec![0.0; grids.coarse_size()], vec![0.0; grids.coarse_size()]);
    let mut first = None;
    for step in 0.. {
        let is_balanced = match updates {
            Updates::U3 => one_step(grids, tolerance)?,
            _ => newton.solve(grids).map(|()| true)?,
        };
        let coarse = grids.coarse_residual(&mut forces);
        if is_balanced && coarse.is_below(tolerance) {
            break;
        }
        if step == most || coarse.norm > 1e3 * *first.get_or_insert(coarse.norm.max(coarse.reference)) {
            return Err(crate::stalled(step, coarse.norm / coarse.reference));
        }
        if !coarse.is_below(tolerance) {
            let enough = (0.3 * coarse.target(tolerance) / coarse.norm).max(1e-4);
            grids.solve_coarse(&forces, &mut motion, Accuracy::relative(enough))?;
            grids.carry(&motion);
        }
        if updates < Updates::U3 {
            grids.restart(updates >= Updates::U1, updates >= Updates::U2);
        }
    }
    Ok(())
}

/// Makes one Newton step on the patch, and returns whether that is then in balance.
fn one_step(patch: &mut dyn Equations, tolerance: f64) -> Result<bool> {
    let residual = patch.evaluate(Tangent::Update)?;
    if residual.is_below(tolerance) {
        return Ok(true);
    }
    patch.solve(Accuracy::relative((0.5 * residual.target(tolerance) / residual.norm).clamp(1e-4, 0.5)))?;
    patch.step(1.0);
    let residual = patch.evaluate(Tangent::Keep)?;
    patch.accept();
    Ok(residual.is_below(tolerance))
}
