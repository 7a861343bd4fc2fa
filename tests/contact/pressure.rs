//! The pressure under a tool: patch tests, Hertz, and the order of convergence.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use super::{FORMULATIONS, block, extruded, last, run, with};
use crate::common::{Folder, assert_near, repository};
use crate::fixtures::{Specimen, observe};

/// The largest relative error of the pressure on the nodes of a group.
fn pressure_error(job: Job, group: &str, expected: f64) -> f64 {
    let look = |snapshot: &Snapshot| {
        let nodes = snapshot.mesh().select_nodes(&Selection::Group(group.into())).unwrap();
        let field = snapshot.field("contact_pressure").unwrap();
        nodes.iter().map(|&node| (field.at(node as usize)[0] / expected - 1.0).abs()).fold(0.0, f64::max)
    };
    observe(job, look).0
}

#[test]
fn a_flat_tool_gives_every_element_a_uniform_pressure() {
    for specimen in Specimen::all() {
        let (supports, modulus) = match specimen.section {
            Section::Solid => (r#"Fix(on: "x0", x: 0), Fix(on: "z0", z: 0)"#, 1000.0),
            Section::PlaneStrain => (r#"Fix(on: "x0", x: 0)"#, 1000.0 / (1.0 - 0.09)),
            Section::PlaneStress => (r#"Fix(on: "x0", x: 0)"#, 1000.0),
            _ => ("", 1000.0),
        };
        let changes = [
            ("mesh.flat", "true"),
            ("tools", r#"{"die": (shape: Plane(normal: (0, -1, 0)), path: [(0, (0, 1)), (1, (0, 0.99))])}"#),
            ("contact", r#"[(tool: "die", on: "y1")]"#),
            ("steps", &format!(r#"[(increment: Fixed(1), conditions: [Fix(on: "y0", y: 0), {supports}])]"#)),
        ];
        let job = with(specimen.job(3, (0.06, 40.0), "Elastic(young: 1000, poisson: 0.3)"), &changes);
        let error = pressure_error(job, "y1", 0.01 * modulus);
        assert!(error < 1e-8, "{specimen:?}: {error}");
    }
}

#[test]
fn a_flat_stl_gives_a_uniform_pressure_with_every_formulation() {
    for file in ["square_ascii", "square_binary", "square_binary_solid"] {
        for (shape, formulation) in
            ["Hex8", "Tet10", "Hex20"].into_iter().zip(FORMULATIONS).chain([("Hex20", "DualMortar")])
        {
            let file = repository(&format!("tests/data/tools/{file}.stl"));
            let grid = format!("Box(size: (10, 2, 1), cells: (4, 4, 3), shape: {shape})");
            let job = block(&[
                ("mesh", &format!("Distorted(mesh: {grid}, by: 0.07, waves: 40, flat: true)")),
                ("materials.m.poisson", "0.3"),
                (
                    "tools.die",
                    &format!("(shape: Stl(file: {file:?}), path: [(0, (0, 0, 0)), (1, (-0.1, 0, 0))])"),
                ),
                ("contact", &format!(r#"[(tool: "die", on: "x1", formulation: {formulation})]"#)),
            ]);
            let error = pressure_error(job, "x1", 10.0);
            assert!(error < 1e-8, "{file:?}, {shape}: {error}");
        }
    }
}

#[test]
fn a_penalty_gives_way_as_a_spring_in_series() {
    for formulation in ["Penalty(stiffness: 3000)", "Penalty(stiffness: 3000, schedule: [10, 10, 1e9])"] {
        let results = run(block(&[("contact.0.formulation", formulation)]));
        assert_near(last(&results, "z"), -8.0 * 0.01 / (1.0 / 1000.0 + 1.0 / 3000.0), 1e-10);
    }
}

#[test]
fn at_finite_strain_the_pressure_is_the_true_stress() {
    let (stretch, modulus) = (0.6_f64, 1000.0);
    let probes = r#"{
        "z": ToolForce(tool: "die", component: Z),
        "area": ContactArea(tool: "die"),
        "peak": PeakPressure(tool: "die"),
        "slip": Field(name: "contact_slip", at: (4, 0, 1)),
    }"#;
    let results = run(block(&[
        ("materials.m.poisson", "0.3"),
        ("tools.die.path.1", "(1, (0, 0, 0.6))"),
        ("steps.0.kinematics", "Finite"),
        ("steps.0.increment", "Fixed(0.25)"),
        ("probes", probes),
    ]));
    // The law of Saint Venant and Kirchhoff, in uniaxial stress.
    let strain = (stretch * stretch - 1.0) / 2.0;
    let (widening, nominal) = ((1.0 - 0.6 * strain).sqrt(), stretch * modulus * strain);
    assert_near(last(&results, "area"), 8.0 * widening * widening, 1e-9);
    assert_near(last(&results, "peak"), -nominal / (widening * widening), 1e-9);
    assert_near(last(&results, "z"), 8.0 * nominal, 1e-9);
    assert_near(last(&results, "slip"), 4.0 * (widening - 1.0), 1e-9);
}

#[test]
fn a_plastic_block_springs_back_when_the_tool_leaves() {
    let material = "Plastic(elasticity: Elastic(young: 1000, poisson: 0.3), criterion: VonMises, \
        hardening: Linear(initial: 5, slope: 0), algorithm: RadialReturn)";
    for formulation in FORMULATIONS {
        let results = run(block(&[
            ("materials.m", material),
            ("materials.m.hardening.slope", "250"),
            ("tools.die.path", "[(0, (0, 0, 1.01)), (0.5, (0, 0, 0.98)), (1, (0, 0, 1.01))]"),
            ("contact.0.formulation", formulation),
            ("steps.0.increment", "Fixed(0.125)"),
            ("probes.gap", r#"Field(name: "contact_gap", on: "z1")"#),
        ]));
        // The tangent modulus is 200, so the stress reaches 8 and leaves a strain of 0.012.
        assert_near(results.probe("z").unwrap()[3], -8.0 * 8.0, 1e-8);
        assert_eq!((results.probe("z").unwrap()[0], last(&results, "z")), (0.0, 0.0));
        assert_near(last(&results, "gap"), 0.01 + 0.012, 1e-8);
    }
}

fn verify(name: &str) -> Job {
    Job::open(repository(&format!("configs/verify/{name}.ron"))).unwrap().set("output", "[]").unwrap()
}

#[test]
fn a_sphere_and_a_cylinder_follow_hertz() {
    let sphere = run(verify("hertz_sphere"));
    assert_near(last(&sphere, "force"), -973.009, 0.015);
    assert_near(last(&sphere, "peak_pressure"), 4645.77, 0.015);
    let cylinder = run(verify("hertz_cylinder"));
    assert_near(last(&cylinder, "force"), -1000.0, 1e-7);
    assert_near(last(&cylinder, "peak_pressure"), 2710.28, 0.01);
    assert_near(last(&cylinder, "width"), 2.0 * 0.234891, 0.05);
}

#[test]
fn the_force_on_a_thin_layer_converges_with_the_square_of_the_cells() {
    // Nodes that move along y alone, over one cell of ν = 0, rest on Winkler's springs of stiffness E / t.
    // A parabola of radius R at depth d then takes 4/3 E/t d √(2 R d); the layer's shear adds t² / (6 R d) of that.
    let error = |cells: usize| {
        let results = run(block(&[
            ("mesh", &format!("Rectangle(size: (2, 1e-5), origin: (-1, -1e-5), cells: ({cells}, 1))")),
            (
                "tools.die",
                "(shape: Cylinder(radius: 2.5e5), path: [(0, (0, 2.5e5)), (1, (0, 249999.999999))])",
            ),
            ("contact.0.on", "\"y1\""),
            ("strategy", "Newton"),
            ("steps.0.conditions", r#"[Fix(on: All, x: 0), Fix(on: "y0", y: 0)]"#),
        ]));
        (last(&results, "y") / (-4.0 / 3.0 * 1e8 * 1e-6 * 0.5_f64.sqrt()) - 1.0).abs()
    };
    // Where the edge of contact falls within a cell scatters each error, so several meshes are pooled.
    let pooled = |from: usize| (from..2 * from).step_by(from / 8).map(error).sum::<f64>();
    let order = (pooled(8) / pooled(32)).log2() / 2.0;
    assert!(order > 1.8, "{order}");
}

#[test]
fn a_flat_punch_with_sharp_edges_pushes_straight_down() {
    let folder = Folder::new();
    // One edge lies on a node, and the other nearer to one than the punch is deep.
    let file = folder.write("punch.stl", extruded(&[[1.0, 2.0], [1.0, 0.0], [3.002, 0.0], [3.002, 2.0]]));
    let job = block(&[
        ("mesh.cells", "(16, 1, 4)"),
        ("tools.die.shape", &format!("Stl(file: {file:?})")),
        ("steps.0.conditions", r#"[Fix(on: All, x: 0, y: 0), Fix(on: "z0", z: 0)]"#),
    ]);
    let under =
        r#"[Fix(on: All, x: 0, y: 0), Fix(on: "z0", z: 0), Fix(on: Within((1, 0, 1), (3, 2, 1)), z: -0.01)]"#;
    let probes = r#"{"z": Reaction(on: "z1", component: Z)}"#;
    let moved = with(
        job.clone(),
        &[("tools", "{}"), ("contact", "[]"), ("steps.0.conditions", under), ("probes", probes)],
    );
    assert_near(last(&run(job), "z"), last(&run(moved), "z"), 1e-9);
}
