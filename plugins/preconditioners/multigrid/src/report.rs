//! What is told and written of a hierarchy.

use std::fmt::Write;

use billet_sdk::prelude::*;

/// How a coarse level is shown.
pub enum Picture {
    /// For each node of the job's mesh, the number of its aggregate, or -1.
    Aggregates(Vec<i32>),
    /// A mesh of its own.
    Mesh(Box<Mesh>),
}

pub struct Summary {
    unknowns: usize,
    entries: usize,
    picture: Option<Picture>,
}

impl Summary {
    pub fn new(matrix: &BlockMatrix, picture: Option<Picture>) -> Self {
        Self { unknowns: matrix.size(), entries: matrix.values().len(), picture }
    }
}

fn complexity(levels: &[Summary]) -> f64 {
    levels.iter().map(|level| level.entries as f64).sum::<f64>() / levels[0].entries as f64
}

pub fn outline(levels: &[Summary]) -> String {
    let sizes: Vec<String> = levels.iter().map(|level| level.unknowns.to_string()).collect();
    format!(
        "multigrid: levels of {} unknowns, operator complexity {:.2}",
        sizes.join(", "),
        complexity(levels)
    )
}

/// Prints the hierarchy with its rate, and writes its table and its pictures to the results.
pub fn publish(system: &System, levels: &[Summary], cycle: &mut dyn Preconditioner) -> Result<()> {
    let rate = rate(system, cycle)?;
    log::info(format!("{}, rate {rate:.3} a cycle without a Krylov method", outline(levels)));
    let Some((origin, to)) = system.origin.and_then(|origin| Some((origin, origin.destination?))) else {
        return Ok(());
    };
    let file = |name: &str| to.folder.join(format!("{}_{name}", to.stem));
    let (mut table, mut aggregates) =
        ("level,unknowns,entries,operator_complexity,rate\n".to_owned(), Vec::new());
    for (number, Summary { unknowns, entries, picture }) in levels.iter().enumerate() {
        let _ = writeln!(table, "{number},{unknowns},{entries},{:?},{rate:?}", complexity(levels));
        match picture {
            Some(Picture::Aggregates(numbers)) => aggregates.push((format!("level_{number}"), &numbers[..])),
            Some(Picture::Mesh(mesh)) => {
                billet_vtu::write_mesh(&file(&format!("level{number}.vtu")), mesh, &[])?
            }
            None => {}
        }
    }
    if !aggregates.is_empty() {
        billet_vtu::write_mesh(&file("aggregates.vtu"), origin.mesh, &aggregates)?;
    }
    files::replace(&file("hierarchy.csv"), table.as_bytes())
}

/// The share of the error that the twentieth cycle in a row leaves, in the energy norm.
fn rate(system: &System, cycle: &mut dyn Preconditioner) -> Result<f64> {
    let (matrix, mut rate) = (system.matrix, 0.0);
    let noise = |index: usize| (index as f64 * 0.618_033_988_749_895).powi(2).fract() - 0.5;
    let mut error: Vec<f64> = (0..matrix.size()).map(noise).collect();
    let (mut residual, mut correction) = (error.clone(), error.clone());
    for _ in 0..=20 {
        matrix.multiply(&error, &mut residual);
        rate = vector::dot(&error, &residual).abs().sqrt();
        if rate < 1e-12 {
            break;
        }
        error.iter_mut().chain(&mut residual).for_each(|entry| *entry /= rate);
        cycle.apply(&residual, &mut correction)?;
        vector::add_scaled(&mut error, -1.0, &correction);
    }
    Ok(rate)
}
