//! Von Mises' yield function.

use billet_sdk::prelude::*;

/// Von Mises' isotropic function, √(3/2 s:s) of the deviator s.
#[parameters]
struct VonMises {}

register!(VonMises: YieldFunction);

impl YieldFunction for VonMises {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let normal = (s.xx - s.yy).powi(2) + (s.yy - s.zz).powi(2) + (s.zz - s.xx).powi(2);
        let shear = s.xy.powi(2) + s.xz.powi(2) + s.yz.powi(2);
        (normal * 0.5 + shear * 3.0).sqrt()
    }

    fn gradient(&self, stress: &Vector6) -> (f64, Vector6) {
        let value = tensor::mises(stress);
        (value, tensor::deviator(stress) * (1.5 / value))
    }

    fn hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6) {
        let (value, direction) = self.gradient(stress);
        (value, direction, (tensor::isotropic(0.0, 0.75) - direction * direction.transpose()) / value)
    }

    fn is_von_mises(&self) -> bool {
        true
    }
}
