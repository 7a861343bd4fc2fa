//! The table and the overlaid curves of all runs, in `index.html` and `residuals.svg`.

use std::path::Path;

use billet_core::text::xml_text;

use super::file::Matrix;
use super::plan::Plan;
use super::record::Record;
use super::report::{self, Row};
use crate::Result;
use crate::cli::point::plot::{self, Chart, Curve};
use crate::cli::{point, progress};

const STYLE: &str = "\
body { font: 14px/1.4 sans-serif; margin: 2em; color: #222; background: white }
svg { max-width: 100%; height: auto; vertical-align: top }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.25em 0.7em; border-bottom: 1px solid #ddd; text-align: left }
th { position: sticky; top: 0; background: #eee }
.failed { background: #fde3dc }
.skipped { color: #777 }";

pub fn write(folder: &Path, matrix: &Matrix, plan: &Plan, rows: &[Row]) -> Result<()> {
    let convergence =
        |title: &str, time| overlay(Chart::convergence(title), rows, |record| record.residuals(time));
    let mut charts: Vec<_> =
        matrix.residuals().iter().map(|(title, time)| convergence(title, Some(*time))).collect();
    if charts.is_empty() {
        charts.push(convergence("The hardest increment of each run", None));
    }
    let residuals = plot::svg(&charts)?;
    point::write(&folder.join("residuals.svg"), &residuals)?;

    let probe = |name: &String| {
        plot::svg(&[overlay(Chart::new(name, "time", name), rows, |record| record.curve(name))])
    };
    let probes = plan.probes.iter().map(probe).collect::<Result<String>>()?;
    let mut panels = String::new();
    if !matrix.panels().is_empty() {
        panels = plot::svg(&rows.iter().filter_map(|row| panel(matrix, row)).collect::<Vec<_>>())?;
        point::write(&folder.join("panels.svg"), &panels)?;
    }
    let (name, tally, table) = (xml_text(&matrix.name()), report::tally(plan, rows), table(plan, rows));
    let page = format!(
        r##"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{name}: {tally}</title>
<style>
{STYLE}
</style>
</head>
<body>
<h1>{name}</h1>
<p>{tally}. A curve has the colour that marks its run in the <a href="#runs">table</a>.</p>
<h2>Probes</h2>
{probes}{panels}<h2>Newton residuals</h2>
{residuals}<h2 id="runs">Runs</h2>
{table}</body>
</html>
"##
    );
    point::write(&folder.join("index.html"), &page)
}

/// A chart of one run with a curve for each of the matrix's chosen probes.
fn panel(matrix: &Matrix, row: &Row) -> Option<Chart> {
    let title = format!("{}: {}", row.run.number, row.run.values().collect::<Vec<_>>().join(", "));
    let (record, mut chart) = (row.record.as_ref()?, Chart::new(&title, "time", ""));
    let curve =
        |(colour, name): (usize, &String)| Curve { label: name.clone(), colour, points: record.curve(name) };
    chart.curves.extend(matrix.panels().iter().enumerate().map(curve));
    Some(chart)
}

/// A chart with a curve for each run that was started.
fn overlay(mut chart: Chart, rows: &[Row], points: impl Fn(&Record) -> Vec<(f64, f64)>) -> Chart {
    let started = rows.iter().filter_map(|row| Some((row.run, row.record.as_ref()?)));
    for (colour, (run, record)) in started.enumerate() {
        let label = format!("{}: {}", run.number, run.values().collect::<Vec<_>>().join(", "));
        chart.curves.push(Curve { label, colour, points: points(record) });
    }
    chart
}

fn table(plan: &Plan, rows: &[Row]) -> String {
    let header: String = report::header(plan).map(|name| format!("<th>{}</th>", xml_text(name))).collect();
    let mut table = format!("<table>\n<tr>{header}</tr>\n");
    let mut colours = (0..).map(plot::colour);
    for row in rows {
        let mark = row.record.as_ref().and_then(|_| colours.next());
        let mark = mark.map(|(red, green, blue)| {
            format!(" style=\"border-left: 6px solid rgb({red}, {green}, {blue})\"")
        });
        let cells = row.cells(plan, progress::number, xml_text).join("</td><td>");
        table += &format!(
            "<tr class=\"{}\"{}><td>{cells}</td></tr>\n",
            row.verdict().word(),
            mark.unwrap_or_default()
        );
    }
    table + "</table>\n"
}
