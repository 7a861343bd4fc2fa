//! What a step does about the estimated errors of its increments.

use super::Course;
use crate::element::Kinematics;
use crate::engine::accuracy::{Estimate, Excitation, Source, missed_corner};
use crate::engine::balance::Balance;
use crate::error::{Error, Result};
use crate::log;
use crate::model::Stage;

/// An increment is repeated if it misses the tolerance by this factor. A lesser miss only shortens the next.
const REJECTED: f64 = 2.0;
/// The error at which a control without a tolerance gets a warning.
const CRUDE: f64 = 0.1;

/// What a step has gathered of errors so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    /// The mean of the estimates over the step's time.
    mean: f64,
    /// How many increments in a row have been too short to ever end the step.
    crawling: usize,
    /// Whether the user has been told that the increments miss something.
    has_warned: bool,
}

impl Errors {
    pub fn row(&self) -> [f64; 3] {
        [self.mean, self.crawling as f64, self.has_warned.into()]
    }

    pub fn of_row([mean, crawling, has_warned]: [f64; 3]) -> Self {
        Self { mean, crawling: crawling as usize, has_warned: has_warned == 1.0 }
    }
}

/// The estimate that asks for the shortest increment, with that size.
fn governing(estimates: &[Estimate], tolerance: f64, length: f64) -> Option<(Estimate, f64)> {
    let sized = estimates.iter().map(|estimate| (*estimate, estimate.size_for(tolerance, length)));
    sized.min_by(|a, b| a.1.total_cmp(&b.1))
}

impl Course {
    /// Why the attempt of this length is to be repeated, if it is. The size is then the shorter one.
    pub(super) fn reject(
        &mut self,
        stage: &Stage,
        balance: &Balance,
        estimates: &[Estimate],
    ) -> Result<Option<Error>> {
        let (length, Some(tolerance)) = (balance.trial().time - balance.time(), stage.control.tolerance())
        else {
            return Ok(None);
        };
        let faulty = estimates.iter().filter(|it| it.alone > REJECTED * tolerance && length > it.shortest);
        let Some((worst, size)) = governing(&faulty.copied().collect::<Vec<_>>(), tolerance, length) else {
            return Ok(None);
        };
        let mut pace = self.pace.after(length, balance.iteration.number, true);
        pace.accurate = Some(size.max(0.1 * length));
        let size = stage.control.size(&pace)?;
        if size > 0.8 * length {
            return Ok(None);
        }
        (self.pace, self.size) = (pace, size);
        Ok(Some(Error::increment(format!("an error of {} in {}", percent(worst.error), worst.source))))
    }

    /// Takes the estimates of an increment from `start` that has been accepted.
    pub(super) fn follow(
        &mut self,
        stage: &Stage,
        balance: &mut Balance,
        start: f64,
        estimates: &[Estimate],
    ) -> Result<()> {
        let (length, tolerance) = (balance.time() - start, stage.control.tolerance());
        self.estimator.commit(length);
        let worst = estimates.iter().max_by(|a, b| a.error.total_cmp(&b.error));
        self.errors.mean += worst.map_or(0.0, |worst| worst.error.min(1.0)) * length / stage.duration;
        balance.statistics.audit.note_increment_error(self.errors.mean);
        if let Some(Estimate { source, error, .. }) = worst {
            log::detail(format!("  estimated error {error:.1e}, in {source}"));
            let is_crude = self.errors.mean > tolerance.map_or(CRUDE, |tolerance| 5.0 * tolerance);
            if is_crude && !std::mem::replace(&mut self.errors.has_warned, true) {
                let remedy = match tolerance {
                    Some(_) => "lower `min`, if the step gives one, and compare with a tighter `tolerance`",
                    None => "use shorter ones, or `increment: Adaptive`",
                };
                let (step, error) = (balance.iteration.step + 1, percent(self.errors.mean));
                log::warn(format!(
                    "step {step}: the increments are too long to resolve {source}; their estimated error has passed {error}: {remedy}"
                ));
            }
        }
        let Some(tolerance) = tolerance else { return Ok(()) };
        let governing = governing(estimates, tolerance, length);
        let mut accurate = governing.map(|(_, size)| size.max(0.7 * length));
        if stage.is_dynamic() {
            // The estimate of a vibration passes through zero twice in a cycle, so a size is let go only slowly.
            let released = |(new, old): (f64, f64)| new.min(old * if new > 5.0 * old { 1.3 } else { 1.02 });
            accurate = accurate.zip(self.pace.accurate).map(released).or(accurate);
        } else if self.pace.accurate.is_some_and(|room| room > 3.0 * length) {
            // A lesser miss out of the blue is an event that has passed, such as the first yield.
            accurate = accurate.map(|size| size.max(length));
        }
        if estimates.iter().any(|it| it.source == Source::Path && length <= it.shortest) {
            log::warn(format!(
                "step {}: the body snaps to another shape at time {start}; a dynamic step would show how",
                balance.iteration.step + 1
            ));
        }
        self.pace.accurate = accurate;
        let hopeless =
            governing.filter(|(_, size)| *size < 2.0 * length).map(|(estimate, _)| estimate.source);
        self.check_progress(stage, (stage.end() - balance.time()) / length, hopeless)
    }

    /// Stops a step that has long been going at a pace at which it would need too many more increments.
    fn check_progress(&mut self, stage: &Stage, remaining: f64, source: Option<Source>) -> Result<()> {
        let (patience, most, remedy) = match stage.kinematics {
            Kinematics::UpdatedLagrange => (100, 3e4, "use `kinematics: Finite`, which has no such error"),
            _ => (5000, 1e6, "shorten the step, damp the motion or make the step static"),
        };
        self.errors.crawling = if remaining > most { self.errors.crawling + 1 } else { 0 };
        let Some(source) = source.filter(|_| self.errors.crawling > patience) else { return Ok(()) };
        Err(Error::analysis(format!("it would take {remaining:.0e} more increments to resolve {source}"))
            .help(format!(
                "{remedy}; or accept a larger error, with `increment: Adaptive(tolerance: ...)` or `Fixed`"
            )))
    }

    /// Says once in a step what a converged attempt has stepped over, under a control that bounds no error.
    pub(super) fn warn_of_misses(&mut self, stage: &Stage, balance: &Balance, excitation: &Excitation) {
        if self.errors.has_warned || stage.control.tolerance().is_some() {
            return;
        }
        let (now, time) = (balance.time(), balance.trial().time);
        let corner =
            (!stage.control.follows_amplitudes()).then(|| missed_corner(balance.model, stage, now, time));
        let corner =
            corner.flatten().map(|corner| format!("the peak of an amplitude or a path at time {corner}"));
        let missed = (balance.model.team().first(corner))
            .or_else(|| excitation.missed_peak(now, time).map(|value| format!("a peak of `{value}`")))
            .or_else(|| {
                balance
                    .approach(self.smooth)
                    .missed(balance.trial())
                    .map(|tool| format!("a touch of the tool `{tool}`"))
            });
        if let Some(missed) = missed {
            log::warn(format!(
                "step {}: the increment from time {now} to {time} misses {missed}; use shorter or automatic increments",
                balance.iteration.step + 1
            ));
            self.errors.has_warned = true;
        }
    }
}

fn percent(share: f64) -> String {
    if share < 0.095 { format!("{:.1} %", 100.0 * share) } else { format!("{:.0} %", 100.0 * share.min(1.0)) }
}
