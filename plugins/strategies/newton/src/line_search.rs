//! Shortens a Newton step that overshoots the minimum of the energy along it.

use billet_sdk::prelude::*;

/// A step is taken once the energy's slope has come back up by no more than this share of its
/// descent at the start (Crisfield 1991, 9.2).
/// Tighter than the usual 0.8, it halves the iterations of nearly perfect plastic flow under a tool.
const SLACK: f64 = 0.3;
const MOST_TRIALS: usize = 5;

/// Steps along the last solve's direction from the residual `start`, and returns the new residual.
/// If it `may_rise`, a full step between smooth states stands (a watchdog: Chamberlain and others 1982).
pub fn search(
    equations: &mut dyn Equations,
    start: &Residual,
    tangent: Tangent,
    may_rise: bool,
) -> Result<Residual> {
    let descent = -equations.slope();
    let mut length = 1.0;
    for trial in 1.. {
        equations.step(length);
        match equations.evaluate(tangent) {
            Err(error) if error.kind() == ErrorKind::Increment && trial < MOST_TRIALS => length *= 0.5,
            Ok(residual) if may_rise && trial == 1 && start.smooth && residual.smooth => return Ok(residual),
            Ok(residual) if descent > 0.0 && residual.norm > 0.5 * start.norm && trial < MOST_TRIALS => {
                let ascent = equations.slope();
                if ascent <= SLACK * descent {
                    return Ok(residual);
                }
                length *= (descent / (descent + ascent)).max(0.25);
            }
            outcome => return outcome,
        }
    }
    unreachable!("the last trial returns")
}
