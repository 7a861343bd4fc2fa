//! Supports, loads, amplitudes, steps and probes, against closed forms.

use billet_fem::{Job, Results};

use crate::common::assert_near;

/// A bar of length 10 and section 2 with E = 100, so that an end force of 20 stretches it by 1.
fn bar(steps: &str, changes: &[(&str, &str)]) -> Results {
    let text = format!(
        r#"(
            mesh: Box(size: (10, 2, 1), cells: (4, 1, 1), shape: Hex20),
            materials: {{"m": Elastic(young: 100, poisson: 0, density: 0.5)}},
            parts: [(material: "m")],
            amplitudes: {{"tent": [(0, 0), (0.3, 1), (1, -1)]}},
            steps: {steps},
            probes: {{"tip": Displacement(on: "x1", component: X), "root": Reaction(on: "x0", component: X)}},
        )"#
    );
    let job = changes
        .iter()
        .fold(Job::from_ron(&text).unwrap(), |job, (path, value)| job.set(path, value).unwrap());
    job.run().unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_curve(got: &[f64], want: &[f64]) {
    assert!(got.len() == want.len() && got.iter().zip(want).all(|(a, b)| (a - b).abs() < 1e-8), "{got:?}");
}

#[test]
fn each_load_stretches_a_bar_as_its_closed_form_says() {
    for (load, tip, root) in [
        (r#"Pressure(on: "x1", value: -10)"#, 1.0, -20.0),
        (r#"Traction(on: "x1", x: 10)"#, 1.0, -20.0),
        ("BodyForce(x: 1)", 0.5, -20.0),
        ("Gravity(acceleration: (2, 0, 0))", 0.5, -20.0),
    ] {
        let results = bar(&format!(r#"[(conditions: [Hold(on: "x0"), {load}])]"#), &[]);
        assert_near(results.last("tip").unwrap(), tip, 1e-9);
        assert_near(results.last("root").unwrap(), root, 1e-9);
    }
    let spin =
        r#"[(conditions: [Hold(on: "x0"), Fix(on: All, y: 0), Centrifugal(speed: 2, axis: (0, 0, 3))])]"#;
    assert_near(bar(spin, &[]).last("root").unwrap(), -0.5 * 4.0 * 2.0 * 50.0, 1e-9);
}

#[test]
fn loads_stay_ramp_add_and_replace() {
    let steps = r#"[
        (increment: Fixed(0.5), conditions: [Hold(on: "x0"), Pressure(on: "x1", value: -10)]),
        (),
        (increment: Fixed(0.5), conditions: [Traction(on: "x1", x: 20)]),
        (increment: Fixed(0.5), conditions: [Pressure(on: "x1", value: 10)]),
    ]"#;
    let results = bar(steps, &[]);
    assert_curve(results.times(), &[0.5, 1.0, 2.0, 2.5, 3.0, 3.5, 4.0]);
    assert_curve(results.probe("tip").unwrap(), &[0.5, 1.0, 1.0, 2.0, 3.0, 2.0, 1.0]);
}

#[test]
fn supports_ramp_from_where_they_are_and_let_go_gradually() {
    let steps = r#"[
        (conditions: [Hold(on: "x0"), Pressure(on: "x1", value: -10)]),
        (increment: Fixed(0.5), conditions: [Fix(on: "x1", x: 3)]),
        (conditions: [Hold(on: "x1"), Pressure(on: "x1", value: 0)]),
        (increment: Fixed(0.5), conditions: [Release(on: "x1")]),
    ]"#;
    assert_curve(bar(steps, &[]).probe("tip").unwrap(), &[1.0, 2.0, 3.0, 3.0, 1.5, 0.0]);
}

#[test]
fn adaptive_increments_land_on_the_corners_of_an_amplitude() {
    let results = bar(r#"[(conditions: [Hold(on: "x0"), Fix(on: "x1", x: 2, amplitude: "tent")])]"#, &[]);
    assert_curve(results.times(), &[0.3, 1.0]);
    assert_curve(results.probe("root").unwrap(), &[-40.0, 40.0]);
}

#[test]
fn fixed_increments_end_on_round_times() {
    let results = bar(r#"[(duration: 0.75, increment: Fixed(0.1), conditions: [Hold(on: "x0")])]"#, &[]);
    assert_eq!(results.times(), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]);
}

#[test]
fn probes_interpolate_inside_a_cell() {
    let probes = r#"{
        "u": Displacement(at: (3.3, 0.7, 0.2), component: Magnitude),
        "stress": Stress(at: (3.3, 0.7, 0.2), component: XX),
        "peak": Stress(on: All, component: Mises, over: Max),
    }"#;
    let results = bar(r#"[(conditions: [Hold(on: "x0"), BodyForce(x: 1)])]"#, &[("probes", probes)]);
    assert_near(results.last("u").unwrap(), (10.0 * 3.3 - 3.3 * 3.3 / 2.0) / 100.0, 1e-9);
    assert_near(results.last("stress").unwrap(), 6.7, 1e-9);
    assert_near(results.last("peak").unwrap(), 10.0, 1e-9);
}

#[test]
fn an_orthotropic_bar_follows_the_off_axis_modulus() {
    let steps = r#"[(conditions: [
        Fix(on: "x0", x: 0), Fix(on: At((0, 0, 0)), y: 0), Fix(on: "z0", z: 0), Pressure(on: "x1", value: -1),
    ])]"#;
    let (along, across, shear, poisson) = (140.0, 10.0, 5.0, 0.3);
    let material = "Orthotropic(young: (140, 10, 9), poisson: (0.3, 0.28, 0.4), shear: (5, 4.5, 3))";
    let (c, s) = (0.75, 0.25);
    let compliance = c * c / along + s * s / across + c * s * (1.0 / shear - 2.0 * poisson / along);
    for orientation in ["Angle(30)", "Axes(x: (1.7320508075688772, 1, 0), y: (0, 5, 0))"] {
        let results = bar(steps, &[("materials.m", material), ("parts.0.orientation", orientation)]);
        assert_near(results.last("tip").unwrap(), 10.0 * compliance, 1e-9);
    }
}

