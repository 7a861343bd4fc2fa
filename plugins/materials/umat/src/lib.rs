//! A material from a C or Fortran library with the argument list of Abaqus's UMAT.

mod routine;

use billet_sdk::prelude::*;
use routine::{Increment, Routine};

/// A law from a C or Fortran library with Abaqus's UMAT argument list. Its code runs with your rights.
#[parameters]
struct Umat {
    /// The shared library.
    library: FileName,
    /// The routine's symbol in it; by default `umat_`, or else `umat`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    symbol: Option<String>,
    /// PROPS, the material constants.
    #[serde(default)]
    properties: Vec<f64>,
    /// NSTATV, the number of state variables. They start at zero, and results call them sdv1, sdv2 ...
    #[serde(default)]
    #[schemars(range(max = 10_000))]
    state_variables: usize,
    /// CMNAME, of at most 80 bytes. It is passed in upper case.
    #[serde(default)]
    name: String,
    /// The mass per undeformed volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    density: Option<f64>,
    /// Whether only the symmetric part of DDSDDE is used, as Abaqus does by default.
    #[serde(default = "yes")]
    symmetric: bool,
    /// Whether several threads may be in the routine at once: it has no SAVE, COMMON or static data.
    #[serde(default)]
    thread_safe: bool,
}

register!(Umat: Material = Umat::build);

fn yes() -> bool {
    true
}

impl Umat {
    fn build(&self, builder: &Builder) -> Result<UserLaw> {
        let mut name = [b' '; 80];
        let too_long =
            || Error::input("the name is longer than CMNAME").help("shorten it to 80 bytes").at("name");
        name.get_mut(..self.name.len()).ok_or_else(too_long)?.copy_from_slice(self.name.as_bytes());
        name.make_ascii_uppercase();
        let routine = Routine::open(&builder.path(&self.library), self.symbol.as_deref(), self.thread_safe);
        Ok(UserLaw { routine: routine.at("library")?, name, settings: self.clone() })
    }
}

/// The state is STRESS, STRAN and the three energies, then STATEV.
struct UserLaw {
    routine: Routine,
    name: [u8; 80],
    settings: Umat,
}

/// The numbers of the state that come before STATEV.
const KEPT: usize = 15;

impl Material for UserLaw {
    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response> {
        let weights = Vector6::from(tensor::WEIGHTS);
        let strain = point.strain.component_mul(&weights);
        let (kept, variables) = state.split_at_mut(KEPT);
        let old_strain = Vector6::from_column_slice(&kept[6..12]);
        let stretch = |strain: &Vector6| Matrix3::identity() + tensor::full(&strain.component_div(&weights));
        let mut increment = Increment {
            stress: Vector6::from_column_slice(&kept[..6]),
            tangent: Matrix6::zeros(),
            energies: [kept[12], kept[13], kept[14]],
            old_strain,
            strain_increment: strain - old_strain,
            deformations: [stretch(&old_strain), stretch(&strain)],
            time: point.time,
            time_step: point.time_step,
            name: self.name,
            step_ratio: 1e36,
        };
        self.routine.call(&mut increment, variables, &self.settings.properties);
        if increment.step_ratio < 1.0 {
            return Err(Error::increment("the UMAT asks for a smaller increment through PNEWDT"));
        }
        if !(increment.stress.sum() + increment.tangent.sum()).is_finite() {
            return Err(Error::increment("the UMAT returned a STRESS or DDSDDE that is not finite")
                .help("check that `properties` and `state_variables` are what the routine expects"));
        }
        kept[..6].copy_from_slice(increment.stress.as_slice());
        kept[6..12].copy_from_slice(strain.as_slice());
        kept[12..].copy_from_slice(&increment.energies);
        let mut tangent = increment.tangent.component_mul(&(weights * weights.transpose()));
        if self.settings.symmetric {
            tangent = (tangent + tangent.transpose()) * 0.5;
        }
        Ok(Response::new(increment.stress.component_mul(&weights), tangent))
    }

    fn state(&self) -> Vec<StateVariable> {
        let variables =
            (1..=self.settings.state_variables).map(|number| StateVariable::scalar(&format!("sdv{number}")));
        std::iter::once(StateVariable::internal("last_increment", KEPT)).chain(variables).collect()
    }

    fn density(&self) -> Option<f64> {
        self.settings.density
    }

    fn tangent_kind(&self) -> TangentKind {
        if self.settings.symmetric { TangentKind::CONSISTENT } else { TangentKind::UNSYMMETRIC }
    }
}
