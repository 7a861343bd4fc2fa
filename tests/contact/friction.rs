//! Sticking and sliding.

use billet_fem::Job;

use super::{FORMULATIONS, block, last, run, with};
use crate::common::assert_near;

/// The die presses the clamped block with a force of 80, and then moves by `way` along it.
fn dragged(formulation: &str, friction: &str, way: (f64, f64)) -> Job {
    block(&[
        ("tools.die.path", &format!("[(0, (0, 0, 1)), (1, (0, 0, 1)), (2, ({}, {}, 1))]", way.0, way.1)),
        ("tools.die.drive", "(force: (0, 0, -80))"),
        (
            "contact",
            &format!(r#"[(tool: "die", on: "z1", formulation: {formulation}, friction: {friction})]"#),
        ),
        ("steps", r#"[(increment: Fixed(1), conditions: [Hold(on: "z0")]), (increment: Fixed(0.25))]"#),
    ])
}

#[test]
fn a_sliding_tool_carries_exactly_the_limit_of_each_law() {
    for (friction, limit) in [
        ("Coulomb(0.2)", 16.0),
        ("Tresca(shear: 1.5)", 12.0),
        ("CoulombTresca(coefficient: 0.1, shear: 5)", 8.0),
        ("CoulombTresca(coefficient: 0.9, shear: 0.5)", 4.0),
    ] {
        for formulation in FORMULATIONS {
            for shape in ["Hex8", "Tet10"] {
                let results = run(with(dragged(formulation, friction, (0.6, 0.8)), &[("mesh.shape", shape)]));
                assert_near(last(&results, "z"), -80.0, 1e-9);
                assert_near(last(&results, "x"), 0.6 * limit, 1e-6);
                assert_near(last(&results, "y"), 0.8 * limit, 1e-6);
            }
        }
    }
}

#[test]
fn trescas_factor_takes_the_flow_stress_of_the_material() {
    let material = "Plastic(elasticity: Elastic(young: 1000, poisson: 0), criterion: VonMises, \
        hardening: Linear(initial: 50, slope: 0), algorithm: RadialReturn)";
    let results =
        run(with(dragged("DualMortar", "Tresca(factor: 0.05)", (1.0, 0.0)), &[("materials.m", material)]));
    assert_near(last(&results, "x"), 8.0 * 0.05 * 50.0 / 3f64.sqrt(), 1e-8);
    let error = dragged("DualMortar", "Tresca(factor: 0.05)", (1.0, 0.0)).prepare().err().unwrap();
    assert!(error.message().contains("flow stress"), "{error}");
}

#[test]
fn a_tool_that_sticks_acts_as_a_support() {
    let supports = r#"[(conditions: [Hold(on: "z0"), Fix(on: "z1", x: 0.002, y: 0, z: -0.01)])]"#;
    let probes = r#"{"x": Reaction(on: "z1", component: X), "z": Reaction(on: "z1", component: Z)}"#;
    for shape in ["Hex8", "Hex20"] {
        let job = block(&[("mesh.shape", shape), ("materials.m.poisson", "0.1")]);
        let held = run(with(
            job.clone(),
            &[("tools", "{}"), ("contact", "[]"), ("steps", supports), ("probes", probes)],
        ));
        for (formulation, friction) in
            FORMULATIONS.iter().flat_map(|it| [(it, "Sticking"), (it, "Coulomb(0.9)")])
        {
            let contact =
                format!(r#"[(tool: "die", on: "z1", formulation: {formulation}, friction: {friction})]"#);
            let results = run(with(
                job.clone(),
                &[
                    ("contact", &contact),
                    ("tools.die.path.1", "(1, (0.002, 0, 0.99))"),
                    ("steps.0.conditions", r#"[Hold(on: "z0")]"#),
                ],
            ));
            ["x", "z"]
                .into_iter()
                .for_each(|probe| assert_near(last(&results, probe), last(&held, probe), 1e-7));
        }
    }
}

/// A block with no support at all lies on a plane, under a gravity that leans by `slope`.
fn on_a_slope(formulation: &str, slope: f64) -> Job {
    let gravity = |slope: f64| format!("Gravity(acceleration: ({}, {}, -1))", 0.8 * slope, 0.6 * slope);
    block(&[
        ("tools.die", "(shape: Plane(normal: (0, 0, 1)), path: [(0, (0, 0, -0.05))])"),
        (
            "contact",
            &format!(r#"[(tool: "die", on: "z0", formulation: {formulation}, friction: Coulomb(0.3))]"#),
        ),
        ("steps", &format!("[(conditions: [{}]), (conditions: [{}])]", gravity(0.0), gravity(slope))),
        ("strategy", "Newton"),
        ("probes.least_slip", r#"Field(name: "contact_slip", on: "z0", over: Min)"#),
    ])
}

#[test]
fn a_block_sticks_below_coulombs_limit_and_slides_at_it() {
    for formulation in FORMULATIONS {
        let results = run(on_a_slope(formulation, 0.25));
        assert_near(last(&results, "z"), 8.0, 1e-7);
        assert_near(last(&results, "x"), -0.8 * 0.25 * 8.0, 1e-7);
        assert_eq!(last(&results, "least_slip"), 0.0);
    }
    // Along its length the block does not turn, so it holds until the whole sole slides.
    let lean = |slope: f64| format!("[Gravity(acceleration: ({slope}, 0, -1))]");
    run(with(on_a_slope("DualMortar", 0.0), &[("steps.1.conditions", &lean(0.2999))]));
    let error =
        with(on_a_slope("DualMortar", 0.0), &[("steps.1.conditions", &lean(0.4))]).run().err().unwrap();
    let time = error.message().split("at time ").nth(1).unwrap().split(':').next().unwrap();
    assert_near(0.4 * (time.parse::<f64>().unwrap() - 1.0), 0.3, 1e-3);
}

#[test]
fn nodes_that_supports_drag_along_slide() {
    for formulation in FORMULATIONS {
        let results = run(block(&[
            (
                "contact",
                &format!(r#"[(tool: "die", on: "z1", formulation: {formulation}, friction: Coulomb(0.25))]"#),
            ),
            ("steps.0.conditions", r#"[Fix(on: All, x: 1e-4, y: 0), Fix(on: "z0", z: 0)]"#),
            ("probes.held", "Reaction(component: X)"),
        ]));
        assert_near(last(&results, "x"), -20.0, 1e-7);
        assert_near(last(&results, "held"), 20.0, 1e-7);
    }
}

#[test]
fn a_turning_tool_takes_the_torque_of_its_shear() {
    let results = run(block(&[
        ("mesh", "Cylinder(radius: 2, length: 1, cells: (3, 16, 1), shape: Hex20)"),
        ("tools.die.rotation", "[(0, (0, 0, 0)), (1, (0, 0, 10))]"),
        ("contact.0.friction", "Tresca(shear: 0.5)"),
        ("steps.0", r#"(increment: Fixed(0.1), conditions: [Hold(on: "z0")])"#),
        ("probes.torque", r#"ToolMoment(tool: "die", component: Z)"#),
    ]));
    assert_near(last(&results, "torque"), 2.0 / 3.0 * std::f64::consts::PI * 0.5 * 8.0, 0.01);
}

#[test]
fn newtons_method_converges_quadratically_with_friction() {
    for formulation in ["DualMortar", "Penalty(stiffness: 1e4)"] {
        let results = run(block(&[
            ("materials.m.poisson", "0.4"),
            (
                "contact",
                &format!(r#"[(tool: "die", on: "z1", formulation: {formulation}, friction: Coulomb(0.1))]"#),
            ),
            ("tools.die.path.1", "(1, (0.004, 0.002, 0.99))"),
            ("steps.0.conditions", r#"[Hold(on: "z0")]"#),
            ("strategy", "Newton(tolerance: 1e-13)"),
        ]));
        let residuals: Vec<f64> = results.iterations().iter().map(|iterate| iterate.residual).collect();
        let closing = residuals.iter().filter(|&&residual| residual < 1e-4 && residual > 1e-12).count();
        assert!(residuals.len() > 3 && closing <= 2, "{residuals:?}");
    }
}
