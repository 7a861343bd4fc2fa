//! Keeps the typical rates, from which laws take their regularization, at those of the increment.
//!
//! They are guessed from the predicted or the prescribed motion. If the solution is much slower, it is solved again
//! with its own rates. A guess depends on the committed state alone, so checkpoints need not hold it.

use super::Balance;
use super::flow::strains;
use crate::engine::state::History;
use crate::error::Result;
use crate::log;
use crate::model::contact::Interface;

/// The strain that an increment is taken to have if nothing foretells it.
const UNFORESEEN: f64 = 0.02;
/// A solution below this share of the guess is solved again.
const SLOWER: f64 = 0.1;
/// Below this share of the guess an unloaded body is at rest, and its motion is the error of the solve.
const AT_REST: f64 = 1e-7;
/// A regularization is reported once it has governed this share of a step's duration.
const REPORTED: f64 = 0.1;

/// The share of the present step in which each block's material, and then each contact's friction, had a caveat.
#[derive(Default)]
pub(super) struct Caveats {
    step: usize,
    shares: Vec<f64>,
}

fn is_viscous(interface: &Interface) -> bool {
    interface.friction.as_ref().is_some_and(|friction| friction.viscosity(0.0).is_some())
}

impl Balance<'_> {
    fn needs_rates(&self) -> bool {
        self.model.flows() || self.model.interfaces.iter().any(is_viscous)
    }

    /// Sets the rates for an attempt whose trial motion is the prediction.
    pub(super) fn guess_rates(&self) {
        if !self.needs_rates() {
            return;
        }
        let (prescribed, least) = (self.prescribed_motion(), self.least_motion());
        // A tool may come to touch, so the prescribed motion bounds the guess from below.
        let guess = |predicted: f64, share: f64| match predicted > least {
            true => predicted.max(share * prescribed),
            false if prescribed > 1e-3 * least => prescribed,
            false => UNFORESEEN,
        };
        let (rates, duration) = (&self.stage.rates, self.duration());
        rates.set_strain_rate(guess(self.mean_strain().unwrap_or(0.0), 0.01) / duration);
        rates.set_speed(guess(self.sliding().unwrap_or(0.0), 0.0) * self.model.mesh().extent() / duration);
    }

    /// After a solve: whether its rates have replaced the guess, to be solved again. Each time they fall tenfold,
    /// and they have a floor, so this ends.
    pub fn corrects_rates(&mut self) -> Result<bool> {
        if !self.needs_rates() {
            return Ok(false);
        }
        let (rates, duration, least) = (&self.stage.rates, self.duration(), self.least_motion());
        let unit_speed = self.model.mesh().extent() / duration;
        let (strain_guess, sliding_guess) = (rates.strain_rate() * duration, rates.speed() / unit_speed);
        let is_loaded =
            !self.stage.loads.is_empty() || self.model.tools.iter().any(|tool| tool.drive.is_some());
        let strain = self.mean_strain().filter(|&strain| is_loaded || strain > AT_REST * strain_guess);
        let sliding = self.sliding().filter(|&sliding| is_loaded || sliding > AT_REST * sliding_guess);
        let lowered = |found: Option<f64>, guess: f64| {
            found.map(|found| found.max(least)).filter(|&found| found < SLOWER * guess)
        };
        let (lower_strain, lower_sliding) = (lowered(strain, strain_guess), lowered(sliding, sliding_guess));
        let is_driven = self.prescribed_motion() > 1e-3 * least;
        if lower_strain.or(lower_sliding).is_some() {
            // A motion that only forces drive falls with the rates, and would be a poor guess.
            if !is_driven {
                self.begin_increment(self.trial().time, self.increments_done)?;
            }
            rates.set_strain_rate(lower_strain.unwrap_or(strain_guess) / duration);
            rates.set_speed(lower_sliding.unwrap_or(sliding_guess) * unit_speed);
            return Ok(true);
        }
        // A creep that rounding hides is no result, unless it is prescribed.
        let counts = |motion: &f64| is_driven || *motion > least;
        self.report_caveats(
            strain.filter(counts).map(|strain| strain / duration),
            sliding.filter(counts).map(|sliding| sliding * unit_speed),
        );
        Ok(false)
    }

    /// Warns, once for each law, of a regularization that governs the result at these rates.
    fn report_caveats(&mut self, strain_rate: Option<f64>, speed: Option<f64>) {
        let (model, step, share) = (self.model, self.iteration.step, self.duration() / self.stage.duration);
        let of_materials = model.blocks().iter().map(|block| {
            let caveat = block.formulation.law().material().caveat(strain_rate?)?;
            Some(format!("the material of part {}: {caveat}", block.part))
        });
        let of_frictions = model.interfaces.iter().enumerate().map(|(index, interface)| {
            Some(format!("contact.{index}.friction: {}", interface.friction.as_ref()?.caveat(speed?)?))
        });
        let Caveats { step: counted, shares } = &mut self.caveats;
        shares.resize(model.blocks().len() + model.interfaces.len(), 0.0);
        if std::mem::replace(counted, step) != step {
            shares.iter_mut().filter(|sum| **sum < REPORTED).for_each(|sum| *sum = 0.0);
        }
        for (caveat, sum) in of_materials.chain(of_frictions).zip(shares) {
            let Some(caveat) = caveat.filter(|_| *sum < REPORTED) else { continue };
            *sum += share;
            if *sum >= REPORTED {
                log::warn(format!("in step {}, {caveat}", step + 1));
            }
        }
    }

    fn duration(&self) -> f64 {
        self.history.trial.time - self.history.committed.time
    }

    /// The mean equivalent strain of the trial motion, if the body flows and no cell is inverted.
    fn mean_strain(&self) -> Option<f64> {
        let History { committed, trial, .. } = &self.history;
        let strains =
            self.model.flows().then(|| strains(self.model, &committed.unknowns, &trial.unknowns))?;
        strains.ok().map(|[mean, _]| mean)
    }

    /// The largest of some lengths on any rank, over the body's size. All motions here are in that unit.
    fn largest(&self, lengths: impl Iterator<Item = f64>) -> f64 {
        self.model.team.max(lengths.fold(0.0, f64::max)) / self.model.mesh().extent()
    }

    /// The motion of which a thousandth is still resolved to about 1e-7, as a difference of two displacements.
    fn least_motion(&self) -> f64 {
        let (model, start) = (self.model, &self.history.committed.unknowns);
        let displacements = (0..model.mesh().node_count()).map(|node| model.vector_at(start, node).amax());
        (1e-6 * self.largest(displacements)).max(1e-12)
    }

    /// How far the supports and the tools' paths go in this increment.
    fn prescribed_motion(&self) -> f64 {
        let start = &self.history.committed.unknowns;
        let supports = self.targets.iter().filter(|(unknown, _)| self.model.moves(*unknown));
        let of_supports = self.largest(supports.map(|&(unknown, value)| (value - start[unknown]).abs()));
        self.model.interfaces.iter().map(|interface| self.tool_motion(interface)).fold(of_supports, f64::max)
    }

    /// How far a tool's path carries its points that lie at the nodes of a contact.
    fn tool_motion(&self, interface: &Interface) -> f64 {
        let (model, History { committed, trial, .. }) = (self.model, &self.history);
        let [before, after] =
            [committed.time, trial.time].map(|time| model.tools[interface.tool].pose(time, 0.0));
        self.largest(interface.surface.members.iter().map(|member| {
            let at = model.position(member.node) + model.vector_at(&committed.unknowns, member.node);
            (after.to_tool(&at) - before.to_tool(&at)).norm()
        }))
    }

    /// How far the tool or the body goes, at the contact with viscous friction where that is least.
    fn sliding(&self) -> Option<f64> {
        let (model, History { committed, trial, .. }) = (self.model, &self.history);
        let travel = |node: usize| {
            (model.vector_at(&trial.unknowns, node) - model.vector_at(&committed.unknowns, node)).norm()
        };
        // A face that all but sticks need only be slow against the rest of the body.
        let negligible = 0.01 * self.largest((0..model.mesh().node_count()).map(travel));
        let at_contact = |interface: &Interface| {
            let of_body = self.largest(interface.surface.members.iter().map(|member| travel(member.node)));
            of_body.max(self.tool_motion(interface)).max(negligible)
        };
        model.interfaces.iter().filter(|interface| is_viscous(interface)).map(at_contact).reduce(f64::min)
    }
}
