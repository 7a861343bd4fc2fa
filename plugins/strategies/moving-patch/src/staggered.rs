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
    for step in 0..=most {
        let is_balanced = match updates {
            Updates::U3 => one_step(grids, newton)?,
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

/// Lets a strategy make one step on the patch, and returns whether that is then in balance.
fn one_step(patch: &mut dyn Equations, newton: &mut dyn Strategy) -> Result<bool> {
    let mut once = Once { patch, solves: 0 };
    match newton.solve(&mut once) {
        Err(_) if once.solves > 1 => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

/// Equations that refuse a second linear solve, which leaves them at the iterate after the first.
struct Once<'a> {
    patch: &'a mut dyn Equations,
    solves: usize,
}

impl Equations for Once<'_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        self.patch.evaluate(tangent)
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        self.solves += 1;
        match self.solves {
            1 => self.patch.solve(accuracy),
            _ => Err(Error::increment("it is the coarse mesh's turn")),
        }
    }

    fn step(&mut self, length: f64) {
        self.patch.step(length);
    }

    fn slope(&self) -> f64 {
        self.patch.slope()
    }

    fn accept(&mut self) -> bool {
        self.patch.accept()
    }

    fn is_linear(&self) -> bool {
        self.patch.is_linear()
    }

    fn is_consistent(&self) -> bool {
        self.patch.is_consistent()
    }
}
