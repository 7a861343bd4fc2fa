//! Energy and momenta in free flight and through impact.

use billet_fem::Job;

use super::drift;
use crate::common::{assert_near, repository};
use crate::fixtures::{last, run, with};

/// A soft brick that flies and spins about none of its axes, so that it tumbles and stretches by a fifth.
fn brick(count: usize, changes: &[(&str, &str)]) -> Job {
    let text = format!(
        r#"(
            mesh: Box(size: (3, 2, 1), cells: (2, 2, 1)),
            materials: {{"m": Elastic(young: 30, poisson: 0.3, density: 1)}},
            parts: [(material: "m", element: Hex8(locking: Full))],
            steps: [(
                duration: {:?}, kinematics: Finite, integrator: Gemm(rho_inf: 1), increment: Fixed(0.1),
                conditions: [Velocity(x: 0.2, y: 0.1, z: -0.3, spin: (0.5, 2, 0.7), about: (1.5, 1, 0.5))],
            )],
            strategy: Newton(tolerance: 1e-12),
            probes: {{
                "energy": TotalEnergy, "strain": StrainEnergy, "lost": Dissipation,
                "px": Momentum(component: X), "py": Momentum(component: Y), "pz": Momentum(component: Z),
                "lx": AngularMomentum(component: X), "ly": AngularMomentum(component: Y), "lz": AngularMomentum(component: Z),
            }},
            output: [],
        )"#,
        0.1 * count as f64
    );
    with(Job::from_ron(&text).unwrap(), changes)
}

#[test]
fn a_tumbling_body_keeps_its_energy_and_momenta() {
    let rubber = ("materials.m", "NeoHooke(shear: 12, bulk: 25, density: 1)");
    for (count, changes) in [
        (1000, &[][..]),
        (1000, &[rubber]),
        (1000, &[("parts.0.element", "SolidShell")]),
        (100, &[("parts.0.element", "Hex8(locking: Enhanced)"), rubber]),
        (100, &[("mesh.shape", "Tet10"), ("mesh.cells", "(1, 1, 1)"), ("parts.0.element", "Tet10")]),
    ] {
        let results = run(brick(count, changes));
        for probe in ["energy", "px", "py", "pz", "lx", "ly", "lz"] {
            let drift = drift(&results, probe, 0.0, None);
            assert!(drift < 1e-9, "{changes:?}, {probe}: {drift:e}");
        }
        // The mass is 6, and the moments of inertia are 2.5, 5 and 6.5.
        assert_near(last(&results, "pz"), -1.8, 1e-9);
        assert_near(last(&results, "energy"), 3.0 * 0.14 + 0.5 * (2.5 * 0.25 + 5.0 * 4.0 + 6.5 * 0.49), 1e-9);
        assert!(drift(&results, "strain", 0.0, Some(last(&results, "energy"))) > 0.03);
        assert!(results.statistics().newton_iterations <= 5 * count, "{changes:?}");
    }
}

