//! The frames of a cell's points, and the shapes of the enhanced strains there.

use std::f64::consts::SQRT_2;

use billet_sdk::nalgebra::SVector;
use billet_sdk::prelude::*;

use crate::Shell;
use crate::assumed::Form;

/// The enhanced strains of the membrane, which all points share.
const MEMBRANE_MODES: usize = 5;
/// Those, and a linear thickness strain for each of the four stacks of points.
pub const MODES: usize = MEMBRANE_MODES + 4;

/// A number for each mode.
pub type Amplitudes = SVector<f64, MODES>;

/// One integration point of one cell.
pub struct Site {
    /// The undeformed volume that it stands for.
    pub volume: f64,
    /// The map of a strain from convective to global axes.
    pub to_global: Matrix6,
    /// The strain that the nodes give it, in global axes.
    pub strain: Vector6,
    /// A column for each enhanced strain that reaches it, in global axes.
    pub modes: Matrix6,
    /// Which of the cell's modes those are.
    pub numbers: [usize; 6],
    /// The covariant base vectors as columns, before and after the deformation.
    bases: [Matrix3; 2],
    /// The undeformed contravariant base vectors as columns.
    dual: Matrix3,
}

/// Fills `sites` for a cell whose strain follows from these `products`.
#[inline(always)]
pub fn survey(shell: &Shell, cell: &Cell, products: &Form, sites: &mut Vec<Site>) -> Result<()> {
    let nodes = &cell.nodes()[..8];
    let displacements = &cell.unknowns().as_chunks().0[..8];
    let (centre, central_determinant) = dual_base(&shell.centre.jacobian(nodes, 3))?;
    let [a, b, normal] = [0, 1, 2].map(|i| centre.column(i).normalize());
    let (along_a, along_b, shear) = (dyad(&a, &a), dyad(&b, &b), dyad(&a, &b) * SQRT_2);
    let spread = tensor::IDENTITY - dyad(&normal, &normal);
    sites.clear();
    for (index, (point, forms)) in shell.points.iter().zip(&shell.forms).enumerate() {
        let mut bases = [point.jacobian(nodes, 3); 2];
        if cell.kinematics() == Kinematics::Finite {
            bases[1] += point.jacobian(displacements, 3);
            if bases[1].determinant() <= 0.0 {
                return Err(inverted());
            }
        }
        let (dual, determinant) = dual_base(&bases[0])?;
        let to_global = tensor::congruence(&dual);
        // With this ratio a constant stress does no work on a mode (Simo and Rifai 1990).
        let ([xi, eta, zeta], ratio) = (point.at, central_determinant / determinant);
        let across = dual.column(2).into_owned();
        let modes = [
            along_a * (ratio * xi),
            along_b * (ratio * eta),
            shear * (ratio * xi),
            shear * (ratio * eta),
            // Without this one, flow at constant volume would forbid a twist in the thickness.
            spread * (ratio * xi * eta),
            dyad(&across, &across) * (ratio * zeta / across.norm_squared()),
        ];
        sites.push(Site {
            volume: point.weight * determinant,
            strain: to_global * forms.strain(products),
            to_global,
            modes: modes.map(<[f64; 6]>::from).into(),
            numbers: [0, 1, 2, 3, 4, MEMBRANE_MODES + index % 4],
            bases,
            dual,
        });
    }
    Ok(())
}

impl Site {
    /// The amplitudes of the modes that reach it.
    #[inline(always)]
    pub fn share(&self, amplitudes: &Amplitudes) -> Vector6 {
        self.numbers.map(|number| amplitudes[number]).into()
    }

    /// The deformation gradient that has this Green strain, and turns the shell's surface as the nodes do.
    #[inline(always)]
    pub fn deformation(&self, strain: &Vector6) -> Result<Matrix3> {
        let [before, after] = &self.bases;
        let metric = before.tr_mul(&((Matrix3::identity() + tensor::full(strain) * 2.0) * before));
        let first = after.column(0).normalize();
        let normal = first.cross(&after.column(1)).normalize();
        let second = normal.cross(&first);
        // The base vectors with that metric, by Cholesky's factorization.
        let g1 = first * metric.m11.sqrt();
        let mut g2 = g1 * (metric.m12 / metric.m11);
        let height = (metric.m22 - g2.norm_squared()).sqrt();
        g2 += second * height;
        let mut g3 = g1 * (metric.m13 / metric.m11);
        g3 += second * ((metric.m23 - g2.dot(&g3)) / height);
        let thickness = (metric.m33 - g3.norm_squared()).sqrt();
        g3 += normal * thickness;
        let deformation = Matrix3::from([g1, g2, g3].map(<[f64; 3]>::from)) * self.dual.transpose();
        if thickness > 0.0 { Ok(deformation) } else { Err(inverted()) }
    }
}

/// The contravariant base vectors, and the volume that the covariant ones span.
#[inline(always)]
fn dual_base(base: &Matrix3) -> Result<(Matrix3, f64)> {
    let [a, b, c] = base.data.0.map(Vector3::from);
    let normals = [b.cross(&c), c.cross(&a), a.cross(&b)];
    let determinant = a.dot(&normals[0]);
    if determinant > 0.0 {
        Ok((Matrix3::from(normals.map(<[f64; 3]>::from)) * determinant.recip(), determinant))
    } else {
        Err(Error::input("the undeformed element is inverted"))
    }
}

/// The symmetric part of a ⊗ b.
#[inline(always)]
fn dyad(a: &Vector3, b: &Vector3) -> Vector6 {
    tensor::mandel(&(a * b.transpose()))
}

fn inverted() -> Error {
    Error::increment("the element is inverted")
        .help("the mesh may be too coarse or too distorted for this deformation")
}
