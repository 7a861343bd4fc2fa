//! Breaks cycles of the active set.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::touch::{Scene, Touch};
use crate::contact::Status;
use crate::log;

/// The sets of statuses that an attempt has solved for.
#[derive(Default)]
pub struct Sets(Vec<u64>);

impl Sets {
    /// How many solves there were.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The statuses to solve for: those wanted, unless they lead back to an earlier set.
    ///
    /// Then only the most urgent changes are made, half as many each time until the set is new, as
    /// in block pivoting (Júdice and Pires 1994). If none is new, the cause is the other
    /// nonlinearities, and the last set is kept for one more solve to let them converge.
    pub fn choose(&mut self, scene: &Scene, touches: &[Touch], wanted: Vec<Status>) -> Vec<Status> {
        let is_old = |statuses: &[Status]| self.0.contains(&key(touches, statuses));
        let chosen = if is_old(&wanted) && self.0.last() != Some(&key(touches, &wanted)) {
            let last: Vec<Status> = touches.iter().map(|touch| touch.grip.status).collect();
            let urgency = |index: usize| {
                let (touch, stiffness) = (&touches[index], scene.footing(&touches[index]).stiffness);
                match (last[index], wanted[index]) {
                    (Status::Open, _) => -stiffness * touch.gap,
                    (_, Status::Open) => touch.grip.force().norm(),
                    _ => touch.grip.drag.norm().min(stiffness * touch.slip.norm()),
                }
            };
            let mut changes: Vec<usize> =
                (0..last.len()).filter(|&index| last[index] != wanted[index]).collect();
            changes.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
            let with = |count: usize| {
                let mut statuses = last.clone();
                changes[..count].iter().for_each(|&index| statuses[index] = wanted[index]);
                statuses
            };
            let counts = std::iter::successors(Some(changes.len() / 2), |count| Some(count / 2));
            let new = counts.take_while(|&count| count > 0).map(with).find(|statuses| !is_old(statuses));
            log::detail(format!("contact: the active set cycles, with {} nodes changing", changes.len()));
            let has_waited = matches!(self.0[..], [.., a, b] if a == b);
            new.unwrap_or(if has_waited { wanted } else { last })
        } else {
            wanted
        };
        self.0.push(key(touches, &chosen));
        chosen
    }
}

fn key(touches: &[Touch], statuses: &[Status]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (touch, status) in touches.iter().zip(statuses).filter(|(_, status)| **status != Status::Open) {
        (touch.grip.interface, touch.grip.member, status).hash(&mut hasher);
    }
    hasher.finish()
}