#[test]
fn a_spinning_sheet_keeps_its_energy_in_plane_stress() {
    let results = run(brick(
        100,
        &[
            ("mesh", "Rectangle(size: (3, 2), cells: (2, 2))"),
            ("parts.0", r#"(material: "m", section: PlaneStress, element: Quad4(locking: Full))"#),
            ("materials.m", "NeoHooke(shear: 12, bulk: 25, density: 1)"),
            ("steps.0.conditions", "[Velocity(spin: (0, 0, 2))]"),
        ],
    ));
    assert!(drift(&results, "energy", 0.0, None) < 1e-9 && drift(&results, "lz", 0.0, None) < 1e-9);
}

#[test]
fn the_generalized_alpha_method_keeps_only_the_linear_momentum() {
    let results = run(brick(100, &[("steps.0.integrator", "GenAlpha(rho_inf: 0.9)")]));
    assert!(drift(&results, "px", 0.0, None) < 1e-9 && drift(&results, "energy", 0.0, None) > 1e-4);
}

#[test]
fn only_the_velocity_update_keeps_the_energy_through_impact() {
    let floor = ("tools", r#"{"floor": (shape: Plane(normal: (0, 0, 1)), path: [(0, (0, 0, -1.4))])}"#);
    let hit = |contact: &str, update: &str| {
        run(brick(100, &[floor, ("contact", contact), ("steps.0.integrator.velocity_update", update)]))
    };
    for contact in [r#"[(tool: "floor", on: All)]"#, r#"[(tool: "floor", on: All, friction: Sticking)]"#] {
        let (with, without) = (hit(contact, "true"), hit(contact, "false"));
        assert!(last(&with, "pz") > 0.0 && drift(&with, "energy", 0.0, None) < 1e-9, "{contact}");
        assert!(drift(&without, "energy", 0.0, None) > 1e-3, "{contact}");
        assert_eq!(drift(&with, "px", 0.0, None) < 1e-9, !contact.contains("Sticking"));
    }
    let rubbed = hit(r#"[(tool: "floor", on: All, friction: Coulomb(0.2))]"#, "true");
    assert!(last(&rubbed, "lost") > 0.1);
    assert_near(last(&rubbed, "energy") + last(&rubbed, "lost"), rubbed.probe("energy").unwrap()[0], 1e-9);
}

#[test]
fn the_energy_is_kept_on_round_tools() {
    for (shape, origin) in [
        ("Sphere(radius: 2)", "(1.5, 1, -3.2)"),
        ("Cylinder(radius: 3, axis: (0, 1, 0))", "(2, 0, -4.3)"),
        ("Sphere(radius: 3, hollow: true)", "(1.5, 1, 1.5)"),
    ] {
        for (more, turn) in [("", 0), ("", 7200), ("gap: Nodal", 0), ("friction: Coulomb(0.2)", 0)] {
            let rotation = format!("[(0, (0, 0, 0)), (6, (0, {turn}, 0))]");
            let tools =
                format!(r#"{{"die": (shape: {shape}, path: [(0, {origin})], rotation: {rotation})}}"#);
            let contact = format!(r#"[(tool: "die", on: All, {more})]"#);
            let results = run(brick(60, &[("tools", &tools), ("contact", &contact)]));
            assert!(drift(&results, "pz", 0.0, None) > 0.1, "{shape} is missed");
            let (energy, lost) = (results.probe("energy").unwrap(), results.probe("lost").unwrap());
            energy.iter().zip(lost).for_each(|(now, lost)| assert_near(now + lost, energy[0], 1e-9));
        }
    }
}

fn verify(name: &str) -> Job {
    Job::open(repository(&format!("configs/verify/{name}.ron"))).unwrap().set("output", "[]").unwrap()
}

#[test]
fn a_bar_rebounds_from_a_wall_as_dalembert_says() {
    let results = run(verify("bar_impact"));
    assert_near(last(&results, "energy"), 0.3925, 1e-9);
    assert_near(last(&results, "velocity"), 1.0, 0.02);
    let pressing = &results.probe("force").unwrap()[50..150];
    assert_near(pressing.iter().sum::<f64>() / 100.0, 4060.17, 0.01);
}

#[test]
fn a_moving_wall_hits_a_bar_as_the_bar_would_hit_it() {
    let changes = [
        ("steps.0.conditions", "[]"),
        ("tools.wall.path", "[(0, (-1.1e-5, 0, 0)), (6e-4, (5.89e-4, 0, 0))]"),
    ];
    let (moving, still) = (run(with(verify("bar_impact"), &changes)), run(verify("bar_impact")));
    assert_near(last(&moving, "velocity") - 1.0, last(&still, "velocity"), 1e-3);
    // In the wall's frame the energy is what it was.
    assert_near(last(&moving, "energy") - 0.785 * last(&moving, "velocity") + 0.3925, 0.3925, 1e-8);
}

#[test]
fn the_toss_rule_hits_the_wall_and_keeps_its_energy() {
    let results = run(verify("toss_rule"));
    assert!(results.probe("force").unwrap().iter().any(|&force| force > 1e3));
    assert!(drift(&results, "energy", 0.0041, None) < 1e-8);
}
