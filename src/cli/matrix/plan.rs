//! The runs of a matrix, each checked before any starts.

use std::collections::BTreeSet;
use std::path::Path;
use std::str::FromStr;

use billet_core::error::At;
use billet_core::model::Model;

use super::axes::{Grid, Setting, covers};
use super::expect::check_time;
use super::file::Matrix;
use crate::{Error, Job, Place, Plugins, Result};

pub struct Plan {
    /// The paths that vary.
    pub paths: Vec<String>,
    /// The probes of any run.
    pub probes: Vec<String>,
    pub runs: Vec<Run>,
    pub excluded: usize,
    /// Whether any run is on two grids.
    pub has_patch: bool,
}

pub struct Run {
    /// Its place in the whole matrix, from 1.
    pub number: usize,
    fixed: Vec<Setting>,
    pub varied: Vec<Setting>,
    pub probes: Vec<String>,
    /// Why it is impossible, if it is.
    pub refusal: Option<String>,
    /// Whether its analysis may give up.
    pub may_stop: bool,
}

/// The `index`-th of `count` shares, from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Plan {
    pub fn new(matrix: &Matrix, plugins: Plugins) -> Result<Self> {
        let job = Job::open_with(matrix.job(), plugins).map_err(|error| match error.place() {
            Some(_) => error,
            None => matrix.blame(&["job"], error),
        })?;
        let Grid { fixed, paths, combinations, excluded, may_stop } = Grid::new(matrix, &job.plugins().0)?;
        let (mut runs, mut has_patch) = (Vec::new(), false);
        for (index, varied) in combinations.into_iter().enumerate() {
            let may_stop = may_stop.iter().any(|rule| covers(rule, &varied));
            let mut run = Run {
                number: index + 1,
                fixed: fixed.clone(),
                varied,
                probes: Vec::new(),
                refusal: None,
                may_stop,
            };
            let changed =
                run.settings().try_fold(job.clone(), |job, setting| job.set(&setting.path, &setting.value));
            match changed.and_then(Job::prepare) {
                Ok(prepared) => {
                    check_questions(matrix, prepared.model(), &paths)?;
                    has_patch |= prepared.has_patch();
                    run.probes = prepared.model().probe_names().map(str::to_owned).collect();
                }
                Err(error) if error.is_incompatible() => run.refusal = Some(error.message().to_owned()),
                Err(error) => return Err(run.blame(matrix, &error)),
            }
            runs.push(run);
        }
        if runs.iter().all(|run| run.refusal.is_some()) {
            let reason = runs.iter().find_map(|run| run.refusal.as_deref()).unwrap_or("all are excluded");
            let error = Error::input(format!("no run of the matrix is valid: {reason}"));
            return Err(matrix.blame(&["vary"], error.help("add values that go together")));
        }
        let mut seen = BTreeSet::new();
        let probes =
            runs.iter().flat_map(|run| &run.probes).filter(|probe| seen.insert(*probe)).cloned().collect();
        Ok(Self { paths, probes, runs, excluded, has_patch })
    }

    /// The names of the runs that are possible.
    pub fn valid_names(&self) -> BTreeSet<String> {
        self.runs.iter().filter(|run| run.refusal.is_none()).map(Run::name).collect()
    }

    /// The runs of a shard. Valid and impossible ones are each dealt out in turn.
    pub fn share(&self, shard: Option<Shard>) -> Vec<&Run> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
        let mut dealt = [0, 0];
        let is_mine = |run: &&Run| {
            let turn = &mut dealt[usize::from(run.refusal.is_some())];
            *turn = *turn % count + 1;
            *turn == index
        };
        self.runs.iter().filter(is_mine).collect()
    }
}

/// Checks that a run has the probes and the times that the matrix asks about.
fn check_questions(matrix: &Matrix, model: &Model, paths: &[String]) -> Result<()> {
    for (index, expectation) in matrix.expectations().iter().enumerate() {
        expectation.check(model, paths).at(index).map_err(|error| matrix.blame(&["expect"], error))?;
    }
    let is_unknown = |probe: &String| !model.probe_names().any(|name| name == probe);
    if let Some(index) = matrix.panels().iter().position(is_unknown) {
        let error = Error::unknown("probe", &matrix.panels()[index], model.probe_names());
        return Err(matrix.blame(&["panels", &index.to_string()], error));
    }
    matrix.residuals().iter().try_for_each(|(title, time)| {
        check_time(*time, model).map_err(|error| matrix.blame(&["residuals", title], error))
    })
}

impl Run {
    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.fixed.iter().chain(&self.varied)
    }

    /// What tells it from the other runs, whatever their number.
    pub fn name(&self) -> String {
        match &self.varied[..] {
            [] => "the job".to_owned(),
            varied => varied.iter().map(Setting::argument).collect::<Vec<_>>().join("; "),
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.varied.iter().map(|setting| setting.value.as_str())
    }

    /// Points an error of its job at the value of the matrix that caused it, or else at `job`.
    fn blame(&self, matrix: &Matrix, error: &Error) -> Error {
        let origin = |setting: &Setting| Place::line(Path::new("--set"), 1, &setting.argument());
        let (keys, message) = match self.settings().find(|setting| error.place() == Some(&origin(setting))) {
            Some(setting) => (setting.keys.clone(), error.message().to_owned()),
            None => {
                let place = error.place().map(|place| format!("{place}: ")).unwrap_or_default();
                (vec!["job".to_owned()], format!("{place}{}", error.message()))
            }
        };
        let remedy = error.remedy().map(|remedy| format!("{remedy}\n")).unwrap_or_default();
        matrix.blame(
            &keys,
            Error::input(message).help(format!("{remedy}this is run {}: {}", self.number, self.name())),
        )
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write I/N with I from 1 to N, such as 2/8"),
        }
    }
}
