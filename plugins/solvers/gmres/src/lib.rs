//! Flexible GMRES (Saad 1993).

use billet_krylov::{Krylov, Method, Run};
use billet_sdk::prelude::*;

/// Restarted flexible GMRES (Saad 1993), for any matrix. It keeps two vectors per iteration.
#[parameters]
#[serde(default)]
struct Gmres {
    /// The preconditioner, applied from the right and kept from solve to solve while it pays.
    preconditioner: Slot<dyn Preconditioner>,
    /// The iterations after which it restarts.
    #[schemars(range(min = 1, max = 1000))]
    restart: usize,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

register!(Gmres: LinearSolver = |gmres, builder| {
    Ok(Krylov::new(Arnoldi { restart: gmres.restart }, builder.build(&gmres.preconditioner)?, gmres.max_iterations))
});

impl Default for Gmres {
    fn default() -> Self {
        Self { preconditioner: Slot::new("SmoothedAggregation"), restart: 100, max_iterations: 10_000 }
    }
}

struct Arnoldi {
    restart: usize,
}

impl Method for Arnoldi {
    const NAME: &str = "Gmres";

    fn iterate(&mut self, run: &mut Run, residual: &mut [f64], solution: &mut [f64]) -> Result<()> {
        let (mut basis, mut directions) = (Vec::<Vec<f64>>::new(), Vec::new());
        // The Hessenberg matrix by columns and its right-hand side, both after Givens' rotations.
        let (mut triangle, mut rotations) = (Vec::new(), Vec::<(f64, f64)>::new());
        let (next, mut height) = (residual, 0.0);
        let mut rhs = vec![vector::norm(next)];
        for k in 0..self.restart {
            let length = if k == 0 { rhs[0] } else { height };
            basis.push(next.iter().map(|value| value / length).collect());
            let mut direction = vec![0.0; next.len()];
            run.preconditioner.apply(&basis[k], &mut direction)?;
            run.matrix.multiply(&direction, next);
            directions.push(direction);
            let project = |earlier: &Vec<f64>| {
                let share = vector::dot(next, earlier);
                vector::add_scaled(next, -share, earlier);
                share
            };
            let mut column: Vec<f64> = basis.iter().map(project).collect();
            height = vector::norm(next);
            for (i, &(cosine, sine)) in rotations.iter().enumerate() {
                (column[i], column[i + 1]) =
                    (cosine * column[i] + sine * column[i + 1], cosine * column[i + 1] - sine * column[i]);
            }
            let pivot = column[k].hypot(height);
            if pivot == 0.0 {
                return Err(Error::increment("the matrix is singular"));
            }
            let (cosine, sine) = (column[k] / pivot, height / pivot);
            column[k] = pivot;
            rhs.push(-sine * rhs[k]);
            rhs[k] *= cosine;
            rotations.push((cosine, sine));
            triangle.push(column);
            if run.stops_at(rhs[k + 1].abs()) {
                break;
            }
        }
        for (k, column) in triangle.iter().enumerate().rev() {
            let weight = rhs[k] / column[k];
            (0..k).for_each(|i| rhs[i] -= weight * column[i]);
            vector::add_scaled(solution, weight, &directions[k]);
        }
        Ok(())
    }
}
