//! The job of a material point as the user writes it.

use std::path::PathBuf;

use billet_core::error::{At, Error, Result};
use billet_core::job::syntax;
use billet_core::material::{Material, Orientation};
use billet_core::plugin::{Slot, schema};
use billet_sdk::schemars::JsonSchema;
use serde::Deserialize;

/// The names of a symmetric tensor's components, in Mandel's order.
pub const COMPONENTS: [&str; 6] = ["xx", "yy", "zz", "xy", "xz", "yz"];

/// The most increments of all legs together.
const MOST_INCREMENTS: u64 = 1_000_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
pub struct PointJob {
    /// The version of the format. A newer job needs a newer Billet.
    #[serde(rename = "format")]
    #[schemars(range(min = 1, max = 1))]
    _format: Option<u32>,
    /// Shared libraries, which are loaded before the job is parsed.
    #[serde(default, rename = "plugins")]
    _plugins: Vec<PathBuf>,
    pub material: Slot<dyn Material>,
    pub orientation: Option<Orientation>,
    pub kinematics: Option<Kinematics>,
    pub legs: Vec<Leg>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[schemars(crate = "billet_sdk::schemars")]
pub enum Kinematics {
    Small,
    /// Green's strain against the second Piola-Kirchhoff stress.
    Finite,
}

/// A straight piece of the path, given by the values at its end.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
pub struct Leg {
    #[serde(default)]
    pub strain: Components,
    #[serde(default)]
    pub stress: Components,
    /// The number of equal increments.
    #[serde(default = "Leg::default_increments")]
    #[schemars(range(min = 1))]
    pub increments: u32,
    /// How long the leg lasts.
    #[serde(default = "Leg::default_duration")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub duration: f64,
}

/// Some components of a tensor.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
pub struct Components {
    xx: Option<f64>,
    yy: Option<f64>,
    zz: Option<f64>,
    xy: Option<f64>,
    xz: Option<f64>,
    yz: Option<f64>,
}

impl PointJob {
    pub fn parse(text: &str) -> Result<Self> {
        syntax::check_keys(text)?;
        schema::check_ranges(&schema::of::<Self>(), text)?;
        let job: Self = syntax::parse(text)?;
        job.check_legs().at("legs")?;
        if let Some(Orientation::Cylindrical { .. }) = job.orientation {
            return Err(Error::input("a material point has no position, so it has no cylindrical axes")
                .help("use `Axes` or `Angle`")
                .at("orientation"));
        }
        Ok(job)
    }

    fn check_legs(&self) -> Result<()> {
        let increments: u64 = self.legs.iter().map(|leg| u64::from(leg.increments)).sum();
        if increments == 0 {
            return Err(Error::input("the path has no leg").help("add one, such as `(strain: (xx: 0.02))`"));
        }
        if increments > MOST_INCREMENTS {
            return Err(Error::input(format!("the legs have {increments} increments"))
                .help(format!("use at most {MOST_INCREMENTS} in all")));
        }
        for (index, leg) in self.legs.iter().enumerate() {
            let (strain, stress) = (leg.strain.values(), leg.stress.values());
            if let Some(both) = (0..6).find(|&i| strain[i].is_some() && stress[i].is_some()) {
                let name = COMPONENTS[both];
                return Err(Error::input(format!("both the strain and the stress `{name}` are prescribed"))
                    .help("keep one; the material gives the other")
                    .at(name)
                    .at("stress")
                    .at(index));
            }
        }
        Ok(())
    }
}

impl Leg {
    fn default_increments() -> u32 {
        50
    }

    fn default_duration() -> f64 {
        1.0
    }
}

impl Components {
    pub fn values(&self) -> [Option<f64>; 6] {
        [self.xx, self.yy, self.zz, self.xy, self.xz, self.yz]
    }
}
