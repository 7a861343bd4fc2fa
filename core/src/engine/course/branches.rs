//! What a static step does when its path turns unstable.
//!
//! It first cuts back, which lets an imperfection lead it onto the stable branch. If the path is unstable just past
//! a stable state, Newton's method is started from along the lowest mode.

use super::{Course, Solve};
use crate::element::Kinematics;
use crate::engine::balance::{Balance, Stability};
use crate::error::{Error, ErrorKind, Result};
use crate::linear::vector;
use crate::log;
use crate::model::Stage;

/// The critical time is found to this share of the time since the step began.
const RESOLUTION: f64 = 2e-3;
/// How often the search goes on from an equilibrium that is new but unstable too, as beside a double eigenvalue.
const MOST_ROUNDS: usize = 3;
/// How many starts lie on each side, from 1e-5 of the body's size to 0.6.
const AMPLITUDES: i32 = 13;

/// What has become of a converged attempt.
pub(super) enum Branch {
    /// It stands as it is.
    Kept,
    /// A stable equilibrium on another branch has taken its place.
    Switched,
}

impl Course {
    /// Judges the attempt. An error of the increment asks for a shorter one.
    pub(super) fn choose_branch(
        &mut self,
        stage: &Stage,
        balance: &mut Balance,
        solve: &mut Solve,
    ) -> Result<Branch> {
        let (now, time) = (balance.time(), balance.trial().time);
        let Stability::Unstable(mode) = balance.stability(self.is_unstable)? else {
            self.is_unstable = false;
            return Ok(Branch::Kept);
        };
        if self.is_unstable {
            return Ok(Branch::Kept);
        }
        let shorter = stage.control.size(&self.pace.after(time - now, balance.iteration.number, false));
        if time - now > RESOLUTION * (time - stage.start) && shorter.is_ok() && !self.pace.linear {
            return Err(Error::increment("the equilibrium is unstable"));
        }
        let (step, critical) = (balance.iteration.step + 1, describe(stage, balance));
        // A perfect specimen that should neck, or a material that softens, has no branch but one that the mesh picks.
        let localizes = balance.flows_plastically() && !balance.is_compressed()?;
        if stage.kinematics == Kinematics::Small || localizes {
            log::warn(format!(
                "step {step}: the body is unstable from {critical}, and the strain may localize from there on; \
                 the results follow the unstable path, so give the part the imperfection that it really has"
            ));
            self.is_unstable = true;
            return Ok(Branch::Kept);
        }
        let unstable = balance.trial().unknowns.clone();
        let place = mode
            .as_ref()
            .map(|mode| format!(", most at {}", balance.largest_nodes(mode, 1)))
            .unwrap_or_default();
        if let Some(mode) = mode
            && self.escape(balance, solve, mode)?
        {
            log::warn(format!(
                "step {step}: the body buckles at {critical}{place}; the run goes on along the stable branch of its \
                 lowest mode, to a side that only an imperfection decides"
            ));
            return Ok(Branch::Switched);
        }
        // Friction that sticks can hold what the tangent of sliding lets go. And the branch of a body that can yield
        // shows only in short increments, which a job that pins them rules out.
        self.restart(balance, solve, &unstable)?;
        if balance.rubs() || (balance.model.has_history() && !stage.control.follows_amplitudes()) {
            log::warn(format!(
                "step {step}: the body may buckle from {critical}{place}, but no stable branch lies near; the results \
                 follow the unbuckled path, so compare with an imperfection and automatic increments, or with a dynamic step"
            ));
            self.is_unstable = true;
            return Ok(Branch::Kept);
        }
        Err(Error::analysis(format!("the body buckles at {critical}{place}, and no stable branch was found")).help(
            "give it a small imperfection and `increment: Adaptive` with `solver: Auto`, drive it by a displacement, \
             or make the step dynamic",
        ))
    }

    /// Looks for a stable equilibrium at the same time, from starts ever further along the mode. If there is one, it
    /// is the attempt's.
    fn escape(&self, balance: &mut Balance, solve: &mut Solve, mut mode: Vec<f64>) -> Result<bool> {
        let (model, extent) = (balance.model, balance.extent());
        for _ in 0..MOST_ROUNDS {
            let (unstable, mut next) = (balance.trial().unknowns.clone(), None);
            // An imperfect body leans one way before the critical load, and the other way on the unstable branch.
            let lean =
                model.team().dot(&mode, &balance.state().unknowns) - model.team().dot(&mode, &unstable);
            let amplitudes: Vec<_> =
                (0..AMPLITUDES).map(|power| 0.6 * extent * 0.4_f64.powi(power)).rev().collect();
            let starts =
                amplitudes.iter().map(|amplitude| balance.deflected(&mode, amplitude * lean.signum()));
            let starts = starts.collect::<Result<Vec<_>>>()?;
            let of_side = |side: usize| starts.iter().map(move |both| &both[side]).zip(&amplitudes);
            for (start, amplitude) in of_side(0).chain(of_side(1)) {
                match self.restart(balance, solve, start) {
                    Err(error) if error.kind() == ErrorKind::Increment => continue,
                    outcome => outcome?,
                }
                let mut moved = balance.trial().unknowns.clone();
                vector::add_scaled(&mut moved, -1.0, &unstable);
                if model.team().norm(&moved) < 0.01 * amplitude * model.team().norm(&mode) {
                    continue;
                }
                match balance.examine_stability()? {
                    Stability::Stable => return Ok(true),
                    Stability::Unstable(mode) => {
                        next = next.or(mode.map(|mode| (balance.trial().unknowns.clone(), mode)))
                    }
                }
            }
            let Some((unknowns, its_mode)) = next else { break };
            self.restart(balance, solve, &unknowns)?;
            mode = its_mode;
        }
        Ok(false)
    }

    /// Solves the same increment from another guess.
    fn restart(&self, balance: &mut Balance, solve: &mut Solve, guess: &[f64]) -> Result<()> {
        balance.begin_increment(balance.trial().time, self.smooth)?;
        balance.guess(guess);
        solve(balance)
    }
}

/// The time and the load of the attempt, in words.
fn describe(stage: &Stage, balance: &Balance) -> String {
    let (now, time) = (balance.time(), balance.trial().time);
    let when = match time - now <= 10.0 * RESOLUTION * (time - stage.start) {
        true => format!("time {}", rounded(time)),
        false => format!("a time between {} and {}", rounded(now), rounded(time)),
    };
    format!(
        "{when}, {:.1} % into the step, under a load of {}",
        100.0 * stage.progress(time),
        rounded(balance.load())
    )
}

/// To four digits.
fn rounded(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}
