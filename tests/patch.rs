//! The moving patch, against one-grid solutions at its resolution (Brunssen 2008, 6 and 7).

use std::collections::HashMap;

use billet_fem::sdk::prelude::*;
use billet_fem::{Job, Observer, Results};

use crate::common::{Folder, assert_near, repository};
use crate::fixtures::{last, observe, run, with};

type Changes<'a> = &'a [(&'a str, &'a str)];

/// The values of a field by place.
type Map = HashMap<[i64; 3], Vec<f64>>;

const ONE_GRID: Changes = &[("strategy", "Newton"), ("mesh.cells", "(60, 20, 2)")];
const PRESSED: &str = r#"(increment: Fixed(0.5), conditions: [Fix(on: "z0", x: 0, y: 0, z: 0)])"#;

fn indentation(changes: Changes) -> Job {
    with(Job::open(repository("configs/verify/indentation.ron")).unwrap(), changes)
}

/// The ball sinks in at `from` and then moves to `to`, by about half a coarse cell in each increment.
fn rolling([x, y]: [f64; 2], to: [f64; 2], changes: Changes) -> Job {
    let time = (to[0] - x).hypot(to[1] - y).round();
    let path = format!(
        "[(0, ({x}, {y}, 201)), (1, ({x}, {y}, 200.99)), ({}, ({}, {}, 200.99))]",
        1.0 + time,
        to[0],
        to[1]
    );
    let steps = format!("[{PRESSED}, (duration: {time}, increment: Fixed(0.5))]");
    with(indentation(&[("tools.ball.path", &path), ("steps", &steps)]), changes)
}

fn map(snapshot: &Snapshot, name: &str) -> Map {
    let (field, places) = (snapshot.field(name).unwrap(), snapshot.mesh().positions());
    let entry =
        |(node, at): (usize, &[f64; 3])| (at.map(|x| (1e4 * x).round() as i64), field.at(node).to_vec());
    places.iter().enumerate().map(entry).collect()
}

fn largest(field: &Map) -> f64 {
    field.values().flatten().fold(0.0, |most, value| value.abs().max(most))
}

/// The largest difference at the places that both have, relative to the largest value of `want`.
fn error(got: &Map, want: &Map) -> f64 {
    let pairs = got.iter().filter_map(|(at, got)| Some(got.iter().zip(want.get(at)?)));
    assert!(pairs.clone().count() > 200);
    pairs.flatten().fold(0.0, |most, (got, want)| (got - want).abs().max(most)) / largest(want)
}

fn displacements(job: Job) -> (Map, Results) {
    observe(job, |snapshot| map(snapshot, "displacement"))
}

fn mean_force(results: &Results) -> f64 {
    let forces = results.probe("force").unwrap();
    forces.iter().sum::<f64>() / forces.len() as f64
}

/// Holds the tool's force and the displacements of a job to those on one fine grid.
#[track_caller]
fn agrees(job: Job, one_grid: Changes, tolerance: f64) -> Results {
    let ((want, fine), (got, results)) = (displacements(with(job.clone(), one_grid)), displacements(job));
    assert_near(last(&results, "force"), last(&fine, "force"), tolerance);
    assert!(error(&got, &want) < tolerance, "{}", error(&got, &want));
    results
}

#[test]
fn the_patches_of_table_6_1_have_its_errors() {
    let (want, _) = displacements(indentation(ONE_GRID));
    let on_coarse_nodes = |all: &Map| -> Map {
        all.clone().into_iter().filter(|(at, _)| at.iter().all(|x| x % 10000 == 0)).collect()
    };
    for (size, nodes, bound) in [("6", 507, 1e-2), ("8", 867, 1e-3)] {
        let job = indentation(&[("strategy.size", size)]);
        let (got, results) = displacements(with(job.clone(), &[("strategy.feedback", "true")]));
        assert_eq!(results.statistics().patch_nodes, nodes);
        assert!(error(&on_coarse_nodes(&got), &want) < bound);
        // The rim is straight through the thickness, and so misses the bulge there by at least half.
        let rim = 50000 - 5000 * size.parse::<i64>().unwrap();
        let [middle, top] = [5000, 10000].map(|z| want[&[50000, rim, z]][1]);
        assert!(error(&got, &want) < (middle - top / 2.0).abs() / largest(&want));
        assert!(error(&on_coarse_nodes(&displacements(job).0), &want) < 1e-2);
    }
}

#[test]
fn feedback_holds_on_a_moving_patch() {
    agrees(rolling([5.0, 4.0], [8.0, 5.5], &[("strategy.feedback", "true")]), ONE_GRID, 0.015);
}

