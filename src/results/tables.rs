//! The CSV files of a run, which are whole after every row.

use billet_core::engine::Iteration;
use billet_core::error::Result;
use billet_core::files::Log;
use billet_core::text::csv_field;

use super::{Folder, Results};

pub struct Tables {
    history: Log,
    convergence: Log,
    /// How many increments, iterates and modes they hold.
    counts: [usize; 3],
}

impl Tables {
    /// Writes the files with all results so far.
    pub fn create(folder: &Folder, results: &Results) -> Result<Self> {
        let names: String = results.probes().map(|(name, _)| format!(",{}", csv_field(name))).collect();
        let columns = "increment,time,iteration,residual,linear_iterations";
        let [increments, iterates, _] = results.counts();
        let mut tables = Self {
            history: Log::create(
                folder.path.join("history.csv"),
                &format!("time{names}\n{}", history(results, 0)),
            )?,
            convergence: Log::create(
                folder.path.join("convergence.csv"),
                &format!("{columns}\n{}", convergence(results, 0)),
            )?,
            counts: [increments, iterates, 0],
        };
        tables.follow(folder, results).map(|()| tables)
    }

    /// Adds the rows that are new.
    pub fn follow(&mut self, folder: &Folder, results: &Results) -> Result<()> {
        let [increments, iterates, modes] = results.counts();
        self.history.append(&history(results, self.counts[0]))?;
        self.counts[0] = increments;
        self.convergence.append(&convergence(results, self.counts[1]))?;
        self.counts[1] = iterates;
        if std::mem::replace(&mut self.counts[2], modes) == modes {
            return Ok(());
        }
        let row = |[step, mode, eigenvalue, frequency]: &[f64; 4]| {
            format!("{step},{mode},{eigenvalue:?},{frequency:?}\n")
        };
        let rows: String = results.modes.iter().map(row).collect();
        folder.write("frequencies.csv", &format!("step,mode,eigenvalue,frequency\n{rows}"))
    }
}

fn history(results: &Results, first: usize) -> String {
    let row = |index: usize| {
        let values: String = results.probes().map(|(_, values)| format!(",{:?}", values[index])).collect();
        format!("{:?}{values}\n", results.times[index])
    };
    (first..results.times.len()).map(row).collect()
}

fn convergence(results: &Results, first: usize) -> String {
    let row = |Iteration { increment, time, number, residual, linear_iterations, .. }: &Iteration| {
        format!("{increment},{time:?},{number},{residual:e},{linear_iterations}\n")
    };
    results.iterations[first..].iter().map(row).collect()
}
