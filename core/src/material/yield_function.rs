//! The trait of a yield function, whose derivatives come from dual numbers.

use num_dual::{Dual2SVec64, DualNum, DualSVec64};

use crate::tensor::{self, Matrix6, Vector6, WEIGHTS};

/// A number that may carry derivatives along. It has the arithmetic of `f64`, with plain numbers on
/// the right: `x * 0.5`, `x.powi(2)`, `x.sqrt()`; `x.re()` is its value.
pub trait Dual: DualNum<Primitive = f64> + Copy {}

impl<D: DualNum<Primitive = f64> + Copy> Dual for D {}

/// The components of a stress in the material's axes, where x is the rolling direction.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Stress<D> {
    pub xx: D,
    pub yy: D,
    pub zz: D,
    pub xy: D,
    pub xz: D,
    pub yz: D,
}

impl<D: Dual> Stress<D> {
    /// `seed` turns each Mandel component, with its index, into a number.
    #[inline]
    fn seeded(stress: &Vector6, seed: impl Fn(f64, usize) -> D) -> Self {
        let [xx, yy, zz, xy, xz, yz] = std::array::from_fn(|i| seed(stress[i], i) * WEIGHTS[i].recip());
        Self { xx, yy, zz, xy, xz, yz }
    }
}

/// The shape of a yield surface.
pub trait YieldFunction: Derivatives + Send + Sync {
    /// The equivalent stress, which hardening compares with the flow stress. It must be convex,
    /// and twice the stress must give twice the value.
    fn equivalent<D: Dual>(&self, stress: Stress<D>) -> D
    where
        Self: Sized;

    /// The equivalent of a stress in Mandel's notation.
    fn value(&self, stress: &Vector6) -> f64 {
        self.derived_value(stress)
    }

    /// That value and its gradient, the direction of flow. Override it only for speed.
    fn gradient(&self, stress: &Vector6) -> (f64, Vector6) {
        self.derived_gradient(stress)
    }

    /// That value, its gradient and its Hessian. Override it only for speed.
    fn hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6) {
        self.derived_hessian(stress)
    }

    /// Whether it is von Mises' function, to which a return along the radius is exact.
    fn is_von_mises(&self) -> bool {
        false
    }
}

/// What dual numbers make of [`YieldFunction::equivalent`]. Every yield function has it.
#[allow(missing_docs)]
pub trait Derivatives {
    fn derived_value(&self, stress: &Vector6) -> f64;
    fn derived_gradient(&self, stress: &Vector6) -> (f64, Vector6);
    fn derived_hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6);
}

impl<Y: YieldFunction> Derivatives for Y {
    fn derived_value(&self, stress: &Vector6) -> f64 {
        let [xx, yy, zz, xy, xz, yz] = tensor::components(stress);
        self.equivalent(Stress { xx, yy, zz, xy, xz, yz })
    }

    fn derived_gradient(&self, stress: &Vector6) -> (f64, Vector6) {
        let result =
            self.equivalent(Stress::seeded(stress, |x, i| DualSVec64::<6>::from_re(x).derivative(i)));
        (result.re, result.eps.0.unwrap_or_default())
    }

    fn derived_hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6) {
        let result =
            self.equivalent(Stress::seeded(stress, |x, i| Dual2SVec64::<6>::from_re(x).derivative(i)));
        (result.re, result.v1.0.unwrap_or_default().transpose(), result.v2.0.unwrap_or_default())
    }
}
