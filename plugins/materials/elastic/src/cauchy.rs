//! Hooke's law between Cauchy's stress and the logarithmic strain.

use billet_sdk::prelude::*;

/// A linear elastic material whose stiffness relates Cauchy's stress to the logarithmic strain, σ = C ε, as Abaqus
/// reads `*ELASTIC` under `NLGEOM`. It has no energy, so keep it to moderate changes of volume.
#[parameters(["CauchyElastic(Elastic(young: 210e3, poisson: 0.3))"])]
struct CauchyElastic(Slot<dyn Material>);

register!(CauchyElastic: Material = CauchyElastic::build);

struct Law {
    stiffness: Matrix6,
    density: Option<f64>,
}

impl CauchyElastic {
    fn build(&self, builder: &Builder) -> Result<Law> {
        let inner = builder.build(&self.0)?;
        let stiffness = inner.linear_stiffness().ok_or_else(|| {
            Error::input("the elasticity must be linear").help("use Elastic, Orthotropic or Anisotropic")
        })?;
        Ok(Law { stiffness, density: inner.density() })
    }
}

impl Material for Law {
    /// The conjugate of the logarithmic strain is Kirchhoff's stress, τ = J σ with J = exp(tr ε).
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let stiffness = self.stiffness * tensor::trace(&point.strain).exp();
        let stress = stiffness * point.strain;
        // The symmetric part of τ ⊗ I, which misses by the size of the strain and keeps symmetric solvers.
        let half = stress * tensor::IDENTITY.transpose() * 0.5;
        Ok(Response::new(stress, stiffness + half + half.transpose()))
    }

    fn tangent_kind(&self) -> TangentKind {
        TangentKind::APPROXIMATE
    }

    fn density(&self) -> Option<f64> {
        self.density
    }
}
