//! What a run left in its folder.

use std::fs;
use std::path::Path;

use billet_core::text::csv_field;
use serde::Deserialize;

/// The results of a run, as far as it got.
pub struct Record {
    /// Why it did not finish, if it did not.
    pub failure: Option<String>,
    pub seconds: f64,
    pub summary: Summary,
    /// The rows of `history.csv`: the time, then each probe.
    history: Vec<Vec<f64>>,
    /// The header of `history.csv`.
    columns: Vec<String>,
    /// Each attempt at an increment, in order.
    attempts: Vec<Attempt>,
}

#[derive(Default, Deserialize)]
pub struct Summary {
    #[serde(default)]
    status: String,
    error: Option<String>,
    pub increments: usize,
    pub newton_iterations: usize,
    pub linear_iterations: usize,
    #[serde(default)]
    pub coarse_solves: usize,
}

struct Attempt {
    time: f64,
    /// The iteration and the residual of each iterate.
    residuals: Vec<(f64, f64)>,
}

impl Record {
    /// The files that it is read from.
    pub const FILES: [&str; 3] = ["summary.json", "history.csv", "convergence.csv"];

    pub fn read(folder: &Path, seconds: f64, failure: Option<String>) -> Self {
        let [summary, history, convergence] =
            Self::FILES.map(|name| fs::read_to_string(folder.join(name)).unwrap_or_default());
        let summary = serde_json::from_str::<Summary>(&summary).ok();
        let failure = match &summary {
            Some(summary) => summary.error.clone().or(failure).or_else(|| {
                (summary.status != "done")
                    .then(|| "the process ended with status 0 before the run had ended".to_owned())
            }),
            None => failure.or(Some("the run left no summary.json".to_owned())),
        };
        let mut attempts: Vec<Attempt> = Vec::new();
        for row in table(&convergence).1 {
            let [_, time, iteration, residual, ..] = row[..] else { continue };
            match attempts.last_mut() {
                Some(attempt) if iteration > 0.0 => attempt.residuals.push((iteration, residual)),
                _ => attempts.push(Attempt { time, residuals: vec![(iteration, residual)] }),
            }
        }
        let (columns, history) = table(&history);
        Self { failure, seconds, summary: summary.unwrap_or_default(), history, columns, attempts }
    }

    /// Whether the analysis itself gave up, and no plugin's panic made it.
    pub fn gave_up(&self) -> bool {
        self.summary.error.as_ref().is_some_and(|error| !error.contains(" panicked: "))
    }

    /// The time and the value of a probe at each increment.
    pub fn curve(&self, probe: &str) -> Vec<(f64, f64)> {
        let field = csv_field(probe);
        let Some(column) = self.columns.iter().skip(1).position(|name| *name == field) else {
            return Vec::new();
        };
        self.history.iter().map(|row| (row[0], row[column + 1])).collect()
    }

    /// A probe at the increment that lands on `time`, or else at the end.
    pub fn value(&self, probe: &str, time: Option<f64>) -> Option<f64> {
        let is_wanted = |(reached, _): &(f64, f64)| time.is_none_or(|time| coincide(*reached, time));
        self.curve(probe).into_iter().rfind(is_wanted).map(|(_, value)| value)
    }

    /// The residuals of the increment that reaches `time`, or else of the attempt that took longest.
    pub fn residuals(&self, time: Option<f64>) -> Vec<(f64, f64)> {
        let attempt = match time {
            Some(time) => {
                let mut times = self.history.iter().map(|row| row[0]);
                let end = times.find(|&end| end > time || coincide(end, time));
                self.attempts.iter().rfind(|attempt| end.is_some_and(|end| coincide(attempt.time, end)))
            }
            None => self.attempts.iter().max_by_key(|attempt| attempt.residuals.len()),
        };
        attempt.map(|attempt| attempt.residuals.clone()).unwrap_or_default()
    }
}

/// Whether two times are equal but for rounding.
pub fn coincide(time: f64, other: f64) -> bool {
    (time - other).abs() <= 1e-9 * other.abs()
}

/// The header's fields as they are written, and the whole rows of numbers below it.
fn table(csv: &str) -> (Vec<String>, Vec<Vec<f64>>) {
    let unquoted = |separator: char| {
        let mut quoted = false;
        move |character: char| {
            quoted ^= character == '"';
            character == separator && !quoted
        }
    };
    let (header, body) = csv.split_once(unquoted('\n')).unwrap_or_default();
    let columns: Vec<String> = header.split(unquoted(',')).map(str::to_owned).collect();
    let numbers = |line: &str| line.split(',').map(|field| field.parse().ok()).collect::<Option<Vec<f64>>>();
    let rows = body.lines().filter_map(numbers).filter(|row| row.len() == columns.len()).collect();
    (columns, rows)
}
