//! Materials without elasticity, whose stress follows from the strain rate.

mod flow;

use billet_sdk::prelude::*;
use billet_sdk::serde;
use flow::{Flow, Volume};

/// Hot metal that keeps its volume: s = 2 K (√3 ė)^(m - 1) D (Rey, Mocellin and Fourment 2005, 5).
/// It needs `kinematics: Flow` and an element with a pressure, such as `Mini`.
#[parameters([
    "NortonHoff(consistency: 2707, sensitivity: 0.1529)",
    "NortonHoff(consistency: 200, sensitivity: 0.3, hardening: Linear(initial: 1, slope: 2))",
])]
struct NortonHoff {
    /// The factor K.
    #[schemars(extend("exclusiveMinimum" = 0))]
    consistency: f64,
    /// The exponent m; 1 is a Newtonian fluid of viscosity K.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    sensitivity: f64,
    /// A curve of the accumulated strain by which K is multiplied; by default it is constant.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "Slot::serialize_some")]
    hardening: Option<Slot<dyn Hardening>>,
    /// The strain rate below which it turns Newtonian. By default a thousandth of the body's mean rate in each
    /// increment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    least_rate: Option<f64>,
    /// Its mass per volume, for gravity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    density: Option<f64>,
}

/// Von Mises' flow without elasticity, with a penalty on the change of volume (Brunssen 2008, 5).
/// It needs `kinematics: Flow`, and an element that does not lock, such as `Hex8(locking: BBar)`.
#[parameters(["RigidPlastic(hardening: Linear(initial: 200, slope: 300))"])]
struct RigidPlastic {
    /// The flow stress.
    hardening: Slot<dyn Hardening>,
    /// The pressure for each unit of the volume's rate of change; by default 10,000 times the first flow
    /// stress over the body's mean strain rate. The volume is lost at the pressure over this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    volume_penalty: Option<f64>,
    /// The strain rate below which it turns Newtonian. By default a thousandth of the body's mean rate in each
    /// increment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    least_rate: Option<f64>,
    /// Its mass per volume, for gravity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    density: Option<f64>,
}

register!(NortonHoff: Material = |it, builder| {
    Ok(Flow {
        strength: it.consistency * 3f64.sqrt().powf(1.0 + it.sensitivity),
        sensitivity: it.sensitivity,
        hardening: it.hardening.as_ref().map(|slot| builder.build(slot)).transpose()?,
        least_rate: it.least_rate,
        volume: Volume::Kept,
        rates: builder.typical_rates(),
        density: it.density,
    })
});

register!(RigidPlastic: Material = |it, builder| {
    let hardening = builder.build(&it.hardening)?;
    Ok(Flow {
        strength: 1.0,
        sensitivity: 0.0,
        volume: Volume::Penalized { penalty: it.volume_penalty, flow_stress: hardening.flow_stress(0.0).0 },
        rates: builder.typical_rates(),
        hardening: Some(hardening),
        least_rate: it.least_rate,
        density: it.density,
    })
});
