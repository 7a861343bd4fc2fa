//! A yield function for Billet.

use billet_sdk::prelude::*;

/// Drucker's isotropic function, σ̄⁶ ∝ J₂³ - c J₃², scaled to equal the stress in uniaxial tension.
#[parameters]
#[serde(default)]
struct Template {
    /// The weight of the third invariant: 0 is von Mises, and the surface is convex in this range.
    #[schemars(range(min = -3.375, max = 2.25))]
    c: f64,
}

register!(Template: YieldFunction);

impl Default for Template {
    fn default() -> Self {
        Self { c: 1.5 }
    }
}

impl YieldFunction for Template {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let mean = (s.xx + s.yy + s.zz) / 3.0;
        let (x, y, z) = (s.xx - mean, s.yy - mean, s.zz - mean);
        let j2 = (x * x + y * y + z * z) * 0.5 + s.xy * s.xy + s.xz * s.xz + s.yz * s.yz;
        let j3 = x * y * z + s.xy * s.xz * s.yz * 2.0 - x * s.yz * s.yz - y * s.xz * s.xz - z * s.xy * s.xy;
        let uniaxial = 1.0 / 27.0 - self.c * 4.0 / 729.0;
        ((j2.powi(3) - j3.powi(2) * self.c) / uniaxial).powf(1.0 / 6.0)
    }
}
