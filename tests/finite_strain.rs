//! Finite strain: homogeneous states in closed form, objectivity, follower pressure, updated Lagrange.

use billet_fem::sdk::nalgebra::Rotation3;
use billet_fem::sdk::prelude::*;
use billet_fem::{Job, Results};

use crate::common::{Folder, assert_near};
use crate::fixtures::{Specimen, observe, on_boundary, stress_error};

fn run(text: &str, changes: &[(&str, &str)]) -> Results {
    let job =
        changes.iter().try_fold(Job::from_ron(text).unwrap(), |job, (path, value)| job.set(path, value));
    job.and_then(Job::run).unwrap_or_else(|error| panic!("{error}"))
}

/// The most Newton iterations of any increment.
fn most_iterations(results: &Results) -> usize {
    results.iterations().iter().map(|iteration| iteration.number).max().unwrap()
}

#[test]
fn distorted_patches_carry_the_stress_of_a_large_homogeneous_deformation() {
    for specimen in Specimen::all().into_iter().filter(|specimen| specimen.section != Section::PlaneStress) {
        let deformation = match specimen.section {
            Section::Solid => Matrix3::new(1.3, 0.3, -0.1, -0.2, 0.95, 0.2, 0.1, -0.3, 1.1),
            Section::PlaneStrain => Matrix3::new(1.3, 0.3, 0.0, -0.2, 0.95, 0.0, 0.0, 0.0, 1.0),
            _ => Matrix3::from_diagonal(&Vector3::new(1.2, 0.9, 1.2)),
        };
        let (volume, left) =
            (deformation.determinant(), tensor::mandel(&(deformation * deformation.transpose())));
        let stress =
            tensor::deviator(&left) * volume.powf(-5.0 / 3.0) + tensor::IDENTITY * (2.0 * (volume - 1.0));
        let job = specimen
            .job(2, (0.05, 40.0), "NeoHooke(shear: 1, bulk: 2)")
            .set("steps.0.kinematics", "Finite")
            .unwrap();
        let conditions = on_boundary(&job, |at| deformation * at - at);
        let (error, _) =
            observe(job.set("steps.0.conditions", &conditions).unwrap(), |end| stress_error(end, &stress));
        assert!(error < 1e-9, "{specimen:?}: {error:e}");
    }
}

const TENSION: &str = r#"(
    mesh: Box(size: (1, 1, 1), cells: (1, 1, 1)),
    materials: {"m": Plastic(elasticity: Elastic(young: 1000, poisson: 0.3), hardening: Linear(initial: 10, slope: 40))},
    parts: [(material: "m")],
    steps: [(
        kinematics: Finite,
        increment: Fixed(0.02),
        conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0), Fix(on: "x1", x: 0.5)],
    )],
    probes: {
        "force": Reaction(on: "x1", component: X),
        "stress": Stress(on: All, component: XX),
        "plastic": Field(name: "equivalent_plastic_strain", on: All),
    },
)"#;

/// Kirchhoff's stress in that bar, from its logarithmic strain.
fn kirchhoff_stress() -> f64 {
    (10.0 + 40.0 * 1.5_f64.ln()) / (1.0 + 40.0 / 1000.0)
}

#[test]
fn plastic_tension_follows_the_logarithmic_law_in_3d_and_in_plane_stress() {
    let plane = [
        ("mesh", "Rectangle(size: (1, 1), cells: (1, 1))"),
        ("parts.0.section", "PlaneStress"),
        ("steps.0.conditions.2", "Fix(on: \"y0\", y: 0)"),
    ];
    let stress = kirchhoff_stress();
    for algorithm in ["RadialReturn", "CuttingPlane", "Sqp", "GeneralizedProjection"] {
        for section in [&[][..], &plane] {
            let results = run(TENSION, &[section, &[("materials.m.algorithm", algorithm)]].concat());
            assert_near(results.last("force").unwrap(), stress / 1.5, 1e-6);
            assert_near(results.last("stress").unwrap(), stress / (0.4 * stress / 1000.0).exp(), 1e-6);
            assert_near(results.last("plastic").unwrap(), 1.5_f64.ln() - stress / 1000.0, 1e-6);
        }
    }
}

