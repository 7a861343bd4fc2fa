//! Breaks cycles of the active set.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::touch::{Scene, Touch};
use crate::contact::Status;
use crate::log;

/// The sets of statuses that an attempt has solved for.
#[derive(Default)]
pub struct Sets(Vec<[f64; 2]>);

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
        let is_old = |statuses: &[Status]| self.0.contains(&key(scene, touches, statuses));
        let first = key(scene, touches, &wanted);
        let chosen = if self.0.contains(&first) && self.0.last() != Some(&first) {
            let last: Vec<Status> = touches.iter().map(|touch| touch.grip.status).collect();
            let urgency = |index: usize| {
                let (touch, stiffness) = (&touches[index], scene.footing(&touches[index]).stiffness);
                match (last[index], wanted[index]) {
                    (Status::Open, _) => -stiffness * touch.gap,
                    (_, Status::Open) => touch.grip.force().norm(),
                    _ => touch.grip.drag.norm().min(stiffness * touch.slip.norm()),
                }
            };
            let row = |index: usize| {
                let [interface, node, wall] = scene.name(&touches[index]).map(|part| part as f64);
                [-urgency(index), interface, node, wall]
            };
            let own =
                (0..last.len()).filter(|&index| last[index] != wanted[index] && scene.owns(&touches[index]));
            let mut changes = scene.model.team.join(own.map(row).collect());
            changes.sort_by(|a, b| {
                a.iter().zip(b).fold(Ordering::Equal, |order, (a, b)| order.then(a.total_cmp(b)))
            });
            let places: HashMap<_, _> =
                changes.iter().map(|row| [1, 2, 3].map(|i| row[i] as usize)).zip(0..).collect();
            let with = |count: usize| -> Vec<Status> {
                let is_made = |index: usize| {
                    places.get(&scene.name(&touches[index])).is_some_and(|&place| place < count)
                };
                (0..last.len())
                    .map(|index| if is_made(index) { wanted[index] } else { last[index] })
                    .collect()
            };
            let counts = std::iter::successors(Some(changes.len() / 2), |count| Some(count / 2));
            let new = counts.take_while(|&count| count > 0).map(with).find(|statuses| !is_old(statuses));
            log::detail(format!("contact: the active set cycles, with {} nodes changing", changes.len()));
            let has_waited = matches!(self.0[..], [.., a, b] if a == b);
            new.unwrap_or(if has_waited { wanted } else { last })
        } else {
            wanted
        };
        self.0.push(key(scene, touches, &chosen));
        chosen
    }
}

/// Sums of hashes, which do not depend on how the touches are spread over ranks.
fn key(scene: &Scene, touches: &[Touch], statuses: &[Status]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for (touch, status) in touches.iter().zip(statuses).filter(|it| *it.1 != Status::Open && scene.owns(it.0))
    {
        let mut hasher = DefaultHasher::new();
        (&scene.name(touch)[..2], status).hash(&mut hasher);
        sums = [sums[0] + (hasher.finish() >> 36) as f64, sums[1] + (hasher.finish() << 36 >> 36) as f64];
    }
    scene.model.team.sum(sums)
}
