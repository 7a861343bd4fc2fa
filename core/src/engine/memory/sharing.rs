//! From the memories of all ranks to that of the whole model, and back.

use std::slice::from_ref;

use super::Memory;
use crate::contact::Status;
use crate::engine::contact::Grip;
use crate::model::Model;

impl Grip {
    pub(super) fn row(&self) -> [f64; 10] {
        let &Self { interface, member, status, normal: n, push, drag: d } = self;
        [
            interface as f64,
            member as f64,
            f64::from(status == Status::Stick),
            push,
            n.x,
            n.y,
            n.z,
            d.x,
            d.y,
            d.z,
        ]
    }

    pub(super) fn of_row([interface, member, sticks, push, nx, ny, nz, dx, dy, dz]: [f64; 10]) -> Self {
        let (status, normal, drag) = (
            if sticks == 1.0 { Status::Stick } else { Status::Slip },
            [nx, ny, nz].into(),
            [dx, dy, dz].into(),
        );
        Self { interface: interface as usize, member: member as usize, status, normal, push, drag }
    }
}

impl Memory {
    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let own = [
            &mut self.initial,
            &mut self.reactions,
            &mut self.scales.0,
            &mut self.state.unknowns,
            &mut self.state.force,
        ];
        own.into_iter().chain(&mut self.state.rates)
    }

    /// Room for the memory of the whole that a model is a part of.
    pub(super) fn of_whole(model: &Model) -> Self {
        let mut memory = Self::new(model);
        let Some(share) = &model.team.0 else { return memory };
        memory
            .vectors()
            .filter(|it| !it.is_empty())
            .for_each(|it| it.resize(share.whole.sites * share.block_size, 0.0));
        memory.state.cells.resize(share.whole.states, 0.0);
        memory.state.contact.slid = share.members.iter().map(|(_, count)| vec![0.0; *count]).collect();
        memory
    }

    /// That of the whole model. Unless it is `for_all`, only the first rank's is of use.
    pub fn joined(mut self, model: &Model, for_all: bool) -> Self {
        let (team, Some(share)) = (model.team(), &model.team.0) else { return self };
        self.vectors().for_each(|vector| *vector = team.whole_vector(vector, for_all));
        let (state, size) = (&mut self.state, share.block_size);
        let own = share.cells.iter().enumerate().filter(|(_, (is_own, _))| *is_own);
        let cells = own.map(|(cell, &(_, start))| (start, &state.cells[model.state_span(cell..cell + 1)]));
        state.cells = team.assemble(share.whole.states, cells, for_all);
        let owns = |interface: usize, member: usize| {
            team.owns(model.interfaces[interface].surface.members[member].node)
        };
        for (interface, (slid, (members, count))) in
            state.contact.slid.iter_mut().zip(&share.members).enumerate()
        {
            let own = (0..members.len()).filter(|&member| owns(interface, member));
            *slid =
                team.assemble(*count, own.map(|member| (members[member], from_ref(&slid[member]))), for_all);
        }
        let own = state.contact.grips.iter().filter(|grip| owns(grip.interface, grip.member));
        let rows =
            own.map(|grip| Grip { member: share.members[grip.interface].0[grip.member], ..*grip }.row());
        state.contact.grips = team.join(rows.collect()).into_iter().map(Grip::of_row).collect();
        state.contact.grips.sort_by_key(|grip| (grip.interface, grip.member));
        let own = self.released.iter().filter(|(unknown, _)| team.owns(unknown / size));
        let rows = own
            .map(|&(unknown, force)| [(team.in_whole(unknown / size) * size + unknown % size) as f64, force]);
        self.released =
            team.join(rows.collect()).into_iter().map(|[unknown, force]| (unknown as usize, force)).collect();
        self
    }

    /// What a rank's part of the model has of the whole's.
    pub fn part(mut self, model: &Model) -> Self {
        let (team, Some(share)) = (model.team(), &model.team.0) else { return self };
        self.vectors().for_each(|vector| *vector = team.own_vector(std::mem::take(vector)));
        let (state, size) = (&mut self.state, share.block_size);
        let of_cell = |(cell, &(_, start)): (usize, &(bool, usize))| {
            &state.cells[start..][..model.formulation(cell).state_size()]
        };
        state.cells = share.cells.iter().enumerate().flat_map(of_cell).copied().collect();
        for (slid, (members, _)) in state.contact.slid.iter_mut().zip(&share.members) {
            *slid = members.iter().map(|&member| slid[member]).collect();
        }
        let here = |grip: &Grip| {
            let member = share.members[grip.interface].0.binary_search(&grip.member).ok()?;
            team.surrounds(model.interfaces[grip.interface].surface.members[member].node)
                .then_some(Grip { member, ..*grip })
        };
        state.contact.grips = state.contact.grips.iter().filter_map(here).collect();
        let here = |&(unknown, force): &(usize, f64)| {
            Some((team.find(unknown / size)? * size + unknown % size, force))
        };
        self.released = self.released.iter().filter_map(here).collect();
        self
    }
}
