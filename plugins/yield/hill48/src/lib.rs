//! Hill's quadratic yield function for orthotropic metals (Hill 1948).

use billet_sdk::prelude::*;

/// Hill's quadratic orthotropic function, with x as the rolling direction and z across the sheet:
/// σ̄² = F (σyy - σzz)² + G (σzz - σxx)² + H (σxx - σyy)² + 2L σyz² + 2M σxz² + 2N σxy².
/// From r-values, G + H = 1, so the flow stress is that along x, and L = M = 3/2 as for von Mises.
#[parameters(["Hill48(r0: 0.7, r45: 0.5, r90: 0.9)", "Hill48(coefficients: (0.4, 0.6, 0.4, 1.2, 1.7, 1.1))"])]
#[derive(Default)]
#[serde(default)]
struct Hill48 {
    /// Lankford's ratio of width to thickness strain, in tension along the rolling direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r0: Option<f64>,
    /// That ratio at 45° to the rolling direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r45: Option<f64>,
    /// That ratio across the rolling direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r90: Option<f64>,
    /// F, G, H, L, M and N, in place of the r-values.
    #[serde(skip_serializing_if = "Option::is_none")]
    coefficients: Option<[f64; 6]>,
}

register!(Hill48: YieldFunction = Hill48::build);

impl Hill48 {
    fn build(&self, _: &Builder) -> Result<Quadric> {
        match (self.r0, self.r45, self.r90, self.coefficients) {
            (Some(r0), Some(r45), Some(r90), None) => {
                let (f, g, h) = (r0 / (r90 * (1.0 + r0)), 1.0 / (1.0 + r0), r0 / (1.0 + r0));
                Ok(Quadric([f, g, h, 1.5, 1.5, (f + g) * (r45 + 0.5)]))
            }
            (None, None, None, Some(all @ [f, g, h, l, m, n])) => {
                let is_convex = [f * g + g * h + h * f, f + g + h, l, m, n].iter().all(|&value| value > 0.0);
                let open =
                    || Error::input("these coefficients give no closed convex surface").at("coefficients");
                is_convex.then_some(Quadric(all)).ok_or_else(open)
            }
            _ => Err(Error::input("give either all of `r0`, `r45` and `r90`, or `coefficients`")),
        }
    }
}

struct Quadric([f64; 6]);

impl YieldFunction for Quadric {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let [f, g, h, l, m, n] = self.0;
        let normal = (s.yy - s.zz).powi(2) * f + (s.zz - s.xx).powi(2) * g + (s.xx - s.yy).powi(2) * h;
        (normal + (s.yz.powi(2) * l + s.xz.powi(2) * m + s.xy.powi(2) * n) * 2.0).sqrt()
    }
}
