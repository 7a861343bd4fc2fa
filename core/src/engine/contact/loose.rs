//! Catches bodies and driven tools that only contact holds.
//!
//! A rigid motion that the closed nodes leave free would make the system singular. If the forces
//! drive it, it runs until the first node that it meets, which is closed. If they do not, it is pinned.

use nalgebra::{DMatrix, DVector, Matrix3xX};

use super::site::Law;
use super::touch::{Scene, Touch};
use crate::contact::Status;
use crate::error::{Error, Result};
use crate::linear::vector;
use crate::team::Team;
use crate::tensor::{Matrix3, Vector3};

/// The rigid motions that no support holds.
pub struct Loose<'a> {
    pub scene: &'a Scene<'a>,
    pub touches: &'a [Touch],
    /// Those of the bodies, as global vectors.
    pub motions: Vec<Vec<f64>>,
    /// Each driven tool with its direction and force.
    pub drives: &'a [(usize, Vector3, f64)],
}

/// The motions that nothing holds and nothing drives.
#[derive(Default)]
pub struct Idle {
    /// Orthonormal vectors of the unknowns, followed by the drives.
    modes: Vec<Vec<f64>>,
    /// As many entries of such a vector, which fix the motions if they are held. None is one of another rank.
    pub pins: Vec<Option<usize>>,
}

