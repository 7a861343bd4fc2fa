//! The tangent of the unloaded body, which serves every cell that stays elastic at small strain.

use super::assembly::Assembler;
use super::state::{History, Inputs, State};
use crate::element::Kinematics;
use crate::error::Result;
use crate::linear::BlockMatrix;
use crate::model::{Block, Model};

pub(super) struct Unloaded {
    state: State,
    pub matrix: BlockMatrix,
}

impl Unloaded {
    /// A cell that flows costs two tangents, so beyond this share of them a plain assembly is quicker.
    pub const MOST_FLOWING: f64 = 0.25;

    /// Whether a cell whose state stays as it is has the tangent that it had unloaded.
    pub fn serves(model: &Model, kinematics: Kinematics) -> bool {
        let keeps_tangent = |Block { formulation, .. }: &Block| {
            formulation.element().is_linear() && formulation.law().material().is_linear_at_rest()
        };
        kinematics == Kinematics::Small && !model.is_porous() && model.blocks().iter().all(keeps_tangent)
    }

    pub fn new(model: &Model, assembler: &Assembler) -> Result<Self> {
        let (mut history, mut matrix) = (History::new(model, State::new(model)), assembler.matrix(model));
        history.trial.time = 1.0;
        let (inputs, state) = history.split(Kinematics::Small, 0.0);
        let mut force = vec![0.0; model.layout().size()];
        assembler.assemble(model, inputs, state, &mut force, Some((&mut matrix, None)))?;
        Ok(Self { state: history.committed, matrix })
    }

    /// What gives a cell its unloaded tangent.
    pub fn inputs(&self) -> Inputs<'_> {
        Inputs::at_rest(&self.state, Kinematics::Small)
    }
}
