//! States of rest and of steady flow.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use super::example;
use crate::common::assert_near;
use crate::fixtures::{last, observe, run, stress_error, with};

/// Another mesh, turned about an axis by its length in radians.
#[parameters(["Turned(mesh: Box(size: (1, 1, 1), cells: (2, 2, 2)), by: (0.1, 0.2, 0.3))"])]
struct Turned {
    mesh: Slot<dyn MeshSource>,
    by: [f64; 3],
}

struct Turning(Box<dyn MeshSource>, billet_sdk::nalgebra::Rotation3<f64>);

register!(Turned: MeshSource = |it, builder| {
    Ok(Turning(builder.build(&it.mesh)?, billet_sdk::nalgebra::Rotation3::new(it.by.into())))
});

impl MeshSource for Turning {
    fn mesh(&self) -> Result<Mesh> {
        let mut mesh = self.0.mesh()?;
        mesh.positions_mut().iter_mut().for_each(|at| *at = (self.1 * Vector3::from(*at)).into());
        Ok(mesh)
    }
}

const SQUARE: &str =
    "Distorted(mesh: Rectangle(size: (1, 1), cells: (4, 4)), by: 0.05, waves: 40, flat: true)";
const CUBE: &str = "Distorted(mesh: Box(size: (1, 1, 1), cells: (2, 2, 2)), by: 0.08, waves: 40, flat: true)";

/// Soil with Lamé's constants 400, for so long that it drains.
fn soil(mesh: &str, conditions: &str) -> Job {
    let text = format!(
        r#"(
            mesh: {mesh},
            materials: {{"m": Saturated(
                skeleton: Elastic(young: 1000, poisson: 0.25), porosity: 0.4, permeability: 2,
                solid_density: 3, fluid_density: 1, fluid_weight: 10,
            )}},
            parts: [(material: "m", element: Q2P1)],
            steps: [(duration: 1e9, increment: Fixed(1e9), conditions: [{conditions}])],
            strategy: Newton(tolerance: 1e-12),
        )"#
    );
    Job::from_ron(&text).unwrap()
}

/// The largest difference between the first component of a field and a function of the position.
fn misfit(end: &Snapshot, name: &str, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let (field, places) = (end.field(name).unwrap(), end.mesh().positions().iter().enumerate());
    places.map(|(node, &at)| (field.at(node)[0] - exact(at)).abs()).fold(0.0, f64::max)
}

