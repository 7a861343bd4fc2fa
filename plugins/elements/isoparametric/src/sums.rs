//! The force and the tangent of one cell, summed over its points.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Row, StrainOperator, add_scaled, combine};

/// The most points that go to the material, and into the sums, at once.
pub const BATCH: usize = 8;

/// Where each entry of a symmetric tensor lies among its six components.
const PLACES: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

#[repr(C, align(64))]
pub struct Sums<const M: usize, const D: usize> {
    pub force: Row<M, D>,
    /// A column for each component and node.
    pub tangent: [[Row<M, D>; M]; D],
    pub wants_tangent: bool,
}

impl<const M: usize, const D: usize> Sums<M, D> {
    #[inline(always)]
    pub fn new(wants_tangent: bool) -> Self {
        Self { force: [[0.0; M]; D], tangent: [[[[0.0; M]; D]; M]; D], wants_tangent }
    }

    /// Adds Bᵀσ and BᵀCB over a volume.
    #[inline(always)]
    pub fn add_material(&mut self, operator: &StrainOperator<M, D>, response: &Response, volume: f64) {
        self.add_lagging((operator, operator), response, volume);
    }

    /// The same where the operator that gives forces is not the one that gives the strain's change.
    #[inline(always)]
    pub fn add_lagging(
        &mut self,
        (operator, of_strain): (&StrainOperator<M, D>, &StrainOperator<M, D>),
        response: &Response,
        volume: f64,
    ) {
        add_scaled(&mut self.force, volume, &combine(response.stress.into(), operator));
        if !self.wants_tangent {
            return;
        }
        // BᵀC, a column for each strain component.
        let mut stressed = [[[0.0; M]; D]; 6];
        for s in 0..6 {
            machine::keep_loop_scalar();
            stressed[s] = combine((response.tangent.column(s) * volume).into(), operator);
        }
        for j in 0..D {
            for b in 0..M {
                machine::keep_loop_scalar();
                let [xx, yy, zz, xy, xz, yz] = of_strain;
                let strain = [xx[j][b], yy[j][b], zz[j][b], xy[j][b], xz[j][b], yz[j][b]];
                let mut column = self.tangent[j][b];
                for s in 0..6 {
                    add_scaled(&mut column, strain[s], &stressed[s]);
                }
                self.tangent[j][b] = column;
            }
        }
    }

    /// Adds Bᵀσ and BᵀCB of up to [`BATCH`] points at small strain in 3D, where B holds only zeros and gradients.
    #[inline(always)]
    pub fn add_small(&mut self, points: &[Gradients<M>], responses: &[Response]) {
        for (point, response) in points.iter().zip(responses) {
            add_scaled(&mut self.force, point.volume, &forces(point, tensor::components(&response.stress)));
        }
        if !self.wants_tangent {
            return;
        }
        let mut stressed = [[[[0.0; M]; D]; 6]; BATCH];
        for ((point, response), stressed) in points.iter().zip(responses).zip(&mut stressed) {
            for s in 0..6 {
                machine::keep_loop_scalar();
                let stress = response.tangent.column(s) * (point.volume * tensor::WEIGHTS[s].recip());
                stressed[s] = forces(point, tensor::components(&stress));
            }
        }
        for j in 0..D {
            for b in 0..M {
                let mut column = self.tangent[j][b];
                for (point, stressed) in points.iter().zip(&stressed) {
                    machine::keep_loop_scalar();
                    for k in 0..D {
                        add_scaled(&mut column, point.along[k][b], &stressed[PLACES[j][k]]);
                    }
                }
                self.tangent[j][b] = column;
            }
        }
    }

    /// Adds the stiffness that a stress gives by turning with the body.
    #[inline(always)]
    pub fn add_geometric(&mut self, gradients: &Gradients<M>, stress: &Vector6, volume: f64) {
        let (stress, mut tractions) = (tensor::full(&(stress * volume)), [[0.0; M]; D]);
        for k in 0..D {
            machine::keep_loop_scalar();
            for l in 0..D {
                for a in 0..M {
                    tractions[k][a] += stress[(k, l)] * gradients.along[l][a];
                }
            }
        }
        for b in 0..M {
            machine::keep_loop_scalar();
            let mut shares = [0.0; M];
            for k in 0..D {
                for a in 0..M {
                    shares[a] += tractions[k][a] * gradients.along[k][b];
                }
            }
            for i in 0..D {
                for a in 0..M {
                    self.tangent[i][b][i][a] += shares[a];
                }
            }
        }
        self.add_hoop(gradients, stress[(2, 2)]);
    }

    /// Adds `factor` times the form ∇v : (∇u)ᵀ.
    #[inline(always)]
    pub fn add_crossed(&mut self, gradients: &Gradients<M>, factor: f64) {
        for j in 0..D {
            for b in 0..M {
                machine::keep_loop_scalar();
                for i in 0..D {
                    let scale = factor * gradients.along[i][b];
                    for a in 0..M {
                        self.tangent[j][b][i][a] += scale * gradients.along[j][a];
                    }
                }
            }
        }
        self.add_hoop(gradients, factor);
    }

    #[inline(always)]
    fn add_hoop(&mut self, gradients: &Gradients<M>, factor: f64) {
        for b in 0..if D == 2 { M } else { 0 } {
            machine::keep_loop_scalar();
            for a in 0..M {
                self.tangent[0][b][0][a] += factor * gradients.hoop[a] * gradients.hoop[b];
            }
        }
    }

    /// Adds `factor` times the outer product of two rows.
    #[inline(always)]
    pub fn add_outer(&mut self, factor: f64, left: &Row<M, D>, right: &Row<M, D>) {
        for j in 0..D {
            for b in 0..M {
                machine::keep_loop_scalar();
                add_scaled(&mut self.tangent[j][b], factor * right[j][b], left);
            }
        }
    }

    /// Writes what belongs to the first `N` nodes, node by node.
    #[inline(always)]
    pub fn write<const N: usize>(&self, contribution: Contribution) {
        let by_node = |row: &Row<M, D>, out: &mut [f64]| {
            let out = &mut out.as_chunks_mut::<D>().0[..N];
            for a in 0..N {
                for i in 0..D {
                    out[a][i] = row[i][a];
                }
            }
        };
        by_node(&self.force, contribution.force);
        if let Some(tangent) = contribution.tangent {
            for (index, column) in tangent.chunks_exact_mut(N * D).enumerate() {
                machine::keep_loop_scalar();
                by_node(&self.tangent[index % D][index / D], column);
            }
        }
    }
}

/// The nodes' forces from a stress with these components, for a unit of volume.
#[inline(always)]
fn forces<const M: usize, const D: usize>(point: &Gradients<M>, stress: [f64; 6]) -> Row<M, D> {
    let (mut forces, [x, y, z]) = ([[0.0; M]; D], &point.along);
    for i in 0..D {
        let [on_x, on_y, on_z] = PLACES[i];
        for a in 0..M {
            forces[i][a] = stress[on_x] * x[a] + stress[on_y] * y[a] + stress[on_z] * z[a];
        }
    }
    forces
}