#[test]
fn saint_venant_kirchhoff_tension_meets_its_closed_form() {
    let changes =
        [("materials.m", "Elastic(young: 1000, poisson: 0.3)"), ("probes.plastic", "Reaction(component: Y)")];
    assert_near(run(TENSION, &changes).last("force").unwrap(), 1000.0 * 1.5 * (1.5 * 1.5 - 1.0) / 2.0, 1e-7);
}

#[test]
fn updated_lagrange_converges_at_first_order() {
    // It integrates the rate of Cauchy's stress, so that takes the place of Kirchhoff's.
    let error = |increment| {
        let results =
            run(TENSION, &[("steps.0.kinematics", "UpdatedLagrange"), ("steps.0.increment", increment)]);
        let force = kirchhoff_stress() * (0.4 * kirchhoff_stress() / 1000.0).exp() / 1.5;
        (results.last("force").unwrap() / force - 1.0).abs()
    };
    let (coarse, fine) = (error("Fixed(0.02)"), error("Fixed(0.01)"));
    assert!(fine < 0.02 && ((coarse / fine).log2() - 1.0).abs() < 0.1, "{coarse} and {fine}");
}

#[test]
fn a_cantilever_follows_the_elastica_in_both_lagrange_forms() {
    let text = r#"(
        mesh: Box(size: (10, 1, 0.1), cells: (40, 1, 1), shape: Hex20),
        materials: {"m": Elastic(young: 1.2e6, poisson: 0)},
        parts: [(material: "m")],
        steps: [(kinematics: Finite, conditions: [Hold(on: "x0"), Traction(on: "x1", z: 40)])],
        probes: {"deflection": Displacement(on: "x1", component: Z), "shortening": Displacement(on: "x1", component: X)},
    )"#;
    let results = run(text, &[]);
    assert_near(results.last("deflection").unwrap(), 6.699_641_813, 2e-3);
    assert_near(results.last("shortening").unwrap(), -3.289_412_422, 3e-3);
    let updated =
        run(text, &[("steps.0.kinematics", "UpdatedLagrange"), ("steps.0.increment", "Fixed(0.005)")]);
    assert_near(updated.last("deflection").unwrap(), 6.699_641_813, 1e-2);
}

#[test]
fn a_rigid_rotation_turns_a_plastic_stress_with_it() {
    let material = "Plastic(elasticity: Elastic(young: 1000, poisson: 0.3), criterion: BarlatLian(r0: 0.7, r45: 0.5, r90: 0.9), \
        hardening: Linear(initial: 10, slope: 40), kinematic: Prager(modulus: 30))";
    let stretch = Matrix3::new(1.2, 0.1, 0.0, 0.0, 0.9, 0.05, 0.1, 0.0, 0.93);
    let rotation = Rotation3::from_euler_angles(0.4, -0.7, 1.1).into_inner();
    for element in ["Hex8(locking: Full)", "Hex8(locking: BBar)"] {
        let specimen = Specimen { element: element.into(), shape: Shape::Hex8, section: Section::Solid };
        let job = specimen.job(1, (0.05, 40.0), material).set("steps.0.kinematics", "Finite").unwrap();
        let stress = |turn: Matrix3| {
            let conditions =
                on_boundary(&job, |at| turn * stretch * (at + Vector3::x() * (0.05 * at.y * at.z)) - at);
            let job = job
                .clone()
                .set("steps.0.conditions", &conditions)
                .unwrap()
                .set("steps.0.increment", "Fixed(1)")
                .unwrap();
            observe(job, |end| end.points(0).unwrap()[3].stress).0
        };
        let (still, turned) = (stress(Matrix3::identity()), stress(rotation));
        assert!((tensor::congruence(&rotation) * still - turned).norm() < 1e-9 * still.norm());
    }
}

/// The pressure that widens the bore of an incompressible neo-Hookean tube of radii 1 and 2 to `bore`.
fn inflating_pressure(bore: f64) -> f64 {
    let outer = (3.0 + bore * bore).sqrt() / 2.0;
    (bore / outer).ln() + 0.5 * (outer.powi(-2) - bore.powi(-2))
}

