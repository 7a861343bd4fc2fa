//! The solid shell and its meshes.

mod cell;
mod meshes;
mod structures;

use billet_fem::Job;

const ELASTIC: &str = "Elastic(young: 1000, poisson: 0.25)";

/// A job of solid shells, with one probe named `it`.
fn shell(mesh: &str, material: &str, conditions: &str, probe: &str) -> Job {
    let text = format!(
        r#"(mesh: {mesh}, materials: {{"m": {material}}}, parts: [(material: "m", element: SolidShell)],
            steps: [(conditions: [{conditions}])], probes: {{"it": {probe}}}, solver: Direct)"#
    );
    Job::from_ron(&text).unwrap()
}

/// Such a job with every node held.
fn held(mesh: &str, material: &str) -> Job {
    shell(mesh, material, "Hold(on: All)", "Reaction(component: X)")
}

#[track_caller]
fn probe(job: Job) -> f64 {
    job.run().unwrap_or_else(|error| panic!("{error}")).last("it").unwrap()
}
