//! Barlat and Lian's yield function for sheets (Barlat and Lian 1989; Brunssen 2008, 2.6).

use billet_sdk::num_dual::{Dual2SVec64, DualSVec64};
use billet_sdk::prelude::*;

/// Barlat and Lian's function for sheets, with x as the rolling direction and z across the sheet:
/// 2σ̄^M = a |K1 + K2|^M + a |K1 - K2|^M + (2 - a) |2 K2|^M, where K1 = (sx + h sy) / 2 and
/// K2² = (sx - h sy)² / 4 + p² σxy² + σxz² + σyz². Taking sx = σxx - σzz and sy = σyy - σzz, and adding
/// the two shears across the sheet, extends it to 3D: it stays convex, ignores pressure, is the
/// original in plane stress, and is von Mises' for M = 2 and r = 1.
#[parameters(["BarlatLian(r0: 0.7, r45: 0.5, r90: 0.9, exponent: 8)", "BarlatLian(coefficients: (1.1, 0.95, 0.9), exponent: 5)"])]
struct BarlatLian {
    /// Lankford's ratio of width to thickness strain, in tension along the rolling direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r0: Option<f64>,
    /// That ratio at 45° to the rolling direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r45: Option<f64>,
    /// That ratio across the rolling direction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    r90: Option<f64>,
    /// a, h and p, in place of the r-values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    coefficients: Option<[f64; 3]>,
    /// M: 8 for face-centred cubic metals such as aluminium, 6 for body-centred ones.
    #[serde(default = "face_centred")]
    #[schemars(range(min = 2, max = 20))]
    exponent: f64,
}

register!(BarlatLian: YieldFunction = BarlatLian::build);

fn face_centred() -> f64 {
    8.0
}

impl BarlatLian {
    fn build(&self, _: &Builder) -> Result<Surface> {
        let exponent = self.exponent;
        match (self.r0, self.r45, self.r90, self.coefficients) {
            (Some(r0), Some(r45), Some(r90), None) => {
                let (along, across) = (r0 / (1.0 + r0), r90 / (1.0 + r90));
                let with = |p| Surface {
                    a: 2.0 - 2.0 * (along * across).sqrt(),
                    h: (along / across).sqrt(),
                    p,
                    exponent,
                };
                // No closed form gives p, but r45 rises with it.
                let bisect = |(low, high): (f64, f64), _| {
                    let middle = (low * high).sqrt();
                    if with(middle).r45() < r45 { (middle, high) } else { (low, middle) }
                };
                let surface = with((0..64).fold((0.01, 100.0), bisect).0);
                let unreachable = || Error::input("no surface of this family has these r-values").at("r45");
                ((surface.r45() - r45).abs() < 1e-9 * r45).then_some(surface).ok_or_else(unreachable)
            }
            (None, None, None, Some([a, h, p])) if a > 0.0 && a < 2.0 && h > 0.0 && p > 0.0 => {
                Ok(Surface { a, h, p, exponent })
            }
            (None, None, None, Some(_)) => {
                Err(Error::input("a must lie between 0 and 2, and h and p above 0").at("coefficients"))
            }
            _ => Err(Error::input("give either all of `r0`, `r45` and `r90`, or `coefficients`")),
        }
    }
}

struct Surface {
    a: f64,
    h: f64,
    p: f64,
    exponent: f64,
}

impl Surface {
    fn r45(&self) -> f64 {
        let (_, flow) = self.gradient(&tensor::from_components([1.0, 1.0, 0.0, 1.0, 0.0, 0.0]));
        let [xx, yy, zz, xy, ..] = tensor::components(&flow);
        (0.5 * (xx + yy) - xy) / zz
    }

