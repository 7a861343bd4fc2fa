//! The matrix as the user writes it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use billet_core::job::{Named, Source, outline, syntax};
use billet_core::plugin::schema;
use billet_core::text;
use billet_sdk::schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::expect::Expectation;
use crate::{Error, Result};

/// The fields of the file. Values for the job are only checked for their shape here, and taken as text.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Matrix")]
#[schemars(crate = "billet_sdk::schemars")]
struct Fields {
    /// The version of the matrix format. A newer matrix needs a newer Billet.
    #[serde(rename = "format")]
    #[schemars(range(min = 1, max = 1))]
    _format: Option<u32>,
    job: PathBuf,
    #[serde(default, rename = "set")]
    #[schemars(skip)]
    _set: Named<IgnoredAny>,
    #[serde(default, rename = "vary")]
    #[schemars(skip)]
    _vary: Named<IgnoredAny>,
    #[serde(default, rename = "exclude")]
    #[schemars(skip)]
    _exclude: Vec<Named<IgnoredAny>>,
    #[serde(default, rename = "may_stop")]
    #[schemars(skip)]
    _may_stop: Vec<Named<IgnoredAny>>,
    /// The seconds after which a run is stopped.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1e7))]
    timeout: Option<f64>,
    #[serde(default)]
    expect: Vec<Expectation>,
    #[serde(default)]
    residuals: Named<f64>,
    #[serde(default)]
    panels: Vec<String>,
}

pub struct Matrix {
    source: Source,
    fields: Fields,
}

/// A value of the file, with the keys that lead to it.
#[derive(Clone)]
pub struct Member<'a> {
    pub keys: Vec<String>,
    pub text: &'a str,
}

impl Matrix {
    const DEFAULT_TIMEOUT: f64 = 600.0;

    pub fn read(file: &Path) -> Result<Self> {
        let source = Source::new(file, text::read(file)?)?;
        let fields = syntax::check_keys(source.text())
            .and_then(|()| schema::check_ranges(&schema::of::<Fields>(), source.text()))
            .and_then(|()| syntax::parse(source.text()))
            .map_err(|error| source.locate(error))?;
        Ok(Self { source, fields })
    }

    pub fn name(&self) -> String {
        self.source.file().file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Where a file that the matrix names is.
    pub fn path(&self, written: &Path) -> PathBuf {
        self.source.folder().join(written)
    }

    pub fn job(&self) -> PathBuf {
        self.path(&self.fields.job)
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_secs_f64(self.fields.timeout.unwrap_or(Self::DEFAULT_TIMEOUT))
    }

    pub fn expectations(&self) -> &[Expectation] {
        &self.fields.expect
    }

    /// The title and the time of each increment whose residuals are plotted.
    pub fn residuals(&self) -> &[(String, f64)] {
        &self.fields.residuals.0
    }

    /// The probes that are drawn together, in a panel for each run.
    pub fn panels(&self) -> &[String] {
        &self.fields.panels
    }

    /// The entries or items of a field; none if it is left out.
    pub fn members(&self, field: &str) -> Vec<Member<'_>> {
        let whole = Member { keys: Vec::new(), text: self.source.text() };
        whole.members().iter().filter(|member| member.key() == field).flat_map(Member::members).collect()
    }

    /// Points an error at the value that `keys` lead to.
    pub fn blame(&self, keys: &[impl AsRef<str>], error: Error) -> Error {
        self.source.locate(keys.iter().rev().fold(error, |error, key| error.at(key.as_ref())))
    }
}

impl Member<'_> {
    pub fn key(&self) -> &str {
        self.keys.last().map_or("", String::as_str)
    }

    pub fn members(&self) -> Vec<Self> {
        let member = |child: outline::Child| Self {
            keys: self.keys.iter().cloned().chain([child.key]).collect(),
            text: &self.text[child.value],
        };
        outline::children(self.text).map(member).collect()
    }

    /// Its text on one line, the same whatever its layout and comments.
    pub fn canonical(&self) -> String {
        let mut line = String::new();
        for token in outline::tokens(self.text).map(|token| &self.text[token]) {
            if matches!(token, ")" | "]" | "}") && line.ends_with(", ") {
                line.truncate(line.len() - 2);
            }
            line += token;
            if matches!(token, "," | ":") {
                line.push(' ');
            }
        }
        line
    }
}
