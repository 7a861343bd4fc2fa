//! Shape-function gradients at one point, and the strain operators made of them.

use std::f64::consts::FRAC_1_SQRT_2;

use billet_sdk::prelude::*;

/// A number for each unknown of `M` nodes: all x components, then all y, then all z.
pub type Row<const M: usize, const D: usize> = [[f64; M]; D];

/// The derivative of each strain component by the unknowns.
pub type StrainOperator<const M: usize, const D: usize> = [Row<M, D>; 6];

/// Sorts unknowns that come node by node into a [`Row`]; any further modes get zeros.
#[inline(always)]
pub fn by_component<const M: usize, const D: usize>(unknowns: &[f64]) -> Row<M, D> {
    let mut row = [[0.0; M]; D];
    for (a, node) in unknowns.as_chunks::<D>().0.iter().take(M).enumerate() {
        for i in 0..D {
            row[i][a] = node[i];
        }
    }
    row
}

/// Adds `factor` times `x` to `y`.
#[inline(always)]
pub fn add_scaled<const M: usize, const D: usize>(y: &mut Row<M, D>, factor: f64, x: &Row<M, D>) {
    for i in 0..D {
        for a in 0..M {
            y[i][a] += factor * x[i][a];
        }
    }
}

/// The sum of `rows`, each times its factor.
#[inline(always)]
pub fn combine<const M: usize, const D: usize>(factors: [f64; 6], rows: &[Row<M, D>; 6]) -> Row<M, D> {
    let mut sum = [[0.0; M]; D];
    for r in 0..6 {
        add_scaled(&mut sum, factors[r], &rows[r]);
    }
    sum
}

/// A reference point's shape functions in arrays of fixed size.
pub struct Table<const N: usize> {
    weight: f64,
    values: [f64; N],
    /// By reference coordinate, then by node.
    slopes: [[f64; N]; 3],
}

impl<const N: usize> Table<N> {
    pub fn new(point: &GaussPoint) -> Self {
        let slopes = [0, 1, 2].map(|axis| std::array::from_fn(|node| point.gradients[node][axis]));
        Self { weight: point.weight, values: std::array::from_fn(|node| point.values[node]), slopes }
    }

    #[inline(always)]
    pub fn jacobian<const D: usize>(&self, nodes: &[[f64; 3]]) -> Matrix3 {
        let (nodes, mut columns) = (&nodes[..N], [[0.0; 3]; 3]);
        for a in 0..N {
            for j in 0..D {
                for i in 0..D {
                    columns[j][i] += nodes[a][i] * self.slopes[j][a];
                }
            }
        }
        if D == 2 {
            columns[2][2] = 1.0;
        }
        columns.into()
    }
}

/// The inverse of a matrix and its determinant, which must be positive.
#[inline(always)]
pub fn invert(matrix: &Matrix3) -> Result<(Matrix3, f64)> {
    let [a, b, c] = matrix.data.0;
    let cross = |u: [f64; 3], v: [f64; 3]| {
        [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
    };
    let rows = [cross(b, c), cross(c, a), cross(a, b)];
    let determinant = a[0] * rows[0][0] + a[1] * rows[0][1] + a[2] * rows[0][2];
    if determinant > 0.0 {
        Ok((Matrix3::from(rows).transpose() * determinant.recip(), determinant))
    } else {
        Err(inverted())
    }
}

#[cold]
pub fn inverted() -> Error {
    Error::increment("the element is inverted")
        .help("the mesh may be too coarse or too distorted for this deformation")
}

/// The gradients of `M` shape functions at one point.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Gradients<const M: usize> {
    /// By direction, then by node.
    pub along: [[f64; M]; 3],
    /// In an axisymmetric cell, the hoop strain of a radial unit displacement.
    pub hoop: [f64; M],
    /// The volume that the point stands for.
    pub volume: f64,
}

impl<const M: usize> Gradients<M> {
    pub const ZERO: Self = Self { along: [[0.0; M]; 3], hoop: [0.0; M], volume: 0.0 };