    /// The equivalent stress from K1 and K2².
    #[inline(always)]
    fn of_invariants<D: Dual>(&self, k1: D, k2_squared: D) -> D {
        let m = self.exponent;
        // Powers are taken at a size of 1, where they cannot overflow.
        let size = (k1.re().powi(2) + k2_squared.re()).sqrt();
        if size == 0.0 {
            return k2_squared;
        }
        let (k1, k2_squared) = (k1 / size, k2_squared / (size * size));
        // |x|^M from x²; the tiny term keeps the derivatives finite at zero.
        let power = |square: D| match square + 1e-40 {
            square if m % 2.0 == 0.0 => square.powi(m as i32 / 2),
            square => square.powf(0.5 * m),
        };
        let pair = if k2_squared.re() > 1e-6 {
            let k2 = k2_squared.sqrt();
            power((k1 + k2).powi(2)) + power((k1 - k2).powi(2))
        } else {
            // Near equibiaxial stress the root has no derivative, but the binomial series needs no root.
            let ratio = k2_squared / k1.powi(2);
            let term = |k: f64| ratio * ((m - k + 2.0) * (m - k + 1.0) / (k * (k - 1.0)));
            power(k1.powi(2)) * (term(2.0) * (term(4.0) * (term(6.0) + 1.0) + 1.0) + 1.0) * 2.0
        };
        ((pair * self.a + power(k2_squared * 4.0) * (2.0 - self.a)) * 0.5).powf(m.recip()) * size
    }

    /// K1 and K2², which are a linear and a quadratic form of the stress, each with its gradient.
    #[inline(always)]
    fn invariants(&self, stress: &Vector6) -> [(f64, Vector6); 2] {
        let [of_k1, of_difference, shears] = self.forms();
        let slope = (of_difference * of_difference.dot(stress) + shears.component_mul(stress)) * 2.0;
        [(of_k1.dot(stress), of_k1), (0.5 * slope.dot(stress), slope)]
    }

    /// What gives K1 and (sx - h sy) / 2, and the weights of the squared shears, in Mandel's notation.
    #[inline(always)]
    fn forms(&self) -> [Vector6; 3] {
        let normal = |h: f64| Vector6::new(0.5, 0.5 * h, -0.5 * (1.0 + h), 0.0, 0.0, 0.0);
        [normal(self.h), normal(-self.h), Vector6::new(0.0, 0.0, 0.0, 0.5 * self.p * self.p, 0.5, 0.5)]
    }
}

/// Sheet forming spends most of its time here, so dual numbers run over two invariants, not six stresses.
impl YieldFunction for Surface {
    fn equivalent<D: Dual>(&self, s: Stress<D>) -> D {
        let (x, y) = (s.xx - s.zz, (s.yy - s.zz) * self.h);
        let k2_squared = (x - y).powi(2) * 0.25 + (s.xy * self.p).powi(2) + s.xz.powi(2) + s.yz.powi(2);
        self.of_invariants((x + y) * 0.5, k2_squared)
    }

    fn gradient(&self, stress: &Vector6) -> (f64, Vector6) {
        let [(k1, of_k1), (square, of_square)] = self.invariants(stress);
        let seed = |value: f64, index: usize| DualSVec64::<2>::from_re(value).derivative(index);
        let result = self.of_invariants(seed(k1, 0), seed(square, 1));
        let slopes = result.eps.0.unwrap_or_default();
        (result.re, of_k1 * slopes[0] + of_square * slopes[1])
    }

    fn hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6) {
        let ([(k1, of_k1), (square, of_square)], [_, of_difference, shears]) =
            (self.invariants(stress), self.forms());
        let seed = |value: f64, index: usize| Dual2SVec64::<2>::from_re(value).derivative(index);
        let result = self.of_invariants(seed(k1, 0), seed(square, 1));
        let (slopes, bends) = (result.v1.0.unwrap_or_default(), result.v2.0.unwrap_or_default());
        let turn = |row: usize| of_k1 * bends[(row, 0)] + of_square * bends[(row, 1)];
        let (first, second, third) = (turn(0), turn(1), of_difference * (2.0 * slopes[1]));
        let entry = |i: usize, j: usize| {
            let own = if i == j { 2.0 * slopes[1] * shears[i] } else { 0.0 };
            of_k1[i] * first[j] + of_square[i] * second[j] + of_difference[i] * third[j] + own
        };
        (result.re, of_k1 * slopes[0] + of_square * slopes[1], Matrix6::from_fn(entry))
    }
}