#[test]
fn distorted_patches_carry_a_constant_stress_and_a_uniform_seepage() {
    for (mesh, third) in [(SQUARE, ""), (CUBE, ", z: 0")] {
        for element in ["Q2P1", "Q2P1(formulation: Uvp)"] {
            let walls = format!(
                r#"Slide(on: "x0"), Slide(on: "y0"), Slide(on: "y1"), {}"#,
                if third.is_empty() { "" } else { r#"Slide(on: "z0"), Slide(on: "z1"),"# }
            );
            let loads = r#"Drained(on: All, pressure: 5), Pressure(on: "x1", value: 17)"#;
            let job = with(soil(mesh, &format!("{walls} {loads}")), &[("parts.0.element", element)]);
            let total = Vector6::new(-17.0, -9.0, -9.0, 0.0, 0.0, 0.0);
            let (error, _) = observe(job, |end| stress_error(end, &total) + misfit(end, "pressure", |_| 5.0));
            assert!(error < 1e-8, "{mesh}, {element}: {error}");

            let job = soil(
                mesh,
                &format!(r#"Fix(on: All, x: 0, y: 0{third}), Drained(on: All, pressure: "3 - 5*x + y")"#),
            );
            let errors = |end: &Snapshot| {
                misfit(end, "pressure", |[x, y, _]| 3.0 - 5.0 * x + y)
                    + misfit(end, "darcy_velocity", |_| 1.0)
            };
            let (error, _) = observe(with(job, &[("parts.0.element", element)]), errors);
            assert!(error < 1e-8, "{mesh}, {element}: {error}");
        }
    }
}

#[test]
fn gravity_gives_a_hydrostatic_pressure_and_a_buoyant_skeleton() {
    let walls = ["x0", "x1", "y0"]
        .map(|side| format!(r#"Slide(on: "{side}"), Impermeable(on: "{side}"), "#))
        .concat();
    let job = soil(SQUARE, &format!("{walls} Gravity(acceleration: (0, -10))"));
    let errors = |end: &Snapshot| {
        misfit(end, "pressure", |[_, y, _]| 10.0 * (1.0 - y))
            + misfit(end, "effective_stress", |[_, y, _]| -4.0 * (1.0 - y))
    };
    assert!(observe(job, errors).0 < 1e-8);
    // Where nothing drains or moves, the mean pressure is zero.
    let job = soil(SQUARE, "Slide(on: All), Impermeable(on: All), Gravity(acceleration: (0, -10))");
    assert!(observe(job, |end| misfit(end, "pressure", |[_, y, _]| 10.0 * (0.5 - y))).0 < 1e-8);
}

#[test]
fn layers_in_series_share_one_flux() {
    let conditions =
        r#"Hold(on: All), Impermeable(on: "y0"), Impermeable(on: "y1"), Drained(on: "x0", pressure: 25)"#;
    let parts = r#"[(on: Within((0, 0), (1, 1)), material: "m", element: Q2P1), (on: Within((1, 0), (2, 1)), material: "n", element: Q2P1)]"#;
    let tight = "Saturated(skeleton: Elastic(young: 1, poisson: 0), porosity: 0.2, permeability: 0.5, solid_density: 3, fluid_weight: 10)";
    let job = with(
        soil("Rectangle(size: (2, 1), cells: (4, 2))", conditions),
        &[("materials.n", tight), ("parts", parts)],
    );
    let exact = |[x, ..]: [f64; 3]| if x < 1.0 { 25.0 - 5.0 * x } else { 20.0 * (2.0 - x) };
    assert!(
        observe(job, |end| misfit(end, "darcy_velocity", |_| 1.0) + misfit(end, "pressure", exact)).0 < 1e-8
    );
}

#[test]
fn a_squeezed_skeleton_lets_less_through() {
    // At J = 0.8 the porosity of 0.4 has fallen to 0.25.
    for (law, ratio) in [("Constant", 1.0), ("Eipper(2)", 0.625 * 0.625), ("Markert(2)", 0.25)] {
        let conditions = r#"Fix(on: All, x: 0, y: "-0.2*y"), Impermeable(on: "y0"), Impermeable(on: "y1"), Drained(on: "x0", pressure: 5)"#;
        let job = with(
            soil(SQUARE, conditions),
            &[("steps.0.kinematics", "Finite"), ("materials.m.permeability_law", law)],
        );
        let (error, _) =
            observe(job, |end| misfit(end, "darcy_velocity", |_| ratio) + misfit(end, "porosity", |_| 0.25));
        assert!(error < 1e-7, "{law}: {error}");
    }
}

#[test]
fn a_column_between_inclined_walls_moves_as_an_upright_one() {
    for (name, mesh, top, by) in [
        ("column", "Rectangle(size: (2, 10), cells: (2, 20))", "y1", "(0, 0, 0.6)"),
        ("column_3d", "Box(size: (2, 2, 10), cells: (1, 1, 4))", "z1", "(0.3, -0.5, 0.4)"),
    ] {
        let probes = format!(r#"{{"top": Displacement(on: "{top}", component: Magnitude)}}"#);
        let [upright, inclined] = [mesh.to_owned(), format!("Turned(mesh: {mesh}, by: {by})")].map(|mesh| {
            let changes = [
                ("mesh", &*mesh),
                ("probes", &probes),
                ("steps.0.duration", "0.05"),
                ("steps.0.increment", "Fixed(5e-3)"),
            ];
            last(&run(example(&format!("verify/{name}"), &changes)), "top")
        });
        assert_near(inclined, upright, 1e-7);
    }
}

#[test]
fn an_inclined_wall_holds_a_solid_and_takes_its_load() {
    let text = r#"(
        mesh: Turned(mesh: Rectangle(size: (2, 1), cells: (4, 3)), by: (0, 0, 0.5)),
        materials: {"m": Elastic(young: 1000, poisson: 0)},
        parts: [(material: "m")],
        steps: [(conditions: [Slide(on: "x0"), Slide(on: "y0"), Pressure(on: "x1", value: 10)])],
        probes: {"end": Displacement(on: "x1", component: Magnitude), "wall": Reaction(component: Y)},
    )"#;
    let results = run(Job::from_ron(text).unwrap());
    assert_near(last(&results, "end"), 0.02, 1e-9);
    assert_near(last(&results, "wall"), 10.0 * 0.5_f64.sin(), 1e-9);
    let error = with(Job::from_ron(text).unwrap(), &[("steps.0.conditions.1", r#"Slide(on: "x1")"#)])
        .prepare()
        .err()
        .unwrap();
    assert!(error.to_string().contains("free to move"), "{error}");
}
