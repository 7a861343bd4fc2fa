//! Patch tests, locking, plastic bending and the published benchmarks.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use super::{ELASTIC, held, probe, shell};
use crate::common::{assert_near, repository};
use crate::fixtures::{observe, stress_error};

/// A unit square whose inner corners are scattered `by` so much.
fn square(cells: usize, by: f64, thickness: f64) -> String {
    let grid = format!("Rectangle(size: (1, 1), cells: ({cells}, {cells}))");
    format!("Extrude(mesh: Distorted(mesh: {grid}, by: {by}, waves: 40, flat: true), thickness: {thickness})")
}

/// A distorted patch whose edges alone are moved.
fn patch(material: &str, displacement: impl Fn(Vector3) -> Vector3) -> Job {
    let job = held(&square(4, 0.07, 0.02), material).set("strategy", "Newton(tolerance: 1e-12)").unwrap();
    let run = job.clone().prepare().unwrap();
    let mesh = run.model().mesh();
    let fix = |node: u32| {
        let [x, y, z] = displacement(mesh.positions()[node as usize].into()).into();
        format!("Fix(on: Nodes([{}]), x: {x:?}, y: {y:?}, z: {z:?}),", mesh.node_ids()[node as usize])
    };
    let edges = mesh.select_nodes(&Selection::Group("edges".into())).unwrap();
    job.set("steps.0.conditions", &format!("[{}]", edges.into_iter().map(fix).collect::<String>())).unwrap()
}

/// The plane stress of `ELASTIC` under the strains xx, yy and xy.
fn plane_stress([xx, yy, xy]: [f64; 3]) -> Vector6 {
    let modulus = 1000.0 / (1.0 - 0.25 * 0.25);
    tensor::from_components([xx + 0.25 * yy, yy + 0.25 * xx, 0.0, 0.75 * xy, 0.0, 0.0]) * modulus
}

#[test]
fn a_distorted_patch_carries_a_constant_membrane_stress() {
    let gradient = Matrix3::new(1.0, 0.6, 0.0, 0.2, 0.5, 0.0, 0.0, 0.0, -0.5) * 1e-3;
    let stress = plane_stress([1e-3, 0.5e-3, 0.4e-3]);
    let (error, _) = observe(patch(ELASTIC, |at| gradient * at), |end| stress_error(end, &stress));
    assert!(error < 1e-10, "{error:e}");
}

#[test]
fn a_distorted_patch_carries_it_at_finite_strain() {
    let stretches = Vector3::new(0.3, 0.15, -0.15).map(|green: f64| (1.0 + 2.0 * green).sqrt());
    let turn = billet_fem::sdk::nalgebra::Rotation3::new(Vector3::new(0.1, -0.15, 0.2)).into_inner();
    let deformation = turn * Matrix3::from_diagonal(&stretches);
    let stress =
        tensor::congruence(&deformation) * plane_stress([0.3, 0.15, 0.0]) / deformation.determinant();
    let job = patch(ELASTIC, |at| deformation * at - at).set("steps.0.kinematics", "Finite").unwrap();
    let (error, _) = observe(job, |end| stress_error(end, &stress));
    assert!(error < 1e-9, "{error:e}");
}

#[test]
fn a_distorted_patch_carries_a_constant_moment() {
    let curvature = Matrix3::new(1.0, 0.4, 0.0, 0.4, 0.5, 0.0, 0.0, 0.0, 0.0) * 1e-2;
    let bent = |at: Vector3| curvature * at * at.z - Vector3::z() * (0.5 * at.dot(&(curvature * at)));
    let on_top = plane_stress([1e-2, 0.5e-2, 0.4e-2]) * 0.01;
    let worst = |end: &Snapshot| {
        let stresses = end.field("stress").unwrap().values.chunks(6);
        let error = |(stress, at): (&[f64], &[f64; 3])| {
            (tensor::from_components(stress.try_into().unwrap()) - on_top * at[2].signum()).norm()
        };
        stresses.zip(end.mesh().positions()).map(error).fold(0.0, f64::max) / on_top.norm()
    };
    let (error, _) = observe(patch(ELASTIC, bent), worst);
    assert!(error < 1e-8, "{error:e}");
}