impl Loose<'_> {
    fn count(&self) -> usize {
        self.motions.len() + self.drives.len()
    }

    /// How each motion moves a member against its tool.
    fn relative(&self, touch: &Touch) -> Matrix3xX<f64> {
        let (model, member, own) =
            (self.scene.model, self.scene.member(touch), self.scene.interface(touch).tool);
        let of_bodies =
            self.motions.iter().map(|motion| member.coefficient(|node| model.vector_at(motion, node)));
        let of_tools = self.drives.iter().map(|&(tool, direction, _)| direction * -f64::from(tool == own));
        Matrix3xX::from_columns(&of_bodies.chain(of_tools).collect::<Vec<_>>())
    }

    /// Closes nodes until every motion that is left is idle. `forces` are those out of balance
    /// without contact, and `reference` is their scale.
    pub fn catch(
        &self,
        statuses: &mut [Status],
        forces: &[f64],
        reference: f64,
        iteration: usize,
    ) -> Result<Idle> {
        if self.count() == 0 {
            return Ok(Idle::default());
        }
        let of_bodies = self.motions.iter().map(|motion| self.scene.model.team.dot(motion, forces));
        let applied =
            DVector::from_iterator(self.count(), of_bodies.chain(self.drives.iter().map(|drive| drive.2)));
        // Each round closes a node or lets one stick, on some rank.
        let [touches] = self.scene.model.team.sum([self.touches.len() as f64]);
        for _ in 0..=2 * touches as usize {
            let (free, load) = self.freedom(statuses, applied.clone(), iteration);
            let fall = &free * free.tr_mul(&load);
            if fall.norm() > 1e-11 * reference && self.stop(statuses, &fall.normalize(), iteration) {
                continue;
            }
            if fall.norm() > 1e-3 * reference {
                let tool = fall.iamax().checked_sub(self.motions.len()).map(|drive| self.drives[drive].0);
                return Err(match tool.map(|tool| &self.scene.model.tools[tool].name) {
                    Some(name) => Error::increment(format!("the force on the tool `{name}` meets nothing"))
                        .help("it must press the tool onto the faces of its contact"),
                    None => {
                        Error::increment("the loads move the body in a way that no support or tool stops")
                            .help("add supports, friction or another tool against that")
                    }
                });
            }
            return Ok(self.idle(&free));
        }
        Err(Error::increment("no set of contact nodes holds the body and the driven tools")
            .help("add supports, or use smaller increments"))
    }

    /// The motions that the closed nodes leave free as columns, and the load with their friction.
    fn freedom(
        &self,
        statuses: &[Status],
        applied: DVector<f64>,
        iteration: usize,
    ) -> (DMatrix<f64>, DVector<f64>) {
        let (mut gram, mut load) = (DMatrix::zeros(self.count(), self.count()), DVector::zeros(self.count()));
        for (index, touch) in self
            .touches
            .iter()
            .enumerate()
            .filter(|(index, touch)| statuses[*index] != Status::Open && self.scene.owns(touch))
        {
            let law = Law::new(self.scene, self.touches, (index, statuses[index]), Some(iteration));
            let across = touch.grip.normal * touch.grip.normal.transpose();
            let along = Matrix3::identity() - across;
            let springs = along * law.stiffness * along;
            let hindered = match springs.norm() {
                _ if law.traction.holds_slip => along,
                size if size > 1e-9 * self.scene.footing(touch).stiffness => springs / size,
                _ => Matrix3::zeros(),
            };
            let relative = self.relative(touch);
            let resisted = (across + hindered) * &relative;
            gram += resisted.tr_mul(&resisted);
            load += relative.tr_mul(&touch.along(&(law.force + law.per_push() * touch.grip.push.max(0.0))));
        }
        self.scene.model.team.add_up(gram.as_mut_slice());
        self.scene.model.team.add_up(load.as_mut_slice());
        let eigen = gram.symmetric_eigen();
        let is_free = |mode: &usize| eigen.eigenvalues[*mode] <= 1e-12 * eigen.eigenvalues.max().max(1.0);
        let free: Vec<usize> = (0..self.count()).filter(is_free).collect();
        (eigen.eigenvectors.select_columns(&free), applied + load)
    }

    /// Lets sliding nodes stick, or closes open ones, as `fall` reaches them first. False if it never does.
    fn stop(&self, statuses: &mut [Status], fall: &DVector<f64>, iteration: usize) -> bool {
        let mut reached = Vec::new();
        for (index, touch) in
            self.touches.iter().enumerate().filter(|(_, touch)| !self.scene.is_blocked(touch))
        {
            let (velocity, point) = (self.relative(touch) * fall, self.scene.point(touch, Some(iteration)));
            let rubs = point.limit(point.stiffness * self.scene.member(touch).size).shear > 0.0;
            let (sliding, approach) = (touch.along(&velocity), -touch.grip.normal.dot(&velocity));
            // A node that slides the way of the fall already never stops it, but the iterate may be wrong.
            let (distance, speed) = match statuses[index] {
                Status::Open => (touch.gap.max(0.0), approach),
                Status::Slip if rubs => (touch.slip.norm(), sliding.norm()),
                _ => continue,
            };
            if speed > 1e-5 {
                reached.push((index, distance, speed, if rubs { Status::Stick } else { Status::Slip }));
            }
        }
        let soonest =
            reached.iter().map(|(_, distance, speed, _)| distance / speed).fold(f64::INFINITY, f64::min);
        let soonest = self.scene.model.team.min(soonest);
        for &(index, distance, speed, status) in &reached {
            // Compared as times, so that rounding cannot leave out the first node however far it is.
            if distance / speed <= soonest + 1e-6 * self.scene.member(&self.touches[index]).size / speed {
                statuses[index] = status;
            }
        }
        soonest.is_finite()
    }

    fn idle(&self, free: &DMatrix<f64>) -> Idle {
        let (size, mut idle) = (self.scene.model.layout().size(), Idle::default());
        let mut pivoted: Vec<Vec<f64>> = Vec::new();
        for shares in free.column_iter() {
            let mut mode = vec![0.0; size];
            self.motions
                .iter()
                .zip(&shares)
                .for_each(|(motion, share)| vector::add_scaled(&mut mode, *share, motion));
            mode.extend(shares.iter().skip(self.motions.len()));
            let mut reduced = mode.clone();
            for (&pin, earlier) in idle.pins.iter().zip(&pivoted) {
                let factor = -self.entry(&reduced, pin) / self.entry(earlier, pin);
                vector::add_scaled(&mut reduced, factor, earlier);
            }
            idle.pins.push(self.largest(&reduced));
            pivoted.push(reduced);
            idle.remove_from(&mut mode, self.scene.model.team());
            let norm = self.scene.model.team.norm(&mode);
            idle.modes.push(mode.iter().map(|entry| entry / norm).collect());
        }
        idle
    }

    /// Whether this rank speaks for an entry of a vector of the unknowns and the drives.
    fn owns(&self, entry: usize) -> bool {
        let (layout, team) = (self.scene.model.layout(), self.scene.model.team());
        if entry < layout.size() { team.owns(entry / layout.block_size()) } else { team.rank() == 0 }
    }

    fn entry(&self, vector: &[f64], pin: Option<usize>) -> f64 {
        self.scene.model.team.sum([pin.filter(|&pin| self.owns(pin)).map_or(0.0, |pin| vector[pin])])[0]
    }

    /// The largest entry of such a vector on all ranks, if it is this rank's or a drive's.
    fn largest(&self, vector: &[f64]) -> Option<usize> {
        let (size, team) = (self.scene.model.layout().size(), self.scene.model.team());
        let candidates = (0..vector.len()).filter(|&entry| entry >= size || self.owns(entry));
        let best = candidates.max_by(|&a, &b| vector[a].abs().total_cmp(&vector[b].abs()));
        let largest = team.max(best.map_or(0.0, |entry| vector[entry].abs()));
        let best = best.filter(|&entry| vector[entry].abs() == largest);
        let winner = team.max(best.map_or(-1.0, |_| team.rank() as f64));
        best.filter(|&entry| entry >= size || winner == team.rank() as f64)
    }
}

impl Idle {
    /// Takes these motions out of a vector of the unknowns and the drives.
    pub fn remove_from(&self, motion: &mut [f64], team: &Team) {
        for mode in &self.modes {
            let share = team.dot(mode, motion);
            vector::add_scaled(motion, -share, mode);
        }
    }
}
