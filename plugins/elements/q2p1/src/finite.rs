//! The balances at finite strain (3.64 to 3.66).
//!
//! Each is integrated on some shape of the cell, on which F⁻¹ = I - grad u. For Picard's matrix the
//! coefficients are *frozen*: they keep their values and lose their derivatives.

use billet_sdk::prelude::*;

use crate::point::{self, Fields, Jet, Matrix, Start, Vector};
use crate::{Domain, Q2P1};

/// A shape of the cell at one point.
struct Chart<T, const D: usize> {
    /// What turns a gradient by the undeformed position into one on this shape.
    inverse: Matrix<T, D>,
    /// Its volume over the undeformed one.
    volume: T,
}

/// The skeleton at one time.
pub struct Deformation<T, const D: usize> {
    chart: Chart<T, D>,
    /// The gradient of the displacement on that shape.
    slope: Matrix<T, D>,
    pub gradient: Matrix<T, D>,
    pub volume: T,
}

/// What the balances at a point need besides the unknowns.
pub struct Setting<'a, const D: usize> {
    pub settings: &'a Q2P1,
    pub start: &'a Start<D>,
    /// The skeleton at the start of the increment.
    pub first: &'a Deformation<f64, D>,
    /// The pores at the start and at the end, and the gradient of the ratio of volumes then.
    pub pores: [Pores; 2],
    pub swelling: [Vector<f64, D>; 2],
    pub response: &'a Response,
    /// The shear modulus, if the derivatives are to be Picard's.
    pub secant: Option<f64>,
}

/// The inverse and the determinant.
#[inline(always)]
fn invert<T: Dual, const D: usize>(matrix: &Matrix<T, D>) -> (Matrix<T, D>, T) {
    let at = |i: usize, j: usize| matrix[(i % D, j % D)];
    let adjugate = Matrix::<T, D>::from_fn(|j, i| match D {
        2 => at(i + 1, j + 1) * if i == j { 1.0 } else { -1.0 },
        _ => at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1),
    });
    let determinant = (0..D).map(|j| matrix[(0, j)] * adjugate[(j, 0)]).sum::<T>();
    (adjugate * determinant.recip(), determinant)
}

impl<T: Dual, const D: usize> Chart<T, D> {
    /// The shape for a term whose own time has the displacement gradient `own`.
    #[inline(always)]
    fn new(domain: Domain, own: Matrix<T, D>, old: &Matrix<f64, D>) -> Self {
        let moved = match domain {
            Domain::Current => own,
            Domain::Updated => old.map(T::from),
            Domain::Fixed => Matrix::zeros(),
        };
        let (inverse, volume) = invert(&(Matrix::identity() + moved));
        Self { inverse, volume }
    }

    /// The factors of a test function's gradient that a stress on this shape gives.
    #[inline(always)]
    fn nominal(&self, stress: Matrix<T, D>) -> Matrix<T, D> {
        stress * self.inverse.transpose() * self.volume
    }
}

impl<T: Dual, const D: usize> Deformation<T, D> {
    /// From the displacement gradients at its own time and at the start of the increment.
    #[inline(always)]
    pub fn new(domain: Domain, own: Matrix<T, D>, old: &Matrix<f64, D>) -> Self {
        let chart = Chart::new(domain, own, old);
        let slope = own * chart.inverse;
        let (gradient, shrinkage) = invert(&(Matrix::identity() - slope));
        Self { chart, slope, gradient, volume: shrinkage.recip() }
    }

    #[inline(always)]
    pub fn green_strain(&self) -> Matrix<T, D> {
        let excess = self.slope * self.gradient;
        (excess + excess.transpose() + excess.transpose() * excess) * T::from(0.5)
    }

    #[inline(always)]
    pub fn porosity(&self, pores: &Pores) -> T {
        T::one() - self.volume.recip() * (1.0 - pores.porosity)
    }

    #[inline(always)]
    fn density(&self, pores: &Pores) -> T {
        self.porosity(pores) * (pores.fluid_density - pores.solid_density) + pores.solid_density
    }
}

