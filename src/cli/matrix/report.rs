//! The table of runs, as text, CSV and JUnit XML.

use std::path::Path;

use billet_core::text::{csv_field, xml_text};

use super::file::Matrix;
use super::plan::{Plan, Run};
use super::record::Record;
use crate::Result;
use crate::cli::point;
use crate::cli::progress::number;

/// A run with its results.
pub struct Row<'a> {
    pub run: &'a Run,
    /// Its results, unless it was skipped.
    pub record: Option<Record>,
    complaints: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Passed,
    Failed,
    /// Its analysis gave up, as the matrix allows.
    Stopped,
    Skipped,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Stopped => "stopped",
            Self::Skipped => "skipped",
        }
    }
}

impl<'a> Row<'a> {
    /// A row that has failed already if its run did, or if a probe is ever not finite.
    pub fn new(run: &'a Run, record: Option<Record>) -> Self {
        let complaints = record.iter().filter_map(|record| record.failure.clone()).collect();
        let mut row = Self { run, record, complaints };
        for probe in &run.probes {
            row.judge(|record| {
                let (time, value) = record.curve(probe).into_iter().find(|(_, value)| !value.is_finite())?;
                Some(format!("`{probe}` is {value} at time {time}"))
            });
        }
        row
    }

    /// Its results, if it ran to its end.
    pub fn finished(&self) -> Option<&Record> {
        self.record.as_ref().filter(|record| record.failure.is_none())
    }

    /// A probe's value at the end of a finished run.
    pub fn last(&self, probe: &str) -> Option<f64> {
        self.finished()?.value(probe, None)
    }

    /// Notes what is wrong with the results of a finished run, if anything.
    pub fn judge(&mut self, complaint: impl FnOnce(&Record) -> Option<String>) {
        self.complaints.extend(self.finished().and_then(complaint));
    }

    /// Notes what is wrong with it, whether it ran or not.
    pub fn complain(&mut self, complaint: String) {
        self.complaints.push(complaint);
    }

    pub fn verdict(&self) -> Verdict {
        match (&self.record, &self.complaints[..]) {
            (None, []) => Verdict::Skipped,
            (_, []) => Verdict::Passed,
            (Some(record), _) if self.run.may_stop && record.gave_up() => Verdict::Stopped,
            _ => Verdict::Failed,
        }
    }

    /// Why it was skipped or has failed.
    pub fn reason(&self) -> String {
        self.complaints.iter().chain(&self.run.refusal).cloned().collect::<Vec<_>>().join("; ")
    }

    /// Its cells under [`header`], with probes written by `digits` and users' text passed through `escape`.
    pub fn cells(&self, plan: &Plan, digits: fn(f64) -> String, escape: fn(&str) -> String) -> Vec<String> {
        let mut cells = vec![self.run.number.to_string(), self.verdict().word().to_owned()];
        cells.extend(self.run.values().map(escape));
        let counts = self.finished().map(|Record { summary, .. }| {
            [summary.increments, summary.newton_iterations, summary.linear_iterations]
                .map(|count| count.to_string())
        });
        cells.extend(counts.unwrap_or_default());
        let coarse = self.finished().map(|record| record.summary.coarse_solves.to_string());
        cells.extend(plan.has_patch.then(|| coarse.unwrap_or_default()));
        cells.push(self.record.as_ref().map(|record| format!("{:.3}", record.seconds)).unwrap_or_default());
        cells.extend(plan.probes.iter().map(|probe| self.last(probe).map(digits).unwrap_or_default()));
        cells.push(escape(&self.reason()));
        cells
    }
}

pub fn header(plan: &Plan) -> impl Iterator<Item = &str> {
    ["run", "result"]
        .into_iter()
        .chain(plan.paths.iter().map(String::as_str))
        .chain(["increments", "newton", "linear"])
        .chain(plan.has_patch.then_some("coarse"))
        .chain(["seconds"])
        .chain(plan.probes.iter().map(String::as_str))
        .chain(["reason"])
}

pub fn count(rows: &[Row], verdict: Verdict) -> usize {
    rows.iter().filter(|row| row.verdict() == verdict).count()
}

/// How many runs had each verdict, in words.
pub fn tally(plan: &Plan, rows: &[Row]) -> String {
    let verdicts = [Verdict::Passed, Verdict::Failed, Verdict::Skipped];
    let counts = verdicts.map(|verdict| format!("{} {}", count(rows, verdict), verdict.word())).join(", ");
    let others = [(count(rows, Verdict::Stopped), "stopped"), (plan.excluded, "excluded")];
    others
        .iter()
        .filter(|(count, _)| *count > 0)
        .fold(counts, |all, (count, word)| format!("{all}, {count} {word}"))
}

/// The table in aligned columns.
pub fn text(plan: &Plan, rows: &[Row]) -> String {
    let printable = |text: &str| text.replace(char::is_control, " ");
    let mut lines = vec![header(plan).map(printable).collect::<Vec<_>>()];
    lines.extend(rows.iter().map(|row| row.cells(plan, number, printable)));
    let width = |column: usize| lines.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..lines[0].len()).map(|column| width(column).min(120)).collect();
    let align = |cells: &Vec<String>| {
        let line: String =
            cells.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect();
        line.trim_end().to_owned()
    };
    lines.iter().map(align).collect::<Vec<_>>().join("\n")
}

/// Writes `results.csv` and `junit.xml`.
pub fn write(folder: &Path, matrix: &Matrix, plan: &Plan, rows: &[Row]) -> Result<()> {
    let field = |text: &str| if text.parse::<f64>().is_ok() { text.to_owned() } else { csv_field(text) };
    let mut csv = header(plan).map(csv_field).collect::<Vec<_>>().join(",") + "\n";
    csv.extend(rows.iter().map(|row| row.cells(plan, |value| format!("{value:?}"), field).join(",") + "\n"));
    point::write(&folder.join("results.csv"), &csv)?;
    point::write(&folder.join("junit.xml"), &junit(&xml_text(&matrix.name()), rows))
}

fn junit(suite: &str, rows: &[Row]) -> String {
    let seconds = |row: &Row| row.record.as_ref().map_or(0.0, |record| record.seconds);
    let case = |row: &Row| {
        let (name, reason) = (xml_text(&row.run.name()), xml_text(&row.reason()));
        let detail = match row.verdict() {
            Verdict::Passed => String::new(),
            Verdict::Failed => format!(r#"<failure message="{reason}"/>"#),
            Verdict::Skipped | Verdict::Stopped => format!(r#"<skipped message="{reason}"/>"#),
        };
        format!(
            "    <testcase classname=\"{suite}\" name=\"{name}\" time=\"{:.3}\">{detail}</testcase>\n",
            seconds(row)
        )
    };
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="{suite}" tests="{}" failures="{}" errors="0" skipped="{}" time="{:.3}">
{}  </testsuite>
</testsuites>
"#,
        rows.len(),
        count(rows, Verdict::Failed),
        count(rows, Verdict::Skipped) + count(rows, Verdict::Stopped),
        rows.iter().map(seconds).fold(0.0, |sum, seconds| sum + seconds),
        rows.iter().map(case).collect::<String>(),
    )
}
