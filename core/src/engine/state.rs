//! All that evolves during an analysis.

use super::contact::ContactState;
use crate::element::{Kinematics, Scheme};
use crate::material::Role;
use crate::model::Model;

/// The unknowns, the state of every cell and contact, and the integrator's rates, at one time.
#[derive(Clone)]
pub(super) struct State {
    pub time: f64,
    pub unknowns: Vec<f64>,
    pub cells: Vec<f64>,
    pub contact: ContactState,
    /// Those of the integrator, and then the two [differences](Self::differences).
    pub rates: Vec<Vec<f64>>,
    /// The cells' force; none before the first increment on this mesh.
    pub force: Vec<f64>,
    /// The work that has been dissipated, if a probe asks for it.
    pub dissipated: f64,
}

/// The last converged state, and the attempt at the next.
pub(super) struct History {
    pub committed: State,
    pub trial: State,
    /// The cells' state after the last global iteration, if a material iterates on it.
    pub iterate: Option<Vec<f64>>,
    /// If the body flows, the unknowns in whose shape the increment is solved.
    pub halfway: Vec<f64>,
    /// One for each block, if the body is saturated.
    pub schemes: Vec<Scheme>,
    pub wants_secant: bool,
}

/// What a cell is evaluated from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub old: &'a State,
    pub iterate: &'a [f64],
    pub unknowns: &'a [f64],
    pub halfway: &'a [f64],
    pub schemes: &'a [Scheme],
    pub wants_secant: bool,
    pub time: f64,
    pub kinematics: Kinematics,
    pub lag: f64,
}

impl<'a> Inputs<'a> {
    /// An increment of one unit of time in which nothing moves.
    pub fn at_rest(old: &'a State, kinematics: Kinematics) -> Self {
        let (unknowns, time) = (&old.unknowns[..], old.time + 1.0);
        Self {
            old,
            iterate: &old.cells,
            unknowns,
            halfway: unknowns,
            schemes: &[],
            wants_secant: false,
            time,
            kinematics,
            lag: 0.0,
        }
    }
}

impl State {
    pub const DIFFERENCES: usize = 2;

    /// The first and the second divided difference of the unknowns in time, unless every step is linear.
    pub fn differences(&self) -> [&[f64]; Self::DIFFERENCES] {
        [2, 1].map(|back| &self.rates[self.rates.len() - back][..])
    }

    /// Whether the material of a cell has another history than in the state `old`.
    pub fn has_flowed(&self, model: &Model, old: &Self, cell: usize) -> bool {
        let (formulation, span) = (model.formulation(cell), model.state_span(cell..cell + 1));
        let (new, old) = (&self.cells[span.clone()], &old.cells[span]);
        let mut shown = formulation.law().variables().filter(|(_, variable)| variable.role != Role::Internal);
        let size = formulation.law().state_size();
        shown.any(|(offset, variable)| {
            let mut starts = (offset..formulation.element_state_start()).step_by(size);
            starts.any(|start| (start..start + variable.size).any(|entry| new[entry] != old[entry]))
        })
    }

    /// The unloaded body.
    pub fn new(model: &Model) -> Self {
        let count = model.mesh().cell_count();
        let mut cells = vec![0.0; model.state_span(0..count).len()];
        for cell in 0..count {
            model.formulation(cell).initialize(&mut cells[model.state_span(cell..cell + 1)]);
        }
        let unknowns = vec![0.0; model.layout().size()];
        let rates = model.stages.iter().map(|stage| stage.integrator.rates()).max().unwrap_or(0);
        let contact = ContactState::new(model);
        let mut rates = vec![unknowns.clone(); rates];
        let is_estimated = model.stages.iter().any(|stage| !stage.pace(model).linear);
        rates.resize(
            rates.len() + Self::DIFFERENCES,
            if is_estimated { unknowns.clone() } else { Vec::new() },
        );
        Self { time: 0.0, dissipated: 0.0, force: Vec::new(), contact, rates, unknowns, cells }
    }
}

impl History {
    pub fn new(model: &Model, committed: State) -> Self {
        let iterates = model.blocks().iter().any(|block| block.formulation.law().material().iterates());
        let iterate = iterates.then(|| committed.cells.clone());
        Self {
            iterate,
            halfway: Vec::new(),
            schemes: Vec::new(),
            wants_secant: false,
            trial: committed.clone(),
            committed,
        }
    }

    /// Starts an attempt to reach `time`, from the committed state.
    pub fn begin(&mut self, time: f64) {
        self.trial.time = time;
        self.trial.unknowns.copy_from_slice(&self.committed.unknowns);
        self.trial.cells.copy_from_slice(&self.committed.cells);
        self.trial.contact.clone_from(&self.committed.contact);
        self.relinearize();
    }

    /// Makes the trial state the one that iterating materials start from; false if there are none.
    pub fn relinearize(&mut self) -> bool {
        self.iterate.as_mut().map(|iterate| iterate.copy_from_slice(&self.trial.cells)).is_some()
    }

    pub fn commit(&mut self) {
        std::mem::swap(&mut self.committed, &mut self.trial);
    }

    /// The inputs of an evaluation at the trial unknowns, and the state that it writes.
    pub fn split(&mut self, kinematics: Kinematics, lag: f64) -> (Inputs<'_>, &mut [f64]) {
        let Self { committed, trial, iterate, halfway, schemes, wants_secant } = self;
        let iterate = iterate.as_deref().unwrap_or(&committed.cells);
        (
            Inputs {
                old: committed,
                iterate,
                unknowns: &trial.unknowns,
                halfway,
                schemes,
                wants_secant: *wants_secant,
                time: trial.time,
                kinematics,
                lag,
            },
            &mut trial.cells,
        )
    }
}
