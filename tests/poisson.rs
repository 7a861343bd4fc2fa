//! The element for Poisson's equation, and the conditions and probes of a scalar field.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use crate::common::assert_near;
use crate::fixtures::{last, observe, with};

/// Every shape on a unit square or cube, with each section that it has.
fn cases() -> impl Iterator<Item = (Shape, Section)> {
    Shape::ALL.iter().flat_map(|&shape| {
        let sections = match shape.dimension() {
            3 => &[Section::Solid][..],
            2 => &[Section::PlaneStrain, Section::Axisymmetric],
            _ => &[],
        };
        sections.iter().map(move |&section| (shape, section))
    })
}

fn job((shape, section): (Shape, Section), cells: usize, distortion: &str, conditions: &str) -> Job {
    let grid = match shape.dimension() {
        3 => format!(
            "Box(size: (1, 1, 1), origin: (1, 0, 0), cells: ({cells}, {cells}, {cells}), shape: {shape})"
        ),
        _ => format!("Rectangle(size: (1, 1), origin: (1, 0), cells: ({cells}, {cells}), shape: {shape})"),
    };
    let text = format!(
        r#"(
            mesh: Distorted(mesh: {grid}, {distortion}, flat: true),
            parts: [(element: Poisson(conductivity: 2, shape: {shape}), section: {section:?})],
            steps: [(conditions: [{conditions}])],
            solver: Direct,
            probes: {{"inflow": Reaction(on: "y0"), "top": Field(name: "potential", on: "y1")}},
        )"#
    );
    Job::from_ron(&text).unwrap()
}

/// The root of the mean square of the error at the integration points of a finer rule.
fn error(snapshot: &Snapshot, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let (mesh, mut buffer, mut sum) = (snapshot.mesh(), [[0.0; 3]; Shape::MOST_NODES], 0.0);
    let (values, points) = (&snapshot.field("potential").unwrap().values, mesh.shapes()[0].rule(4));
    for cell in 0..mesh.cell_count() {
        let nodes = mesh.gather(cell, &mut buffer);
        for point in &points {
            let found: f64 = mesh.cells()[cell]
                .iter()
                .zip(&point.values)
                .map(|(&node, share)| share * values[node as usize])
                .sum();
            sum += (found - exact(point.position(nodes))).powi(2);
        }
    }
    (sum / (mesh.cell_count() * points.len()) as f64).sqrt()
}

#[test]
fn every_shape_passes_the_patch_test() {
    for case in cases() {
        let job = job(case, 3, "by: 0.04, waves: 40", r#"Fix(on: "y0", value: 1), Flux(on: "y1", value: 6)"#);
        let (error, results) = observe(job, |snapshot| error(snapshot, |[_, y, _]| 1.0 + 3.0 * y));
        assert!(error < 1e-10, "{case:?}: {error}");
        let area = if case.1 == Section::Axisymmetric { 3.0 * std::f64::consts::PI } else { 1.0 };
        assert_near(last(&results, "inflow"), -6.0 * area, 1e-10);
        assert_near(last(&results, "top"), 4.0, 1e-10);
    }
}

#[test]
fn the_error_falls_with_the_order_of_the_shape() {
    let conditions = r#"Fix(on: "x0", value: 0), Fix(on: "x1", value: 0), Source(value: 8)"#;
    for case in cases() {
        let exact = |[x, ..]: [f64; 3]| match case.1 {
            Section::Axisymmetric => 1.0 - x * x + 3.0 * x.log2(),
            _ => 2.0 * (x - 1.0) * (2.0 - x),
        };
        let [coarse, fine] = [4, 8].map(|cells| {
            observe(job(case, cells, "by: 0, waves: 0", conditions), |snapshot| error(snapshot, exact)).0
        });
        if case.0.order() == 2 && case.1 != Section::Axisymmetric {
            assert!(fine < 1e-10, "{case:?} misses a parabola by {fine}");
        } else {
            let order = (coarse / fine).log2();
            assert!(order > case.0.order() as f64 + 0.9, "{case:?}: order {order}");
        }
    }
}

#[test]
fn a_conductivity_must_be_positive() {
    let job = job((Shape::Tri3, Section::PlaneStrain), 2, "by: 0, waves: 0", "");
    let error = with(job, &[("parts.0.element.conductivity", "0")]).prepare().err().unwrap();
    assert!(error.to_string().contains("conductivity"), "{error}");
}