    #[inline(always)]
    pub fn new<const N: usize, const D: usize>(
        table: &Table<N>,
        nodes: &[[f64; 3]],
        cell: &Cell,
    ) -> Result<Self> {
        let (inverse, determinant) = invert(&table.jacobian::<D>(nodes))?;
        let mut gradients = Self { volume: table.weight * determinant, ..Self::ZERO };
        for k in 0..D {
            for j in 0..D {
                for a in 0..N {
                    gradients.along[k][a] += inverse[(j, k)] * table.slopes[j][a];
                }
            }
        }
        if D == 2 {
            let radius = interpolate(&table.values, nodes)[0];
            gradients.volume *= cell.depth(radius);
            if cell.section() == Section::Axisymmetric {
                (0..N).for_each(|a| gradients.hoop[a] = table.values[a] / radius);
            }
        }
        Ok(gradients)
    }

    /// The gradient of a displacement.
    #[inline(always)]
    pub fn of<const D: usize>(&self, displacement: &Row<M, D>) -> Matrix3 {
        let mut columns = [[0.0; 3]; 3];
        for a in 0..M {
            for k in 0..D {
                for i in 0..D {
                    columns[k][i] += displacement[i][a] * self.along[k][a];
                }
            }
            if D == 2 {
                columns[2][2] += displacement[0][a] * self.hoop[a];
            }
        }
        columns.into()
    }

    /// The gradients by the deformed coordinates, given the inverse of the deformation gradient.
    #[inline(always)]
    pub fn pushed<const D: usize>(&self, inverse: &Matrix3, volume_ratio: f64) -> Self {
        let mut pushed = Self { volume: self.volume * volume_ratio, ..Self::ZERO };
        for a in 0..M {
            pushed.hoop[a] = self.hoop[a] * inverse[(2, 2)];
        }
        for i in 0..D {
            for k in 0..D {
                for a in 0..M {
                    pushed.along[i][a] += inverse[(k, i)] * self.along[k][a];
                }
            }
        }
        pushed
    }

    /// The derivative of the divergence by the unknowns.
    #[inline(always)]
    pub fn divergence<const D: usize>(&self) -> Row<M, D> {
        let mut row = [[0.0; M]; D];
        row.copy_from_slice(&self.along[..D]);
        if D == 2 {
            for a in 0..M {
                row[0][a] += self.hoop[a];
            }
        }
        row
    }

    /// The derivative of Green's strain at a deformation gradient; at the identity, of small strain.
    #[inline(always)]
    pub fn strain_operator<const D: usize>(&self, deformation: &Matrix3) -> StrainOperator<M, D> {
        let mut operator = [[[0.0; M]; D]; 6];
        let [x, y, z] = &self.along;
        for i in 0..D {
            machine::keep_loop_scalar();
            let [fx, fy, fz] = [deformation[(i, 0)], deformation[(i, 1)], deformation[(i, 2)]];
            let [sx, sy, sz] = [FRAC_1_SQRT_2 * fx, FRAC_1_SQRT_2 * fy, FRAC_1_SQRT_2 * fz];
            for a in 0..M {
                operator[0][i][a] = fx * x[a];
                operator[1][i][a] = fy * y[a];
                operator[2][i][a] = fz * z[a];
                operator[3][i][a] = sx * y[a] + sy * x[a];
                operator[4][i][a] = sx * z[a] + sz * x[a];
                operator[5][i][a] = sy * z[a] + sz * y[a];
            }
        }
        if D == 2 {
            for a in 0..M {
                operator[2][0][a] = deformation[(2, 2)] * self.hoop[a];
            }
        }
        operator
    }
}

/// Green's strain, from the displacement gradient so that small strains keep their digits.
#[inline(always)]
pub fn green_strain(gradient: &Matrix3) -> Vector6 {
    let mut strain = *gradient;
    for i in 0..3 {
        for j in 0..3 {
            strain[(i, j)] += 0.5 * gradient.column(i).dot(&gradient.column(j));
        }
    }
    tensor::mandel(&strain)
}
