//! Green's strain in convective coordinates, with assumed natural strains.
//!
//! Each component is ½ Σ H_ab (x_a · x_b - X_a · X_b) with a constant symmetric matrix H. Sampling
//! it elsewhere and interpolating only changes H, which also gives both its derivatives.

use billet_sdk::prelude::*;

use crate::algebra::row;

/// The reference coordinates of the four fibres, which join node `a` to node `a + 4`.
const CORNERS: [[f64; 2]; 4] = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];

/// Each component of a vector on the middles of the four fibres, and then on their directors, which
/// reach from the middle to the top. Unlike nodal values, these lose no digits in a thin cell.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Fibres(pub [[f64; 8]; 3]);

/// A matrix over the middles and the directors.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Form(pub [[f64; 8]; 8]);

/// The matrices H of the six components at one point, in Mandel's notation.
pub struct Forms([Form; 6]);

/// The derivative of each strain component by the fibres.
pub type StrainOperator = [Fibres; 6];

#[inline(always)]
fn add_scaled(sum: &mut [f64; 8], factor: f64, term: &[f64; 8]) {
    for a in 0..8 {
        sum[a] += factor * term[a];
    }
}

impl Fibres {
    pub const ZERO: Self = Self([[0.0; 8]; 3]);

    /// From positions or displacements of the nodes, less the translation of the first.
    #[inline(always)]
    pub fn new(nodes: &[[f64; 3]]) -> Self {
        let mut fibres = Self::ZERO;
        for i in 0..3 {
            for a in 0..4 {
                let director = 0.5 * (nodes[a + 4][i] - nodes[a][i]);
                (fibres.0[i][a], fibres.0[i][a + 4]) = (nodes[a][i] - nodes[0][i] + director, director);
            }
        }
        fibres
    }

    #[inline(always)]
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        for i in 0..3 {
            add_scaled(&mut self.0[i], factor, &other.0[i]);
        }
        self
    }

    /// The sum of `terms`, each times its factor.
    #[inline(always)]
    pub fn plus_all<const N: usize>(mut self, factors: [f64; N], terms: &[Self; N]) -> Self {
        for k in 0..N {
            self = self.plus(factors[k], &terms[k]);
        }
        self
    }

    /// The scalar product of each of its vectors with each of the other's.
    #[inline(always)]
    pub fn products(&self, other: &Self) -> Form {
        let mut products = Form::ZERO;
        for a in 0..8 {
            machine::keep_loop_scalar();
            for i in 0..3 {
                add_scaled(&mut products.0[a], self.0[i][a], &other.0[i]);
            }
        }
        products
    }

    /// Takes these as forces, and writes what they put on each node.
    #[inline(always)]
    pub fn write_forces(&self, out: &mut [f64]) {
        let out = &mut out.as_chunks_mut::<3>().0[..8];
        for a in 0..4 {
            for i in 0..3 {
                let (middle, director) = (self.0[i][a], self.0[i][a + 4]);
                (out[a][i], out[a + 4][i]) = (0.5 * (middle - director), 0.5 * (middle + director));
            }
        }
    }
}

impl Form {
    pub const ZERO: Self = Self([[0.0; 8]; 8]);

    /// The product of a symmetric form with each component.
    #[inline(always)]
    pub fn times(&self, fibres: &Fibres) -> Fibres {
        let mut product = Fibres::ZERO;
        for a in 0..8 {
            machine::keep_loop_scalar();
            for i in 0..3 {
                add_scaled(&mut product.0[i], fibres.0[i][a], &self.0[a]);
            }
        }
        product
    }
}

impl Forms {
    pub fn new([xi, eta, zeta]: [f64; 3]) -> Self {
        let mut forms = [Form::ZERO; 6];
        let mut sample = |component: usize, [xi, eta]: [f64; 2], share: f64| {
            let ((i, j), base) = (tensor::PAIRS[component], base_vectors([xi, eta, zeta]));
            let share = 0.5 * share * tensor::WEIGHTS[component];
            for (a, row) in forms[component].0.iter_mut().enumerate() {
                add_scaled(row, share * base[i][a], &base[j]);
                add_scaled(row, share * base[j][a], &base[i]);
            }
        };
        for in_plane in [0, 1, 3] {
            sample(in_plane, [xi, eta], 1.0);
        }
        // The thickness strain from the corners (Betsch and Stein 1995).
        for [x, y] in CORNERS {
            sample(2, [x, y], 0.25 * (1.0 + x * xi) * (1.0 + y * eta));
        }
        // The transverse shear from the middles of the edges (Dvorkin and Bathe 1984).
        for side in [-1.0, 1.0] {
            sample(4, [0.0, side], 0.5 * (1.0 + side * eta));
            sample(5, [side, 0.0], 0.5 * (1.0 + side * xi));
        }
        Self(forms)
    }

    /// The convective strain, from the products (X + u / 2) · u.
    #[inline(always)]
    pub fn strain(&self, products: &Form) -> Vector6 {
        let mut strain = Vector6::zeros();
        for s in 0..6 {
            machine::keep_loop_scalar();
            let mut sums = [0.0; 8];
            for a in 0..8 {
                machine::keep_loop_scalar();
                for b in 0..8 {
                    sums[b] += self.0[s].0[a][b] * products.0[a][b];
                }
            }
            strain[s] = sums.iter().sum();
        }
        strain
    }

    /// Adds the forms, each times its component of a convective stress.
    #[inline(always)]
    pub fn add_weighted(&self, stress: &Vector6, sum: &mut Form) {
        for a in 0..8 {
            machine::keep_loop_scalar();
            let mut row = sum.0[a];
            for s in 0..6 {
                add_scaled(&mut row, stress[s], &self.0[s].0[a]);
            }
            sum.0[a] = row;
        }
    }

    /// The derivative of the strain in global axes, in a cell with these fibres.
    #[inline(always)]
    pub fn strain_operator(&self, fibres: &Fibres, to_global: &Matrix6) -> StrainOperator {
        let (mut convective, mut global) = ([Fibres::ZERO; 6], [Fibres::ZERO; 6]);
        for s in 0..6 {
            machine::keep_loop_scalar();
            convective[s] = self.0[s].times(fibres);
        }
        for s in 0..6 {
            machine::keep_loop_scalar();
            global[s] = Fibres::ZERO.plus_all(row(to_global, s), &convective);
        }
        global
    }
}

/// The share of each middle and director in the three covariant base vectors at a point.
fn base_vectors([xi, eta, zeta]: [f64; 3]) -> [[f64; 8]; 3] {
    let mut base = [[0.0; 8]; 3];
    for (a, [x, y]) in CORNERS.into_iter().enumerate() {
        let slopes = [0.25 * x * (1.0 + y * eta), 0.25 * y * (1.0 + x * xi)];
        for i in 0..2 {
            (base[i][a], base[i][a + 4]) = (slopes[i], zeta * slopes[i]);
        }
        base[2][a + 4] = 0.25 * (1.0 + x * xi) * (1.0 + y * eta);
    }
    base
}