impl<const D: usize> Setting<'_, D> {
    #[inline(always)]
    fn frozen<T: Dual>(&self, coefficient: T) -> T {
        if self.secant.is_some() { T::from(coefficient.re()) } else { coefficient }
    }

    /// The weight, the drag, the convection and the terms in the volume fractions' rates, on the mixture and on
    /// the fluid: at the start of the increment if `end` is 0, and at its end if it is 1.
    #[inline(always)]
    fn forces<T: Dual>(
        &self,
        end: usize,
        at: &Deformation<T, D>,
        velocity: &Jet<T, D>,
        darcy: &Jet<T, D>,
    ) -> [Vector<T, D>; 2] {
        let (pores, inverse, has_inertia) =
            (&self.pores[end], at.chart.inverse, self.start.scheme.has_inertia);
        let (porosity, fluid, gravity) =
            (at.porosity(pores), T::from(pores.fluid_density), self.start.gravity::<T>());
        let resistance = (at.volume - at.volume.re()) * pores.resistance_slope + pores.resistance;
        let (mut mixture, mut own) =
            (gravity * -at.density(pores), darcy.value * resistance - gravity * fluid);
        if has_inertia && self.settings.convection {
            // The gradient of the fluid's velocity v + w / n (3.69).
            let widening = self.swelling[end].transpose().map(T::from)
                * ((T::one() - porosity) / (at.volume * porosity));
            let spreading =
                (velocity.gradient + (darcy.gradient - darcy.value * widening) * porosity.recip()) * inverse;
            let convection = spreading.map(|entry| self.frozen(entry)) * darcy.value * fluid;
            (mixture, own) = (mixture + convection, own + convection * porosity.recip());
        }
        if has_inertia && self.settings.fraction_rates {
            // The rate of the porosity (3.23).
            let opening = self.frozen((velocity.gradient * inverse).trace()) * (T::one() - porosity);
            mixture += (velocity.value * (-fluid + pores.solid_density) - darcy.value * (fluid / porosity))
                * opening;
        }
        [mixture, own].map(|force| force * at.chart.volume)
    }

    /// Cauchy's effective stress. Picard's matrix has a secant of its deviator, and leaves the rest to the
    /// right-hand side (A.5): the stress of the law μ (F Fᵀ - I) / J, which is F (L + Lᵀ - L Lᵀ) Fᵀ μ / J.
    #[inline(always)]
    fn stress<T: Dual>(&self, at: &Deformation<T, D>, displacement: &Matrix<T, D>) -> Matrix<T, D> {
        let pulled = match self.secant {
            None => point::stress(self.response, &at.green_strain()),
            Some(shear) => {
                let half = displacement
                    * at.chart.inverse
                    * (Matrix::identity() - at.slope.transpose() * T::from(0.5));
                (half + half.transpose()) * T::from(shear)
            }
        };
        let stress = at.gradient * pulled * at.gradient.transpose() * at.volume.recip();
        stress - Matrix::from_diagonal_element(stress.trace() * (f64::from(self.secant.is_some()) / D as f64))
    }

    /// The balances of the mixture, the fluid and the volume.
    #[inline(always)]
    pub fn balance<T: Dual>(&self, new: &Fields<T, D>) -> Fields<T, D> {
        let (start, domain, old) = (self.start, self.settings.domain, &self.start.fields);
        let moved = new.solid.gradient.map(|entry| self.frozen(entry));
        let first = self.first;
        let last = Deformation::new(domain, moved, &old.solid.gradient);
        let middle = Chart::new(domain, start.blend(moved, old.solid.gradient), &old.solid.gradient);
        let velocity = start.new_velocity(&new.solid);
        let before = self.forces(0, first, &start.velocity, &old.fluid);
        let after = self.forces(1, &last, &velocity, &new.fluid);

        let (pores, fluid) = (&start.pores, T::from(start.pores.fluid_density));
        let of_mixture = start
            .rate(velocity.value * last.density(pores), start.velocity.value * first.density(pores))
            + start.rate(new.fluid.value, old.fluid.value) * fluid;
        let of_fluid = start.rate(
            velocity.value + new.fluid.value * last.porosity(pores).recip(),
            start.velocity.value + old.fluid.value / first.porosity(pores),
        ) * fluid;
        let stress = start.blend(
            last.chart.nominal(self.stress(&last, &new.solid.gradient)),
            first.chart.nominal(start.stress),
        );
        let pressure = middle.nominal(Matrix::from_diagonal_element(new.pressure));
        let swelling =
            ((velocity.gradient + new.fluid.gradient) * last.chart.inverse).trace() * last.chart.volume;
        Fields {
            solid: Jet {
                value: of_mixture * middle.volume + start.blend(after[0], before[0]),
                gradient: stress - pressure,
            },
            fluid: Jet {
                value: (of_fluid * middle.volume + start.blend(after[1], before[1])) * start.weight::<T>(),
                gradient: pressure * -start.weight::<T>(),
            },
            pressure: swelling * -start.weight::<T>(),
        }
    }
}
