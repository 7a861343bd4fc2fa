//! Flows through remeshings, and small versions of the examples.

use billet_fem::sdk::prelude::*;
use billet_fem::{Job, Results};

use super::{block, pressure};
use crate::common::{Folder, assert_near, repository};
use crate::fixtures::{last, observe, run, with};

fn example(name: &str, changes: &[(&str, &str)]) -> Job {
    with(Job::open(repository(&format!("configs/{name}.ron"))).unwrap(), changes)
}

#[track_caller]
fn assert_keeps_volume(results: &Results, share: f64) {
    let volumes = results.probe("volume").unwrap();
    volumes.iter().for_each(|&volume| assert_near(volume, volumes[0], share));
}

#[test]
fn remeshing_leaves_a_homogeneous_flow_as_it_is() {
    let common = [
        ("mesh.cells", "(4, 4, 4)"),
        ("steps.0.increment", "Fixed(0.02)"),
        ("remesh", "Topological(size: 0.4, quality: 0.4)"),
    ];
    let pushed = [
        ("tools", "{}"),
        ("contact", "[]"),
        ("steps.0.conditions.3", r#"Fix(on: Within((0, 0, 2), (2, 2, 2)), z: -1)"#),
    ];
    let reaction = [("probes.force", r#"Reaction(on: "z1", component: Z, scale: -1)"#)];
    for changes in [common.to_vec(), [&common[..], &pushed, &reaction].concat()] {
        let misfit = |end: &Snapshot| {
            let (mesh, displacement) = (end.deformed_mesh(), end.field("displacement").unwrap());
            let shares = Vector3::new(1.0 - 0.5_f64.sqrt(), 1.0 - 0.5_f64.sqrt(), -1.0);
            let at = |node: usize| Vector3::from(mesh.positions()[node]).component_mul(&shares);
            (0..mesh.node_count())
                .map(|node| (Vector3::from_column_slice(displacement.at(node)) - at(node)).norm())
                .fold(0.0, f64::max)
        };
        let (misfit, results) = observe(block(&changes), misfit);
        assert!(
            results.statistics().remeshings >= 2 && misfit < 2e-4,
            "{misfit}, {:?}",
            results.statistics()
        );
        assert_near(last(&results, "force"), pressure(1.01) * 8.0 / 1.01, 5e-4);
        assert_near(last(&results, "strain"), 2f64.ln(), 1e-4);
        assert_near(last(&results, "widening"), 8f64.sqrt() - 2.0, 2e-4);
    }
}

#[test]
fn the_hole_of_a_ring_widens_at_low_friction_and_closes_at_high() {
    let [low, high] = ["Tresca(factor: 0.02)", "Tresca(factor: 0.5)"].map(|friction| {
        run(example("ring_test", &[("mesh.cells", "(5, 9, 3)"), ("contact.0.friction", friction)]))
    });
    // Without friction the radius of 15 would grow by 6.2.
    assert!((3.0..6.2).contains(&last(&low, "hole")) && last(&high, "hole") < -2.0);
    [low, high].iter().for_each(|results| assert_keeps_volume(results, 2e-3));
}

#[test]
fn a_cylinder_barrels_between_rough_dies() {
    let results = run(example("upsetting", &[("mesh.cells", "(2, 6, 10)")]));
    assert!(results.statistics().remeshings > 0 && last(&results, "waist") > 10.0 * (3f64.sqrt() - 1.0));
    assert!(last(&results, "rim") < 0.5 * last(&results, "waist"));
    assert_keeps_volume(&results, 2e-3);
}

#[test]
fn a_small_closed_die_forging_finishes() {
    let results =
        run(example("closed_die", &[("mesh.cells", "(2, 8, 12)"), ("remesh", "Topological(size: 4)")]));
    assert!(results.statistics().remeshings >= 5);
    assert_keeps_volume(&results, 1e-2);
}

#[test]
fn a_small_ring_is_rolled() {
    let changes =
        [("mesh.cells", "(2, 40, 2)"), ("remesh", "Topological(size: 3)"), ("steps.0.duration", "6")];
    let results = run(example("ring_rolling", &changes));
    assert!(results.statistics().remeshings > 0 && last(&results, "widening") > 0.3);
    assert_keeps_volume(&results, 1e-2);
}

#[test]
fn coarse_meshes_precondition_flow_and_elasticity() {
    let flow = example("upsetting", &[("steps.0.duration", "0.02"), ("steps.0.increment", "Fixed(0.01)")]);
    let elastic = Job::open(repository("configs/bracket.ron")).unwrap();
    for (job, method) in [(flow, "Gmres"), (elastic, "Cg")] {
        let job = with(job, &[("strategy", "Newton(forcing: Exact(tolerance: 1e-8))")]);
        let exact = run(with(job.clone(), &[("solver", "Direct")]));
        for name in ["NodeNested", "NonNested"] {
            let results = run(with(
                job.clone(),
                &[("solver", &format!("{method}(preconditioner: {name}(coarsest: 200))"))],
            ));
            let each = results.statistics().linear_iterations / results.statistics().linear_solves;
            assert!((3..80).contains(&each), "{method} with {name}: {each} iterations a solve");
            let (probe, values) = exact.probes().next().unwrap();
            assert_near(last(&results, probe), values[values.len() - 1], 1e-5);
        }
    }
}

#[test]
fn a_flow_is_written_in_its_present_shape_on_each_mesh() {
    let (folder, job) = (Folder::new(), repository("configs/matrices/jobs/squeeze.ron"));
    let sets = ["--set", "remesh=Topological(size: 0.5)", "--set", "output=[Vtu(every: 100)]"];
    folder
        .billet(&[&["run", job.to_str().unwrap(), "--out", "out"], &sets[..]].concat())
        .expect(0, &["remeshed at time 0,"]);
    let summary: serde_json::Value = serde_json::from_str(&folder.read("out/summary.json")).unwrap();
    let header = std::fs::read(folder.path("out/squeeze_0001.vtu")).unwrap();
    let nodes = format!("NumberOfPoints=\"{}\"", summary["unknowns"].as_u64().unwrap() / 4);
    assert!(String::from_utf8_lossy(&header).contains(&nodes) && summary["remeshings"].as_u64() > Some(0));
}
