//! Assembly, the matrix product and the multigrid cycle, against this machine's memory bandwidth.
//!
//! The benchmarks are plugins, so they measure the very matrix and equations that a job has.

use std::hint::black_box;
use std::sync::Mutex;
use std::time::Instant;

use billet_fem::Job;
use billet_sdk::prelude::*;
use criterion::{Criterion, Throughput};

/// A linear problem assembles only once, so the material is a plastic one that never yields.
const JOB: &str = r#"(
    mesh: Box(size: (2, 1, 1), cells: (80, 40, 40)),
    materials: {"m": Plastic(elasticity: Elastic(young: 210e3, poisson: 0.3), hardening: Linear(initial: 1e9))},
    parts: [(material: "m", element: Hex8(locking: Full))],
    steps: [(increment: Fixed(1), conditions: [Hold(on: "x0"), Traction(on: "x1", z: 1)])],
    strategy: Assembly,
    solver: ProductAndCycle,
)"#;

/// Each benchmark with its gigabytes per second.
static RATES: Mutex<Vec<(&str, f64)>> = Mutex::new(Vec::new());
static MATRIX_BYTES: Mutex<usize> = Mutex::new(0);

fn measure(name: &'static str, bytes: usize, mut work: impl FnMut()) {
    let (mut criterion, mut seconds, mut runs) = (Criterion::default().configure_from_args(), 0.0, 0);
    let mut group = criterion.benchmark_group("kernels");
    group.sample_size(10).throughput(Throughput::BytesDecimal(bytes as u64));
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let start = Instant::now();
            (0..count).for_each(|_| work());
            (seconds, runs) = (seconds + start.elapsed().as_secs_f64(), runs + count);
            start.elapsed()
        });
    });
    group.finish();
    RATES.lock().unwrap().extend((runs > 0).then(|| (name, bytes as f64 * runs as f64 / seconds / 1e9)));
}

/// Measures the assembly, by the bytes of the matrix that it writes.
#[parameters]
struct Assembly {}

register!(Assembly: Strategy);

impl Strategy for Assembly {
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()> {
        equations.evaluate(Tangent::Update)?;
        equations.solve(Accuracy::relative(0.5))?;
        let bytes = *MATRIX_BYTES.lock().unwrap();
        measure("assembly", bytes, || drop(black_box(equations.evaluate(Tangent::Update))));
        Ok(())
    }
}

/// Measures the product and the cycle, by the bytes of the finest matrix that they must read.
#[parameters]
struct ProductAndCycle {}

register!(ProductAndCycle: LinearSolver = |_, builder| builder.build(&Slot::new("SmoothedAggregation")).map(Kernels));

struct Kernels(Box<dyn Preconditioner>);

impl LinearSolver for Kernels {
    fn solve(&mut self, system: &System, rhs: &[f64], solution: &mut [f64], _: Accuracy) -> Result<Solved> {
        let (entries, indices) = (system.matrix.values().len(), 4 * system.matrix.pattern().items().len());
        *MATRIX_BYTES.lock().unwrap() = 8 * entries;
        measure("product", 8 * entries + indices, || system.matrix.multiply(black_box(rhs), solution));
        self.0.set_up(system)?;
        // Two passes in single precision; the coarse levels and the transfers are not counted.
        measure("cycle", 2 * (4 * entries + indices), || drop(black_box(self.0.apply(rhs, solution))));
        Ok(Solved::new(0, 1.0))
    }
}

fn main() -> Result<()> {
    let (left, right) = (vec![1.0; 1 << 25], vec![2.0; 1 << 25]);
    measure("memory", 16 << 25, || _ = black_box(vector::dot(black_box(&left), &right)));
    Job::from_ron(JOB)?.run()?;
    let rates = RATES.lock().unwrap();
    let memory = rates.iter().find(|(name, _)| *name == "memory").map_or(f64::NAN, |(_, rate)| *rate);
    for (name, rate) in rates.iter() {
        println!("{name:<10}{rate:6.1} GB/s{:6.0} % of the memory bandwidth", 100.0 * rate / memory);
    }
    Ok(())
}
