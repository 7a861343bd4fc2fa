//! The elastoplastic material, composed of slots.

use billet_sdk::prelude::*;
use billet_sdk::serde;

/// Rate-independent plasticity with associated flow. At finite strain it works on logarithmic strain,
/// so the flow stress is a Kirchhoff stress.
#[parameters([
    "Plastic(elasticity: Elastic(young: 70e3, poisson: 0.3), criterion: VonMises, hardening: Linear(initial: 280, slope: 2500))",
])]
struct Plastic {
    /// A linear elastic material, which also gives the density.
    elasticity: Slot<dyn Material>,
    /// The shape of the yield surface.
    #[serde(default = "von_mises")]
    criterion: Slot<dyn YieldFunction>,
    /// Its growth.
    hardening: Slot<dyn Hardening>,
    /// Its shift.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    kinematic: Option<Slot<dyn Kinematic>>,
    /// The stress update.
    #[serde(default = "generalized_projection")]
    algorithm: Slot<dyn Algorithm>,
    /// How elastic and plastic deformation combine at finite strain.
    #[serde(default)]
    split: Split,
}

/// How elastic and plastic deformation combine at finite strain.
#[parameters]
#[derive(Copy, Default)]
enum Split {
    /// F = Fe Fp, with the logarithm of the elastic stretch and no plastic spin (Eterovic and Bathe 1990).
    #[default]
    Multiplicative,
    /// The logarithm of the whole stretch, less the plastic strain (Miehe, Apel and Lambrecht 2002). It
    /// is too soft in shear once strains reach order 1.
    Additive,
}

register!(Plastic: Material = Plastic::build);

fn von_mises() -> Slot<dyn YieldFunction> {
    Slot::new("VonMises")
}

fn generalized_projection() -> Slot<dyn Algorithm> {
    Slot::new("GeneralizedProjection")
}

impl Plastic {
    fn build(&self, builder: &Builder) -> Result<Elastoplastic> {
        let elasticity = builder.build(&self.elasticity)?;
        let not_linear =
            || Error::input("the elasticity must be linear").help("use Elastic, Orthotropic or Anisotropic");
        let stiffness = elasticity.linear_stiffness().ok_or_else(not_linear).at("elasticity")?;
        let kinematic = self.kinematic.as_ref().map(|slot| builder.build(slot)).transpose()?;
        let law = Plasticity::new(
            stiffness,
            builder.build(&self.criterion)?,
            builder.build(&self.hardening)?,
            kinematic,
        );
        let algorithm = builder.build(&self.algorithm)?;
        algorithm.accepts(&law).at("algorithm")?;
        Ok(Elastoplastic { law, algorithm, split: self.split, density: elasticity.density() })
    }
}

/// The state is the equivalent plastic strain, the plastic strain, the back stress if there is one,
/// and the algorithm's memory.
struct Elastoplastic {
    law: Plasticity,
    algorithm: Box<dyn Algorithm>,
    split: Split,
    density: Option<f64>,
}

impl Elastoplastic {
    fn memory_start(&self) -> usize {
        if self.law.kinematic.is_some() { 13 } else { 7 }
    }

    fn unpack(&self, numbers: &[f64]) -> PlasticState {
        let mut state = PlasticState::default();
        (state.equivalent, state.plastic_strain) = (numbers[0], Vector6::from_column_slice(&numbers[1..7]));
        if self.law.kinematic.is_some() {
            state.back_stress = Vector6::from_column_slice(&numbers[7..13]);
        }
        state
    }
}

impl Material for Elastoplastic {
    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response> {
        let (history, memory) = state.split_at_mut(self.memory_start());
        let point = PlasticPoint::new(
            point.strain,
            self.unpack(point.old),
            &point.iterate[history.len()..],
            point.wants_tangent,
        );
        let (mut response, new) = self.algorithm.update(&self.law, &point, memory)?;
        // The work of hardening counts as dissipated.
        response.energy = 0.5 * response.stress.dot(&(point.strain - new.plastic_strain));
        // The mean of σ : Δεp at the end, and of (Y Δα + β : Δεp) where the flow began.
        let (old, flow) = (&point.old, new.plastic_strain - point.old.plastic_strain);
        let at_start = self.law.hardening.flow_stress(old.equivalent).0 * (new.equivalent - old.equivalent);
        response.dissipation = 0.5 * (at_start + (response.stress + old.back_stress).dot(&flow));
        history[0] = new.equivalent;
        history[1..7].copy_from_slice(new.plastic_strain.as_slice());
        if self.law.kinematic.is_some() {
            history[7..].copy_from_slice(new.back_stress.as_slice());
        }
        Ok(response)
    }

    /// Most points are elastic, and need no algorithm unless it has a memory.
    fn update_all(
        &self,
        shared: &Point,
        strains: &[Vector6],
        states: &mut [f64],
        responses: &mut [Response],
    ) -> Result<()> {
        let (size, iterates) = (states.len() / strains.len().max(1), self.iterates());
        for (index, (strain, response)) in strains.iter().zip(responses).enumerate() {
            let own = index * size..(index + 1) * size;
            let old = self.unpack(&shared.old[own.clone()]);
            response.stress = self.law.stiffness * (strain - old.plastic_strain);
            if !iterates && self.law.yield_ratio(&response.stress, &old) <= 1.0 + Plasticity::SLACK {
                (response.residual, response.dissipation) = (0.0, 0.0);
                response.energy = 0.5 * response.stress.dot(&(strain - old.plastic_strain));
                if shared.wants_tangent {
                    response.tangent = self.law.stiffness;
                }
                continue;
            }
            let mut point = *shared;
            (point.strain, point.old, point.iterate) =
                (*strain, &shared.old[own.clone()], &shared.iterate[own.clone()]);
            *response = self.update(&point, &mut states[own])?;
        }
        Ok(())
    }

    fn is_linear_at_rest(&self) -> bool {
        !self.iterates()
    }

    fn state(&self) -> Vec<StateVariable> {
        let plastic_strain = match self.split {
            Split::Multiplicative => StateVariable::plastic_strain("plastic_strain"),
            Split::Additive => StateVariable::tensor("plastic_strain"),
        };
        let mut state = vec![StateVariable::scalar("equivalent_plastic_strain"), plastic_strain];
        state.extend(self.law.kinematic.as_ref().map(|_| StateVariable::tensor("back_stress")));
        state.extend(self.iterates().then(|| StateVariable::internal("algorithm", self.algorithm.memory())));
        state
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn density(&self) -> Option<f64> {
        self.density
    }

    fn tangent_kind(&self) -> TangentKind {
        self.algorithm.tangent_kind(&self.law)
    }

    fn iterates(&self) -> bool {
        self.algorithm.memory() > 0
    }

    fn yield_ratio(&self, stress: &Vector6, state: &[f64]) -> Option<f64> {
        Some(self.law.yield_ratio(stress, &self.unpack(state)))
    }

    fn flow_stress(&self, state: &[f64]) -> Option<f64> {
        Some(self.law.hardening.flow_stress(state[0]).0)
    }
}
