//! Carries the contact forces to a new mesh, as its first guess.

use super::touch::{ContactState, Grip};
use crate::contact::Status;
use crate::engine::state::State;
use crate::engine::transfer::Transfer;
use crate::model::Model;
use crate::tensor::Vector3;

/// A node within this share of its faces' size from a tool goes on pressing.
const NEAR: f64 = 0.02;

impl ContactState {
    pub(in crate::engine) fn transferred(transfer: &Transfer, state: &State, new: &Model) -> Self {
        let (old, mut contact) =
            (transfer.old, Self { travel: state.contact.travel.clone(), ..Self::new(new) });
        for (index, (before, interface)) in old.interfaces.iter().zip(&new.interfaces).enumerate() {
            // By old node: the traction, the distance slid, and 1 if it sticks.
            let mut nodal = vec![(Vector3::zeros(), 0.0, 0.0); old.mesh().node_count()];
            let areas = before.surface.areas(old, |node| old.vector_at(&state.unknowns, node));
            for (number, (member, area)) in before.surface.members.iter().zip(areas).enumerate() {
                let grips = || state.contact.grips_of(index, number);
                let sticks = f64::from(grips().any(|grip| grip.status == Status::Stick));
                nodal[member.node] = (
                    grips().map(Grip::force).sum::<Vector3>() / area,
                    state.contact.slid[index][number],
                    sticks,
                );
            }
            let tool = new.tools[interface.tool].placed(state.time, contact.travel[interface.tool]);
            for (number, member) in interface.surface.members.iter().enumerate() {
                let (mut force, mut slid, mut sticks) = (Vector3::zeros(), 0.0, 0.0);
                for (node, weight) in transfer.parents(member.node) {
                    force += nodal[node].0 * (weight * member.area);
                    (slid, sticks) = (slid + weight * nodal[node].1, sticks + weight * nodal[node].2);
                }
                contact.slid[index][number] = slid.max(0.0);
                let wall = crate::contact::ToolShape::nearest(&tool, &new.position(member.node));
                let Some(wall) = wall.filter(|wall| wall.gap < NEAR * member.size) else { continue };
                let (normal, push) = (wall.normal, force.dot(&wall.normal));
                let status = if sticks > 0.5 { Status::Stick } else { Status::Slip };
                let drag = (force - normal * push) * f64::from(interface.friction.is_some());
                let grip = Grip { interface: index, member: number, status, normal, push, drag };
                contact.grips.extend((push > 0.0).then_some(grip));
            }
        }
        contact
    }
}
