//! What the balances see at one point, in `D` dimensions and in numbers that may carry derivatives.

use billet_sdk::nalgebra::{SMatrix, SVector, Scalar};
use billet_sdk::prelude::*;

pub type Vector<T, const D: usize> = SVector<T, D>;
pub type Matrix<T, const D: usize> = SMatrix<T, D, D>;

/// A vector field with its gradient by the undeformed position.
#[derive(Clone, Copy)]
pub struct Jet<T, const D: usize> {
    pub value: Vector<T, D>,
    pub gradient: Matrix<T, D>,
}

/// The unknowns; or, for each undeformed volume, the factors of their test functions.
#[derive(Clone, Copy)]
pub struct Fields<T, const D: usize> {
    pub solid: Jet<T, D>,
    pub fluid: Jet<T, D>,
    pub pressure: T,
}

/// What does not depend on the unknowns.
pub struct Start<const D: usize> {
    pub fields: Fields<f64, D>,
    pub velocity: Jet<f64, D>,
    /// The effective stress.
    pub stress: Matrix<f64, D>,
    pub pores: Pores,
    pub scheme: Scheme,
    pub time_step: f64,
}

impl<T: Copy, const D: usize> Fields<T, D> {
    /// Calls `change` with each number and its slot: for each component its value and its gradient, and last the pressure.
    #[inline(always)]
    pub fn map<R: Scalar>(&self, change: impl Fn(usize, T) -> R) -> Fields<R, D> {
        let jet = |jet: &Jet<T, D>, first: usize| Jet {
            value: Vector::from_fn(|i, _| change((first + i) * (D + 1), jet.value[i])),
            gradient: Matrix::from_fn(|i, j| change((first + i) * (D + 1) + 1 + j, jet.gradient[(i, j)])),
        };
        Fields {
            solid: jet(&self.solid, 0),
            fluid: jet(&self.fluid, D),
            pressure: change(2 * D * (D + 1), self.pressure),
        }
    }
}

impl<const D: usize> Start<D> {
    /// The solid's velocity at the end of the increment.
    #[inline(always)]
    pub fn new_velocity<T: Dual>(&self, displacement: &Jet<T, D>) -> Jet<T, D> {
        let (theta, old) = (self.scheme.theta, &self.fields.solid);
        let rate = |new: T, old: f64, velocity: f64| {
            (new - old) * (theta * self.time_step).recip() - velocity * (1.0 - theta) / theta
        };
        Jet {
            value: displacement.value.zip_zip_map(&old.value, &self.velocity.value, rate),
            gradient: displacement.gradient.zip_zip_map(&old.gradient, &self.velocity.gradient, rate),
        }
    }

    /// The change of a momentum over the increment's length; nothing without inertia.
    #[inline(always)]
    pub fn rate<T: Dual>(&self, new: Vector<T, D>, old: Vector<f64, D>) -> Vector<T, D> {
        let factor = f64::from(self.scheme.has_inertia) / self.time_step;
        new.zip_map(&old, |new, old| (new - old) * factor)
    }

    /// θ times what holds at the end, and 1 - θ times what held at the start.
    #[inline(always)]
    pub fn blend<T: Dual, const C: usize>(
        &self,
        new: SMatrix<T, D, C>,
        old: SMatrix<f64, D, C>,
    ) -> SMatrix<T, D, C> {
        let theta = self.scheme.theta;
        new.zip_map(&old, |new, old| new * theta + old * (1.0 - theta))
    }

    #[inline(always)]
    pub fn gravity<T: Dual>(&self) -> Vector<T, D> {
        Vector::from_fn(|i, _| T::from(self.scheme.gravity[i]))
    }

    /// The factor of the fluid's balance and of the volume's that makes the linear matrix symmetric.
    #[inline(always)]
    pub fn weight<T: Dual>(&self) -> T {
        T::from(self.scheme.theta * self.time_step)
    }
}

/// The part of a tensor that lies in the model's plane or space.
#[inline(always)]
pub fn within<const D: usize>(tensor: &Vector6) -> Matrix<f64, D> {
    tensor::full(tensor).fixed_resize(0.0)
}

/// The values of a matrix as a tensor in space, of which the symmetric part counts.
#[inline(always)]
pub fn in_space<T: Dual, const D: usize>(matrix: &Matrix<T, D>) -> Vector6 {
    tensor::mandel(&matrix.map(|entry| entry.re()).fixed_resize(0.0))
}

/// The stress of a response, with the derivatives that the strain's give it.
#[inline(always)]
pub fn stress<T: Dual, const D: usize>(response: &Response, strain: &Matrix<T, D>) -> Matrix<T, D> {
    let mut stress = within::<D>(&response.stress).map(T::from);
    if size_of::<T>() > size_of::<f64>() {
        for (column, &(k, l)) in tensor::PAIRS.iter().enumerate().filter(|(_, pair)| pair.1 < D) {
            let change = (strain[(k, l)] + strain[(l, k)]) * (0.5 * tensor::WEIGHTS[column]);
            stress += within::<D>(&response.tangent.column(column).into())
                .map(|slope| (change - change.re()) * slope);
        }
    }
    stress
}
