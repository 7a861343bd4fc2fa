//! What the runs of a matrix are held to.

use std::collections::BTreeMap;
use std::path::PathBuf;

use billet_core::error::At;
use billet_core::model::Model;
use billet_sdk::schemars::JsonSchema;
use serde::Deserialize;

use super::plan::{Plan, Run};
use super::record::{Record, coincide};
use super::report::{Row, Verdict};
use crate::{Error, Result};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
pub enum Expectation {
    /// A probe has a known value.
    Near {
        probe: String,
        value: f64,
        #[schemars(range(min = 0))]
        tolerance: f64,
        #[serde(default)]
        #[schemars(range(min = 0))]
        absolute: f64,
        at: Option<f64>,
    },
    /// A probe is near its median over the runs that have the same values at the paths in `per`.
    Agree {
        probe: String,
        #[schemars(range(min = 0))]
        tolerance: f64,
        #[serde(default)]
        #[schemars(range(min = 0))]
        absolute: f64,
        at: Option<f64>,
        #[serde(default)]
        per: Vec<String>,
    },
    /// A whole run takes at most this many iterations.
    Iterations { newton: Option<usize>, linear: Option<usize> },
    /// Each value of the axis `along` takes fewer than the one before it, by at least the share `by`.
    Falls {
        count: Count,
        along: String,
        #[serde(default)]
        #[schemars(range(min = 0, max = 1))]
        by: f64,
    },
    /// Every probe keeps near the curve that was blessed.
    Baseline {
        file: PathBuf,
        #[schemars(range(min = 0))]
        tolerance: f64,
        #[serde(default)]
        #[schemars(range(min = 0))]
        absolute: f64,
    },
}

/// What a whole run has done.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(crate = "billet_sdk::schemars")]
pub enum Count {
    Newton,
    Linear,
    Coarse,
}

impl Count {
    fn of(self, Record { summary, .. }: &Record) -> (usize, &'static str) {
        match self {
            Self::Newton => (summary.newton_iterations, "Newton iterations"),
            Self::Linear => (summary.linear_iterations, "linear iterations"),
            Self::Coarse => (summary.coarse_solves, "coarse solves"),
        }
    }
}

/// How far a value may be off: the sum of a share of the wanted value and an absolute amount.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Expectation {
    /// Refuses an expectation that cannot be judged on this model, with these varied paths.
    pub fn check(&self, model: &Model, paths: &[String]) -> Result<()> {
        if let Self::Near { probe, at, .. } | Self::Agree { probe, at, .. } = self {
            if !model.probe_names().any(|name| name == probe) {
                return Err(Error::unknown("probe", probe, model.probe_names()).at("probe"));
            }
            at.map_or(Ok(()), |time| check_time(time, model)).at("at")?;
        }
        match self {
            Self::Agree { per, .. } => match per.iter().find(|path| !paths.contains(path)) {
                Some(stray) => Err(Error::unknown("varied path", stray, paths).at("per")),
                None => Ok(()),
            },
            Self::Falls { along, .. } => match axis(along).find(|path| !paths.iter().any(|it| it == path)) {
                Some(stray) => Err(Error::unknown("varied path", stray, paths).at("along")),
                None => Ok(()),
            },
            Self::Iterations { newton: None, linear: None } => {
                Err(Error::input("this caps nothing").help("give `newton`, `linear` or both"))
            }
            Self::Baseline { .. } if model.probe_names().next().is_none() => {
                Err(Error::input("a baseline holds probes, and the job has none")
                    .help("add `probes` to the job"))
            }
            _ => Ok(()),
        }
    }

    /// Adds its complaints to the runs that finished. A baseline does that itself.
    pub fn judge(&self, rows: &mut [Row], plan: &Plan) {
        match *self {
            Self::Near { ref probe, value, tolerance: relative, absolute, at } => {
                for row in rows {
                    row.judge(|record| {
                        Tolerance { relative, absolute }.compare(record, probe, at, value, "expected")
                    });
                }
            }
            Self::Agree { ref probe, tolerance: relative, absolute, at, ref per } => {
                for group in groups(rows, |path| per.contains(path)) {
                    let median = median(group.iter().filter_map(|row| row.finished()?.value(probe, at)));
                    let tolerance = Tolerance { relative, absolute };
                    // Other shards may hold its peers, and a run of this one that gave up is none.
                    let is_peer =
                        |run: &&Run| run.refusal.is_none() && shared(run, per).eq(shared(group[0].run, per));
                    let stopped = group.iter().filter(|row| row.verdict() == Verdict::Stopped).count();
                    let is_alone = plan.runs.iter().filter(is_peer).count() < 2 + stopped;
                    for row in group {
                        row.judge(|_| is_alone.then(|| format!("`{probe}` has no other run to agree with")));
                        row.judge(|record| {
                            tolerance.compare(record, probe, at, median, "the runs' median is")
                        });
                    }
                }
            }
            Self::Iterations { newton, linear } => {
                let excess = |kind: &str, count: usize, cap: Option<usize>| {
                    cap.filter(|&cap| count > cap)
                        .map(|cap| format!("{count} {kind} iterations, above the cap of {cap}"))
                };
                for row in rows {
                    row.judge(|record| excess("Newton", record.summary.newton_iterations, newton));
                    row.judge(|record| excess("linear", record.summary.linear_iterations, linear));
                }
            }
            Self::Falls { count, ref along, by } => {
                for group in groups(rows, |path| axis(along).all(|varied| varied != path)) {
                    let mut before = None;
                    for row in group {
                        let number = row.run.number;
                        row.judge(|record| {
                            let (now, what) = count.of(record);
                            let (run, then) = before.replace((number, now))?;
                            (now >= then || now as f64 > (1.0 - by) * then as f64)
                                .then(|| format!("{now} {what} save too little of the {then} of run {run}"))
                        });
                    }
                }
            }
            Self::Baseline { .. } => {}
        }
    }
}

