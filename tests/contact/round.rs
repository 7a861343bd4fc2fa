//! Round tools: fits, and wheels that spin and roll.

use billet_fem::Job;

use super::{FORMULATIONS, block, last, run, stl, with};
use crate::common::{Folder, assert_near};
use crate::fixtures::observe;

/// A quarter of a ring between the radii 20 and 40, without lateral contraction, on a shaft that is 0.002 too thick.
fn fit(changes: &[(&str, &str)]) -> Job {
    let ring = block(&[
        ("mesh", "Ring(inner_radius: 20, outer_radius: 40, cells: (8, 6), angle: 90)"),
        ("tools.die", "(shape: Cylinder(radius: 20.002))"),
        ("contact.0.on", "\"inner\""),
        ("steps.0.conditions", r#"[Fix(on: "start", y: 0), Fix(on: "end", x: 0)]"#),
        ("strategy", "Newton"),
        ("probes", r#"{"pressure": Field(name: "contact_pressure", on: "inner")}"#),
    ]);
    with(ring, changes)
}

/// Lamé's pressure for it: E δ / r (b² - a²) / (b² + a²).
const LAME: f64 = 1000.0 * 0.002 / 20.0 * 0.6;

#[test]
fn a_hub_on_a_shaft_has_lames_pressure() {
    for shape in ["Quad4", "Tri3", "Quad8", "Tri6"] {
        assert_near(last(&run(fit(&[("mesh.shape", shape)])), "pressure"), LAME, 0.03);
    }
}

#[test]
fn so_it_has_in_three_dimensions_and_on_a_shaft_from_a_file() {
    let folder = Folder::new();
    let side = |i: i32| {
        let at = |i: i32, z: f64| {
            let (sine, cosine) = f64::from(10 * (i % 36)).to_radians().sin_cos();
            [20.002 * cosine, 20.002 * sine, z]
        };
        [at(i, -9.0), at(i + 1, -9.0), at(i + 1, 19.0), at(i, 19.0)]
    };
    let file = folder.write("shaft.stl", stl(&(0..36).map(side).collect::<Vec<_>>()));
    for shaft in ["Cylinder(radius: 20.002)", &format!("Stl(file: {file:?})")] {
        for shape in ["Hex8", "Tet4", "Tet10"] {
            let job = fit(&[
                ("mesh", "Tube(inner_radius: 20, outer_radius: 40, length: 10, cells: (8, 8, 2), angle: 90)"),
                ("mesh.shape", shape),
                ("tools.die.shape", shaft),
                (
                    "steps.0.conditions",
                    r#"[Fix(on: "start", y: 0), Fix(on: "end", x: 0), Fix(on: "z0", z: 0)]"#,
                ),
            ]);
            let (penetration, results) = observe(job, |snapshot| snapshot.tools()[0].penetration);
            assert_near(last(&results, "pressure"), LAME, 0.04);
            assert!(penetration < 5e-3, "{shape}: {penetration}");
        }
    }
}

#[test]
fn a_bush_in_a_bore_has_lames_pressure() {
    let bush = fit(&[
        ("tools.die.shape", "Cylinder(radius: 39.996, hollow: true)"),
        ("contact.0.on", "\"outer\""),
        ("probes.pressure.on", "\"outer\""),
    ]);
    let (sine, cosine) = 10f64.to_radians().sin_cos();
    let one_cell_around = [
        ("mesh.cells", "(8, 1)"),
        ("mesh.angle", "10"),
        ("tools.wall", &format!("(shape: Plane(normal: ({sine}, -{cosine}, 0)))")),
        ("contact", r#"[(tool: "die", on: "outer"), (tool: "wall", on: "end")]"#),
        ("steps.0.conditions", r#"[Fix(on: "start", y: 0)]"#),
        ("probes.pressure", r#"Field(name: "contact_pressure", at: (40, 0))"#),
    ];
    assert_near(last(&run(with(bush.clone(), &one_cell_around)), "pressure"), LAME, 0.02);
    assert_near(last(&run(bush), "pressure"), LAME, 0.02);
}

#[test]
fn a_hollow_ball_in_a_socket_has_the_pressure_of_a_membrane() {
    let results = run(fit(&[
        ("mesh", "SphereShell(radius: 20, thickness: 0.2, cells: 4)"),
        ("tools.die.shape", "Sphere(radius: 20.098, hollow: true)"),
        ("contact.0.on", "\"outer\""),
        ("probes.pressure.on", "\"outer\""),
        ("steps.0.conditions", "[]"),
    ]));
    assert_near(last(&results, "pressure"), 2.0 * 1000.0 * 0.2 * 0.002 / 400.0, 0.05);
}

#[test]
fn the_penetration_is_reported_as_a_share_of_the_face() {
    let job = block(&[("contact.0.formulation", "Penalty(stiffness: 3000)")]);
    let (penetration, _) = observe(job, |snapshot| snapshot.tools()[0].penetration);
    assert_near(penetration, 0.0025 / 1f64.hypot(2.0 / 3.0), 1e-8);
}

/// A wheel of radius 5 is pressed on a strip, and then moves by `way` and turns by `degrees`.
fn wheel(way: f64, degrees: f64, increment: f64) -> Job {
    let path = format!("[(0, (3, 6)), (1, (3, 5.9)), (2, ({}, 5.9))]", 3.0 + way);
    let pressed = r#"(increment: Fixed(1), conditions: [Hold(on: "y0")])"#;
    block(&[
        ("mesh", "Rectangle(size: (38, 1), cells: (152, 2))"),
        ("tools.die", &format!("(shape: Cylinder(radius: 5), path: {path})")),
        ("tools.die.rotation", &format!("[(1, (0, 0, 0)), (2, (0, 0, {degrees}))]")),
        ("contact.0", r#"(tool: "die", on: "y1", friction: Coulomb(0.3))"#),
        ("steps", &format!("[{pressed}, (increment: Fixed({increment}))]")),
        ("strategy", "Newton"),
        ("probes.z", r#"Field(name: "contact_slip", at: (3, 1))"#),
    ])
}

#[test]
fn a_spinning_wheel_drags_at_any_increment() {
    let fine = run(wheel(0.0, 720.0, 1.0 / 64.0));
    assert_near(last(&fine, "x"), -0.3 * last(&fine, "y"), 0.05);
    for formulation in FORMULATIONS {
        for increment in [0.125, 0.25, 0.375, 0.5, 1.0] {
            let results = run(with(wheel(0.0, 720.0, increment), &[("contact.0.formulation", formulation)]));
            assert_near(last(&results, "x"), last(&fine, "x"), 1e-3);
            assert_near(last(&results, "z"), 20.0 * std::f64::consts::PI, 0.01);
        }
    }
}

#[test]
fn a_rolling_wheel_drags_the_way_that_it_skids_at_any_increment() {
    // One turn rolls off 31.4.
    for (way, sign) in [(28.0, -1.0), (33.0, 1.0)] {
        for increment in [0.25, 0.5, 1.0] {
            let results = run(wheel(way, -360.0, increment));
            assert_near(last(&results, "x"), -0.3 * sign * last(&results, "y"), 0.06);
        }
    }
}

#[test]
fn a_plane_that_makes_a_whole_turn_takes_the_torque_of_its_shear() {
    let results = run(block(&[
        ("mesh", "Cylinder(radius: 2, length: 1, cells: (3, 16, 1), shape: Hex20)"),
        ("tools.die.rotation", "[(0, (0, 0, 0)), (1, (0, 0, 360))]"),
        ("contact.0.friction", "Tresca(shear: 0.5)"),
        ("steps.0.conditions", r#"[Hold(on: "z0")]"#),
        ("probes.torque", r#"ToolMoment(tool: "die", component: Z)"#),
    ]));
    assert_near(last(&results, "torque"), 2.0 / 3.0 * std::f64::consts::PI * 0.5 * 8.0, 0.01);
}
