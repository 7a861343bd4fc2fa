//! The cost of a step of `configs/structure_on_soil.ron`, in products with its matrix.
//!
//!     cargo bench --bench porous -- [PATH=VALUE]...

use std::sync::Mutex;
use std::time::Instant;

use billet_fem::{Job, Observer};
use billet_sdk::prelude::*;

/// The seconds of one product, and the unknowns as the thesis counts them, with the solid's velocity.
static MEASURED: Mutex<(f64, usize)> = Mutex::new((0.0, 0));

/// Another solver, which times the product with its first matrix.
#[parameters]
struct Timed(Slot<dyn LinearSolver>);

struct Timer(Box<dyn LinearSolver>);

register!(Timed: LinearSolver = |it, builder| builder.build(&it.0).map(Timer));

impl LinearSolver for Timer {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        if let Some(Origin { mesh, .. }) = system.origin.filter(|_| system.change == Change::Pattern) {
            let mut product = rhs.to_vec();
            let time = |_| {
                let start = Instant::now();
                system.matrix.multiply(rhs, &mut product);
                start.elapsed().as_secs_f64()
            };
            let mut times: Vec<f64> = (0..21).map(time).collect();
            times.sort_by(f64::total_cmp);
            *MEASURED.lock().unwrap() = (times[10], 6 * mesh.node_count() + 3 * mesh.cell_count());
        }
        self.0.solve(system, rhs, solution, accuracy)
    }
}

/// When each increment ended.
struct Clock(Vec<Instant>);

impl Observer for Clock {
    fn increment(&mut self, _: &Snapshot, _: &[f64]) -> Result<()> {
        self.0.push(Instant::now());
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut job = Job::open(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/structure_on_soil.ron"))?
        .set("solver", "Timed(Geometric(reduction: 1e-6))")?
        .set("steps.0.duration", "0.01")?;
    for (path, value) in
        std::env::args().filter_map(|argument| Some((argument.split_once('=')?.0.to_owned(), argument)))
    {
        let value = &value[path.len() + 1..];
        job = job.set(&path, &if path == "solver" { format!("Timed({value})") } else { value.to_owned() })?;
    }
    let (start, mut clock) = (Instant::now(), Clock(Vec::new()));
    let results = job.prepare()?.solve_observed(&mut clock)?;
    let ((product, unknowns), ends) = (*MEASURED.lock().unwrap(), clock.0);
    let step = (ends[ends.len() - 1] - ends[0]).as_secs_f64() / (ends.len() - 1) as f64;
    let most = results.iterations().iter().map(|iteration| iteration.linear_iterations).max().unwrap_or(0);
    println!(
        "{unknowns} unknowns | {:.1} cycles a step, {most} at most | set-up {:.1} s | step {step:.3} s, {:.2} µs an unknown, {:.0} products",
        results.statistics().linear_iterations as f64 / ends.len() as f64,
        (ends[0] - start).as_secs_f64() - step - 21.0 * product,
        1e6 * step / unknowns as f64,
        step / product,
    );
    Ok(())
}
