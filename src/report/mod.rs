//! `report.html`: one page with the part, the curves and the job, which needs no network.

mod film;
mod skin;
mod tool;

use billet_core::checkpoint::Checkpoint;
use billet_core::error::Result;
use billet_core::text::xml_text;
use film::Film;
use serde_json::{Value, json};

use crate::Results;

/// The most points of a curve, warnings, and bytes of the job that a page holds.
const MOST_POINTS: usize = 2000;
const MOST_WARNINGS: usize = 200;
const LONGEST_JOB: usize = 200_000;

pub(crate) struct Report {
    pub film: Film,
    title: String,
    job: String,
    /// The warnings of earlier processes, and what gives those of this one.
    warnings: (Vec<String>, fn() -> Vec<String>),
}

impl Report {
    pub fn new(title: &str, job: &str, has_picture: bool, warnings: fn() -> Vec<String>) -> Self {
        let end = job.floor_char_boundary(LONGEST_JOB);
        let job =
            format!("{}{}", &job[..end], if end < job.len() { "\n... and so on in job.ron" } else { "" });
        Self { film: Film::new(has_picture), title: title.to_owned(), job, warnings: (Vec::new(), warnings) }
    }

    fn warnings(&self) -> Vec<String> {
        let mut all = self.warnings.0.clone();
        all.extend(self.warnings.1().into_iter().filter(|new| !self.warnings.0.contains(new)));
        if all.len() > MOST_WARNINGS {
            all.splice(MOST_WARNINGS.., ["and more".to_owned()]);
        }
        all
    }

    /// Stores what it had after so many increments.
    pub fn save(&self, increments: usize, to: &mut Checkpoint) {
        to.put_text("results.stem", &self.title);
        to.put_json("report.warnings", &self.warnings());
        to.put_json("report.reel", &self.film.reel.until(increments));
    }

    pub fn load(&mut self, from: &Checkpoint) -> Result<()> {
        (self.warnings.0, self.film.reel) = (from.json("report.warnings")?, from.json("report.reel")?);
        Ok(())
    }

    pub fn page(&self, results: &Results, summary: &Value) -> String {
        let (times, iterations) = (results.times(), results.iterations());
        let probes = results
            .probes()
            .map(|(name, values)| (name, thinned(times.iter().copied().zip(values.iter().copied()))));
        let by_increment = || iterations.chunk_by(|a, b| a.increment == b.increment);
        let effort = |count: fn(&crate::Iteration) -> usize| {
            thinned(
                by_increment()
                    .map(|own| (own[0].increment as f64, own.iter().map(count).sum::<usize>() as f64)),
            )
        };
        let data = json!({
            "summary": summary,
            "probes": probes.collect::<Vec<_>>(),
            "frequencies": results.frequencies(),
            "residuals": thinned((1..).map(f64::from).zip(iterations.iter().map(|it| it.residual))),
            "newton": effort(|it| usize::from(it.number > 0)),
            "linear": effort(|it| it.linear_iterations),
            "warnings": self.warnings(),
            "job": self.job,
            "reel": self.film.reel,
        });
        // No text of the user's may end the element that holds it.
        let data = data.to_string().replace('<', "\\u003c");
        format!(
            include_str!("page.html"),
            title = xml_text(&self.title),
            style = include_str!("page.css"),
            data = data,
            view = include_str!("view.js"),
            page = include_str!("page.js"),
        )
    }
}

/// Few enough points to draw, with the lowest and the highest of each stretch, and the last.
fn thinned(points: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let points: Vec<_> = points.collect();
    let extremes = |stretch: &[(f64, f64)]| {
        let by_value = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        let mut ends = [stretch.iter().min_by(by_value), stretch.iter().max_by(by_value)]
            .map(|end| *end.unwrap_or(&stretch[0]));
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends
    };
    match points.len() > MOST_POINTS {
        true => points
            .chunks(points.len().div_ceil(MOST_POINTS / 2))
            .flat_map(extremes)
            .chain(points.last().copied())
            .collect(),
        false => points,
    }
}
