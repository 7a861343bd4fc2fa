//! What a saturated material tells of its pores.

/// The pores of a skeleton, which an incompressible fluid fills. The grains are incompressible too.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pores {
    /// Their share of the undeformed volume.
    pub porosity: f64,
    /// The mass per volume of the grains.
    pub solid_density: f64,
    /// The mass per volume of the fluid.
    pub fluid_density: f64,
    /// The pressure gradient that drives a unit of Darcy velocity: the fluid's weight over the permeability.
    pub resistance: f64,
    /// Its derivative by the ratio of the volume to the undeformed one.
    pub resistance_slope: f64,
    /// Whether the fluid's density is a default in SI units, which the engine checks against the job's other data.
    pub has_si_density: bool,
    /// The same of its weight.
    pub has_si_weight: bool,
}

impl Pores {
    /// Pores with the densities of grains and fluid, and the resistance with its slope.
    pub fn new(porosity: f64, densities: (f64, f64), resistance: (f64, f64)) -> Self {
        let ((solid_density, fluid_density), (resistance, resistance_slope)) = (densities, resistance);
        Self {
            porosity,
            solid_density,
            fluid_density,
            resistance,
            resistance_slope,
            has_si_density: false,
            has_si_weight: false,
        }
    }
}