/// A quarter of a clamped square plate of span 2, whose bending stiffness is its thickness cubed.
fn clamped(mesh: &str, poisson: f64, load: &str, probe: &str) -> Job {
    let material = format!("Elastic(young: {}, poisson: {poisson})", 12.0 * (1.0 - poisson * poisson));
    let conditions =
        format!(r#"Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Hold(on: "x1"), Hold(on: "y1"), {load}"#);
    shell(mesh, &material, &conditions, probe)
}

/// Its deflection under a uniform load, over Kirchhoff's.
fn sag(cells: usize, by: f64, slenderness: f64, poisson: f64) -> f64 {
    let thickness = 2.0 / slenderness;
    let load = format!("BodyForce(z: {})", thickness * thickness);
    let centre = "Displacement(at: (0, 0, 0), component: Z)";
    probe(clamped(&square(cells, by, thickness), poisson, &load, centre)) / (0.001_265_319 * 16.0)
}

#[test]
fn a_thin_plate_does_not_lock() {
    for (slenderness, by) in [(1e3, 0.0), (1e3, 0.015), (1e4, 0.0), (1e4, 0.015)] {
        let (thickness, centre) = (2.0 / slenderness, "Within((0, 0, -1), (0, 0, 1))");
        let (push, force) =
            (format!("Fix(on: {centre}, z: 1)"), format!("Reaction(on: {centre}, component: Z, scale: 4)"));
        let force = probe(clamped(&square(12, by, thickness), 0.3, &push, &force));
        let share = force * 0.005_612 * 4.0 / thickness.powi(3);
        assert_near(share, 1.0, 0.015);
    }
}

#[test]
fn an_incompressible_plate_does_not_lock() {
    for (poisson, by) in [(0.3, 0.0), (0.499_99, 0.0), (0.3, 0.015), (0.499_99, 0.015)] {
        let share = sag(12, by, 100.0, poisson);
        assert_near(share, 1.0, 0.01);
    }
}

#[test]
fn the_deflection_converges_with_the_second_order() {
    let errors = [4, 8, 16].map(|cells| 1.0 - sag(cells, 0.0, 2e3, 0.3));
    errors.windows(2).for_each(|pair| assert_near((pair[0] / pair[1]).log2(), 2.0, 0.05));
}

#[test]
fn bending_in_the_plane_is_exact_on_one_row_of_cells() {
    let conditions = r#"Fix(on: "x0", x: 0, z: 0), Fix(on: Within((0, 0, -1), (0, 0, 1)), y: 0),
        Force(on: Within((10, 0, -1), (10, 0, 1)), x: 0.5), Force(on: Within((10, 1, -1), (10, 1, 1)), x: -0.5)"#;
    let strip = "Plate(size: (10, 1), thickness: 0.1, cells: (2, 1))";
    let job = shell(
        strip,
        "Elastic(young: 1200, poisson: 0)",
        conditions,
        r#"Displacement(on: "x1", component: Y)"#,
    );
    assert_near(probe(job), 5.0, 1e-9);
}

#[test]
fn the_limit_moment_is_the_quadrature_of_the_plastic_hinge() {
    let metal = "Plastic(elasticity: Elastic(young: 1e5, poisson: 0.3),
                         hardening: Linear(initial: 100, slope: 1e-3))";
    let [top, bottom] = [0.05, -0.05].map(|z| format!("Within((1, 0, {z}), (1, 1, {z}))"));
    let conditions = format!(
        r#"Fix(on: "x0", x: 0), Fix(on: At((0, 0, 0.05)), y: 0, z: 0), Fix(on: At((0, 1, 0.05)), z: 0),
           Fix(on: {top}, x: 0.1), Fix(on: {bottom}, x: -0.1)"#
    );
    let moment = format!("Reaction(on: {top}, component: X, scale: 0.1)");
    let job = shell("Plate(size: (1, 1), thickness: 0.1, cells: (1, 1))", metal, &conditions, &moment);
    // The sums of weight times |ζ| of Gauss's rules, which tend to 1.
    for (points, share) in [(2, 1.154_701), (3, 0.860_663), (4, 1.042_535), (5, 0.944_850), (8, 1.011_528)] {
        let job = job.clone().set("parts.0.element.points", &points.to_string()).unwrap();
        assert_near(probe(job), share * 100.0 * 0.01 / 4.0, 1e-4);
    }
}

#[test]
fn a_sheet_thins_evenly_until_it_necks() {
    let metal = "Plastic(elasticity: Elastic(young: 70e3, poisson: 0.33),
                         hardening: Swift(strength: 500, prestrain: 0.01, exponent: 0.3))";
    // In plane strain to 0.278, where Considère's limit is 0.291, and with a slight dent.
    let conditions = r#"Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "y1", y: 0), Fix(on: "bottom", z: 0),
                        Fix(on: "x1", x: 3.2), Force(on: At((4, 1, 0.01)), z: -0.003)"#;
    let thinnest = r#"Displacement(on: "top", component: Z, over: Min)"#;
    let job = shell("Plate(size: (10, 4), thickness: 0.02, cells: (10, 4))", metal, conditions, thinnest);
    let job =
        job.set("steps.0.kinematics", "Finite").unwrap().set("steps.0.increment", "Fixed(0.02)").unwrap();
    assert_near(probe(job), 0.02 * (1.0 / 1.32 - 1.0), 0.012);
}

fn verification(name: &str) -> Job {
    Job::open(repository(&format!("configs/verify/{name}.ron"))).unwrap()
}

#[test]
fn a_strip_follows_the_elastica() {
    let results =
        verification("cantilever").set("mesh", "Plate(size: (10, 1), thickness: 0.1, cells: (64, 1))");
    let results = results.unwrap().run().unwrap();
    assert_near(results.last("deflection").unwrap(), 6.699_642, 3e-4);
    assert_near(results.last("shortening").unwrap(), -3.289_412, 3e-4);
}

#[test]
fn the_published_benchmarks_are_met() {
    for (name, deflection, tolerance) in [
        ("scordelis_lo", -0.3024, 0.015),
        ("pinched_cylinder", -1.8248e-5, 0.02),
        ("hemisphere", 0.094, 0.02),
        ("cantilever", 6.698, 0.005),
        ("slit_plate", 17.528, 0.01),
    ] {
        assert_near(verification(name).run().unwrap().last("deflection").unwrap(), deflection, tolerance);
    }
}
