//! Uniform refinement, and multigrid on it.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use super::example;
use crate::common::assert_near;
use crate::fixtures::{last, run, with};

#[test]
fn f_cycles_gain_six_digits_at_any_permeability() {
    for (mesh, most) in [(r#"File("soil.msh")"#, 6), (r#"File("soil_distorted.msh")"#, 11)] {
        for permeability in ["1e-2", "1e-5", "1e-10"] {
            let changes = [
                ("mesh.mesh", mesh),
                ("mesh.times", "1"),
                ("steps.0.duration", "0.005"),
                ("materials.soil.permeability", permeability),
            ];
            let job = example("structure_on_soil", &changes);
            let [cycled, direct] = [job.clone(), with(job, &[("solver", "Direct")])].map(run);
            assert!(
                cycled.iterations().iter().all(|iteration| iteration.linear_iterations <= most),
                "{mesh}, {permeability}"
            );
            assert_eq!(cycled.statistics().linear_solves, 5);
            assert_near(last(&cycled, "sway"), last(&direct, "sway"), 1e-5);
        }
    }
}

#[test]
fn every_shape_is_refined_into_a_conforming_mesh_that_multigrid_can_use() {
    for &shape in Shape::ALL.iter().filter(|shape| shape.dimension() > 1) {
        let (grid, third) = match shape.dimension() {
            2 => (format!("Rectangle(size: (2, 1), cells: (2, 2), shape: {shape})"), ""),
            _ => (format!("Box(size: (2, 1, 1), cells: (2, 1, 1), shape: {shape})"), r#"Slide(on: "z0"),"#),
        };
        let text = format!(
            r#"(
                mesh: Refined(mesh: Distorted(mesh: {grid}, by: 0.1, waves: 40, flat: true), times: 2),
                materials: {{"m": Elastic(young: 1000, poisson: 0)}},
                parts: [(on: "body", material: "m")],
                steps: [(conditions: [Slide(on: "x0"), Slide(on: "y0"), {third} Traction(on: "x1", x: 5)])],
                solver: Cg(preconditioner: Geometric(cycle: V)),
                probes: {{"end": Displacement(on: "x1", component: X, over: Min), "volume": Volume()}},
            )"#
        );
        let results = run(Job::from_ron(&text).unwrap());
        assert_near(last(&results, "end"), 0.01, 1e-6);
        assert_near(last(&results, "volume"), 2.01, 1e-6);
        assert!(
            (2..40).contains(&results.statistics().linear_iterations),
            "{shape}: {:?}",
            results.statistics()
        );
    }
}
