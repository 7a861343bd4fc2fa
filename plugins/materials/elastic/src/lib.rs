//! Linear elastic materials. At finite strain they are St Venant-Kirchhoff's.

mod cauchy;

use billet_sdk::prelude::*;
use billet_sdk::tensor::WEIGHTS;

/// Isotropic linear elasticity; at finite strain, St Venant-Kirchhoff's material.
#[parameters(["Elastic(young: 210e3, poisson: 0.3)"])]
struct Elastic {
    /// Young's modulus.
    #[schemars(extend("exclusiveMinimum" = 0))]
    young: f64,
    /// Poisson's ratio. An incompressible material is approached with 0.499 or so.
    #[schemars(extend("exclusiveMinimum" = -1, "exclusiveMaximum" = 0.5))]
    poisson: f64,
    /// Mass per volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    density: Option<f64>,
}

/// Orthotropic linear elasticity from engineering constants, in the part's `orientation`.
#[parameters(["Orthotropic(young: (140e3, 10e3, 9e3), poisson: (0.3, 0.28, 0.4), shear: (5e3, 4.5e3, 3e3))"])]
struct Orthotropic {
    /// Young's moduli E1, E2, E3.
    #[schemars(inner(range(min = 0)))]
    young: [f64; 3],
    /// Poisson's ratios ν12, ν13, ν23, where ν12 is the contraction along 2 under tension along 1.
    poisson: [f64; 3],
    /// Shear moduli G12, G13, G23.
    #[schemars(inner(range(min = 0)))]
    shear: [f64; 3],
    /// Mass per volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    density: Option<f64>,
}

/// Linear elasticity with any symmetry, in the part's `orientation`.
#[parameters(["Anisotropic(stiffness: [30, 11, 32, 12, 13, 35, 1, 2, -1, 9, 0, 1, 2, 1, 8, -2, 0, 1, 0, 1, 7])"])]
struct Anisotropic {
    /// The 21 entries of the upper triangle, column by column, for the components 11, 22, 33, 12,
    /// 13, 23: D1111, D1122, D2222, D1133, D2233, D3333, D1112 and so on.
    stiffness: Vec<f64>,
    /// Mass per volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    density: Option<f64>,
}

register!(Elastic: Material = Elastic::build);
register!(Orthotropic: Material = Orthotropic::build);
register!(Anisotropic: Material = Anisotropic::build);

impl Elastic {
    fn build(&self, _: &Builder) -> Result<Hooke> {
        let bulk = self.young / (3.0 * (1.0 - 2.0 * self.poisson));
        Hooke::new(tensor::isotropic(bulk, self.young / (2.0 * (1.0 + self.poisson))), self.density)
    }
}

impl Orthotropic {
    fn build(&self, _: &Builder) -> Result<Hooke> {
        let mut compliance = Matrix6::zeros();
        for (k, (i, j)) in [(0, 1), (0, 2), (1, 2)].into_iter().enumerate() {
            compliance[(k, k)] = 1.0 / self.young[k];
            compliance[(3 + k, 3 + k)] = 0.5 / self.shear[k];
            compliance[(i, j)] = -self.poisson[k] / self.young[i];
            compliance[(j, i)] = compliance[(i, j)];
        }
        Hooke::new(compliance.try_inverse().unwrap_or_default(), self.density)
    }
}

impl Anisotropic {
    fn build(&self, _: &Builder) -> Result<Hooke> {
        if self.stiffness.len() != 21 {
            return Err(
                Error::input(format!("21 entries are needed, not {}", self.stiffness.len())).at("stiffness")
            );
        }
        let entry = |i: usize, j: usize| self.stiffness[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        Hooke::new(Matrix6::from_fn(|i, j| WEIGHTS[i] * WEIGHTS[j] * entry(i, j)), self.density)
    }
}

struct Hooke {
    stiffness: Matrix6,
    density: Option<f64>,
}

impl Hooke {
    fn new(stiffness: Matrix6, density: Option<f64>) -> Result<Self> {
        if !stiffness.sum().is_finite() || stiffness.cholesky().is_none() {
            return Err(Error::input("these constants are impossible: some strain would cost no energy")
                .help("the stiffness must be positive definite; check the order of the constants"));
        }
        Ok(Self { stiffness, density })
    }
}

impl Material for Hooke {
    #[inline(always)]
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let stress = self.stiffness * point.strain;
        Ok(Response::new(stress, self.stiffness).storing(0.5 * stress.dot(&point.strain)))
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn density(&self) -> Option<f64> {
        self.density
    }

    fn linear_stiffness(&self) -> Option<Matrix6> {
        Some(self.stiffness)
    }

    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::Green
    }
}
