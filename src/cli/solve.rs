//! The `billet solve` command.

use std::path::{Path, PathBuf};
use std::time::Instant;

use billet_core::plugin::Workshop;
use billet_matrix_market::{read_columns, read_matrix, write_columns};
use billet_sdk::prelude::*;

use super::{Libraries, progress, threads};

#[derive(clap::Args)]
pub struct Arguments {
    /// A square matrix in a Matrix Market file
    matrix: PathBuf,
    /// The right-hand side [default: ones]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    /// The near-null space as columns, for smoothed aggregation [default: a constant for each unknown of a block]
    #[arg(long, value_name = "FILE")]
    modes: Option<PathBuf>,
    /// The unknowns of one node [default: as the file's comment says, or 1]
    #[arg(long, value_name = "N")]
    block_size: Option<usize>,
    /// The solver, as in a job
    #[arg(long, default_value = "Auto")]
    solver: String,
    /// The relative residual to reach
    #[arg(long, default_value_t = 1e-8)]
    tolerance: f64,
    /// Where to write the solution
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    libraries: Libraries,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { matrix, rhs, modes, block_size, solver, tolerance, out, libraries } = arguments;
    if !(tolerance > 0.0 && tolerance < 1.0) {
        return Err(Error::input(format!("--tolerance must lie between 0 and 1, but is {tolerance}")));
    }
    threads::start(0)?;
    let plugins = libraries.load()?;
    let workshop = Workshop::new(&plugins.0, Path::new(""));
    let blame = |error: Error| error.context("--solver");
    let mut solver =
        workshop.builder("").build(&Slot::<dyn LinearSolver>::new(solver.trim())).map_err(blame)?;
    let (matrix, symmetric) = read_matrix(&matrix, block_size)?;
    let mut properties = Properties::DEFINITE;
    (properties.symmetric, properties.saddle_point) =
        (symmetric, matrix.diagonal().iter().any(|&entry| entry <= 0.0));
    solver.accepts(properties).and_then(|()| solver.accepts_mesh(None)).map_err(blame)?;
    let columns = |file: Option<PathBuf>| file.map(|file| read_columns(&file, matrix.size())).transpose();
    let (loads, modes) = (columns(rhs)?.unwrap_or_else(|| vec![vec![1.0; matrix.size()]]), columns(modes)?);

    let (mut system, mut solutions) = (System::new(&matrix, properties), Vec::new());
    system.modes = modes.as_deref();
    for load in &loads {
        let (start, mut solution) = (Instant::now(), vec![0.0; matrix.size()]);
        let outcome = solver.solve(&system, load, &mut solution, Accuracy::relative(tolerance));
        let Solved { iterations, residual, .. } =
            workshop.fault().or(outcome).map_err(|error| error.into_kind(ErrorKind::Analysis))?;
        let (size, seconds) = (matrix.size(), start.elapsed().as_secs_f64());
        progress::say(&format!(
            "{size} unknowns: {iterations} iterations, relative residual {residual:.1e}, {seconds:.2} s"
        ));
        system.change = Change::Nothing;
        solutions.push(solution);
    }
    out.map_or(Ok(()), |file| write_columns(&file, &solutions))
}
