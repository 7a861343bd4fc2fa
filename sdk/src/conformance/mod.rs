//! Checks that a plugin keeps the promises of its kind.
//!
//! Each plugin is built from the examples in its `#[parameters]`, or from its bare name, and is held
//! to what it declares. `billet test-plugin` runs the same checks on a library.

mod algorithm;
mod contact;
mod cycle;
mod element;
mod format;
mod hardening;
mod material;
mod matrices;
mod preconditioner;
mod remesher;
mod report;
mod samples;
mod solver;
mod stepping;
mod strategy;
mod tool;
mod two_grids;
mod yield_function;

use std::path::Path;

use billet_core::plugin::{Entry, KINDS, Kind, Registry, Workshop};
use report::Checks;
#[doc(hidden)]
pub use report::Report;

use crate::prelude::*;

/// Runs the checks on every plugin that is linked into this program, and prints their results.
///
/// # Panics
/// If a check fails, or no plugin is registered.
#[track_caller]
pub fn assert_conforms() {
    let registry = Registry::linked().unwrap_or_else(|error| panic!("{error}"));
    let mut failures = Vec::new();
    assert!(!Entry::linked().is_empty(), "no plugin is registered; add a `register!` line");
    for entry in KINDS.iter().flat_map(|kind| registry.of_kind(kind.name)) {
        for text in registry.examples(entry) {
            let report = examine(&registry, entry, &text);
            println!("{report}");
            failures.extend((!report.passed()).then_some(text));
        }
    }
    assert!(failures.is_empty(), "the conformance checks fail for {}", failures.join(", "));
}

/// Runs the checks of its kind on the plugin `entry`, built from `text`.
#[doc(hidden)]
pub fn examine(registry: &Registry, entry: &Entry, text: &str) -> Report {
    let workshop = Workshop::new(registry, Path::new(""));
    let subject = Subject { builder: workshop.builder(""), text };
    let mut checks = Checks::default();
    let check = match entry.kind() {
        <dyn MeshSource>::NAME => format::check_mesh,
        <dyn Element>::NAME => element::check,
        <dyn Material>::NAME => material::check,
        <dyn YieldFunction>::NAME => yield_function::check,
        <dyn Hardening>::NAME => hardening::check_isotropic,
        <dyn Kinematic>::NAME => hardening::check_kinematic,
        <dyn Algorithm>::NAME => algorithm::check,
        <dyn ToolShape>::NAME => tool::check,
        <dyn Contact>::NAME => contact::check_formulation,
        <dyn Friction>::NAME => contact::check_friction,
        <dyn Integrator>::NAME => stepping::check_integrator,
        <dyn IncrementControl>::NAME => stepping::check_increment,
        <dyn Strategy>::NAME => strategy::check,
        <dyn Forcing>::NAME => stepping::check_forcing,
        <dyn LinearSolver>::NAME => solver::check,
        <dyn Preconditioner>::NAME => preconditioner::check,
        <dyn Smoother>::NAME => preconditioner::check_smoother,
        <dyn Cycle>::NAME => cycle::check,
        <dyn Remesher>::NAME => remesher::check,
        <dyn Reader>::NAME => format::check_reader,
        <dyn Writer>::NAME => format::check_writer,
        _ => |_: &Subject, _: &mut Checks| Err(Error::analysis("its kind has no conformance checks")),
    };
    let outcome = check(&subject, &mut checks);
    if workshop.fault().or(Ok(())).is_err() {
        // After a panic, what was measured is the guard's stand-in values.
        checks = Checks::default();
    }
    Report::new(format!("{} {text}", entry.kind()), checks, workshop.fault().or(outcome))
}

/// The plugin under test.
struct Subject<'a> {
    builder: Builder<'a>,
    text: &'a str,
}

impl Subject<'_> {
    /// A fresh instance.
    fn build<K: Kind + ?Sized>(&self) -> Result<Box<K>> {
        const REMEDY: &str = "give it an example that can be, as in #[parameters([\"Name(value: 1)\"])], or run \
            `billet test-plugin LIBRARY --with 'Name(value: 1)'`, which also has the built-in plugins";
        self.builder.build(&Slot::new(self.text)).map_err(|error| {
            let remedy = error.remedy().map_or(REMEDY.to_owned(), |own| format!("{own}; or {REMEDY}"));
            error.context("it cannot be built").help(remedy)
        })
    }
}
