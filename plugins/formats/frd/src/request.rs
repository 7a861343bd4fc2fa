//! Which fields are written, where and when.

use billet_sdk::prelude::*;

/// Some fields on some nodes.
#[parameters]
pub struct Request {
    /// What is written. A field that the model does not have is left out.
    pub fields: Vec<Quantity>,
    /// The nodes; by default all that belong to a cell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on: Option<Selection>,
    /// The steps that write it, counted from 0; by default all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<usize>>,
    /// Writes every so many increments of a step, and always its last.
    #[serde(default = "one")]
    #[schemars(range(min = 1))]
    every: usize,
    /// If given, the total times at which it is written, besides the end of each step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    times: Option<Vec<f64>>,
}

fn one() -> usize {
    1
}

/// A field, in global axes. They stand in the order in which CalculiX writes them.
#[parameters]
#[derive(Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    /// DISP.
    Displacement,
    /// VELO, in a job with a dynamic step.
    Velocity,
    /// STRESS: Cauchy's.
    Stress,
    /// TOSTRAIN: Green's, with tensor shears.
    Strain,
    /// MESTRAIN, which without temperatures is the same.
    MechanicalStrain,
    /// FORC: the internal force, which is the reaction plus the applied load.
    Force,
    /// PE.
    EquivalentPlasticStrain,
}

impl Quantity {
    /// The name of its block, and the stem of the names of its components.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Displacement => ("DISP", "D"),
            Self::Velocity => ("VELO", "V"),
            Self::Stress => ("STRESS", "S"),
            Self::Strain => ("TOSTRAIN", "E"),
            Self::MechanicalStrain => ("MESTRAIN", "ME"),
            Self::Force => ("FORC", "F"),
            Self::EquivalentPlasticStrain => ("PE", "PE"),
        }
    }

    pub fn of_increment(self, snapshot: &Snapshot) -> Result<Option<NodalField>> {
        let name = match self {
            Self::Displacement => return snapshot.field(Field::DISPLACEMENT).cloned().map(Some),
            Self::Velocity => NodalField::VELOCITY,
            Self::Stress => NodalField::STRESS,
            Self::EquivalentPlasticStrain => "equivalent_plastic_strain",
            Self::Strain | Self::MechanicalStrain => return snapshot.strain().map(Some),
            Self::Force => {
                let (mut field, model) = (snapshot.field(NodalField::REACTION)?.clone(), snapshot.model());
                let (forces, dimension) =
                    (snapshot.internal_force().chunks(model.layout().block_size()), model.mesh().dimension());
                for (own, force) in field.values.chunks_mut(3).zip(forces) {
                    own[..dimension].copy_from_slice(&force[..dimension]);
                }
                return Ok(Some(field));
            }
        };
        Ok(snapshot.fields()?.find(|field| field.name == name).cloned())
    }

    pub fn of_mode(self, modes: &Modes, mode: usize) -> Result<Option<NodalField>> {
        Ok(match self {
            Self::Displacement => Some(modes.shape(mode)),
            Self::Stress => modes.stress_and_strain(mode)?.into_iter().next(),
            Self::Strain | Self::MechanicalStrain => modes.stress_and_strain(mode)?.into_iter().last(),
            _ => None,
        })
    }
}

impl Request {
    pub fn usual() -> Vec<Self> {
        use Quantity::*;
        let fields = vec![Displacement, Velocity, Stress, Strain, Force, EquivalentPlasticStrain];
        vec![Self { fields, on: None, steps: None, every: 1, times: None }]
    }

    pub fn is_in(&self, step: usize) -> bool {
        self.steps.as_ref().is_none_or(|steps| steps.contains(&step))
    }

    /// Whether it is written after this many increments of the snapshot's step.
    pub fn is_due(&self, snapshot: &Snapshot, increments: usize) -> bool {
        self.is_in(snapshot.step()) && snapshot.is_due(increments, self.every, self.times.as_deref())
    }
}
