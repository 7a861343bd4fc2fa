//! The blessed results of a matrix.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use billet_core::job::{Source, syntax};
use billet_core::plugin::schema;
use billet_core::text;
use billet_sdk::schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::curves::Curves;
use super::expect::{Expectation, Tolerance};
use super::file::Matrix;
use super::plan::Plan;
use super::report::{Row, Verdict};
use crate::cli::progress;
use crate::{Error, Result};

/// The version of the file's layout that this build writes, and the newest that it reads.
const FORMAT: u32 = 2;

pub struct Baseline {
    file: PathBuf,
    tolerance: Tolerance,
    content: Content,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(crate = "billet_sdk::schemars")]
struct Content {
    /// The version of the baseline format. A newer baseline needs a newer Billet.
    #[schemars(range(min = 1, max = FORMAT))]
    format: u32,
    /// For each run by name, the last value of each probe.
    runs: BTreeMap<String, BTreeMap<String, f64>>,
    /// From format 2 on, the whole course of the probes. A run that was blessed before that has none.
    #[serde(default)]
    curves: BTreeMap<String, Curves>,
}

impl Baseline {
    /// The baseline that a matrix names, if it names one.
    pub fn open(matrix: &Matrix, bless: bool) -> Result<Option<Self>> {
        let mut baseline = None;
        for (index, expectation) in matrix.expectations().iter().enumerate() {
            let &Expectation::Baseline { ref file, tolerance: relative, absolute } = expectation else {
                continue;
            };
            let (file, blame) =
                (matrix.path(file), |error: Error| matrix.blame(&["expect"], error.at(index)));
            if baseline.is_some() {
                return Err(blame(Error::input("a matrix has one baseline").help("keep one of the two")));
            }
            if !bless && !file.exists() {
                let error = Error::input(format!("there is no baseline {}", file.display()));
                return Err(blame(error.help("write it with --bless")));
            }
            baseline = Some(Self {
                content: Content::read(&file)?,
                file,
                tolerance: Tolerance { relative, absolute },
            });
        }
        if bless && baseline.is_none() {
            let error = Error::input("--bless has no baseline to write")
                .help("add `Baseline(file: \"NAME.baseline.ron\", tolerance: 1e-6)` to `expect`");
            return Err(matrix.blame(&["expect"], error));
        }
        Ok(baseline)
    }

    /// Adds its complaints to the runs that finished.
    pub fn judge(&self, rows: &mut [Row]) {
        let missing = |what: &str| Some(format!("{what} is not in the baseline; add it with --bless"));
        for row in rows {
            let run = row.run;
            let Some(blessed) = self.content.runs.get(&run.name()) else {
                row.judge(|_| missing("this run"));
                continue;
            };
            if run.refusal.is_some() {
                row.complain("this run is in the baseline, and is now skipped".to_owned());
            }
            for probe in run.probes.iter().filter(|probe| !blessed.contains_key(*probe)) {
                row.judge(|_| missing(&format!("`{probe}`")));
            }
            for (probe, &value) in blessed {
                row.judge(|record| {
                    let curves =
                        || self.content.curves.get(&run.name())?.compare(record, probe, self.tolerance);
                    self.tolerance.compare(record, probe, None, value, "the baseline has").or_else(curves)
                });
            }
        }
    }

    /// Fails if the whole matrix no longer does a run that was blessed, whichever shard would.
    pub fn check_coverage(&self, plan: &Plan) -> Result<()> {
        let current = plan.valid_names();
        let lost: Vec<_> = self.content.runs.keys().filter(|name| !current.contains(*name)).collect();
        let Some(first) = lost.first() else { return Ok(()) };
        let (count, file) = (lost.len(), self.file.display());
        Err(Error::analysis(format!(
            "{count} of the runs in {file} are now skipped or gone, such as {first}"
        ))
        .help("bring them back, or drop them with --bless"))
    }

    /// Enters the runs that passed, keeps the matrix's other runs, and drops those that it no longer has.
    pub fn bless(&self, rows: &[Row], plan: &Plan, is_shard: bool) -> Result<()> {
        let failed = |cause| Error::writing(&self.file, cause).help("check the baseline's folder");
        // Shards that end together take turns, and each reads what the others have written.
        let lock = || {
            File::create(self.file.with_added_extension("lock")).and_then(|file| file.lock().map(|()| file))
        };
        let _turn = is_shard.then(lock).transpose().map_err(failed)?;
        let mut content = Content::read(&self.file)?;
        let current = plan.valid_names();
        content.format = FORMAT;
        content.runs.retain(|name, _| current.contains(name));
        content.curves.retain(|name, _| current.contains(name));
        let passed: Vec<_> = rows.iter().filter(|row| row.verdict() == Verdict::Passed).collect();
        for row in &passed {
            let values = row.run.probes.iter().filter_map(|probe| Some((probe.clone(), row.last(probe)?)));
            content.runs.insert(row.run.name(), values.collect());
            content
                .curves
                .extend(row.finished().map(|record| (row.run.name(), Curves::of(record, &row.run.probes))));
        }
        let text = format!("// Written by `billet matrix --bless`.\n{}\n", syntax::write(&content, 3)?);
        let draft = self.file.with_added_extension(format!("{}.part", std::process::id()));
        File::create(&draft)
            .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
            .and_then(|()| fs::rename(&draft, &self.file))
            .map_err(failed)?;
        progress::say(&format!("blessed {} of the runs into {}", passed.len(), self.file.display()));
        Ok(())
    }
}

impl Content {
    /// The content of a file; empty if there is no file yet.
    fn read(file: &Path) -> Result<Self> {
        if !file.exists() {
            return Ok(Self { format: FORMAT, runs: BTreeMap::new(), curves: BTreeMap::new() });
        }
        let source = Source::new(file, text::read(file)?)?;
        schema::check_ranges(&schema::of::<Self>(), source.text())
            .and_then(|()| syntax::check_keys(source.text()))
            .and_then(|()| syntax::parse(source.text()))
            .and_then(|content: Self| match content.curves.iter().find(|(_, curves)| !curves.is_whole()) {
                Some((name, _)) => {
                    Err(Error::input("these curves do not fit their times").at(name).at("curves"))
                }
                None => Ok(content),
            })
            .map_err(|error| source.locate(error))
    }
}
