//! Conjugate gradients that measure their preconditioner.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use billet_bank_xu::Triangulation;
use billet_fem::Job;
use billet_fem::sdk::nalgebra::DMatrix;
use billet_fem::sdk::prelude::*;

use crate::fixtures::{run, with};

#[derive(Debug)]
pub struct Measured {
    /// The vertices on each level of Bank and Xu's coarsening.
    pub levels: Vec<usize>,
    /// The steps that reduce the residual of the job's load by 1e-8.
    pub iterations: usize,
    /// The factor per step in a least-squares fit to the logarithm of that residual.
    pub rate: f64,
    /// Lanczos's estimate, from a random load.
    pub condition: f64,
    pub set_up_seconds: f64,
}

static MEASURED: Mutex<BTreeMap<usize, Measured>> = Mutex::new(BTreeMap::new());

pub fn measure(job: Job, preconditioner: &str) -> Measured {
    static TICKETS: AtomicUsize = AtomicUsize::new(1);
    let ticket = TICKETS.fetch_add(1, Ordering::Relaxed);
    run(with(job, &[("solver", &format!("Lanczos(preconditioner: {preconditioner}, ticket: {ticket})"))]));
    MEASURED.lock().unwrap().remove(&ticket).unwrap()
}

/// Conjugate gradients that file what they measure on their first system.
#[parameters(["Lanczos(preconditioner: Jacobi, ticket: 0)"])]
struct Lanczos {
    preconditioner: Slot<dyn Preconditioner>,
    /// The key to file it under.
    ticket: usize,
}

register!(Lanczos: LinearSolver = |it, builder| Ok(Solver(builder.build(&it.preconditioner)?, Some(it.ticket))));

struct Solver(Box<dyn Preconditioner>, Option<usize>);

/// The length of a step, the weight of its direction in the next, and the relative residual after it.
type Step = [f64; 3];

impl Solver {
    fn iterate(
        &mut self,
        matrix: &BlockMatrix,
        rhs: &[f64],
        solution: &mut [f64],
        tolerance: f64,
    ) -> Result<Vec<Step>> {
        let [mut residual, mut direction, mut product, mut preconditioned] = [(); 4].map(|()| rhs.to_vec());
        self.0.apply(&residual, &mut direction)?;
        let (mut energy, mut steps) = (vector::dot(&residual, &direction), Vec::new());
        while vector::norm(&residual) > tolerance * vector::norm(rhs) {
            matrix.multiply(&direction, &mut product);
            let length = energy / vector::dot(&direction, &product);
            if !length.is_normal() || length < 0.0 || steps.len() > 2000 {
                return Err(Error::increment("conjugate gradients do not converge"));
            }
            vector::add_scaled(solution, length, &direction);
            vector::add_scaled(&mut residual, -length, &product);
            self.0.apply(&residual, &mut preconditioned)?;
            let weight = vector::dot(&residual, &preconditioned) / energy;
            vector::update(&mut direction, &preconditioned, |old, new| new + weight * old);
            energy *= weight;
            steps.push([length, weight, vector::norm(&residual) / vector::norm(rhs)]);
        }
        Ok(steps)
    }
}

impl LinearSolver for Solver {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let start = Instant::now();
        self.0.set_up(system)?;
        let set_up_seconds = start.elapsed().as_secs_f64();
        let steps = self.iterate(system.matrix, rhs, solution, accuracy.tolerance.min(1e-8))?;
        if let Some((origin, ticket)) = system.origin.zip(self.1.take()) {
            let noise = |(i, &fixed): (usize, &bool)| {
                f64::from(!fixed) * ((i as f64 * 0.618_033_988_749_895).powi(2).fract() - 0.5)
            };
            let load: Vec<f64> = origin.fixed.iter().enumerate().map(noise).collect();
            let condition =
                condition(&self.iterate(system.matrix, &load, &mut vec![0.0; load.len()], 1e-12)?);
            let iterations = steps.iter().take_while(|step| step[2] > 1e-8).count() + 1;
            let measured = Measured {
                levels: levels(&origin),
                iterations,
                rate: rate(&steps[..iterations]),
                condition,
                set_up_seconds,
            };
            MEASURED.lock().unwrap().insert(ticket, measured);
        }
        Ok(Solved::new(steps.len(), steps.last().map_or(0.0, |step| step[2])))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        match properties == Properties::DEFINITE {
            true => Ok(()),
            false => Err(Error::input("Lanczos needs a symmetric positive definite matrix")),
        }
    }
}

fn levels(origin: &Origin) -> Vec<usize> {
    let size = origin.layout.block_size();
    let supports = |node: usize| (0..size).map(|i| u8::from(origin.fixed[node * size + i]) << i).sum();
    let finest = Triangulation::new(origin.mesh, |cell| origin.model.part_of(cell), supports);
    let levels = std::iter::successors(Some(finest), |level| Some(level.coarsen(300)?.coarse));
    levels.map(|level| level.vertex_count()).collect()
}

fn rate(steps: &[Step]) -> f64 {
    let logarithms = std::iter::once(0.0).chain(steps.iter().map(|step| step[2].ln()));
    let offsets = (0..=steps.len()).map(|k| k as f64 - steps.len() as f64 / 2.0);
    let covariance: f64 = offsets.clone().zip(logarithms).map(|(k, logarithm)| k * logarithm).sum();
    (covariance / offsets.map(|k| k * k).sum::<f64>()).exp()
}

/// The ratio of the extreme eigenvalues of the tridiagonal matrix that the steps define.
fn condition(steps: &[Step]) -> f64 {
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => steps[i][0].recip() + i.checked_sub(1).map_or(0.0, |last| steps[last][1] / steps[last][0]),
        1 => steps[i.min(j)][1].sqrt() / steps[i.min(j)][0],
        _ => 0.0,
    };
    let eigenvalues = DMatrix::from_fn(steps.len(), steps.len(), entry).symmetric_eigenvalues();
    eigenvalues.max() / eigenvalues.min()
}
