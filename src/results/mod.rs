//! The probes and the counts of a run, in memory and in its folder.

mod folder;
mod recorder;
mod tables;

use billet_core::checkpoint::Checkpoint;
use billet_core::engine::{Iteration, Statistics};
use billet_core::error::{Error, Result};
pub(crate) use folder::Folder;
pub(crate) use recorder::{Recorder, Shared};

/// What a finished run found.
#[derive(Clone, Debug, Default)]
pub struct Results {
    times: Vec<f64>,
    probes: Vec<(String, Vec<f64>)>,
    frequencies: Vec<f64>,
    /// The step, the mode, its eigenvalue and its frequency, for all steps.
    modes: Vec<[f64; 4]>,
    iterations: Vec<Iteration>,
    statistics: Statistics,
}

impl Results {
    /// The time of each increment.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each probe with its value at each increment.
    pub fn probes(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.probes.iter().map(|(name, values)| (name.as_str(), &values[..]))
    }

    /// A probe's value at each increment.
    pub fn probe(&self, name: &str) -> Result<&[f64]> {
        let found = self.probes().find(|(known, _)| *known == name).map(|(_, values)| values);
        found.ok_or_else(|| Error::unknown("probe", name, self.probes().map(|(name, _)| name)))
    }

    /// A probe's value at the end.
    pub fn last(&self, name: &str) -> Result<f64> {
        Ok(self.probe(name)?.last().copied().unwrap_or(f64::NAN))
    }

    /// The natural frequencies that the last step to find any found, in cycles per unit of time.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// Every iterate of the nonlinear equations, those of failed attempts too.
    pub fn iterations(&self) -> &[Iteration] {
        &self.iterations
    }

    /// The work that the run did.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// How many increments, iterates and modes it has.
    fn counts(&self) -> [usize; 3] {
        [self.times.len(), self.iterations.len(), self.modes.len()]
    }

    /// Stores what it had when its counts were these.
    fn save(&self, [increments, iterates, modes]: [usize; 3], to: &mut Checkpoint) {
        to.put("results.times", &self.times[..increments]);
        for (index, (_, values)) in self.probes.iter().enumerate() {
            to.put(&format!("results.probes.{index}"), &values[..increments]);
        }
        let row =
            |&Iteration { step, increment, time, number, residual, linear_iterations, .. }: &Iteration| {
                [step as f64, increment as f64, time, number as f64, residual, linear_iterations as f64]
            };
        to.put("results.iterations", &self.iterations[..iterates].iter().flat_map(row).collect::<Vec<_>>());
        to.put("results.modes", self.modes[..modes].as_flattened());
    }

    fn load(&mut self, from: &Checkpoint) -> Result<()> {
        self.times = from.numbers("results.times")?;
        for (index, (_, values)) in self.probes.iter_mut().enumerate() {
            *values = from.numbers(&format!("results.probes.{index}"))?;
        }
        for [step, increment, time, number, residual, linear] in from.rows("results.iterations")? {
            let mut it = Iteration::default();
            (it.step, it.increment, it.number) = (step as usize, increment as usize, number as usize);
            (it.time, it.residual, it.linear_iterations) = (time, residual, linear as usize);
            self.iterations.push(it);
        }
        self.modes = from.rows("results.modes")?;
        let last = self.modes.chunk_by(|a, b| a[0] == b[0]).next_back().unwrap_or_default();
        self.frequencies = last.iter().map(|mode| mode[3]).collect();
        Ok(())
    }
}
