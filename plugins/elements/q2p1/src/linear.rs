//! The balances at small strain.

use billet_sdk::prelude::*;

use crate::Unknowns;
use crate::point::{self, Fields, Jet, Matrix, Start};

#[inline(always)]
pub fn balance<T: Dual, const D: usize>(
    unknowns: Unknowns,
    new: &Fields<T, D>,
    response: &Response,
    start: &Start<D>,
) -> Fields<T, D> {
    let stress = point::stress(response, &new.solid.gradient);
    match unknowns {
        Unknowns::Uwp => uwp(new, stress, start),
        Unknowns::Uvp => uvp(new, stress, start),
    }
}

/// Those of the mixture, the fluid and the volume, in the Darcy velocity (3.52 to 3.54).
#[inline(always)]
fn uwp<T: Dual, const D: usize>(new: &Fields<T, D>, stress: Matrix<T, D>, start: &Start<D>) -> Fields<T, D> {
    let Pores { porosity, solid_density, fluid_density, resistance, .. } = start.pores;
    let (density, old) =
        ((1.0 - porosity) * solid_density + porosity * fluid_density, start.fields.fluid.value);
    let velocity = start.new_velocity(&new.solid);
    let acceleration = start.rate(velocity.value, start.velocity.value) - start.gravity();
    let surge = start.rate(new.fluid.value, old) * T::from(fluid_density);
    let drag = start.blend(new.fluid.value, old) * T::from(resistance);
    let pressure = Matrix::from_diagonal_element(new.pressure);
    Fields {
        solid: Jet {
            value: acceleration * T::from(density) + surge,
            gradient: start.blend(stress, start.stress) - pressure,
        },
        fluid: Jet {
            value: (acceleration * T::from(fluid_density) + surge * T::from(porosity.recip()) + drag)
                * start.weight::<T>(),
            gradient: pressure * -start.weight::<T>(),
        },
        pressure: (velocity.gradient + new.fluid.gradient).trace() * -start.weight::<T>(),
    }
}

/// Those of the skeleton, the fluid and the volume, in the fluid's own velocity (3.37 to 3.39).
#[inline(always)]
fn uvp<T: Dual, const D: usize>(new: &Fields<T, D>, stress: Matrix<T, D>, start: &Start<D>) -> Fields<T, D> {
    let Pores { porosity, solid_density, fluid_density, resistance, .. } = start.pores;
    let (solid, fluid, old) = (T::from(1.0 - porosity), T::from(porosity), start.fields.fluid.value);
    let velocity = start.new_velocity(&new.solid);
    let drag = start.blend(new.fluid.value - velocity.value, old - start.velocity.value)
        * (fluid * fluid * resistance);
    let pressure = Matrix::from_diagonal_element(new.pressure);
    Fields {
        solid: Jet {
            value: (start.rate(velocity.value, start.velocity.value) - start.gravity())
                * (solid * solid_density)
                - drag,
            gradient: start.blend(stress, start.stress) - pressure * solid,
        },
        fluid: Jet {
            value: ((start.rate(new.fluid.value, old) - start.gravity()) * (fluid * fluid_density) + drag)
                * start.weight::<T>(),
            gradient: pressure * (-fluid * start.weight::<T>()),
        },
        pressure: (velocity.gradient * solid + new.fluid.gradient * fluid).trace() * -start.weight::<T>(),
    }
}
