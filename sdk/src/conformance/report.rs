//! What the checks measured.

use std::fmt;

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
enum Finding {
    AtMost { value: f64, limit: f64 },
    AtLeast { value: f64, limit: f64 },
    Holds(bool),
}

impl Finding {
    /// How far it is beyond its limit: positive for a failure, and infinite for a NaN.
    fn excess(self) -> f64 {
        let excess = match self {
            Self::AtMost { value, limit } => value - limit,
            Self::AtLeast { value, limit } => limit - value,
            Self::Holds(holds) => f64::from(!holds),
        };
        if excess.is_nan() { f64::INFINITY } else { excess }
    }
}

/// The worst finding of each check so far.
#[derive(Default)]
pub(super) struct Checks(Vec<(String, Finding)>);

impl Checks {
    pub fn at_most(&mut self, name: &str, value: f64, limit: f64) {
        self.note(name, Finding::AtMost { value, limit });
    }

    pub fn at_least(&mut self, name: &str, value: f64, limit: f64) {
        self.note(name, Finding::AtLeast { value, limit });
    }

    pub fn holds(&mut self, name: &str, holds: bool) {
        self.note(name, Finding::Holds(holds));
    }

    fn note(&mut self, name: &str, finding: Finding) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, worst)) if finding.excess() > worst.excess() => *worst = finding,
            Some(_) => {}
            None => self.0.push((name.to_owned(), finding)),
        }
    }
}

/// The checks of one plugin. It displays as a heading and a line per check.
pub struct Report {
    heading: String,
    checks: Checks,
    /// What ended the checks early.
    error: Option<Error>,
}

impl Report {
    pub(super) fn new(heading: String, checks: Checks, outcome: Result<()>) -> Self {
        Self { heading, checks, error: outcome.err() }
    }

    /// Whether all checks ran and passed.
    pub fn passed(&self) -> bool {
        self.error.is_none() && self.checks.0.iter().all(|(_, finding)| finding.excess() <= 0.0)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.heading)?;
        for (name, finding) in &self.checks.0 {
            write!(f, "\n  {} {name}", if finding.excess() <= 0.0 { "ok    " } else { "FAILED" })?;
            match finding {
                Finding::AtMost { value, limit } => write!(f, ": {value:.1e} (at most {limit:.0e})")?,
                Finding::AtLeast { value, limit } => write!(f, ": {value:.2e} (at least {limit:.0e})")?,
                Finding::Holds(_) => {}
            }
        }
        if let Some(error) = &self.error {
            write!(f, "\n  FAILED {}", error.message())?;
            error.remedy().iter().try_for_each(|remedy| write!(f, "\n         {remedy}"))?;
        }
        Ok(())
    }
}