#[test]
fn a_whole_pass_leaves_the_force_the_groove_and_the_history_of_one_grid() {
    // The second direction is that of 6.4.2.
    for (from, to) in [([5.0, 5.0], [25.0, 5.0]), ([5.0, 2.8], [5.0 + 7.7, 2.8 + 4.4])] {
        let job = rolling(from, to, &[]);
        let look = |it: &Snapshot| [map(it, "displacement"), map(it, "equivalent_plastic_strain")];
        let ((want, fine), (got, results)) = (observe(with(job.clone(), ONE_GRID), look), observe(job, look));
        let middle = [0, 1].map(|axis| ((from[axis] + to[axis]).round() * 5e3) as i64 / 10000 * 10000);
        let depth = |field: &Map| field[&[middle[0] - 10000, middle[1], 10000]][2];
        assert_near(last(&results, "force"), last(&fine, "force"), 0.03);
        assert_near(mean_force(&results), mean_force(&fine), 0.03);
        assert_near(depth(&got[0]), depth(&want[0]), 0.03);
        assert!(error(&got[1], &want[1]) < 0.03);
    }
}

#[test]
fn history_that_the_patch_leaves_and_meets_again_is_unchanged() {
    // The ball lifts off and travels away and back, over grids that do not match.
    let path = "[(0, (5, 5, 201)), (1, (5, 5, 200.99)), (2, (5, 5, 201.1)), (3, (17.3, 6.1, 201.1)), (4, (5, 5, 201.1))]";
    let history = |duration: f64| {
        let steps = format!("[{PRESSED}, (duration: {duration}, increment: Fixed(0.1))]");
        let job = indentation(&[
            ("tools.ball.path", path),
            ("steps", &steps),
            ("strategy.grid", "Lattice(67, 23, 2)"),
        ]);
        observe(job, |snapshot| map(snapshot, "equivalent_plastic_strain")).0
    };
    let (lifted, returned) = (history(1.0), history(3.0));
    assert!(largest(&lifted) > 1e-3 && error(&returned, &lifted) < 1e-12);
}

#[test]
fn a_lattice_that_matches_no_coarse_cell_gives_its_own_one_grid_force() {
    let job = rolling([5.0, 5.0], [9.0, 5.6], &[("strategy.grid", "Lattice(67, 23, 2)")]);
    let fine = run(with(job.clone(), &[("strategy", "Newton"), ("mesh.cells", "(67, 23, 2)")]));
    assert_near(mean_force(&run(job)), mean_force(&fine), 0.01);
}

#[test]
fn the_patch_goes_up_to_the_edge_and_round_a_corner() {
    agrees(rolling([4.0, 3.0], [0.5, 0.5], &[]), ONE_GRID, 0.03);
}

#[test]
fn the_patch_grows_when_yielding_reaches_its_rim() {
    let results = agrees(indentation(&[("strategy.size", "2")]), ONE_GRID, 0.05);
    assert!(results.statistics().patch_nodes > 243);
}

#[test]
fn yielding_far_from_the_patch_stops_the_run_and_is_named() {
    let conditions = r#"[Fix(on: "z0", x: 0, y: 0, z: 0), Pressure(on: "x1", value: 900)]"#;
    let error = indentation(&[("steps.0.conditions", conditions)]).run().err().unwrap().to_string();
    assert!(
        error.contains("far from the patch") && error.contains("yields") && error.contains("at (29.5, "),
        "{error}"
    );
}

#[test]
fn loads_friction_and_a_driven_tool_act_on_both_grids() {
    let loaded =
        r#"[Fix(on: "z0", x: 0, y: 0, z: 0), Pressure(on: "z1", value: 40), BodyForce(on: "body", x: 20)]"#;
    agrees(indentation(&[("steps.0.conditions", loaded)]), ONE_GRID, 0.03);
    agrees(rolling([5.0, 5.0], [7.0, 5.0], &[("contact.0.friction", "Coulomb(0.1)")]), ONE_GRID, 0.03);
    let driven = "(shape: Sphere(radius: 200), path: [(0, (5, 5, 201))], drive: (force: (0, 0, -5000)))";
    agrees(indentation(&[("tools.ball", driven), ("steps.0.increment", "Fixed(0.25)")]), ONE_GRID, 0.02);
}

