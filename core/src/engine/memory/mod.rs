//! All that a balance must be given to go on: on another mesh, or in another process.

mod sharing;

use super::contact::Grip;
use super::scales::Scales;
use super::state::State;
use crate::checkpoint::{Checkpoint, unfit};
use crate::error::Result;
use crate::model::Model;

#[derive(Clone)]
pub(super) struct Memory {
    pub state: State,
    /// The unknowns at the start of the step.
    pub initial: Vec<f64>,
    /// The forces of the supports.
    pub reactions: Vec<f64>,
    /// Those that the supports had at the start of the step, if it took them away.
    pub released: Vec<(usize, f64)>,
    /// Whether the last step with a duration was dynamic.
    pub is_moving: bool,
    /// The units in which forces are compared.
    pub scales: Scales,
    /// The largest reference force so far, and the largest foreseen.
    pub largest: (f64, f64),
}

impl Memory {
    pub fn new(model: &Model) -> Self {
        let (initial, released) = (vec![0.0; model.layout().size()], Vec::new());
        let (mut state, reactions) = (State::new(model), initial.clone());
        model.initial.iter().for_each(|given| given.apply(model, &mut state.unknowns, &mut state.cells));
        Self {
            state,
            initial,
            reactions,
            released,
            is_moving: false,
            scales: Scales::default(),
            largest: (0.0, 0.0),
        }
    }

    pub fn save(&self, to: &mut Checkpoint) {
        let State { time, unknowns, cells, contact, rates, force, dissipated } = &self.state;
        to.put("balance", &[*time, *dissipated, self.is_moving.into(), self.largest.0, self.largest.1]);
        for (name, values) in [
            ("unknowns", unknowns),
            ("cells", cells),
            ("force", force),
            ("scales", &self.scales.0),
            ("initial", &self.initial),
            ("reactions", &self.reactions),
            ("contact.travel", &contact.travel),
        ] {
            to.put(name, values);
        }
        let (rates, differences) = rates.split_at(rates.len() - State::DIFFERENCES);
        save_all(to, "rates", rates);
        save_all(to, "differences", if differences[0].is_empty() { &[] } else { differences });
        save_all(to, "contact.slid", &contact.slid);
        to.put(
            "released",
            &self.released.iter().flat_map(|&(at, force)| [at as f64, force]).collect::<Vec<_>>(),
        );
        to.put("contact.grips", &contact.grips.iter().flat_map(Grip::row).collect::<Vec<_>>());
    }

    pub fn load(model: &Model, from: &Checkpoint) -> Result<Self> {
        let (mut memory, [time, dissipated, is_moving, reference, foreseen]) =
            (Self::of_whole(model), from.array("balance")?);
        let State { unknowns, cells, contact, rates, force, .. } = &mut memory.state;
        for (name, values) in [
            ("unknowns", unknowns),
            ("cells", cells),
            ("initial", &mut memory.initial),
            ("reactions", &mut memory.reactions),
            ("contact.travel", &mut contact.travel),
        ] {
            from.fill(name, values)?;
        }
        (*force, memory.scales.0) = (from.numbers("force")?, from.numbers("scales")?);
        let count = rates.len() - State::DIFFERENCES;
        load_all(from, "rates", &mut rates[..count])?;
        load_all(from, "differences", &mut rates[count..])?;
        load_all(from, "contact.slid", &mut contact.slid)?;
        contact.grips = from.rows("contact.grips")?.into_iter().map(Grip::of_row).collect();
        if contact
            .grips
            .iter()
            .any(|grip| contact.slid.get(grip.interface).is_none_or(|all| grip.member >= all.len()))
        {
            return Err(unfit("contact.grips"));
        }
        memory.released =
            from.rows("released")?.into_iter().map(|[at, force]| (at as usize, force)).collect();
        (memory.state.time, memory.state.dissipated) = (time, dissipated);
        Ok(Self { is_moving: is_moving == 1.0, largest: (reference, foreseen), ..memory }.part(model))
    }
}

pub(super) fn save_all(to: &mut Checkpoint, name: &str, vectors: &[Vec<f64>]) {
    vectors.iter().enumerate().for_each(|(index, vector)| to.put(&format!("{name}.{index}"), vector));
}

/// Those that a new step asks for stay as they are.
pub(super) fn load_all(from: &Checkpoint, name: &str, vectors: &mut [Vec<f64>]) -> Result<()> {
    let named = vectors.iter_mut().enumerate().map(|(index, vector)| (format!("{name}.{index}"), vector));
    named.filter(|(name, _)| from.has(name)).try_for_each(|(name, vector)| from.fill(&name, vector))
}