#[test]
fn a_follower_pressure_inflates_a_tube_with_quadratic_convergence() {
    let pressure = format!("Pressure(on: \"inner\", value: {})", inflating_pressure(1.5));
    let text = format!(
        r#"(
            mesh: Tube(inner_radius: 1, outer_radius: 2, length: 0.2, cells: (6, 6, 1), angle: 90, shape: Hex20),
            materials: {{"m": NeoHooke(shear: 1, bulk: 2000)}},
            parts: [(material: "m", element: Hex20(integration: Reduced))],
            steps: [(
                kinematics: Finite,
                increment: Fixed(0.05),
                conditions: [{pressure}, Fix(on: "start", y: 0), Fix(on: "end", x: 0), Fix(on: All, z: 0)],
            )],
            probes: {{"bore": Displacement(at: (1, 0, 0), component: X)}},
        )"#
    );
    let axisymmetric = [
        ("mesh", "Rectangle(origin: (1, 0), size: (1, 0.2), cells: (20, 1))"),
        ("parts.0", "(material: \"m\", section: Axisymmetric)"),
        ("steps.0.conditions", &format!("[{}, Fix(on: All, y: 0)]", pressure.replace("inner", "x0"))),
    ];
    for changes in [&[][..], &[("solver", "Gmres")], &[("solver", "BiCgStab")], &axisymmetric] {
        let results = run(&text, changes);
        assert_near(results.last("bore").unwrap(), 0.5, 4e-3);
        assert!(most_iterations(&results) <= 5, "{changes:?}: {}", most_iterations(&results));
    }
    let refusal = Job::from_ron(&text).unwrap().set("solver", "Cg").unwrap().run().unwrap_err();
    assert!(refusal.is_incompatible() && refusal.remedy().unwrap().contains("Gmres"), "{refusal}");
}

#[test]
fn a_crushed_element_is_named_and_the_results_so_far_are_kept() {
    let folder = Folder::new();
    folder.write("job.ron", TENSION);
    let changes = ["--set", "steps.0.conditions.3.x=-2", "--set", "steps.0.increment=Fixed(0.3)"];
    folder
        .billet(&[&["run", "job.ron"], &changes[..]].concat())
        .expect(1, &["stopped at time 0.3", "element 1", "inverted"]);
    assert_eq!(folder.read("job.out/history.csv").lines().count(), 2);
}

#[test]
fn large_simple_shear_stays_at_the_shear_yield_stress() {
    let shear = [
        ("materials.m.hardening", "Linear(initial: 1)"),
        ("steps.0.conditions", "[Hold(on: All), Fix(on: \"y1\", x: 3)]"),
        ("steps.0.increment", "Fixed(0.005)"),
        ("probes.stress.component", "XY"),
    ];
    let results = run(TENSION, &shear);
    assert_near(results.last("stress").unwrap(), 3.0_f64.sqrt().recip(), 1e-3);
    assert_near(results.last("plastic").unwrap(), 3.0_f64.sqrt(), 2e-3);
    let additive = run(TENSION, &[&shear[..], &[("materials.m.split", "Additive")]].concat());
    assert!(additive.last("stress").unwrap() < 0.9 * results.last("stress").unwrap());
}

#[test]
fn plastic_strain_survives_the_change_from_small_to_finite_strain() {
    let pull = [("steps.0.kinematics", "Small"), ("steps.0.conditions.3.x", "0.02")];
    let results = run(
        TENSION,
        &[
            &pull[..],
            &[("steps.1", "(kinematics: Finite, conditions: [Release(on: \"x1\", components: [X])])")],
        ]
        .concat(),
    );
    assert_near(results.last("plastic").unwrap(), 0.01 / 1.04, 1e-9);
    assert!(results.last("stress").unwrap().abs() < 1e-6);
}

#[test]
fn a_body_may_rest_first_and_then_be_loaded_in_a_moment() {
    let bend = |duration: &str| {
        let changes = [
            ("mesh", "Box(size: (10, 1, 1), cells: (5, 2, 2))"),
            ("amplitudes", r#"{"jerk": [(1, 0), (1.01, 1)]}"#),
            (
                "steps",
                r#"[(kinematics: Finite, conditions: [Hold(on: "x0")]), (conditions: [Traction(on: "x1", z: 2, amplitude: "jerk")])]"#,
            ),
            ("steps.1.duration", duration),
            ("probes.force", "Reaction(component: Z)"),
        ];
        run(TENSION, &changes)
    };
    for results in ["0.01", "3600"].map(bend) {
        assert_eq!(results.probe("force").unwrap()[0], 0.0);
        assert_near(results.last("force").unwrap(), -2.0, 1e-6);
    }
}