/// A run's values at these paths.
fn shared<'a>(run: &'a Run, paths: &'a [String]) -> impl Iterator<Item = &'a String> {
    run.varied.iter().filter(|setting| paths.contains(&setting.path)).map(|setting| &setting.value)
}

/// The paths of an axis.
fn axis(key: &str) -> impl Iterator<Item = &str> {
    key.split(',').map(str::trim)
}

/// The rows, sorted by their values at the shared paths.
fn groups<'a, 'b>(
    rows: &'a mut [Row<'b>],
    is_shared: impl Fn(&String) -> bool,
) -> impl Iterator<Item = Vec<&'a mut Row<'b>>> {
    let mut groups: BTreeMap<Vec<&String>, Vec<&mut Row>> = BTreeMap::new();
    for row in rows {
        let shared = row.run.varied.iter().filter(|setting| is_shared(&setting.path));
        groups.entry(shared.map(|setting| &setting.value).collect()).or_default().push(row);
    }
    groups.into_values()
}

impl Tolerance {
    /// The complaint about a probe that is not near `wanted`; `source` says where that comes from.
    pub fn compare(
        self,
        record: &Record,
        probe: &str,
        at: Option<f64>,
        wanted: f64,
        source: &str,
    ) -> Option<String> {
        let subject = format!("`{probe}`{}", at.map(|time| format!(" at time {time}")).unwrap_or_default());
        let Some(value) = record.value(probe, at) else {
            return Some(format!("no increment gives {subject}"));
        };
        let (difference, allowed) = ((value - wanted).abs(), self.relative * wanted.abs() + self.absolute);
        let is_near = difference.is_finite() && difference <= allowed;
        (!is_near).then(|| {
            format!("{subject} is {value:?}, but {source} {wanted:?}: off by {difference:.1e}, allowed {allowed:.1e}")
        })
    }
}

/// Refuses a time outside the analysis.
pub fn check_time(time: f64, model: &Model) -> Result<()> {
    let end = model.end_time();
    if time > 0.0 && (time <= end || coincide(time, end)) {
        return Ok(());
    }
    Err(Error::input(format!("the job does not reach time {time}"))
        .help(format!("give one above 0 and at most {end}")))
}

/// The middle one of the finite values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
