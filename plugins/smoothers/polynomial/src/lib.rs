//! Smoothers that are polynomials in the matrix, scaled by its diagonal blocks.

use billet_multigrid::{SingleMatrix, Stationary, inverse_diagonal, refuse_saddle_point, single};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

/// Damped Jacobi sweeps on the nodes' blocks.
#[parameters]
#[serde(default)]
struct Jacobi {
    /// The sweeps on each side of the coarse correction.
    #[schemars(range(min = 1, max = 100))]
    sweeps: usize,
    /// The damping, times the spectral radius of the scaled matrix.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 2))]
    damping: f32,
}

/// Chebyshev's polynomial on the upper part of the spectrum. Its result does not depend on the order of the nodes.
#[parameters]
#[serde(default)]
struct Chebyshev {
    /// The products with the matrix on each side of the coarse correction.
    #[schemars(range(min = 1, max = 100))]
    degree: usize,
    /// The largest eigenvalue over the least that is damped.
    #[schemars(extend("exclusiveMinimum" = 1))]
    range: f32,
}

register!(Jacobi: Smoother);
register!(Chebyshev: Smoother);

impl Default for Jacobi {
    fn default() -> Self {
        Self { sweeps: 1, damping: 4.0 / 3.0 }
    }
}

impl Default for Chebyshev {
    fn default() -> Self {
        Self { degree: 2, range: 8.0 }
    }
}

impl Smoother for Jacobi {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        recurrence(matrix, |radius| vec![(0.0, self.damping / radius); self.sweeps])
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        refuse_saddle_point("Jacobi", properties)
    }
}

impl Smoother for Chebyshev {
    /// Saad 2003, Algorithm 12.1.
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        recurrence(matrix, |radius| {
            let (high, low) = (1.1 * radius, 1.1 * radius / self.range);
            let (centre, half) = (0.5 * (high + low), 0.5 * (high - low));
            let later = (1..self.degree).scan(half / centre, |rho, _| {
                let last = std::mem::replace(rho, (2.0 * centre / half - *rho).recip());
                Some((*rho * last, 2.0 * *rho / half))
            });
            [(0.0, centre.recip())].into_iter().chain(later).collect()
        })
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        match properties.symmetric {
            true => refuse_saddle_point("Chebyshev", properties),
            false => Err(Error::input("Chebyshev needs a symmetric matrix").help("use `GaussSeidel`")),
        }
    }
}

/// Steps that are each a sum of the last and of the scaled residual, with weights from the spectral radius.
fn recurrence(matrix: &BlockMatrix, weights: impl Fn(f32) -> Vec<(f32, f32)>) -> Result<Box<dyn Relaxation>> {
    type Scale = Box<dyn Fn(&[f32], &mut [f32]) + Send>;
    let scale: Scale = with_block_size!(matrix.block_size(), B => {
        let inverses: Vec<_> = inverse_diagonal::<B>(matrix)?.iter().map(single).collect();
        Box::new(move |x, y| {
            for ((inverse, x), y) in inverses.iter().zip(x.as_chunks::<B>().0).zip(y.as_chunks_mut::<B>().0) {
                *y = [0.0; B];
                add_block_product(y, inverse, x);
            }
        })
    });
    let rounded = SingleMatrix::new(matrix);
    let weights = weights(rounded.spectral_radius(&scale));
    let [mut residual, mut scaled, mut step] = [(); 3].map(|()| vec![0.0; matrix.size()]);
    Ok(Stationary::boxed(rounded, move |matrix, rhs, solution| {
        solution.fill(0.0);
        step.fill(0.0);
        for (index, &(of_last, of_residual)) in weights.iter().enumerate() {
            if index > 0 {
                matrix.residual(rhs, solution, &mut residual);
            }
            scale(if index > 0 { &residual } else { rhs }, &mut scaled);
            vector::update(&mut step, &scaled, |last, scaled| of_last * last + of_residual * scaled);
            vector::update(solution, &step, |old, step| old + step);
        }
    }))
}