#[test]
fn a_spinning_disc_meets_the_plane_stress_solution() {
    let text = r#"(
        mesh: Rectangle(size: (10, 0.01), cells: (20, 1), shape: Quad8),
        materials: {"m": Elastic(young: 1000, poisson: 0.3, density: 2)},
        parts: [(material: "m", section: Axisymmetric)],
        steps: [(conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Centrifugal(speed: 0.1, axis: (0, 1, 0))])],
        probes: {"rim": Displacement(at: (10, 0), component: X)},
    )"#;
    assert_near(
        Job::from_ron(text).unwrap().run().unwrap().last("rim").unwrap(),
        0.7 * 2.0 * 0.01 * 1000.0 / 4000.0,
        1e-5,
    );
}

#[test]
fn a_load_is_replaced_however_it_is_spelled_and_whatever_stands_beside_it() {
    let steps =
        r#"[(conditions: [Hold(on: "x0"), BodyForce(x: 1)]), (conditions: [BodyForce(on: "body", x: 0)])]"#;
    assert_curve(bar(steps, &[]).probe("tip").unwrap(), &[0.5, 0.0]);
    let (plain, scaled) = (r#"Traction(on: "x1", x: 10)"#, r#"Traction(on: "x1", x: 1, amplitude: "tent")"#);
    for both in [format!("{plain}, {scaled}"), format!("{scaled}, {plain}")] {
        let steps = format!(
            r#"[(conditions: [Hold(on: "x0"), {plain}]), (increment: Fixed(0.5), conditions: [{both}])]"#
        );
        assert_curve(bar(&steps, &[]).probe("tip").unwrap(), &[1.0, 0.9, 0.9]);
    }
}
