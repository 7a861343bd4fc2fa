//! The `billet matrix` command.

mod axes;
mod baseline;
mod curves;
mod expect;
mod file;
mod launch;
mod page;
mod plan;
mod record;
mod report;

use std::fs;
use std::path::PathBuf;

use super::{Libraries, progress};
use crate::{Error, ErrorKind, Result};
use baseline::Baseline;
use expect::Expectation;
use file::Matrix;
use plan::{Plan, Shard};
use report::{Row, Verdict};

#[derive(clap::Args)]
pub struct Arguments {
    /// A job with the values to vary and what to expect (.ron)
    file: PathBuf,
    /// The folder for the results [default: STEM.out, or STEM.I-of-N.out for a shard]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    libraries: Libraries,
    /// Do only the I-th of N equal shares of the runs, counted from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write the results into the matrix's baseline instead of comparing them with it
    #[arg(long)]
    bless: bool,
}

pub fn run(Arguments { file, out, libraries, shard, bless }: Arguments) -> Result<()> {
    let matrix = Matrix::read(&file)?;
    let baseline = Baseline::open(&matrix, bless)?;
    let plan = Plan::new(&matrix, libraries.load()?)?;
    let runs = plan.share(shard);
    let compares = |it: &Expectation| matches!(it, Expectation::Agree { .. } | Expectation::Falls { .. });
    if runs.len() < plan.runs.len() && matrix.expectations().iter().any(compares) {
        tracing::warn!(
            "`Agree` and `Falls` compare only the runs of this shard; a `Baseline` holds across shards"
        );
    }

    let extension =
        shard.map_or("out".to_owned(), |Shard { index, count }| format!("{index}-of-{count}.out"));
    let folder = out.unwrap_or_else(|| file.with_extension(extension).file_name().unwrap_or_default().into());
    fs::create_dir_all(&folder)
        .map_err(|cause| Error::writing(&folder, cause).into_kind(ErrorKind::Input))?;
    let records = launch::all(&matrix, &runs, &libraries.plugin, &folder)?;
    let mut rows: Vec<Row> =
        runs.into_iter().zip(records).map(|(run, record)| Row::new(run, record)).collect();
    matrix.expectations().iter().for_each(|expectation| expectation.judge(&mut rows, &plan));
    let blessed = match baseline {
        Some(baseline) if bless => baseline.bless(&rows, &plan, shard.is_some()),
        Some(baseline) => {
            baseline.judge(&mut rows);
            baseline.check_coverage(&plan)
        }
        None => Ok(()),
    };

    progress::say(&report::text(&plan, &rows));
    report::write(&folder, &matrix, &plan, &rows)?;
    page::write(&folder, &matrix, &plan, &rows)?;
    progress::say(&format!("{}; results in {}", report::tally(&plan, &rows), folder.display()));
    blessed?;
    match report::count(&rows, Verdict::Failed) {
        0 => Ok(()),
        failed => Err(Error::analysis(format!("{failed} of the runs of {} failed", file.display()))
            .help(format!("each run's job and log are in {}", folder.join("runs").display()))),
    }
}
