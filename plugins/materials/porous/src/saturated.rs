//! Any material as a skeleton, with a fluid in its pores.

use billet_sdk::prelude::*;

/// A skeleton of incompressible grains whose pores an incompressible fluid fills, for the element `Q2P1`.
/// The defaults are those of water, in metres, kilograms and seconds; a job in other units must give its own.
#[parameters(["Saturated(skeleton: Elastic(young: 14.5e6, poisson: 0.3), porosity: 0.33, permeability: 1e-5, solid_density: 2000)"])]
struct Saturated {
    /// The material that gives the effective stress.
    skeleton: Slot<dyn Material>,
    /// The pores' share of the undeformed volume.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    porosity: f64,
    /// Darcy's coefficient of the undeformed skeleton, as a velocity.
    #[schemars(extend("exclusiveMinimum" = 0))]
    permeability: f64,
    /// How that varies at finite strain.
    #[serde(default)]
    permeability_law: Law,
    /// The mass per volume of the grains.
    #[schemars(extend("exclusiveMinimum" = 0))]
    solid_density: f64,
    /// The mass per volume of the fluid; by default 1000.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    fluid_density: Option<f64>,
    /// The weight per volume of the fluid, to which the permeability refers; by default 9810. It is no load.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    fluid_weight: Option<f64>,
}

/// The permeability over the first, from the porosity n, the first porosity n₀ and the ratio of volumes J.
#[parameters]
#[derive(Copy, Default)]
enum Law {
    /// 1.
    #[default]
    Constant,
    /// (n / n₀) to this power (Obaid 2017, 2.230).
    Eipper(#[schemars(range(min = 0))] f64),
    /// (J n / n₀) to this power (Obaid 2017, 2.229).
    Markert(#[schemars(range(min = 0))] f64),
}

/// In kg/m³ and N/m³.
const WATER_DENSITY: f64 = 1000.0;
const WATER_WEIGHT: f64 = 9810.0;

register!(Saturated: Material = |it, builder| {
    let skeleton = builder.build(&it.skeleton)?;
    if skeleton.density().is_some() || skeleton.pores(1.0).is_some() {
        return Err(Error::input("a skeleton has neither a density nor a fluid of its own")
            .help("give `solid_density` and `fluid_density`")
            .at("skeleton"));
    }
    Ok(Mixture { skeleton, settings: it.clone() })
});

struct Mixture {
    skeleton: Box<dyn Material>,
    settings: Saturated,
}

impl Material for Mixture {
    fn pores(&self, volume: f64) -> Option<Pores> {
        let Saturated { porosity, permeability, solid_density, fluid_density, fluid_weight, .. } =
            self.settings;
        // The volume of the pores; and each law's ratio, with the derivative of its logarithm.
        let pores = volume - 1.0 + porosity;
        let (ratio, slope) = match self.settings.permeability_law {
            Law::Constant => (1.0, 0.0),
            Law::Eipper(power) => {
                ((pores / (volume * porosity)).powf(power), power * (pores.recip() - volume.recip()))
            }
            Law::Markert(power) => ((pores / porosity).powf(power), power / pores),
        };
        let resistance = fluid_weight.unwrap_or(WATER_WEIGHT) / (permeability * ratio);
        let densities = (solid_density, fluid_density.unwrap_or(WATER_DENSITY));
        let mut pores = Pores::new(porosity, densities, (resistance, -resistance * slope));
        (pores.has_si_density, pores.has_si_weight) = (fluid_density.is_none(), fluid_weight.is_none());
        Some(pores)
    }

    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response> {
        self.skeleton.update(point, state)
    }

    fn state(&self) -> Vec<StateVariable> {
        self.skeleton.state()
    }

    fn initialize(&self, state: &mut [f64]) {
        self.skeleton.initialize(state);
    }

    fn linear_stiffness(&self) -> Option<Matrix6> {
        self.skeleton.linear_stiffness()
    }

    fn strain_measure(&self) -> StrainMeasure {
        self.skeleton.strain_measure()
    }

    fn tangent_kind(&self) -> TangentKind {
        self.skeleton.tangent_kind()
    }

    fn iterates(&self) -> bool {
        self.skeleton.iterates()
    }

    fn is_incompressible(&self) -> bool {
        self.skeleton.is_incompressible()
    }

    fn yield_ratio(&self, stress: &Vector6, state: &[f64]) -> Option<f64> {
        self.skeleton.yield_ratio(stress, state)
    }

    fn flow_stress(&self, state: &[f64]) -> Option<f64> {
        self.skeleton.flow_stress(state)
    }
}