#[test]
fn a_sheet_in_a_frame_bends_under_the_patch() {
    let frame = ["x0", "x1", "y0", "y1"].map(|side| format!(r#"Fix(on: "{side}", x: 0, y: 0, z: 0)"#));
    let job = indentation(&[
        ("mesh", "Box(size: (24, 24, 1), cells: (24, 24, 2))"),
        ("parts.0.element", "Hex8(locking: Enhanced)"),
        ("tools.ball", "(shape: Sphere(radius: 20), path: [(0, (12, 12, 21)), (1, (12, 12, 20.85))])"),
        ("steps.0", &format!("(increment: Fixed(0.25), conditions: [{}])", frame.join(", "))),
        ("strategy", "MovingPatch(grid: Divided(2, 2, 1))"),
    ]);
    agrees(job, &[("strategy", "Newton"), ("mesh.cells", "(48, 48, 2)")], 0.03);
}

#[test]
fn the_patch_grows_until_a_thin_sheet_is_as_soft_as_on_one_grid() {
    let job = indentation(&[
        ("mesh", "Box(size: (16, 16, 0.6), cells: (8, 8, 1))"),
        ("parts.0.element", "Hex8"),
        ("tools.ball", "(shape: Sphere(radius: 10), path: [(0, (8, 8, 10.6)), (1, (8, 8, 10.45))])"),
        ("steps.0.increment", "Fixed(0.25)"),
        ("steps.0.conditions", r#"[Hold(on: "x0"), Hold(on: "x1"), Hold(on: "y0"), Hold(on: "y1")]"#),
        ("strategy", "MovingPatch(size: 8, overstress: 10)"),
    ]);
    let results = agrees(job, &[("strategy", "Newton"), ("mesh.cells", "(16, 16, 2)")], 0.03);
    assert!(results.statistics().patch_nodes > 243);
}

#[test]
fn unloading_leaves_the_dent_and_the_stress_of_a_tool_that_is_withdrawn() {
    struct Unloaded(Option<[Map; 2]>);
    impl Observer for Unloaded {
        fn unloaded(&mut self, snapshot: &Snapshot) -> Result<()> {
            self.0 = Some([map(snapshot, "displacement"), map(snapshot, "stress")]);
            Ok(())
        }
    }
    let mut seen = Unloaded(None);
    indentation(&[("strategy.size", "8")]).prepare().unwrap().solve_observed(&mut seen).unwrap();
    let path = "[(0, (5, 5, 201)), (1, (5, 5, 200.99)), (2, (5, 5, 201.01))]";
    let withdrawn = with(indentation(ONE_GRID), &[("tools.ball.path", path), ("steps.0.duration", "2")]);
    let (want, _) = observe(withdrawn, |it| [map(it, "displacement"), map(it, "stress")]);
    for (got, want) in seen.0.unwrap().iter().zip(&want) {
        assert!(error(got, want) < 0.02, "{}", error(got, want));
    }
}

#[test]
fn probes_read_the_combined_solution_and_both_states_are_written() {
    let probes = r#"{
        "force": ToolForce(tool: "ball", component: Z),
        "support": Reaction(on: "z0", component: Z),
        "dent": Displacement(at: (5.5, 5, 1), component: Z),
        "strain": Field(name: "equivalent_plastic_strain", on: "body", over: Max),
    }"#;
    let job = indentation(&[("probes", probes)]);
    let (folder, fine) = (Folder::new(), run(with(job.clone(), ONE_GRID)));
    let results = job.prepare().unwrap().out(folder.path("out")).solve().unwrap();
    assert_near(last(&results, "support").abs(), last(&results, "force").abs(), 1e-6);
    for probe in ["dent", "strain"] {
        assert_near(last(&results, probe), last(&fine, probe), 0.02);
    }
    assert!(
        folder.path("out/indentation.pvd").exists() && folder.path("out/indentation_unloaded.vtu").exists()
    );
}

#[test]
fn jobs_beyond_the_method_are_refused_with_the_reason() {
    let cases: [(Changes, &str); 8] = [
        (&[("steps.0.kinematics", "Finite")], "small strain"),
        (&[("mesh.shape", "Tet10"), ("parts.0.element", "Tet10")], "needs Hex8 cells"),
        (&[("steps.0.conditions", r#"[Fix(on: "x0", x: 0)]"#)], "supports must hold the body"),
        (&[("contact", "[]"), ("tools", "{}"), ("probes", "{}")], "follows a tool"),
        (&[("probes", r#"{"energy": StrainEnergy}"#)], "no sums over the whole body"),
        (&[("strategy.grid", "Divided(100, 100, 100)")], "from 1 to 4096"),
        (&[("strategy.newton", "MovingPatch")], "a patch of its own"),
        (
            &[
                ("mesh", "Distorted(mesh: Box(size: (30, 10, 1), cells: (30, 10, 1)), by: 0.05, waves: 1)"),
                ("strategy.grid", "Lattice(60, 20, 2)"),
            ],
            "a body that is a box",
        ),
    ];
    for (changes, reason) in cases {
        let error = indentation(changes).prepare().err().expect(reason).to_string();
        assert!(error.contains(reason), "{error}");
    }
}
